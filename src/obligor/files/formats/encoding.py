"""From the bytes of a text file to UTF-8."""

import codecs
import re

from obligor.files.options import option
from obligor.numerics.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850")
_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
# The bytes of each page's everyday characters. Hangul's lie within those of Chinese, so go first.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x98][@-\xfc]",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "big5": rb"[\xa1\xa4-\xc6][@-~\xa1-\xfe]",
}
_SYMBOLS = set("€£¥°–—‘’“”\u00a0®©")


def as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """`data` in UTF-8 with no mark, and a note if its encoding had to be guessed."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    elif known := marked or encoding or _unmarked_utf16(data):
        return _decoded(data, known).removeprefix("\ufeff").encode(errors="replace"), ()
    if data.isascii():
        return data, ()
    text = data.decode(errors="surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", text))
    if not strays:
        return data, ()
    if len(re.findall("[\x80-\ud7ff]", text)) >= strays:
        page = "UTF-8 with some cp1252"
        text = re.sub("[\udc80-\udcff]", _as_cp1252, text)
    else:
        page = _code_page(data)
        text = data.decode(page, errors="replace")
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    return text.encode(), (
        f"The text is read as {page}, which gives {example and example[0]!r}; "
        "if that is wrong, give --encoding.",
    )


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}. Try utf-8, cp1252 or utf-16.") from None
    except UnicodeError as error:
        raise InputError(
            f"it is not {encoding} text, at byte {getattr(error, 'start', 0):,}. Save it again, or "
            f"give {option('encoding', 'NAME')}."
        ) from None


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, every other byte of digits and separators is zero."""
    even, odd = data[0:2000:2], data[1:2000:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return name
    return None


def _code_page(data: bytes) -> str:
    """The legacy code page that makes the best words of the bytes outside ASCII."""
    foreign = re.findall(rb"[A-Za-z]{0,12}(?:[\x80-\xff][@-~]{0,12})+", data[: 2**24])[:500]
    sample = b" ".join(foreign)[:20_000]
    # Latin scripts have an accent here and there; the others have whole words of such bytes.
    in_runs = sum(map(len, re.findall(rb"(?:[\x80-\xff]{2}|[\x81-\x9f][@-~]){2,}", sample)))
    high, letters = (len(re.findall(kind, sample)) for kind in (rb"[\x80-\xff]", rb"[a-z]"))
    if in_runs > high / 2 and high > letters:
        return _other_script(sample)

    # A statistical guess among the Latin pages is unreliable on a few names, so the commonest
    # page stands unless it gives characters that no word has.
    def oddities(page: str) -> int:
        text = sample.decode(page, errors="replace")
        odd = sum(not (c.isascii() or c.isalpha() or c in _SYMBOLS) for c in text)
        return odd + len(re.findall(r"[a-z][À-ÞŠŽŒŸ](?=[a-z]|\b)", text))

    return min(_LATIN_PAGES, key=oddities)


def _other_script(sample: bytes) -> str:
    """A few names are too little for a statistical guess, so the plain cases are settled first."""
    pairs = re.findall(rb"[\x80-\xff].?", sample)
    for page, everyday in _EVERYDAY.items():
        if sum(re.fullmatch(everyday, pair) is not None for pair in pairs) > 0.95 * len(pairs):
            return page
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[*_ALPHABETS, *_EVERYDAY]).best()
    return best.encoding if best and len(sample) > 100 else _ALPHABETS[0]
