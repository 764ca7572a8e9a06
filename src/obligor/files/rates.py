"""Files of riskless rates: one curve or a history, in one currency or several."""

import os
import re
from dataclasses import replace

import numpy as np
import polars as pl

from obligor.files import typed
from obligor.files.cells import units
from obligor.files.cells.dates import readings
from obligor.files.cells.numbers import CURRENCIES, is_number
from obligor.files.cells.tenors import bare_count, tenor_alone
from obligor.files.cells.text import counted, listed, words
from obligor.files.formats.sources import Source
from obligor.files.options import ReadOptions, option
from obligor.files.rate_kinds import discount_curves, hide_other_kinds, preferred_rows, settle_kind
from obligor.files.reading import Reading
from obligor.files.schemas import RATES
from obligor.files.tables.arrangement import Arrangement, arrange, cell_terms
from obligor.files.tables.curves import Curves, gather_curves, owner_dates
from obligor.files.tables.figures import figures
from obligor.files.tables.groups import currencies as row_currencies
from obligor.files.tables.layout import find_table, naming
from obligor.files.tables.sheet import Sheet
from obligor.files.tables.times import date_column, or_today, row_dates
from obligor.market.curve import DiscountCurve, rates_on
from obligor.market.dates import Dates, days_between, year_fraction
from obligor.market.rates import FlatRate, Rates
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Texts

_FIXINGS = r"sofr|dff|effr|obfr|fedfunds|dtb\d|tb\dms|sonia|estr|eonia|tonar?"


def load_rates(
    source: Source,
    options: ReadOptions,
    *,
    dates: Dates | None = None,
    currencies: Texts | None = None,
) -> Reading[Rates]:
    """The rates in force on each of `dates`, in each of `currencies`; with no dates, all of them.

    `source` may be the text of one flat rate, such as "4.2%".
    """
    if isinstance(source, str) and is_number(source) and not os.path.exists(source):
        rate = typed.rate(source, "the rate")
        note = f"Rates are flat at {100 * rate:g}%, continuously compounded."
        return Reading(value=FlatRate(rate=rate), source=source, assumptions=(note,))
    return load_curves(source, options, dates=dates, currencies=currencies)


def load_curves(
    source: Source,
    options: ReadOptions,
    *,
    dates: Dates | None = None,
    currencies: Texts | None = None,
) -> Reading[DiscountCurve]:
    if dates is None and options.date is not None:
        dates = typed.day(options.date, "date", options.date_order)
    if currencies is not None:
        # Quotes with no date of their own are taken to be today's.
        dates = np.broadcast_to(
            np.datetime64("today") if dates is None else dates, currencies.shape
        )
    options = replace(options, date=None, start=None)
    with naming(source):
        sheet = Sheet(find_table(source, options, [RATES]), RATES, options)
        layout, curves, exact = _quoted(sheet, None if dates is None else np.min(dates))
        kind, curves = settle_kind(sheet, layout, curves)
        wanted = _currencies(sheet, curves, currencies)
        parts = {}
        for code in np.unique(wanted).tolist():
            on = dates if dates is None or not wanted.ndim else dates[wanted == code]
            rows = _rows_in_force(sheet, curves, code, on)
            built = discount_curves(sheet, kind, curves, rows, exact=exact)
            built = built[0] if len(rows) == 1 else built
            parts[code] = built if on is None else rates_on(built, on)
        reading = sheet.reading(_interleaved(parts, wanted, dates))
    if options.beside:
        return replace(reading, assumptions=tuple(f"Rates: {s}" for s in reading.assumptions))
    return reading


