"""Dates, tenors, business days and day counts, for whole arrays at once."""

import datetime
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from obligor.numerics.distinct import factorized
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import MAX_YEARS, Floats, Ints, Kind, Texts, require
from obligor.numerics.values import compact

Dates: TypeAlias = NDArray[np.datetime64] | Any
DayCount: TypeAlias = Literal["ACT/365F", "ACT/360", "30/360"]

DAYS = np.dtype("datetime64[D]")
DAYS_A_YEAR = 365.0
ONE_DAY = np.timedelta64(1, "D")

_EARLIEST, _LATEST = np.datetime64("1800-01-01"), np.datetime64("3200-01-01")
_ISO_DATE = re.compile(r"(\d{4}-\d\d-\d\d)([T ].*)?")
_TENOR = re.compile(r"(?:(\d+\.?\d*|\.\d+)Y)?(?:(\d+\.?\d*)M)?(?:(\d+)W)?(?:(\d+)D)?")


@dataclass(frozen=True, kw_only=True)
class Day(Kind):
    """Calendar days, from `date`, `datetime64` or ISO text. With `missing`, None stands for NaT."""

    missing: bool = False

    def convert(self, name: str, value: Any) -> Any:
        if isinstance(value, str) and (day := _usual_day(value)) is not None:
            return _laid_out(self, name, np.array(day))
        given = _as_array(name, value)
        if given.dtype.kind == "M":
            days = given.astype(DAYS)
        else:
            items = given.ravel().tolist()
            try:
                known = {item: _one_day(name, item) for item in set(items)}
            except TypeError:
                raise InputError(f"{name} must be a date or dates, not {value!r:.80}") from None
            days = np.array([known[item] for item in items], DAYS).reshape(given.shape)
        usable = ((days >= _EARLIEST) & (days < _LATEST)) | (self.missing & np.isnat(days))
        require(usable, name, days, "a date in the years 1800 to 3199")
        return _laid_out(self, name, days)


@dataclass(frozen=True, kw_only=True)
class Term(Kind):
    """Tenors such as "5Y", "6M", "1Y6M", "2W" or a number of years, kept as text.

    With `dates`, a date may take a tenor's place; if all do, they are kept as `datetime64`.
    """

    dates: bool = False

    def convert(self, name: str, value: Any) -> Any:
        given = _as_array(name, value)
        if given.dtype.kind == "M" and self.dates:
            return _laid_out(self, name, Day().convert(name, given))
        if given.dtype.kind not in "iuf":
            given = given.astype(np.str_)
        distinct, place = factorized(given)
        return _laid_out(self, name, np.asarray(_checked_terms(distinct, name, self.dates)[place]))


Date: TypeAlias = Annotated[Dates, Day()]
Maturity: TypeAlias = Annotated[Dates | Texts, Term(dates=True)]
"""A date, or a tenor that `add_term` or the contract's own rule turns into one."""
Holidays: TypeAlias = Annotated[Dates, Day(axes=1, per_name=False)]


def split_terms(terms: Texts | Dates) -> tuple[Ints, Ints, Dates]:
    """The months and days of each checked tenor, and each date given in place of one (else NaT)."""
    terms = np.asarray(terms)
    if terms.dtype.kind == "M":
        return np.zeros(terms.shape, np.int64), np.zeros(terms.shape, np.int64), terms
    distinct, place = factorized(terms)
    months, days, dates = _split(distinct)
    return months[place], days[place], dates[place]


def term_years(tenors: Texts) -> Floats:
    """The nominal length of checked tenors: twelve months or 365 days make a year."""
    months, days, _ = split_terms(tenors)
    return months / 12 + days / DAYS_A_YEAR


def add_term(start: Dates, terms: Texts | Dates) -> Dates:
    """`start` plus each checked tenor, unadjusted. A date among `terms` stands as it is."""
    months, days, dates = split_terms(terms)
    return np.where(np.isnat(dates), add_months(start, months) + days * ONE_DAY, dates)


def add_months(dates: Dates, months: Ints | int) -> Dates:
    """The same day `months` later, or the last day of that month if it is shorter."""
    month, day = month_and_day(dates)
    return np.minimum(day_of_month(month + months, day), day_of_month(month + months + 1, 0))


def month_and_day(dates: Dates) -> tuple[Ints, Ints]:
    """The months since January 1970, and the day of the month."""
    month = np.asarray(dates).astype("datetime64[M]")
    return month.astype(np.int64), days_between(month.astype(DAYS), dates) + 1


def day_of_month(month: Ints, day: Ints | int) -> Dates:
    """The inverse of `month_and_day`."""
    return np.asarray(month).astype("datetime64[M]").astype(DAYS) + (day - 1) * ONE_DAY


def days_between(start: Dates, end: Dates) -> Ints:
    return np.subtract(end, start).astype(np.int64)


def following(dates: Dates, holidays: Dates | None = None) -> Dates:
    """The first business day on or after each date. Business days are weekdays less `holidays`."""
    return _offset(dates, 0, "following", holidays)


def modified_following(dates: Dates, holidays: Dates | None = None) -> Dates:
    """`following`, unless that leaves the month; then the business day before."""
    return _offset(dates, 0, "modifiedfollowing", holidays)


