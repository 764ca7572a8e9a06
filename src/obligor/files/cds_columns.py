"""Which columns of a CDS file hold the quotes to fit, of what kind, and in what unit."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from obligor.files.cells import units
from obligor.files.cells.text import words
from obligor.files.tables.arrangement import Arrangement, arrange, cell_terms
from obligor.files.tables.figures import figures
from obligor.files.tables.quoted import losses_in_percent
from obligor.files.tables.sheet import Sheet
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Floats, Texts

_QUANTITIES = ("spread", "quoted_spread", "upfront", "bid", "ask")
_MARKET = 10
"""So many names cannot all be extreme, which narrows the doubt over their unit."""
_STEEPEST = 25.0
"""No market's spreads differ by this factor from one tenor to the next."""


def chosen_columns(sheet: Sheet) -> tuple[Arrangement, Bools, Bools]:
    """The columns to fit, and whether each row holds quoted spreads, and whether upfronts."""
    layout = arrange(sheet, _QUANTITIES)
    kind, has = sheet.options.quote_kind, dict(layout.places)
    if "spread" not in has and len(sides := has.keys() & {"bid", "ask"}) == 1:
        has["spread"] = has[sides.pop()]
    spreads = [name for name in ("spread", "quoted_spread") if name in has]
    spreads = spreads[::-1] if kind == "quoted-spread" else spreads
    by_row = _row_kinds(sheet)
    if spreads and not layout.owners and "upfront" not in has:
        points = _all_in_points(sheet, has[spreads[0]])
        by_row = np.where(points, "upfront", by_row) if points.any() else by_row
    if kind == "upfront" or (by_row == "upfront").all():
        places = {"upfront": has.get("upfront") or next(iter(has.values()))}
    elif spreads:
        places = {"spread": has[spreads[0]]}
        if (by_row == "upfront").any():
            places["upfront"] = has.get("upfront", places["spread"])
        elif "upfront" in has and _fills_gaps(sheet, places["spread"], has["upfront"]):
            places["upfront"] = has["upfront"]
    else:
        places = {name: has[name] for name in (("bid", "ask") if "bid" in has else ("upfront",))}
    quoted = kind == "quoted-spread" or (kind is None and spreads[:1] == ["quoted_spread"])
    quoted_rows = quoted | (by_row == "quoted")
    if "upfront" in places:
        sheet.assume("Upfronts are clean, as a share of notional, and paid by the buyer.")
    if list(places) != ["upfront"] and quoted_rows.all() == quoted_rows.any():
        sheet.assume(f"The spreads are {'quoted' if quoted_rows.any() else 'par'} spreads.")
    return replace(layout, places=places), quoted_rows, by_row == "upfront"


def _row_kinds(sheet: Sheet) -> Texts:
    """What a column such as "Quote type" says of each row: upfront, quoted, or nothing."""

    def kind(text: str) -> str:
        if re.search(r"\b(up ?front|puf|points)\b", words(text)):
            return "upfront"
        return "quoted" if re.search(r"\b(quoted|conv|conventional|flat)\b", words(text)) else ""

    if "quote_type" not in sheet or sheet.options.quote_kind is not None:
        return np.array([""])
    return sheet.keywords("quote_type", kind, "a kind of quote", "")


def _in_points(places: list[int]) -> pl.Expr:
    """The cells such as "31.5 pts", which a desk writes for an upfront and never for a spread."""
    return pl.nth(places).str.contains(r"(?i)pts?$").fill_null(False)


def _all_in_points(sheet: Sheet, places: list[int]) -> Bools:
    counts = sheet.cells.select(pl.sum_horizontal(_in_points(places))).to_series()
    if not counts.sum():
        return np.array([False])
    quotes = sheet.cells.select(pl.sum_horizontal(pl.nth(places).str.contains("[0-9]")))
    return ((counts > 0) & (counts == quotes.to_series())).to_numpy()


