"""Columns of dates and of tenors, and the date that each row speaks of."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from obligor.files import limits, typed
from obligor.files.cells import dates, tenors
from obligor.files.cells.numbers import is_number
from obligor.files.cells.text import counted, is_missing, plain, words
from obligor.files.options import DateOrder
from obligor.files.tables.sheet import Sheet, factorized
from obligor.market.dates import Dates
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Floats, Texts

NO_DATE = np.datetime64("NaT", "D")

_NOT_THE_DATE = (
    r"export|generat|print|download|creat|incep|start|\bend\b|matur|updat|\brun\b|retriev"
)
_STAMP = (
    r"\b(updated?|snap|snapshot|(time)?stamp|as of|eod|quoted?|spread|cds|mark|calc|file|run)\b"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Terms:
    """A column in which each cell is a length of time or a date; the other is NaN or NaT."""

    years: Floats
    dates: Dates
    labels: Texts = ""
    """Any words beside each tenor, as in "SR_5Y"."""
    counted: bool = False
    """Whether the tenors were bare numbers."""

    @property
    def given(self) -> Bools:
        return ~np.isnan(self.years) | ~np.isnat(self.dates)


def date_column(sheet: Sheet, column: str | int, *, future: bool = False) -> Dates:
    """A column of dates, NaT where blank. With `future`, two-digit years reach further ahead."""
    cells = sheet.column(column).fill_null("")
    if cells.head(50).str.contains(":", literal=True).any():
        cells = cells.str.replace(dates.TIME_OF_DAY, "")
    texts, which = factorized(cells)
    days = parse_dates(sheet, texts, sheet.header(column), future=future)
    wrong = [np.isnat(day) and not is_missing(text) for text, day in zip(texts, days, strict=True)]
    sheet.reject(np.array(wrong)[which], column, "is not a date")
    return days[which]


def parse_dates(sheet: Sheet, texts: list[str], where: str, *, future: bool = False) -> Dates:
    """Distinct `texts` under one order of day and month, NaT for those that are not dates."""
    found = [dates.readings(text, future=future) for text in texts]
    try:
        order = sheet.options.date_order or dates.settle_order(
            texts, found, lambda: _order_elsewhere(sheet, where)
        )
    except InputError as error:
        raise InputError(f"in {where!r}, {error}") from None
    if any(cell and "" not in cell for cell in found):
        sheet.assume(f"Dates in {where!r} are written {dates.ORDER_NAMES[order]}.")
    return np.array([cell.get("") or cell.get(order) for cell in found], dtype="datetime64[D]")


def _order_elsewhere(sheet: Sheet, header: str) -> DateOrder | None:
    """The order that a header such as "Date (dd/mm/yy)" or the file's other dates show."""
    if hint := re.search(r"\b(d+\W?m+|m+\W?d+)\W?y{2}", plain(header)):
        return "dmy" if hint[1][0] == "d" else "mdy"
    texts = [d for cells in sheet.layout.title for cell in cells for d in dates.dates_within(cell)]
    for cells in sheet.cells.head(5000):
        texts += cells.filter(cells.str.contains(r"^\d\d?[-/]\d\d?[-/]\d\d")).unique().to_list()
    orders = dates.possible_orders([dates.readings(text) for text in texts])
    return "dmy" if orders == ["dmy"] else "mdy" if orders == ["mdy"] else None


def term_column(
    sheet: Sheet, column: str | int, rows: Bools = True, *, rolling: Bools = False
) -> Terms:
    """A column of tenors, numbers of years, or maturity dates. Only `rows` must be readable.

    The `rolling` rows mature on a CDS roll date, which its month alone is enough to name.
    """
    texts, which = factorized(_with_units(sheet, column).fill_null(""))
    header = sheet.header(column)
    days = parse_dates(sheet, texts, header, future=True)
    (years, counts), labels = np.full((2, len(texts)), np.nan), [""] * len(texts)
    for k in np.flatnonzero(np.isnat(days)):
        if (count := tenors.bare_count(texts[k])) is not None:
            counts[k] = count
        elif (found := tenors.tenor_among(texts[k])) and re.fullmatch(r"[a-z% ]*", found[1]):
            years[k], labels[k] = found
    years = np.where(np.isnan(counts), years, counted_years(sheet, counts, header))
    blank = np.array([is_missing(text) for text in texts])
    ends = days[which]
    if np.any(rolling):
        rolls = np.array([dates.roll_date(text) for text in texts], dtype="datetime64[D]")[which]
        if (by_month := rolling & ~np.isnat(rolls)).any():
            sheet.assume(f"A month in {header!r} stands for its 20th, the CDS roll date.")
            ends = np.where(by_month, rolls, ends)
    terms = Terms(
        years=years[which],
        dates=ends,
        labels=np.array(labels)[which] if any(labels) else "",
        counted=not np.isnan(counts).all(),
    )
    sheet.reject(
        rows & ~terms.given & ~blank[which], column, "is not a tenor such as 5Y, or a date"
    )
    too_long = terms.years > limits.TENOR_YEARS
    sheet.reject(too_long, column, f"is beyond the limit of {limits.TENOR_YEARS:g} years")
    return terms


