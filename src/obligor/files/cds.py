"""Files of CDS quotes: par spreads, quoted spreads or upfronts, in any arrangement."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from obligor.calibration.cds import CDSQuotes
from obligor.files.cds_columns import chosen_columns, quote_values
from obligor.files.cells.tenors import ROUNDING_IN_MONTHS, tenor_among, tenor_label, without_tenor
from obligor.files.cells.text import counted
from obligor.files.options import option
from obligor.files.reading import QuoteReading
from obligor.files.tables.arrangement import Arrangement, cell_terms
from obligor.files.tables.curves import Curves, gather_curves, owner_dates
from obligor.files.tables.figures import figure, figures
from obligor.files.tables.groups import currencies, grouped, kept_apart, name_place, row_names
from obligor.files.tables.quoted import or_standard, quote_reading, row_recoveries
from obligor.files.tables.sheet import Sheet, factorized
from obligor.files.tables.times import NO_DATE, Terms, keep_dates, or_today, row_dates
from obligor.instruments.cds.schedule import standard_maturity
from obligor.market.curve import DiscountCurve
from obligor.market.dates import Dates, month_and_day
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats

_HIGH_YIELD = 0.03
_BENCHMARK = 5.0
_TRADED = (0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30)


def cds_quotes(sheet: Sheet) -> QuoteReading[CDSQuotes]:
    layout, quoted, by_upfront = chosen_columns(sheet)
    codes = currencies(sheet)
    days = owner_dates(sheet, layout)
    days = or_today(sheet, row_dates(sheet))[:, None] if days is None else days[None, :]
    cells = keep_dates(sheet, days) & ~np.isnat(days)
    if not layout.owners:
        sheet.kept &= cells[:, 0]
    names, layout = _names(sheet, layout)
    singles = _singles(sheet, layout, coupon=bool(np.any(quoted)) or "upfront" in layout.places)
    singles["quoted"] = np.reshape(quoted, (-1, 1)).astype(float)
    firms = max(names.n_unique(), len(set(layout.owners.values())))
    values = quote_values(sheet, layout, by_upfront, firms=firms)
    tenors, dated = _tenors(sheet, layout, list(values), days)
    if "zero_rate" in sheet and not layout.owners:
        rates = figure(sheet, "zero_rate")[:, None]
        tenors["zero_rate"] = next(iter(tenors.values()))
        values["zero_rate"] = np.broadcast_to(rates, next(iter(values.values())).shape)
    names = _told_apart(sheet, layout, names, days, tenors, singles)
    curves = gather_curves(
        sheet,
        layout,
        names=names,
        days=days,
        tenors=tenors,
        values=values,
        singles=singles,
        cells=cells,
    )
    terms = _as_terms(curves.tenors, dated)
    quotes = CDSQuotes(
        name=curves.names,
        date=curves.days,
        tenors=terms,
        spreads=curves.values.get("spread"),
        upfronts=curves.values.get("upfront"),
        coupon=_coupons(sheet, curves) if "coupon" in singles else None,
        recovery=or_standard(sheet, curves.singles["recovery"], "curve"),
        convention=np.where(curves.singles["quoted"], "quoted", "par") if np.any(quoted) else "par",
    )
    _note_gaps(sheet, layout, curves)
    return quote_reading(
        sheet,
        quotes,
        rates=_own_rates(sheet, curves, terms),
        currencies=None if codes is None else codes.gather(curves.rows),
    )


def _names(sheet: Sheet, layout: Arrangement) -> tuple[pl.Series, Arrangement]:
    """The rows' names, and the layout with any tenors that the names turn out to hold."""
    if layout.owners and "name" not in sheet:
        return pl.repeat(sheet.layout.stem or "firm", len(sheet), eager=True), layout
    names = row_names(sheet, name_place(sheet))
    if layout.down is None and not layout.across:
        texts, which = factorized(names)
        found = [tenor_among(text) for text in texts]
        if sum(tenor is not None for tenor in found) > len(texts) / 2 and all(
            map(without_tenor, texts)
        ):
            years = np.array([tenor[0] if tenor else np.nan for tenor in found])[which]
            sheet.reject(np.isnan(years), None, "its name gives no tenor, as the others do")
            down = Terms(years=years, dates=np.full(len(sheet), NO_DATE))
            names = pl.Series([without_tenor(text) for text in texts]).gather(which)
            layout = replace(layout, down=down)
    return kept_apart(sheet, names, ("tier", "currency", "clause")), layout


def _singles(sheet: Sheet, layout: Arrangement, *, coupon: bool) -> dict[str, Floats]:
    """The recovery, and the coupon if it matters, of each row or each owned column."""
    singles = {"recovery": row_recoveries(sheet)[:, None]}
    if coupon:
        given = np.nan if sheet.options.coupon is None else sheet.options.coupon
        own = "coupon" in sheet and np.isnan(given)
        singles["coupon"] = figure(sheet, "coupon")[:, None] if own else np.full((1, 1), given)
    for name, rows in layout.side_rows.items():
        gives = "recovery" if name == "lgd" and "recovery" not in layout.side_rows else name
        if gives in singles and getattr(sheet.options, gives) is None:
            found = figures(sheet, name, list(layout.owners), rows=rows, owners=layout.owners)
            singles[gives] = np.round(1 - found[rows][:1], 15) if name == "lgd" else found[rows][:1]
        sheet.kept &= ~rows
    if "recovery" in sheet or "lgd" in sheet:
        column = "recovery" if "recovery" in sheet else "lgd"
        sheet.reject((singles["recovery"] >= 1).any(axis=1), column, "leaves no loss to insure")
    return singles