def add_business_days(dates: Dates, count: int, holidays: Dates | None = None) -> Dates:
    """The business day that is `count` after each date; Monday is one after a Saturday."""
    return _offset(dates, count, "preceding" if count > 0 else "following", holidays)


def year_fraction(start: Dates, end: Dates, day_count: DayCount = "ACT/365F") -> Floats:
    """The time between dates. "30/360" is the bond basis (2006 ISDA Definitions, 4.16(f))."""
    if day_count != "30/360":
        return days_between(start, end) / (360.0 if day_count == "ACT/360" else DAYS_A_YEAR)
    (first_month, first_day), (last_month, last_day) = month_and_day(start), month_and_day(end)
    first_day = np.minimum(first_day, 30)
    last_day = np.where(first_day == 30, np.minimum(last_day, 30), last_day)
    return (last_month - first_month) / 12 + (last_day - first_day) / 360


def one_if_equal(dates: Dates) -> Dates:
    """One date if all are the same, so that the work for that day is done once."""
    dates = np.asarray(dates)
    if dates.size == 1:
        return dates.reshape(())
    dates = compact(dates)
    return np.asarray(dates.flat[0]) if dates.size and (dates == dates.flat[0]).all() else dates


def _offset(dates: Dates, count: int, roll: Any, holidays: Dates | None) -> Dates:
    if holidays is None:
        return np.busday_offset(dates, count, roll)
    return np.busday_offset(dates, count, roll, holidays=holidays)


def _as_array(name: str, value: Any) -> NDArray[Any]:
    try:
        return np.asarray(sorted(value) if isinstance(value, set | frozenset) else value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a regular array, not {value!r:.80}") from None


def _one_day(name: str, item: Any) -> np.datetime64:
    if item is None or item != item or item in ("", "NaT"):
        return np.datetime64("NaT", "D")
    if isinstance(item, datetime.date | np.datetime64 | str):
        match = _ISO_DATE.fullmatch(str(item).strip())
        try:
            if match:
                return np.datetime64(match[1], "D")
        except ValueError:
            raise InputError(f"{name} must be a day of the calendar, not {item!r}") from None
    raise InputError(f'{name} must be a date such as "2024-04-25", not {item!r:.80}')


@lru_cache(maxsize=64)
def _usual_day(text: str) -> np.datetime64 | None:
    """The day that plain ISO text names, or None if it needs a closer look."""
    try:
        day = np.datetime64(datetime.date.fromisoformat(text), "D")
    except ValueError:
        return None
    return day if _ISO_DATE.fullmatch(text) and _EARLIEST <= day < _LATEST else None


# The same few tenors come with every set of quotes, and reading them takes longer than a bootstrap.
@lru_cache(maxsize=64)
def _checked_terms(items: tuple[Any, ...], name: str, dates: bool) -> Texts | Dates:
    terms = np.array([_one_term(name, item, dates) for item in items], dtype=np.str_)
    if terms.size and all(_ISO_DATE.fullmatch(term) for term in terms):
        return terms.astype(DAYS)
    return terms


@lru_cache(maxsize=64)
def _split(terms: tuple[str, ...]) -> tuple[Ints, Ints, Dates]:
    spans = [_span(term) for term in terms]
    dates = np.array(["NaT" if s else t for t, s in zip(terms, spans, strict=True)], DAYS)
    months, days = np.array([span or (0, 0) for span in spans], np.int64).reshape(-1, 2).T
    return months, days, dates


def _one_term(name: str, item: str | float, dates: bool) -> str:
    text = str(item).strip().upper()
    if dates and _ISO_DATE.fullmatch(text):
        return str(Day().convert(name, text))
    if re.fullmatch(r"\d+\.?\d*|\.\d+", text):
        text += "Y"
    span = _span(text)
    if span is None:
        date = ', a date such as "2029-06-20"' if dates else ""
        raise InputError(
            f'{name} must be a tenor such as "5Y" or "6M"{date} or a number of years up to '
            f"{MAX_YEARS:,.0f}, not {item!r:.80}"
        )
    months, days = span
    if "." not in text:
        return text
    if days:
        return f"{months}M{days}D" if months else f"{days}D"
    return f"{months}M" if months % 12 else f"{months // 12}Y"


def _span(text: str) -> tuple[int, int] | None:
    """The months and days of a tenor. A length that is not whole months is counted in days."""
    match = _TENOR.fullmatch(text)
    if not text or not match:
        return None
    years, months, weeks, days = (float(part or 0) for part in match.groups())
    months, days = 12 * years + months, 7 * weeks + days
    if months / 12 + days / DAYS_A_YEAR > MAX_YEARS:
        return None
    if abs(months - round(months)) < 0.01:
        return round(months), round(days)
    return 0, round(months / 12 * DAYS_A_YEAR + days)


def _laid_out(kind: Kind, name: str, array: NDArray[Any]) -> NDArray[Any]:
    if not kind.per_name and array.ndim > kind.axes:
        wanted = "one list" if kind.axes else "a single value"
        raise InputError(f"{name} must be {wanted}, not an array of shape {array.shape}")
    return array.reshape((1,) * (kind.axes - array.ndim) + array.shape)