def _with_units(sheet: Sheet, column: str | int) -> pl.Series:
    """Tenors whose unit has the next column to itself, as in a terminal's "Term, Unit": 6, MO."""
    cells, beside = sheet.column(column), sheet.place(column) + 1
    if beside < len(sheet.headers) and re.search(
        r"\b(units?|period)$", words(sheet.header(beside))
    ):
        units = sheet.cells.to_series(beside).drop_nulls().unique()
        if any(tenors.tenor_alone(f"1 {unit}") for unit in units.head(20)):
            joined = cells + " " + sheet.column(beside)
            return joined.zip_with(
                cells.str.contains(r"^[\d.,]{1,4}$") & joined.is_not_null(), cells
            )
    return cells


def counted_years(sheet: Sheet, counts: Floats, header: str) -> Floats:
    """Tenors that are bare numbers, in the unit that the header names or that their run shows."""
    given = np.unique(counts[~np.isnan(counts)])
    per_year = tenors.per_year(header)
    if per_year is None and len(given):
        in_months = len(given) > 1 and given[-1] >= 36 and not (given[given > 3] % 3).any()
        per_year = 12.0 if in_months else 1.0
        sheet.assume(f"Tenors with no unit are in {'months' if in_months else 'years'}.")
    return counts / (per_year or 1)


def row_dates(sheet: Sheet) -> Dates:
    """The date of each row: its own, else the option's, else the title's, else NaT."""
    options = sheet.options
    given = None if options.date is None else typed.day(options.date, "date", options.date_order)
    if sheet.filled("date") and not (sheet.from_title("date") and given is not None):
        sheet.fill_down("date")
        days = sheet.labels["date"] = date_column(sheet, "date")
        sheet.require(~np.isnat(days), "date")
        return days
    titled = _title_date(sheet) if given is None else given
    days = np.full(len(sheet), titled)
    if np.isnat(titled) and (place := _stamp_place(sheet)) is not None:
        sheet.assume(f"The dates are in {sheet.header(place)!r}.")
        days = date_column(sheet, place)
        sheet.reject(np.isnat(days), place, "the date is missing")
    sheet.labels["date"] = days
    return days


def _stamp_place(sheet: Sheet) -> int | None:
    """The one column such as "Last update" that holds dates, which is a better guess than today."""
    found = []
    for place in sheet.free_places():
        cells = sheet.cells.to_series(place).drop_nulls().head(50)
        stamp = re.search(_STAMP, words(sheet.header(place))) and len(cells)
        if stamp and all(dates.readings(cell) and not is_number(cell) for cell in cells):
            found.append(place)
    return found[0] if len(found) == 1 else None


def _title_date(sheet: Sheet) -> np.datetime64:
    lines = [", ".join(cells) for cells in sheet.layout.title]
    as_of = [line for line in lines if re.search(r"\bas (of|at)\b", words(line[:300]))]
    lines = as_of or [line for line in lines if not re.search(_NOT_THE_DATE, plain(line))]
    texts = list(dict.fromkeys(text for line in lines for text in dates.dates_within(line)))
    where = "the title" if texts else "the file's name"
    texts = texts or re.findall(r"(?<!\d)(?:19|20)\d\d(?:-\d\d-|\d\d)\d\d(?!\d)", sheet.layout.stem)
    days = np.unique(parse_dates(sheet, texts, where))
    if len(days) != 1 or np.isnat(days[0]):
        return NO_DATE
    sheet.assume(f"The date is {days[0]}, from {where}.")
    return np.datetime64(days[0])


def keep_dates(sheet: Sheet, days: Dates, *, span: bool = False) -> Bools:
    """Which of `days` the options ask for: one day, or with `start` or `span` all up to it."""
    options = sheet.options
    first, last = (
        None if day is None else typed.day(day, name, options.date_order)
        for name, day in (("start", options.start), ("date", options.date))
    )
    known = ~np.isnat(days)
    wanted = known.copy()
    if first is not None:
        wanted &= days >= first
    if last is not None:
        wanted &= days <= last if span or first is not None else days == last
    if known.any() and not wanted.any():
        asked = (
            f"from {first} to {last or 'the end'}"
            if first
            else f"{'up to' if span else 'on'} {last}"
        )
        raise InputError(
            f"it has no rows {asked}: its dates run from {days[known].min()} to "
            f"{days[known].max()}. Give one of its dates, or none."
        )
    if left := int((known & ~wanted).sum()):
        sheet.assume(f"Only the dates asked for are read, which leaves out {counted(left, 'row')}.")
    return wanted | ~known


def or_today(sheet: Sheet, days: Dates) -> Dates:
    """`days`, or today if the file has no date and none was given."""
    if not np.isnat(days).all():
        return days
    today = np.datetime64("today", "D")
    sheet.assume(f"The file has no date, so today's is used, {today}; --date gives another.")
    return np.full(np.shape(days), today)
