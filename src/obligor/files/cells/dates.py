"""Dates in any usual spelling, with the order of day and month settled for a whole column."""

import datetime
import re
from collections.abc import Callable, Sequence

import numpy as np

from obligor.files.cells.text import plain, unaccented
from obligor.files.options import DateOrder, option
from obligor.numerics.errors import InputError

Readings = dict[str, datetime.date]
"""What a text means under each order of its parts. The key "" stands for any order."""

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"
}
TIME_OF_DAY = (
    r"(?i)(?:,?\s+|[T:])[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?\s?(?:[ap]m)?"
    r"\s?(?:z|[a-z]{3,4})?(?:[-+][0-9]{2}:?(?:[0-9]{2})?)?$"
)
_NOISE = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=[0-9])(?:st|nd|rd|th)\b|\bde\b")
_PART = r"([0-9]{1,4}|[a-z]{3,10})"
_GAP = r"(?:[-/., 年月]{1,3}|(?<=[a-z])(?=[0-9])|(?<=[0-9])(?=[a-z]))"
_THREE_PARTS = re.compile(rf"{_PART}{_GAP}{_PART}{_GAP}{_PART}[.日]?")
_WITHIN_TEXT = re.compile(
    r"(?<![0-9])(?:[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}|(?:19|20)[0-9]{6}"
    r"|[0-9]{1,2}(?:st|nd|rd|th)?[-/. ]{0,2}[a-z]{3,10}[-/., ]{0,2}[0-9]{2,4}"
    r"|\b[a-z]{3,10}[-/. ]{1,2}[0-9]{1,2}(?:st|nd|rd|th)?[-/, ]{1,2}[0-9]{4})(?![0-9])"
)
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def readings(text: str, *, future: bool = False) -> Readings:
    """Every date that `text` could be. With `future`, a two-digit year reaches to 2089."""
    if len(text) > 80:
        return {}
    text = _NOISE.sub("", re.sub(TIME_OF_DAY, "", unaccented(plain(text)))).strip(" ,'")
    if match := re.fullmatch(r"([0-9]{5}|[0-9]{8}|[0-9]{10}|[0-9]{13})(?:[.,][0-9]*)?", text):
        return _from_count(match[1])
    if not (match := _THREE_PARTS.fullmatch(" ".join(text.split()))):
        return {}
    parts = match.groups()
    if len(parts[0]) == 4 and parts[0].isdigit():
        orders = {"": "ymd"}
    elif parts[0].isalpha():
        orders = {"": "mdy"}
    elif parts[1].isalpha():
        orders = {"": "dmy"}
    else:
        orders = {order: order for order in ORDER_NAMES}
    dates = {
        key: _date(**dict(zip(order, parts, strict=True)), future=future)
        for key, order in orders.items()
    }
    return {key: date for key, date in dates.items() if date is not None}


def _date(*, y: str, m: str, d: str, future: bool) -> datetime.date | None:
    if len(y) not in (2, 4) or len(d) > 2:
        return None
    try:
        year = int(y) + (0 if len(y) == 4 else 2000 if int(y) < (90 if future else 60) else 1900)
        date = datetime.date(year, _MONTHS.get(m) or int(m), int(d))
    except ValueError:
        return None
    return date if 1900 <= date.year < 2200 else None


def _from_count(digits: str) -> Readings:
    """A date as one number: a spreadsheet's serial, 20240425, or Unix seconds or milliseconds."""
    if len(digits) == 8:
        date = _date(y=digits[:4], m=digits[4:6], d=digits[6:], future=False)
        return {"": date} if date else readings(f"{digits[:2]}/{digits[2:4]}/{digits[4:]}")
    serial = int(digits) if len(digits) == 5 else 25_569 + int(digits[:10]) // 86_400
    return {"": _EXCEL_EPOCH + datetime.timedelta(serial)} if 18_264 <= serial < 80_000 else {}


def roll_date(text: str) -> datetime.date | None:
    """The day on which a CDS that a desk calls "Jun-29" or "Dec 2028" matures."""
    match = re.fullmatch(r"([a-z]{3,10})[-/.' ]{0,2}((?:20)?[0-9]{2})", unaccented(plain(text)))
    if match is None or _MONTHS.get(match[1]) not in (3, 6, 9, 12):
        return None
    return _date(y=match[2], m=match[1], d="20", future=True)


def dates_within(text: str) -> list[str]:
    """The parts of a title that are dates."""
    return [part for part in _WITHIN_TEXT.findall(unaccented(plain(text[:300]))) if readings(part)]


def possible_orders(found: Sequence[Readings]) -> list[str]:
    """The orders under which every cell that needs one is a date. Year first is a last resort."""
    needing = [cell for cell in found if cell and "" not in cell]
    orders = [order for order in ORDER_NAMES if all(order in cell for cell in needing)]
    return orders if orders == ["ymd"] else [order for order in orders if order != "ymd"]


def settle_order(
    texts: Sequence[str], found: Sequence[Readings], elsewhere: Callable[[], DateOrder | None]
) -> str:
    """The order of a column's distinct `texts`: "" if it makes no difference, an error if unsure.

    `elsewhere` gives the order that the header or the file's other dates show.
    """
    needing = {t: cell for t, cell in zip(texts, found, strict=True) if cell and "" not in cell}
    if not needing:
        return ""
    orders = possible_orders(found)
    how = f"Give {option('date_order', 'dmy or mdy')}."
    if not orders:
        day_first, month_first = (
            next(text for text, cell in needing.items() if order not in cell)
            for order in ("mdy", "dmy")
        )
        raise InputError(
            f"{day_first!r} and {month_first!r} do not put day and month in the same order. "
            f"Write them one way, or say which is right. {how}"
        )
    differing = [t for t, cell in needing.items() if len({cell[o] for o in orders}) > 1]
    if not differing:
        return orders[0]
    if (shown := elsewhere()) in orders:
        return str(shown)
    if all(text.count(".") >= 2 for text in needing):
        return "dmy"
    daily = [order for order in orders if _trading_days([c[order] for c in needing.values()])]
    if len(daily) == 1:
        return daily[0]
    one, other = (needing[differing[0]][order] for order in orders)
    raise InputError(f"{differing[0]!r} could be {one:%d %B %Y} or {other:%d %B %Y}. {how}")


def _trading_days(dates: list[datetime.date]) -> bool:
    """Whether these are a run of weekdays that skips a weekend, as no misread dates would be."""
    days = np.unique(np.array(dates, dtype="datetime64[D]"))
    close = len(days) >= 6 and np.busday_count(days[0], days[-1]) <= len(days) + 1
    return bool(close and np.is_busday(days).all())
