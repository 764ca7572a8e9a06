"""Tenors, alone in a cell or among the words of a header."""

import re

from obligor.files.cells.text import plain, words

_PER_YEAR = {
    word: count
    for count, spellings in {
        1.0: "y yr yrs year years j jahr jahre a an ans ano anos anni",
        12.0: "m mo mos mon mth mths month months mois monat monate mes meses mesi",
        365 / 7: "w wk wks week weeks",
        365.0: "d day days",
    }.items()
    for word in spellings.split()
}
_UNIT = "|".join(sorted(_PER_YEAR, key=len, reverse=True))
_COUNT = r"[0-9]{1,5}(?:[.,][0-9]{1,17})?"
_TENOR = re.compile(
    rf"(?<![\w.,])(?:(?P<count>{_COUNT}) (?P<unit>{_UNIT})(?: (?P<months>[0-9]{{1,2}}) m)?"
    rf"|(?P<prefix>y|yr|year|m|month) (?P<after>{_COUNT})(?! (?:{_UNIT})\b))(?![\w.,])"
)
# A sign, a range or a fraction would be lost when the text is split into words.
_NOT_ONE_TENOR = r"(?<![\w-])(?<!\w )-\d|(?<!\w)[.,]\d|\d[-/]\d+ ?[ymwd]|[<>+~≤≥]"
# In a Reuters code such as ACME5YUSAX=R, the currency and clause follow the tenor with no gap.
_END = r"(?:(?![a-z])|(?=[a-z]{4}=))"
ROUNDING_IN_MONTHS = 0.045
"""A tenor this near to whole months, as 0.083 years is, was meant to be whole."""

_OVERNIGHT = ("on", "o/n", "overnight")

# Vendors' series codes, and the words that they stand for.
_CODES = {
    r"(?:.* )?dgs (\d+) mo": r"par % \1 m",
    r"(?:.* )?d?gs (\d+)": r"par % \1 y",
    r"d?gs (\d+) m": r"par % \1 m",
    r"bc (\d+) (month|year)": r"par % \1 \2",
    r"bc 1 5 month": "par % 1.5 m",
    r"riflgfc([my]) (\d+) n b": r"par % \2 \1",
    r"usgg (\d+) (yr|m)\b.*": r"par % \1 \2",
    r"(?:.* )?sr (\d+ [ym](?: \d+ m)?)": r"zero % \1",
    r"(?:.* )?py (\d+ [ym](?: \d+ m)?)": r"par % \1",
    r"(?:.* )?if (\d+ [ym](?: \d+ m)?)": r"forward % \1",
    r"(?:sveny|threefy) (\d+)": r"zero % \1 y",
    r"svenpy (\d+)": r"par % \1 y",
    r"(.+) (\d+) ([ym])(?:us|eu|gb|jp)[a-z]{2} (?:r|mg|mp|fn)": r"\1 \2 \3",
    r"(?:usosfr|eeswe|bpsws) (\d+)(?: [a-z]{3,}.*)?": r"sofr % \1 y",
}


def _years(match: re.Match[str]) -> float:
    count = float((match["count"] or match["after"]).replace(",", "."))
    return count / _PER_YEAR[match["unit"] or match["prefix"]] + int(match["months"] or 0) / 12


def tenor_among(text: str) -> tuple[float, str] | None:
    """The one tenor in `text`, in years, and its other words: "Spread5y" gives (5, "spread")."""
    if plain(text) in _OVERNIGHT:
        return 1 / 365, ""
    if len(text) > 300 or re.search(_NOT_ONE_TENOR, plain(text)):
        return None
    spaced = words(text)
    for code, meaning in _CODES.items():
        if match := re.fullmatch(code, spaced):
            spaced = match.expand(meaning)
            break
    matches = list(_TENOR.finditer(spaced))
    if len(matches) != 1:
        return None
    # R puts an X before a header that starts with a digit.
    return _years(matches[0]), " ".join(_TENOR.sub(" ", spaced).removeprefix("x ").split())


def without_tenor(text: str) -> str:
    """A name such as "ACME CDS 5Y Corp" without its tenor."""
    bare = re.sub(rf"(?i)(?<![0-9])[(\[]?{_COUNT}[ -]?(?:{_UNIT}){_END}[)\]]?", " ", text)
    return " ".join(bare.split()).strip(" _-.,")


def tenor_alone(text: str) -> float | None:
    """The years of a text that is a tenor and nothing else."""
    found = tenor_among(text)
    return found[0] if found and not found[1] else None


def bare_count(text: str) -> float | None:
    """A tenor written as a number without its unit."""
    match = re.fullmatch(rf"x?((?:{_COUNT}|[.,][0-9]+)(?:e[-+]?[0-9]{{1,2}})?)", plain(text))
    return float(match[1].replace(",", ".")) if match else None


def per_year(header: str) -> float | None:
    """How many of the unit that a header such as "Tenor (months)" names make a year."""
    named = (word for word in words(header).split() if word not in ("a", "an"))
    return next((_PER_YEAR[word] for word in named if word in _PER_YEAR), None)


def tenor_label(years: float) -> str:
    """The market's name for a tenor: 5Y, 18M, 1W or 45D."""
    months, days = round(years * 12), round(years * 365)
    if abs(years * 12 - months) < 1e-9:
        return f"{months // 12}Y" if months and months % 12 == 0 else f"{months}M"
    return f"{days // 7}W" if days % 7 == 0 else f"{days}D"
