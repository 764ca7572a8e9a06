"""What a column's header says: its name, and perhaps a unit, a multiplier or a tenor."""

import re
from dataclasses import dataclass
from functools import lru_cache

from obligor.files.cells.numbers import CURRENCIES, MULTIPLIERS
from obligor.files.cells.tenors import bare_count, tenor_among
from obligor.files.cells.text import plain, words
from obligor.files.cells.units import UNIT_WORDS, unit_named
from obligor.files.options import Unit

_UNITS = re.compile(rf"(?<!\S)(?:in )?(?:{'|'.join(UNIT_WORDS.values())}|{CURRENCIES}|p a)(?!\S)")
_MULTIPLIER = re.compile(
    rf"(?<=[^\d\s]) (?:in )?(?:{CURRENCIES})?({'|'.join(w for w in MULTIPLIERS if w not in 'bt')})$"
    r"|(?: in)? (000)(?: s)?$"
)
# Beside a currency or in brackets a size can stand anywhere, and one letter is enough.
_SIZES = "|".join(sorted(MULTIPLIERS, key=len, reverse=True))
_MARKED_SIZE = re.compile(
    rf"(?:(?:\b(?:us|[ac]))?[$€£¥] ?|\b(?:{CURRENCIES}) ?)(?P<after>{_SIZES})\b"
    rf"|\b(?P<before>[km]|mn|bn)(?:{CURRENCIES})\b"
    rf"|(?<=[(\[])(?:in )?(?P<alone>(?!t\b)(?:{_SIZES}))"
    rf"(?=[)\],;]| of\b| ?[$€£¥]| (?:{CURRENCIES}))"
    r"|(?<=[(\[])x ?1[,.]?000(?=[)\]])"
)
_BRACKETS = re.compile(r"[(\[（].*?[)\]）]")
_SCALED = {"shrout": 1e3}
"""CRSP counts shares in thousands, and does not say so."""


@dataclass(frozen=True, kw_only=True)
class Header:
    text: str
    keys: tuple[str, ...]
    """The name without spaces, case or units; then the same without its bracketed part."""
    unit: Unit | None
    multiplier: float
    tenor: float | None
    """The years of a tenor among the words."""
    label: str
    """The words beside that tenor, without units."""
    count: float | None
    """The header's value if it is a bare number."""
    coded: bool
    """Whether it is a vendor's code for a series, whose unit is beyond doubt."""
    above: str = ""
    """The heading that spans this column in the row above."""

    @property
    def key(self) -> str:
        """The fullest of `keys`. A header that an option has made a tenor has none."""
        return self.keys[0] if self.keys else ""


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    short = text[:300]
    tenor, beside = tenor_among(short) or (None, "")
    spaced = _without_units(words(short))
    size = None if tenor else _MULTIPLIER.search(spaced)
    names = [spaced[: size.start()] if size else spaced]
    multiplier = MULTIPLIERS.get(size[1], 1e3) if size else _SCALED.get(spaced, 1.0)
    if not size and not tenor and (marked := _MARKED_SIZE.search(plain(short))) and marked.start():
        multiplier = MULTIPLIERS[marked[marked.lastgroup]] if marked.lastgroup else 1e3
        names = [_without_units(words(_MARKED_SIZE.sub(" ", plain(short))))]
    elif size and (bare := _MARKED_SIZE.sub(" ", plain(short))) != plain(short):
        names.append(_without_units(words(bare)))
    if plain(short) in ("points", "pts"):
        names = ["points"]
    elif tenor is None:
        names.append(_without_units(words(_BRACKETS.sub(" ", short))))
    return Header(
        text=text,
        keys=tuple(dict.fromkeys(name.replace(" ", "") for name in names)),
        unit=unit_named(short) or unit_named(beside),
        multiplier=multiplier,
        tenor=tenor,
        label=_without_units(beside),
        count=bare_count(short),
        coded="%" in beside and unit_named(short) is None,
    )


def _without_units(spaced: str) -> str:
    return " ".join(_UNITS.sub(" ", spaced).split())


def bare_name(text: str) -> str:
    """A header that is someone's name, without a unit after it: "ACME (bp)" gives "ACME"."""
    units = "|".join(UNIT_WORDS.values())
    return re.sub(rf"(?i)[ _]*[(\[](?:in )?(?:{units})[)\]]$|[ _]+(?:bps?|%|pct)$", "", text)


def is_unit(text: str) -> bool:
    """Whether a cell under the header could be a unit, or a stand-in for none."""
    rest = _without_units(words(text)).removeprefix("in ")
    return rest in MULTIPLIERS or bool(
        re.fullmatch(r"|units?|text|date|y|yrs?|years?|months?|days?|000( s)?|per 100", rest)
        or re.fullmatch(r"[dmy]{1,4}([-/.][dmy]{1,4}){2}", plain(text))
    )


def same_header(one: str, other: str) -> bool:
    return plain(one) == plain(other) or (words(one).replace(" ", "") or None) == words(
        other
    ).replace(" ", "")
