"""Loan books: one position a row, with its exposure and what is known of its name."""

import re
from typing import Any

import numpy as np

from obligor.files.cells import units
from obligor.files.cells.text import counted, is_missing, words
from obligor.files.formats.sources import Source
from obligor.files.options import ReadOptions
from obligor.files.reading import Reading
from obligor.files.tables import groups
from obligor.files.tables.columns import (
    CURRENCY,
    DATE,
    LGD,
    NAME,
    QUALIFIED,
    RATING,
    RECOVERY,
    SECTOR,
)
from obligor.files.tables.figures import figure, figures
from obligor.files.tables.headers import same_header
from obligor.files.tables.layout import find_table, naming
from obligor.files.tables.quoted import losses_in_percent, or_standard, row_recoveries
from obligor.files.tables.schema import Column, Schema
from obligor.files.tables.sheet import Sheet, text_array
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Texts
from obligor.numerics.table import Table

_SAMPLE = 10_000
_OF_A_LOAN = r"trade|effective|value"
"""A date so headed is the day on which a loan was made, and not that of the book."""
_ONE_YEAR = "(1y|1yr|1year|oneyear|12m|annual|ttc|pit)?"
_PD = "(pd|edf|prob(ability)?(of)?default|default(prob|probability|rate))"

BOOK = Schema(
    what="a book of positions",
    expected="name, exposure, lgd or recovery, and pd or rating",
    main="pd",
    family="positions",
    needs=(("exposure",),),
    columns=(
        NAME,
        Column(
            "id", "(loan|position|facility|trade|deal|account|contract)(id|no|number|ref)|number|no"
        ),
        Column(
            "exposure",
            "ead|exposureatdefault|(total|net|gross|credit)exposure|exposure(amount|value) "
            "(outstanding|current|loan|drawn)?(balance|amount|principal)|outstanding "
            "drawn|utili[sz]ed(amount)?|obligo|encours "
            "(notional|par|face|nominal)(value|amount)? marketvalue|size|position",
        ),
        LGD,
        RECOVERY,
        Column("lgd_std", "(lgd|recovery)(std|sd|stdev|stddev|vol|volatility|sigma)", units.SHARE),
        Column(
            "pd",
            f"{_ONE_YEAR}{_PD}{_ONE_YEAR} {QUALIFIED}{_ONE_YEAR}{_PD}{_ONE_YEAR}{QUALIFIED} "
            "ausfallwahrscheinlichkeit",
            units.PROBABILITY,
        ),
        RATING,
        SECTOR,
        Column(
            "correlation",
            "(asset)?corr(el|elation)?|rho|rsq|r2|rsquared",
            units.CORRELATION,
            in_title=True,
        ),
        CURRENCY,
        Column("side", "longshort|direction"),
    ),
)


def load_book(source: Source, options: ReadOptions, *, blanks: bool = False) -> Reading[Table]:
    """`line, name, exposure, lgd`, then those that the file has of `lgd_std, pd, correlation,
    rating, sector` and `loading_<factor>`.

    With `blanks`, a position with no recovery has an `lgd` of NaN, for the caller to fill.
    """
    with naming(source):
        sheet = Sheet(find_table(source, options, [BOOK]), BOOK, options)
        codes = groups.currencies(sheet)
        columns: dict[str, Any] = {"name": _names(sheet), "exposure": sheet.amounts("exposure")}
        sheet.require(~np.isnan(columns["exposure"]), "exposure")
        sheet.reject(columns["exposure"] < 0, "exposure", "is negative")
        if "side" in sheet:
            short = sheet.texts("side").str.contains("(?i)^short$").to_numpy()
            sheet.reject(short, "side", "is not an exposure to a loss")
        _check_one_day(sheet, columns["name"])
        recovery = row_recoveries(sheet)
        for name in ("lgd_std", "pd", "correlation"):
            if (
                name in sheet
                and not np.isnan(values := figure(sheet, name, _measure(sheet, name))).all()
            ):
                columns[name] = values
        if "correlation" in columns:
            sheet.reject(columns["correlation"] < 0, "correlation", "is negative")
        if "rating" in sheet:
            columns["rating"] = sheet.keywords("rating", _rating, "a rating", "")
        if "sector" in sheet:
            columns["sector"] = text_array(groups.spelled_alike(sheet, sheet.texts("sector")))
        columns |= _loadings(sheet)
        _repeats(sheet, [recovery, *columns.values()])
        sheet.check_any_kept()
        if codes is not None and codes.filter(sheet.kept).n_unique() > 1:
            sheet.assume("Exposures are added up as they stand, though their currencies differ.")
        kept = Table({"line": sheet.lines} | columns).take(sheet.kept)
        recovery = recovery[sheet.kept]
        lgd = np.round(1 - (recovery if blanks else or_standard(sheet, recovery, "position")), 15)
        first = {name: kept[name] for name in ("line", "name", "exposure")} | {"lgd": lgd}
        return sheet.reading(Table(first | {name: kept[name] for name in kept.columns}))


