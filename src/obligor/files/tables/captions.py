"""Lines above or below a table that give one figure for all its rows, as "Recovery: 40%" does."""

import re
from collections.abc import Iterator

import numpy as np

from obligor.files.cells.dates import dates_within, readings
from obligor.files.cells.numbers import is_number
from obligor.files.cells.text import words
from obligor.files.tables.layout import Layout
from obligor.numerics.kinds import Bools

_SHARE = r"(?<![\d.,])(?:\d{1,2}(?:[.,]\d+)? ?%|0?[.,]\d+(?![.,]?\d))"
_LOSS = r"\b(?P<label>recovery|lgd)\b"
_IN_A_SENTENCE = (
    rf"(?i){_LOSS}(?: (?:rate|assumption|assumed|of|is|at))*[ :=]+(?P<value>{_SHARE})",
    rf"(?i)(?P<value>{_SHARE}) {_LOSS}",
)
# Whole words only, since RR, DT and CPN are tickers too.
_LABEL = r"\b(recovery|lgd|(asset )?correlation|coupon|date|as of|rate|notional)\b"
_FILLER = (
    "(assumed|assumption|rate|running|valuation|quote|trade|pricing|risk|free|interest|discount"
    "|in|bps?|%)"
)
_LONGEST_FOOT = 20


def _is_figure(text: str) -> bool:
    return is_number(text) or bool(readings(text))


def labelled_values(cells: list[str]) -> Iterator[tuple[str, str]]:
    """Each label and value that the filled `cells` of a line could hold, the likeliest first."""
    split = [part for cell in cells for part in _parts(cell) if part]
    if len(cells) == 2:
        yield cells[0], cells[1]
    elif len(cells) == 1 and len(split) == 2:
        yield split[0], split[1]
    if len(split) % 2 == 0 and not any(map(_is_figure, split[::2])):
        pairs = zip(split[::2], split[1::2], strict=True)
        yield from ((label, value) for label, value in pairs if _is_figure(value))
    # A line with two figures, as for senior and junior debt, gives neither to every row.
    line = " ".join(cells)[:1000]
    if len(re.findall(_SHARE, line)) == 1:
        matches = (re.search(pattern, line) for pattern in _IN_A_SENTENCE)
        yield from ((match["label"], match["value"]) for match in matches if match)


def _parts(cell: str) -> list[str]:
    return [cell] if _is_figure(cell) else re.split(r"\s*[:=]\s*", cell, maxsplit=1)


def foot(layout: Layout, data: Bools, *, by_column: bool) -> tuple[Bools, list[list[str]]]:
    """The rows at the end of `data` that are captions, and the cells of all captions there.

    Where each name has a column, a row that touches the table gives each a figure of its own.
    """
    cells, lines, end = layout.grid.cells[layout.start :], [], len(data)
    while end > max(len(data) - _LONGEST_FOOT, 1):
        texts = [cell for cell in cells.row(end - 1) if cell]
        if data[end - 1] and not _is_caption(texts):
            break
        if texts and re.search(_LABEL, words(texts[0][:300])):
            lines.append(texts)
        end -= 1
    if by_column and data[end : end + 1].any():
        return np.zeros_like(data), []
    # Beside a date in the title, one at the foot is that of the export.
    if any(dates_within(cell) for row in layout.title for cell in row):
        lines = [texts for texts in lines if not dates_within(" ".join(texts))]
    return data & (np.arange(len(data)) >= end), lines


def _is_caption(texts: list[str]) -> bool:
    """Whether a row is a bare label and its value, and not a firm such as Recovery Partners."""
    bare = re.fullmatch(f"({_FILLER} )*{_LABEL}( {_FILLER})*", words(texts[0][:300]))
    return len(texts) == 2 and bare is not None and _is_figure(texts[1])