def _quoted(sheet: Sheet, earliest: Dates | None) -> tuple[Arrangement, Curves, bool]:
    """The file's figures by currency, date and tenor, and whether tenors count exact days."""
    if "tenor" not in sheet and "date" in sheet and _dates_are_maturities(sheet, earliest):
        sheet.places["tenor"] = sheet.places.pop("date")
    elif "tenor" in sheet and "date" in sheet and _dates_end_tenors(sheet):
        sheet.assume(f"{sheet.header('date')!r} holds the day on which each tenor ends.")
        ends = sheet.places.pop("date")
        if "discount_factor" in sheet and earliest is not None:
            sheet.places["tenor"] = ends
    hide_other_kinds(sheet)
    if len(set(_header_currencies(sheet, sheet.places.get("rate", [])).values())) > 1:
        del sheet.places["rate"]
    layout = arrange(sheet, ("rate", "discount_factor"))
    kind = sheet.options.rate_kind
    factors = kind == "discount" or (kind is None and "discount_factor" in layout.places)
    places = layout.places.get("discount_factor" if factors else "rate")
    places = places or next(iter(layout.places.values()))
    name = "discount_factor" if factors else "rate"
    layout = replace(layout, places={name: places})
    days = owner_dates(sheet, layout)
    layout = _by_currency(sheet, layout) if days is None else layout
    codes = row_currencies(sheet)
    sheet.kept &= preferred_rows(sheet, layout)
    for rows in layout.side_rows.values():
        sheet.kept &= ~rows
    if factors:
        values = np.column_stack([sheet.amounts(place, positive=True) for place in places])
        for k, place in enumerate(places):
            sheet.reject(values[:, k] > 2, place, "is too large for a discount factor")
    else:
        fixing = len(places) == 1 and re.fullmatch(_FIXINGS, sheet.headers[places[0]].key)
        daily = fixing and "date" in sheet and layout.down is None
        values = figures(sheet, name, places, units.FIXING if daily else None)
    terms = cell_terms(layout, name)
    days = row_dates(sheet)[:, None] if days is None else days[None, :]
    if np.isnat(days).all():
        own = terms.dates[(values == 1).all(axis=1), 0] if factors and layout.down and terms else []
        start = own[0] if len(own) and not np.isnat(own[0]) else earliest
        if start is None and terms is not None and not np.isnat(terms.dates).all():
            raise InputError(f"its maturities are dates, so it needs {option('date', 'DATE')}.")
        days = np.full((1, 1), start or or_today(sheet, days)[0, 0])
    if terms is None:
        sheet.assume("The file gives no tenor, so each rate is a flat curve.")
    by_date = terms is not None and not np.isnat(terms.dates).all()
    years = np.ones((1, 1)) if terms is None else terms.years
    if by_date and terms is not None:
        years = np.where(np.isnat(terms.dates), years, year_fraction(days, terms.dates))
        sheet.reject((years < 0).all(axis=1), "tenor", "is before the curve's date")
    curves = gather_curves(
        sheet,
        layout,
        names=pl.repeat("", len(sheet), eager=True) if codes is None else codes,
        days=days,
        tenors={name: years},
        values={name: values},
        singles={},
        cells=~np.isnat(days),
    )
    return layout, _with_figures(sheet, curves, name), by_date or layout.counted


def _dates_are_maturities(sheet: Sheet, earliest: Dates | None) -> bool:
    """Whether a lone column of dates runs along one curve, and not through a history."""
    if any(sheet.headers[place].tenor is not None for place in sheet.free_places()):
        return False
    if "discount_factor" in sheet or sheet.options.rate_kind == "discount":
        return True
    days = np.unique(date_column(sheet, "date", future=True))
    days = days[~np.isnat(days)]
    gaps = np.diff(days).astype(int)
    if earliest is not None and len(gaps):
        return bool(
            days[0] >= earliest and days_between(earliest, days[-1]) > 366 and gaps.max() > 80
        )
    return len(gaps) > 1 and gaps[-1] > 360 and gaps[-1] > 1.5 * gaps[0]


def _dates_end_tenors(sheet: Sheet) -> bool:
    """Whether each row's date is its tenor after one and the same day."""
    if sheet.from_title("date") or not 1 < sheet.column("date").n_unique() == len(sheet) < 500:
        return False
    starts, lengths = [], []
    for tenor, day in zip(sheet.texts("tenor"), sheet.texts("date"), strict=True):
        if (years := tenor_alone(tenor) or bare_count(tenor)) and readings(day, future=True):
            ends = readings(day, future=True).values()
            starts.append([end.toordinal() - 365.25 * years for end in ends])
            lengths.append(years)
    if len(starts) < 2 or np.ptp(lengths) < 0.5:
        return False
    return any(all(min(abs(x - first) for x in row) < 10 for row in starts) for first in starts[0])


def _header_currencies(sheet: Sheet, places: list[int]) -> dict[int, str]:
    found = {p: re.search(rf"\b({CURRENCIES})\b", words(sheet.header(p))) for p in places}
    return {place: match[1].upper() for place, match in found.items() if match}


