"""The words for a contract's conventions. Each function gives None for a word it does not know."""

import re

from obligor.files.cells.text import plain

_FREQUENCIES = {
    1: r"1|a|annual(ly)?|yearly|12m|1y",
    2: r"2|sa?|semi(annual(ly)?)?|halfyearly|6m",
    4: r"4|q|quarterly|3m",
    12: r"12|m|monthly|1m",
}
_DAY_COUNTS = {
    "30/360": r"(us|isda)?30u?360(us|isda|nasd|bondbasis)?|bondbasis",
    "30E/360": r"30e360|(isma|icma)30360|30360(e|isma|icma)|eurobondbasis",
    "ACT/ACT": r"(act(ual)?|a){2}(icma|isma|bond)?",
    "ACT/360": r"(act(ual)?|a)360",
    "ACT/365": r"(act(ual)?|a)365(f|fixed)?",
}
_PROTECTION = "(prot|protection)"
_SIDES = {
    "buy": rf"b|{_PROTECTION}?(buy(er)?|bought)(of)?{_PROTECTION}?|long{_PROTECTION}"
    r"|pay(er)?(fixed)?|kauf|achat|compra",
    "sell": rf"s|{_PROTECTION}?(sell(er)?|sold)(of)?{_PROTECTION}?|short{_PROTECTION}"
    r"|rec(eiver?)?(fixed)?|verkauf|vente|venta",
    "long": r"l|long",
    "short": r"short",
}


def _squeezed(text: str) -> str:
    return re.sub(r"[.,]0+$|[\W_]", "", plain(text))


def frequency(text: str) -> int | None:
    return next(
        (n for n, word in _FREQUENCIES.items() if re.fullmatch(word, _squeezed(text))), None
    )


def day_count(text: str) -> str | None:
    return next((n for n, word in _DAY_COUNTS.items() if re.fullmatch(word, _squeezed(text))), None)


def side(text: str) -> str | None:
    return next((n for n, word in _SIDES.items() if re.fullmatch(word, _squeezed(text))), None)


def keyword(text: str) -> str:
    """A word such as a trade's type, in lower case with hyphens: "CDS Option" gives cds-option."""
    return re.sub(r"[\W_]+", "-", plain(text)).strip("-")