def _fills_gaps(sheet: Sheet, spreads: list[int], upfronts: list[int]) -> bool:
    """Whether some rows are quoted by upfront alone, as distressed names are."""
    no_spread = pl.all_horizontal(pl.nth(spreads).str.contains("[0-9]").fill_null(False).not_())
    upfront = pl.any_horizontal(pl.nth(upfronts).str.contains("[0-9]"))
    return bool(sheet.cells.select((no_spread & upfront).any()).item())


def quote_values(
    sheet: Sheet, layout: Arrangement, by_upfront: Bools, *, firms: int
) -> dict[str, Floats]:
    """The spreads or the upfronts, or both, as arrays (rows, columns) of decimals."""
    by_upfront = np.broadcast_to(by_upfront, len(sheet))
    values = {}
    for name, places in layout.places.items():
        if name == "upfront":
            rows = by_upfront if by_upfront.any() else True
            values[name] = figures(sheet, name, places, rows=rows, owners=layout.owners)
        else:
            measure = _spread_measure(sheet, layout, name, firms)
            values[name] = figures(
                sheet, "spread", places, measure, rows=~by_upfront, owners=layout.owners
            )
            for k, points in enumerate(sheet.cells.select(_in_points(places))):
                if (stray := points.to_numpy() & ~by_upfront).any():
                    problem = "is an upfront among spreads; give upfronts a row or column apart"
                    sheet.reject(stray, places[k], problem, layout.owners.get(places[k], ""))
                    values[name][stray, k] = np.nan
            _check_one_unit(sheet, layout, places, values[name])
    if "bid" in values:
        bids, asks = ([layout.across.get(p) for p in layout.places[side]] for side in values)
        if bids != asks:
            raise InputError("its bids and asks are not for the same tenors in the same order.")
        sheet.assume("Each spread is the middle of its bid and ask.")
        layout.places["spread"] = layout.places["bid"]
        return {"spread": (values["bid"] + values["ask"]) / 2}
    if len(values) == 2:
        values["upfront"][~np.isnan(values["spread"]).all(axis=1)] = np.nan
    return values


def _spread_measure(sheet: Sheet, layout: Arrangement, name: str, firms: int) -> units.Measure:
    terms = cell_terms(layout, name)
    if firms >= _MARKET or terms is None:
        return units.MARKET_SPREADS if firms >= _MARKET else units.SPREAD
    written = np.column_stack([sheet.numbers(place).values for place in layout.places[name]])
    years = np.broadcast_to(terms.years, written.shape)
    given = ~np.isnan(written) & ~np.isnan(years)
    if not given.any():
        return units.SPREAD
    written, years = written[given], years[given]
    short, long = (np.median(written[years == end]) for end in (years.min(), years.max()))
    if long > short:
        return units.SPREADS_AMONG_PERCENTS if losses_in_percent(sheet) else units.RISING_SPREADS
    # A curve that falls further than this is no market's, in either unit.
    return units.FALLING_SPREADS if 0.3 * short < long < 0.9 * short else units.SPREAD


def _check_one_unit(sheet: Sheet, layout: Arrangement, places: list[int], spreads: Floats) -> None:
    """One unit is settled for all tenors together, so a column in another must not slip by."""
    if layout.owners or not layout.across or len(spreads) < 3:
        return
    for k, j in pairwise(sorted(range(len(places)), key=lambda k: layout.across[places[k]])):
        both = spreads[:5000, [k, j]]
        both = both[(both > 0).all(axis=1)]
        if len(both) > 2 and not 1 / _STEEPEST < np.median(both[:, 0] / both[:, 1]) < _STEEPEST:
            one, other = sheet.headers[places[k]], sheet.headers[places[j]]
            if not (one.unit and other.unit) and sheet.options.units in (None, {}):
                raise InputError(
                    f"the spreads in {one.text!r} and {other.text!r} are not in the same unit. Put "
                    "each column's unit in its header, as in '5Y (bp)'."
                )
