"""Files of equity: one row a firm, or histories of share prices."""

import re

import numpy as np
import polars as pl

from obligor.calibration.equity import EquityHistory, EquitySnapshot
from obligor.calibration.equity.history import FEWEST_PRICES
from obligor.files.cells.dates import readings
from obligor.files.cells.text import counted, listed, words
from obligor.files.options import option
from obligor.files.reading import QuoteReading
from obligor.files.share_prices import check_splits, firm_columns, share_prices
from obligor.files.tables import groups
from obligor.files.tables.arrangement import Arrangement, numeric_places
from obligor.files.tables.curves import gather_curves
from obligor.files.tables.figures import figure
from obligor.files.tables.quoted import quote_reading
from obligor.files.tables.sheet import Sheet, text_array
from obligor.files.tables.times import keep_dates, row_dates, term_column
from obligor.market.dates import Dates, year_fraction
from obligor.market.rates import FlatRate
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats

# A day's move this large is more often a split or a change of unit than a price.
_JUMP = 8.0
_LOPSIDED = 2e4
"""Debt and equity that typically differ by this factor are not in one unit."""
_MONEY = ("equity", "shares", "debt", "short_term_debt", "long_term_debt")


def equity_snapshot(sheet: Sheet) -> QuoteReading[EquitySnapshot]:
    codes = groups.currencies(sheet)
    names = groups.row_names(sheet, groups.name_place(sheet))
    days = row_dates(sheet)
    sheet.kept &= keep_dates(sheet, days)
    if "equity" in sheet:
        equity = sheet.amounts("equity", positive=True)
    else:
        equity = share_prices(sheet, sheet.place("price")) * _shares(sheet, "price")
    firm = {"equity": equity, "volatility": _volatility(sheet), "debt": _debt(sheet)}
    firm["maturity"] = _maturity(sheet, days)
    rates = figure(sheet, "zero_rate") if "zero_rate" in sheet else None
    for name, values in (firm | ({} if rates is None else {"rate": rates})).items():
        sheet.reject(np.isnan(values), name if name in sheet else None, f"the {name} is missing")
    groups.drop_repeats(sheet, [names, days.view(np.int64)], list(firm.values()), "name and date")
    sheet.check_any_kept()
    rows = np.flatnonzero(sheet.kept)
    _check_money(sheet, equity[rows], firm["debt"][rows])
    quotes = EquitySnapshot(
        name=text_array(names.gather(rows)),
        date=None if np.isnat(days).all() else days[rows],
        equity=equity[rows],
        volatility=firm["volatility"][rows],
        debt=firm["debt"][rows],
        maturity=firm["maturity"][rows],
    )
    if rates is not None:
        sheet.assume(f"{sheet.header('zero_rate')!r} holds continuously compounded riskless rates.")
    return quote_reading(
        sheet,
        quotes,
        rates=None if rates is None else FlatRate(rate=rates[rows]),
        currencies=None if codes is None else codes.gather(rows),
    )


