"""What a page is made of, beside its charts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from obligor.numerics.kinds import Ints
from obligor.numerics.table import printable
from obligor.report.charts import Chart


@dataclass(frozen=True, eq=False)
class Column:
    """Text, dates or numbers. Numbers show `decimals` places if given, else `digits` digits.

    A "model" has its colour beside it, a "status" is tinted, "prose" may wrap, and a "number" is
    text that is aligned as numbers are.
    """

    title: str
    values: Any
    decimals: int | None = None
    digits: int = 4
    role: Literal["", "model", "number", "prose", "status"] = ""

    @property
    def numeric(self) -> bool:
        return np.asarray(self.values).dtype.kind in "fiu"

    def cells(self) -> list[str]:
        values = np.asarray(self.values).tolist()
        if self.numeric:
            return [figure(value, self.decimals, self.digits) for value in values]
        return ["" if value is None else printable(str(value)) for value in values]


@dataclass(frozen=True, kw_only=True, eq=False)
class Listing:
    """A table. One with a `key` can be sorted, searched and paged in the browser.

    With `picks`, each row's first cell chooses that name. With `owners`, which rises, only the
    chosen name's rows show.
    """

    columns: list[Column]
    title: str = ""
    note: str = ""
    key: str = ""
    picks: Ints | None = None
    owners: Ints | None = None

    @property
    def wide(self) -> bool:
        """Whether a phone should fold each row, as it could not show one on a line."""
        return len(self.columns) > 4 or any(column.role == "prose" for column in self.columns)


@dataclass(frozen=True, kw_only=True, eq=False)
class Section:
    """Charts side by side, then tables. The section that is `chosen` follows the choice of name."""

    title: str
    text: str = ""
    charts: Sequence[Chart] = ()
    listings: Sequence[Listing] = ()
    remarks: Sequence[str] = ()
    code: str = ""
    chosen: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Page:
    """`headlines` are labelled figures, and `notices` are what a reader must not miss."""

    title: str
    lead: str
    sections: Sequence[Section]
    headlines: Sequence[tuple[str, str]] = ()
    notices: Sequence[str] = ()
    names: Sequence[str] = ()
    """The names that can be chosen, which `picks` and `owners` count."""
    first: int = 0
    """The name that is chosen when the page opens."""


def figure(value: float, decimals: int | None = None, digits: int = 4) -> str:
    """A number as the page's script writes it too, and nothing for NaN."""
    if not np.isfinite(value):
        return "" if np.isnan(value) else "∞" if value > 0 else "−∞"
    if decimals is None:
        if value and not 1e-4 <= abs(value) < 1e15:
            return f"{value:.{min(digits, 3) - 1}e}".replace("e-0", "e-").replace("-", "−")
        decimals = max(digits - 1 - int(np.floor(np.log10(abs(value)))), 0) if value else 0
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def money_decimals(amounts: Any) -> int:
    """Whole units for the usual sizes, and more places for a book kept in millions or in shares."""
    sizes = np.abs(np.asarray(amounts, dtype=np.float64))
    largest = sizes[np.isfinite(sizes)].max(initial=0)
    return int(np.clip(4 - np.floor(np.log10(largest)), 0, 12)) if largest else 0