def _tenors(
    sheet: Sheet, layout: Arrangement, quantities: list[str], days: Dates
) -> tuple[dict[str, Floats], bool]:
    """Each cell's tenor in months; or, if some maturity is no standard one, its day's number."""
    tenors, dated = {}, False
    for name in quantities:
        terms = cell_terms(layout, name)
        if terms is None:
            terms = Terms(years=np.full((1, 1), _one_tenor(sheet)), dates=np.full((1, 1), NO_DATE))
        months = np.round(12 * terms.years)
        odd = np.abs(12 * terms.years - months) > ROUNDING_IN_MONTHS
        for k in np.flatnonzero(odd[0]) if layout.across else ():
            header = sheet.header(layout.places[name][k])
            raise InputError(f"the tenor {header!r} is not a whole number of months. Remove it.")
        if layout.down is not None:
            place = "tenor" if "tenor" in sheet else None
            sheet.reject(odd[:, 0], place, "is not a whole number of months")
            if not np.isnat(terms.dates).all():
                sheet.reject((terms.dates <= days).all(axis=1), place, "is not after the date")
                months, dated = _from_maturities(sheet, months, terms.dates, days)
        tenors[name] = months
    return tenors, dated


def _one_tenor(sheet: Sheet) -> float:
    """The tenor of a table that has none: that in a title such as "3Y CDS", else the benchmark."""
    texts = {" ".join(cells): "the title" for cells in sheet.layout.title}
    texts |= dict.fromkeys((sheet.layout.grid.sheet, sheet.layout.stem), "its name")
    for text, where in texts.items():
        years, beside = tenor_among(text) or (0.0, "")
        a_span = re.search(r"\b(last|past|over|history|changes?)\b", beside)
        if years in _TRADED and re.search(r"^$|\b(cds|spreads?|tenor)\b", beside) and not a_span:
            sheet.assume(f"Each quote is for {tenor_label(years)}, going by {where}.")
            return years
    sheet.assume("The file gives no tenor, so each quote is taken to be for 5 years.")
    return _BENCHMARK


def _from_maturities(sheet: Sheet, months: Floats, ends: Dates, days: Dates) -> tuple[Floats, bool]:
    nearest = standard_maturity(days, np.array("0M"))
    (last, day), (first, _) = month_and_day(ends), month_and_day(nearest)
    by_date = ~np.isnat(ends)
    standard = (day == 20) & (last >= first) & ((last - first) % 3 == 0)
    if (standard | ~by_date)[sheet.kept].all():
        return np.where(by_date, last - first, months), False
    sheet.reject(~by_date[:, 0], "tenor", "is a tenor among maturities that are not standard")
    return ends.astype(np.int64).astype(np.float64), True


def _told_apart(
    sheet: Sheet,
    layout: Arrangement,
    names: pl.Series,
    days: Dates,
    tenors: dict[str, Floats],
    singles: dict[str, Floats],
) -> pl.Series:
    """Names, split further for unnamed lists of contracts and for a name at several coupons."""
    if layout.owners:
        return names
    contracts = layout.down is not None and not np.isnat(layout.down.dates).all()
    if contracts and "name" not in sheet:
        _, first = grouped(names, days[:, 0].view(np.int64), next(iter(tenors.values()))[:, 0])
        if len(first) < len(sheet) / 2:
            sheet.assume(
                "The same contracts recur with no name, so each line is a name of its own."
            )
            sheet.labels["name"] = names = "line " + pl.Series(sheet.lines).cast(pl.String)
    elif "coupon" in sheet and len(singles.get("coupon", ())) > 1:
        names = kept_apart(sheet, names, ("coupon",))
    return names


def _as_terms(tenors: Floats, dated: bool) -> Dates | list[str]:
    if dated:
        return tenors.astype(np.int64).astype("datetime64[D]")
    return [tenor_label(months / 12) for months in tenors]


def _coupons(sheet: Sheet, curves: Curves) -> Floats:
    coupons = curves.singles["coupon"]
    if sheet.options.coupon is not None:
        sheet.assume(f"The running coupon is {1e4 * sheet.options.coupon:g} bp, as given.")
    if "spread" not in curves.values and np.isnan(coupons).all():
        raise InputError(
            "upfronts need their running coupon. Add a coupon column, or give "
            f"{option('coupon', '500bp')}."
        )
    if "upfront" in curves.values or not np.isnan(coupons).any():
        return coupons
    sheet.assume(
        f"A missing coupon is 100 bp, or 500 bp where a spread is above {1e4 * _HIGH_YIELD:g} bp."
    )
    wide = (curves.values["spread"] > _HIGH_YIELD).any(axis=1)
    return np.where(np.isnan(coupons), np.where(wide, 0.05, 0.01), coupons)


def _note_gaps(sheet: Sheet, layout: Arrangement, curves: Curves) -> None:
    blank = np.all([np.isnan(x) for n, x in curves.values.items() if n != "zero_rate"], axis=0)
    if blank.all():
        raise InputError("it holds no quotes: every spread or upfront is blank.")
    if blank.any() and (layout.across or layout.owners):
        sheet.assume(f"Skipped {counted(int(blank.sum()), 'missing quote')}.")


def _own_rates(sheet: Sheet, curves: Curves, terms: Dates | list[str]) -> DiscountCurve | None:
    rates = curves.values.get("zero_rate")
    if rates is None or np.isnan(rates).all(axis=1).any():
        return None
    sheet.assume(f"{sheet.header('zero_rate')!r} holds continuously compounded zero rates.")
    later = np.array(terms) != "0M" if isinstance(terms, list) else np.ones(len(terms), dtype=bool)
    return DiscountCurve.from_zero_rates(np.array(terms)[later], rates[:, later], date=curves.days)