def equity_history(sheet: Sheet) -> QuoteReading[EquityHistory]:
    days = row_dates(sheet)
    wanted = keep_dates(sheet, days, span=True)
    quantity, layout = _priced(sheet)
    names = pl.repeat("", len(sheet), eager=True)
    if not layout.owners:
        names = groups.row_names(sheet, sheet.place("name") if "name" in sheet else None)
    # A balance sheet from before the first day asked for still holds on that day.
    standing = {"debt": _debt(sheet), "maturity": _maturity(sheet, days)}
    if quantity == "price":
        standing["shares"] = _shares(sheet, layout.places[quantity][0])
    if "zero_rate" in sheet:
        standing["rate"] = figure(sheet, "zero_rate")
    standing = {name: _carried(sheet, name, x, names, days) for name, x in standing.items()}
    sheet.kept &= wanted
    prices = np.column_stack(
        [
            share_prices(sheet, place, layout.owners.get(place, ""))
            if quantity == "price"
            else sheet.amounts(place, positive=True, owner=layout.owners.get(place, ""))
            for place in layout.places[quantity]
        ]
    )
    if quantity == "price" and not layout.owners:
        check_splits(sheet, layout.places[quantity][0], names, days, standing["shares"])
    values = {quantity: prices} | {name: x[:, None] for name, x in standing.items()}
    values = {name: np.broadcast_to(x, prices.shape) for name, x in values.items()}
    curves = gather_curves(
        sheet,
        layout,
        names=names,
        days=np.zeros((1, 1), dtype="datetime64[D]"),
        tenors=dict.fromkeys(values, days.view(np.int64)[:, None]),
        values=values,
        singles={},
        whole=False,
    )
    by_day = curves.values
    equity = by_day.pop(quantity) * by_day.pop("shares", 1.0)
    dates = curves.tenors.astype("datetime64[D]")
    if len(dates) < FEWEST_PRICES:
        raise InputError(
            f"it has {counted(len(dates), 'day')} of prices, and needs {FEWEST_PRICES}."
        )
    sheet.assume(f"The prices run from {dates[0]} to {dates[-1]}.")
    _note_oddities(sheet, curves.names, dates, equity, by_day["debt"])
    history = EquityHistory(
        name=curves.names,
        dates=dates,
        equity=equity,
        debt=_one_if_constant(by_day["debt"], equity),
        maturity=_one_if_constant(by_day["maturity"], equity),
        rate=by_day.get("rate"),
    )
    return quote_reading(sheet, history)


def _one_if_constant(values: Floats, equity: Floats) -> Floats:
    priced = values[~np.isnan(equity)]
    return priced[0] if (priced == priced[0]).all() else values


def _priced(sheet: Sheet) -> tuple[str, Arrangement]:
    """Whether the file gives market values or share prices, and the columns that hold them."""
    name = "equity" if "equity" in sheet else "price"
    if name in sheet:
        places = sheet.places[name]
        owners = {place: sheet.headers[place].above for place in places}
        if len(set(owners.values())) < max(len(places), 2):
            places, owners = [sheet.place(name)], {}
        sheet.assume(f"The {name} is in {sheet.header(places[0])!r}.")
    else:
        owners = firm_columns({place: sheet.header(place) for place in numeric_places(sheet)})
        places = list(owners)
        if (
            not places
            or ("name" in sheet and len(places) > 1)
            or any(map(readings, owners.values()))
        ):
            raise InputError(
                f"no column is headed price or equity. Name it with "
                f"{option('columns', 'HEADER', 'price')}."
            )
        nameless = len(places) == 1 and re.fullmatch(r"|\d", owners[places[0]])
        owners = {} if "name" in sheet or nameless else owners
    if len(owners) > 1:
        sheet.assume(f"The same debt and shares serve each of {listed(list(owners.values()))}.")
    return name, Arrangement(places={name: places}, owners=owners)


def _volatility(sheet: Sheet) -> Floats:
    header = words(sheet.header("volatility"))
    other = re.search(r"\bassets?\b", header) or (
        re.search(r"\b(daily|weekly|monthly)\b", header) and not re.search(r"\bann", header)
    )
    if other and "volatility" not in sheet.options.columns:
        raise InputError(
            f"{sheet.header('volatility')!r} is not the equity's volatility over a year. Give "
            f"that; or if it is, say so with {option('columns', 'HEADER', 'volatility')}."
        )
    return figure(sheet, "volatility")


def _shares(sheet: Sheet, prices: str | int) -> Floats:
    if sheet.options.shares is not None:
        sheet.assume(f"There are {sheet.options.shares:,.15g} shares, as given.")
        return np.full(len(sheet), float(sheet.options.shares))
    if "shares" not in sheet:
        raise InputError(
            f"{sheet.header(prices)!r} is read as share prices, which need the number of shares. "
            "Add "
            f"a shares column or give {option('shares', 'NUMBER')}; give 1 if they are market "
            "values, or if the debt is per share."
        )
    return sheet.amounts("shares", positive=True)


