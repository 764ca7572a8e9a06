"""Text as people type it, made plain."""

import re
import unicodedata

_PUNCTUATION = str.maketrans("−‐‑‒–—’‘", "------''", "\u200b\u200e\u200f\ufeff\x00")
_MISSING = re.compile(r"|[-.?]+|#?n[./]?[ad]\.?|#n/a .*|#n/?v|nan|nat|null|none|nil|<na>|missing")


def plain(text: str) -> str:
    """`text` in lower case, with ordinary digits, spaces, dashes and apostrophes."""
    if not text.isascii():
        # A raised digit is a footnote mark, and must not join the number before it.
        text = unicodedata.normalize("NFKC", re.sub("[¹²³⁰-⁹]", "*", text))
    return text.translate(_PUNCTUATION).strip().lower()


def unaccented(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))


def is_missing(text: str) -> bool:
    """Whether a cell that should hold a number, date or tenor says that there is none."""
    return _MISSING.fullmatch(plain(text)) is not None


def words(text: str) -> str:
    """The words of a header or title, with single spaces between: "ParSpread_5y" gives three."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    text = re.sub(r"(?<=[a-z])(?=\d)|(?<=\d)(?=[a-z])", " ", unaccented(plain(text)))
    return " ".join(re.findall(r"\d+(?:[.,]\d+)?|[^\W_]+|%", text))


def listed(items: list[str] | list[int], most: int = 6) -> str:
    """The first few of `items`, and a count of the rest."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(str(item)[:40] for item in items[:most]) + rest


def on_lines(lines: list[int]) -> str:
    return f"line{'' if len(lines) == 1 else 's'} {listed(lines)}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