def _measure(sheet: Sheet, name: str) -> units.Measure | None:
    """A PD of 0.25 may well mean 0.25% beside a rating of BBB, or beside an LGD of 45."""
    if name != "pd":
        return None
    if "rating" in sheet:
        written = sheet.numbers(sheet.places["pd"][0])
        bare = np.where(written.per_one == 0, written.values, np.nan)[:_SAMPLE]
        if units.too_high_for_ratings(sheet.texts("rating")[:_SAMPLE].to_list(), bare):
            return units.PROBABILITY_TOO_HIGH
    return units.PROBABILITY_AMONG_PERCENTS if losses_in_percent(sheet) else None


def _rating(text: str) -> str | None:
    return None if is_missing(text) else text


def _names(sheet: Sheet) -> Any:
    # Loans that share a name default together, which those of one region or status do not.
    never = f"{groups.CATEGORIES}|country" if "id" in sheet else groups.CATEGORIES
    place = groups.name_place(sheet, never=never)
    if place is None and "id" in sheet:
        sheet.places["name"] = sheet.places.pop("id")
        place = sheet.place("name")
    if place is not None:
        return text_array(groups.row_names(sheet, place))
    sheet.assume("The file names no one, so each position is a name of its own.")
    return np.strings.add("line ", sheet.lines.astype(f"U{len(str(sheet.lines[-1]))}"))


def _check_one_day(sheet: Sheet, names: Texts) -> None:
    """The same names on each of several dates are a history, which must not be added up."""
    # A history lists a loan again under the same id, unless the ids only number the rows.
    has_ids = "id" in sheet and not re.fullmatch("no|number", words(sheet.header("id")))
    if has_ids and sheet.column("id").n_unique() == len(sheet):
        return
    for place in (p for p in sheet.free_places() if DATE.rank(sheet.headers[p])):
        days = sheet.cells.to_series(place)
        if re.search(_OF_A_LOAN, words(sheet.header(place))):
            continue
        dated = days.is_not_null().to_numpy()
        firms, dates = len(np.unique(names)), days.drop_nulls().n_unique()
        pairs = len(groups.grouped(names[dated], days.drop_nulls())[1])
        if min(firms, dates) > 1 and pairs > 0.75 * firms * dates:
            raise InputError(
                f"it lists the same names on {dates:,} dates in {sheet.header(place)!r}. Keep the "
                "rows of one date; or if all are held at once, give each loan an id or remove "
                "that column."
            )


def _loadings(sheet: Sheet) -> dict[str, Floats]:
    """The columns headed `loading_<factor>`, and those that the options give such a name."""
    found: dict[str, int] = {}
    for place in sheet.free_places():
        text = sheet.header(place)
        renamed = (
            ours for ours, theirs in sheet.options.columns.items() if same_header(text, theirs)
        )
        spaced = words(next(renamed, text))
        if re.search(r"^(factor )?loadings?\b|\bloading$", spaced):
            factor = re.sub(r"\b(factor )?loadings?\b|%", "", spaced).split() or [
                str(len(found) + 1)
            ]
            found["_".join(["loading", *factor])] = place
    values = figures(sheet, "loading", list(found.values()), units.LOADING)
    return {name: np.nan_to_num(values[:, k]) for k, name in enumerate(found)}


def _repeats(sheet: Sheet, values: list[Any]) -> None:
    """Two loans may be alike in every way, so only an id shows a row to be a repeat."""
    if "id" in sheet and sheet.column("id").null_count() == 0:
        groups.drop_repeats(sheet, [sheet.texts("id"), values[1]], values, "id")
        return
    rows = np.flatnonzero(sheet.kept)
    _, first = groups.grouped(*(column.gather(rows) for column in sheet.cells))
    if alike := len(rows) - len(first):
        sheet.assume(
            f"Kept {counted(alike, 'row')} just like an earlier one, as further positions. An id "
            "column would tell a repeat from those."
        )
