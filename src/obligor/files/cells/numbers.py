"""Numbers in any national style, with their signs, units and multipliers."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from obligor.files.cells.text import is_missing, plain
from obligor.files.options import DecimalMark
from obligor.numerics.kinds import Bools, Floats

MULTIPLIERS = {
    word: 10.0**power
    for power, spellings in {
        3: "k thousand thousands",
        5: "lakh lakhs",
        6: "m mm mn mln mil mio million millions",
        7: "crore crores",
        9: "b bn bln mrd billion billions",
        12: "t tn trillion trillions",
    }.items()
    for word in spellings.split()
}
CURRENCIES = (
    "usd|eur|gbp|jpy|chf|cad|aud|nzd|sek|nok|dkk|cny|cnh|hkd|sgd|inr|brl|mxn|zar|krw|pln|czk|huf"
)
PER_ONE = {"%": 100.0, "pct": 100.0, "percent": 100.0, "pt": 100.0, "pts": 100.0}
PER_ONE |= {"bp": 1e4, "bps": 1e4}

_MONEY = rf"(?:(?:us|[acr]|hk)?\$|[€£¥₹₩]|{CURRENCIES})"
_DECORATED = re.compile(
    rf"(?P<before>[-+]?) ?{_MONEY}? ?(?P<open>\(?)(?P<sign>[-+]?) ?{_MONEY}? ?"
    r"(?P<digits>[0-9.,](?:[0-9.,]|[ '](?=[0-9]{3}(?![0-9])))*(?:e[-+]?[0-9]+)?)(?P<after>-?) ?"
    rf"(?P<close>\)?) ?(?P<suffix>{'|'.join([*PER_ONE, *MULTIPLIERS])})? ?{_MONEY}?(?P<end>\)?)"
)
_BARE = r"^-?[0-9.,]+(e[-+]?[0-9]+)?$"
_EITHER_WAY = r"^-?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_WELL_FORMED = {
    mark: rf"^-?([0-9]*|[1-9][0-9]{{0,2}}([{group}][0-9]{{2,3}})*[{group}][0-9]{{3}})"
    rf"([{decimal}][0-9]*)?(e[-+]?[0-9]+)?$"
    for mark, decimal, group in (("point", ".", ","), ("comma", ",", "."))
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Numbers:
    """A column of numbers as written. A cell that is blank or unreadable has the value NaN."""

    values: Floats
    per_one: Floats
    """100 where a cell ends in %, 10,000 where it ends in bp, and 0 where it names no unit."""
    multiplier: Floats
    """A million where a cell ends in m, and so on; 0 where it has no such ending."""
    unreadable: Bools


def undecorated(text: str) -> tuple[str | None, float, float]:
    """A cell's signed digits, its unit's count per one, and its multiplier.

    The digits are None for a missing value, and "?" for text that is no number.
    """
    if is_missing(text):
        return None, 0.0, 0.0
    match = _DECORATED.fullmatch(plain(text).removeprefix("'")) if len(text) < 400 else None
    if match is None or match["open"] + match["close"] + match["end"] not in ("", "()"):
        return "?", 0.0, 0.0
    signs = match["before"] + match["open"] + match["sign"] + match["after"]
    if len(signs) > 1:
        return "?", 0.0, 0.0
    digits = ("-" if signs.strip("+") else "") + re.sub("[ ']", "", match["digits"])
    return digits, PER_ONE.get(match["suffix"], 0.0), MULTIPLIERS.get(match["suffix"], 0.0)


def is_number(text: str) -> bool:
    digits = undecorated(text)[0] or "?"
    return digits.strip("-.,?") != "" and any(re.match(p, digits) for p in _WELL_FORMED.values())


def shown_mark(cells: pl.Series) -> DecimalMark | None:
    """The decimal mark that most of `cells` show beyond doubt, if any does."""
    digits = _digits(cells)[0].drop_nulls()
    point, comma = (digits.str.contains(pattern) for pattern in _WELL_FORMED.values())
    points, commas = int((point & ~comma).sum()), int((comma & ~point).sum())
    return None if points == commas else "point" if points > commas else "comma"


def parse_numbers(
    cells: pl.Series,
    *,
    settle: Callable[[str], DecimalMark],
    mark: DecimalMark | None = None,
    typed: bool = False,
) -> Numbers:
    """Read a column under one decimal mark: `mark`, else the one that its cells show.

    If they show none and a cell such as "1,250" could be read either way, `settle` is called with
    it. With `typed`, cells come from a source that holds true numbers, which have a decimal point.
    """
    values = cells.cast(pl.Float64, strict=False)
    digits, per_one, multiplier = cells, np.zeros(1), np.zeros(1)
    if values.null_count() > cells.null_count() or not values.is_finite().all():
        digits, per_one, multiplier = _digits(cells)
        values = digits.cast(pl.Float64, strict=False)
    present = digits.is_not_null()
    if mark is None and values.null_count() == digits.null_count():
        mark = shown_mark(digits.head(20)) if not typed else "point"
    written = digits.filter(values.is_null() | digits.str.ends_with("0")) if typed else digits
    mark = mark or shown_mark(written.head(2000)) or shown_mark(written)
    if mark is None:
        doubtful = written.filter(written.str.contains(_EITHER_WAY))
        mark = settle(doubtful[0]) if len(doubtful) else "point"
    if mark == "comma" or values.null_count() > digits.null_count():
        marked = _under(mark, digits)
        # A true number has no trailing zero after its point, so "1.250" was typed as text.
        true = values.is_not_null() & ~digits.str.ends_with("0")
        values = values.zip_with(true, marked.fill_null(values)) if typed else marked
    array = np.array(values.to_numpy(), dtype=np.float64)
    array[np.isinf(array)] = np.nan
    return Numbers(
        values=array,
        per_one=np.broadcast_to(per_one, array.shape),
        multiplier=np.broadcast_to(multiplier, array.shape),
        unreadable=np.isnan(array) & present.to_numpy(),
    )


def _under(mark: DecimalMark, digits: pl.Series) -> pl.Series:
    bare = digits.str.replace_all("," if mark == "point" else ".", "", literal=True)
    bare = bare if mark == "point" else bare.str.replace(",", ".", literal=True)
    return bare.cast(pl.Float64, strict=False).set(~digits.str.contains(_WELL_FORMED[mark]), None)


def _digits(cells: pl.Series) -> tuple[pl.Series, Floats, Floats]:
    """`undecorated` for a column. Only the unusual cells are looked at one by one."""
    percent = cells.str.ends_with("%").fill_null(False)
    digits = cells.str.strip_suffix("%") if percent.any() else cells
    per_one, multiplier = percent.to_numpy() * 100.0, np.zeros(len(cells))
    unusual = (~digits.str.contains(_BARE) | (digits == ".") | (digits == "..")).arg_true()
    if len(unusual):
        texts = cells.gather(unusual)
        distinct = texts.unique()
        places = texts.replace_strict(distinct, np.arange(len(distinct))).to_numpy()
        bodies, units, sizes = zip(*map(undecorated, distinct), strict=True)
        digits = digits.clone().scatter(unusual, pl.Series(bodies, dtype=pl.String).gather(places))
        per_one[unusual.to_numpy()] = np.array(units)[places]
        multiplier[unusual.to_numpy()] = np.array(sizes)[places]
    return digits, per_one, multiplier
