"""A table as it lies in a file: text cells, with nothing yet known of headers or meaning."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from obligor.files import limits
from obligor.numerics.kinds import Ints

_PADDING = " \t\r\n\x00\x1a\u00a0\u200b\u202f\u3000\ufeff"


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid:
    """Trimmed text cells, null where blank, and the line of the file that each row starts on."""

    cells: pl.DataFrame
    lines: Ints
    sheet: str = ""
    notes: tuple[str, ...] = ()
    separator: str | None = None
    """None for a source that holds true numbers and dates."""
    widths: Ints | None = None
    """In a text file, the number of fields on each row."""
    ends_midline: bool = False
    hides_percent: bool = False
    """Whether a cell shown as 5% comes as 0.05 with no sign of it."""

    @cached_property
    def head(self) -> list[list[str]]:
        """The rows that may hold a title or the header."""
        return [[cell or "" for cell in row] for row in self.cells.head(limits.TITLE_ROWS).rows()]


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """Text cells without their padding, with columns named by their place."""
    cells = cells.rename({name: f"#{place}" for place, name in enumerate(cells.columns)})
    text = pl.all().str.strip_chars(_PADDING)
    return cells.select(text).select(pl.when(pl.all() != "").then(pl.all()))