def _by_currency(sheet: Sheet, layout: Arrangement) -> Arrangement:
    """Columns with headers of their own must be one for each currency, or just one."""
    found, owners = list(layout.owners), _header_currencies(sheet, list(layout.owners))
    if len(owners) == len(found) and len(set(owners.values())) > 1:
        return replace(layout, owners=owners)
    tenors = [layout.across.get(place) for place in found]
    if len(set(tenors)) < len(tenors):
        raise InputError(
            f"the columns {listed([sheet.header(place) for place in found])} could each hold the "
            f"rates. Choose with {option('columns', 'HEADER', 'rate')}."
        )
    return replace(layout, owners={})


def _with_figures(sheet: Sheet, curves: Curves, name: str) -> Curves:
    """Without the tenors of no length, nor the days with no figure, such as holidays."""
    later = curves.tenors > 0
    values: Floats = curves.values[name][:, later]
    given = ~np.isnan(values)
    days, tenors = given.any(axis=1), given.any(axis=0)
    if not days.any():
        raise InputError("it holds no rates: every figure is blank.")
    if not days.all():
        sheet.assume(f"Skipped {counted(int((~days).sum()), 'date')} with no rates.")
    return replace(
        curves,
        names=curves.names[days],
        days=curves.days[days],
        rows=curves.rows[days],
        tenors=curves.tenors[later][tenors],
        values={name: values[days][:, tenors]},
    )


def _currencies(sheet: Sheet, curves: Curves, wanted: Texts | None) -> Texts:
    """The currency of the rates for each quote, or the one for all of them."""
    held = np.unique(curves.names).tolist()
    if sheet.options.currency is not None and held != [""]:
        wanted = np.array(sheet.options.currency.upper())
    asked = [] if wanted is None else np.unique(wanted).tolist()
    if len(held) == 1:
        if set(asked) - {"", *held} and (held != [""] or len(asked) > 1):
            sheet.assume(f"One curve serves the quotes in {listed(asked)}.")
        return np.array(held[0])
    if wanted is None or "" in asked:
        raise InputError(
            f"it has rates in {listed(held)}. Choose with {option('currency', held[-1])}."
        )
    if missing := sorted(set(asked) - set(held)):
        raise InputError(
            f"it has no rates in {listed(missing)}, only in {listed(held)}. Add them, or keep one "
            f"currency with {option('currency', held[-1])}."
        )
    return np.array(asked[0]) if len(asked) == 1 else wanted


def _rows_in_force(sheet: Sheet, curves: Curves, code: str, dates: Dates | None) -> Floats:
    """The curves that `dates` need, oldest first: each day's own, or the latest before it."""
    rows = np.flatnonzero(curves.names == code)
    rows = rows[np.argsort(curves.days[rows])]
    if dates is None:
        return rows
    held, days = curves.days[rows], np.unique(dates)
    if days[0] < held[0]:
        raise InputError(
            f"it has no {code + ' ' if code else ''}rates on or before {days[0]}: they start on "
            f"{held[0]}. Give rates that go back that far, or one flat rate such as 4.2%."
        )
    places = np.searchsorted(held, days, side="right") - 1
    age = days_between(held[places], days)
    dated = "date" in sheet or len(held) > 1
    if age.any() and dated:
        k = age.argmax()
        sheet.assume(
            f"A date with no rates takes the latest before it: {days[k]} takes those of "
            f"{held[places[k]]}, {counted(int(age[k]), 'day')} earlier."
        )
    elif len(days) == 1:
        sheet.assume(f"The {code + ' ' if code else ''}curve is that of {held[places[0]]}.")
    return rows[np.unique(places)]


def _interleaved(parts: dict[str, Rates], wanted: Texts, dates: Dates | None) -> DiscountCurve:
    """One curve for each quote, from those of each currency's quotes."""
    curves = {code: part for code, part in parts.items() if isinstance(part, DiscountCurve)}
    first = next(iter(curves.values()))
    if len(curves) == 1:
        return first
    shape = (len(wanted), first.dates.shape[-1])
    knots, factors = np.empty(shape, dtype=first.dates.dtype), np.empty(shape)
    for code, curve in curves.items():
        knots[wanted == code], factors[wanted == code] = curve.dates, curve.factors
    return DiscountCurve(dates=knots, factors=factors, date=dates)