def _debt(sheet: Sheet) -> Floats:
    if sheet.options.debt is not None:
        sheet.assume(f"The debt is {sheet.options.debt:,.15g}, as given.")
        return np.full(len(sheet), float(sheet.options.debt))
    if "debt" in sheet:
        return sheet.amounts("debt", positive=True)
    if "short_term_debt" in sheet and "long_term_debt" in sheet:
        sheet.assume("The debt is the short-term debt and half of the long-term debt.")
        short, long = sheet.amounts("short_term_debt"), sheet.amounts("long_term_debt")
        sheet.reject(short < 0, "short_term_debt", "is negative")
        sheet.reject(long < 0, "long_term_debt", "is negative")
        return short + long / 2
    raise InputError(
        f"it is read as equity, which needs the firm's debt. Add a debt column or give "
        f"{option('debt', 'AMOUNT')}. If it holds something else, say so with --quote-kind."
    )


def _maturity(sheet: Sheet, days: Dates) -> Floats:
    given = sheet.options.maturity
    if given is not None or "maturity" not in sheet:
        basis = "; --maturity gives another term" if given is None else ", as given"
        sheet.assume(
            f"The debt falls due in {given or 1:g} year{'s' * (given not in (None, 1))}{basis}."
        )
        return np.full(len(sheet), given or 1.0)
    terms = term_column(sheet, "maturity")
    dated = ~np.isnat(terms.dates)
    if dated.any() and np.isnat(days).all():
        raise InputError(f"its maturities are dates, so it needs {option('date', 'DATE')}.")
    years = np.where(dated, year_fraction(days, terms.dates), terms.years)
    sheet.reject(years <= 0, "maturity", "must lie ahead")
    return years


def _carried(sheet: Sheet, name: str, values: Floats, names: pl.Series, days: Dates) -> Floats:
    """Figures that are reported now and then, each standing until the firm's next."""
    values = np.where(sheet.kept, values, np.nan)
    if not np.isnan(values[sheet.kept]).any():
        return values
    sheet.assume(f"A blank {name} is the latest before it; days before the first are not used.")
    frame = pl.DataFrame({"x": pl.Series(values, nan_to_null=True), "name": names, "day": days})
    return (
        frame.select(pl.col("x").forward_fill().over("name", order_by="day")).to_series().to_numpy()
    )


def _note_oddities(sheet: Sheet, names: Floats, dates: Dates, equity: Floats, debt: Floats) -> None:
    priced = ~np.isnan(equity)
    if not (priced & ~np.isnan(debt)).any():
        raise InputError("no day has a price together with its debt and shares.")
    if blank := int((~priced.any(axis=0)).sum()):
        sheet.assume(f"Skipped {counted(blank, 'day')} with no price.")
    moves = np.abs(np.diff(np.log(equity), axis=1)) > np.log(_JUMP)
    for firm, day in np.argwhere(moves)[:1]:
        sheet.assume(
            f"{names[firm]} moves more than {_JUMP:g}-fold on {dates[day + 1]}, which is taken to "
            "be "
            "real and not a split."
        )
    _check_money(sheet, equity, debt)


def _check_money(sheet: Sheet, equity: Floats, debt: Floats) -> None:
    """Equity in units beside debt in millions would pass for a firm that cannot default."""
    with np.errstate(all="ignore"):
        ratio = float(np.nanmedian(debt / equity))
    ours = [sheet.place(name) for name in _MONEY if name in sheet]
    unmarked = sheet.options.debt is None and any(
        sheet.headers[place].multiplier == 1 and not sheet.numbers(place).multiplier.any()
        for place in ours
    )
    if unmarked and (0 < ratio < 1 / _LOPSIDED or ratio > _LOPSIDED):
        raise InputError(
            f"the debt is {ratio:.3g} times the equity, so one of them may be in millions. Put "
            "each column's unit in its header or cells, as in 'Debt ($m)' or 1800m, or give "
            f"{option('debt', 'AMOUNT')}."
        )
    if not 1e-3 < ratio < 1e3:
        sheet.assume(
            f"The debt is {ratio:.3g} times the equity. Both are taken to be in the same unit of "
            "money: check that one is not in millions."
        )
