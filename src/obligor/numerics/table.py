"""Results as tables: for the terminal, notebooks, files, pandas and Polars."""

import html
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from obligor.numerics.errors import unknown
from obligor.numerics.kinds import Floats

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

_ROWS_SHOWN = 20


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that they do nothing where it is shown."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _column_text(column: NDArray[Any]) -> list[str]:
    """Cells as a reader wants them: numbers on one decimal point, and nothing for a missing one."""
    cells = column.tolist()
    if column.dtype.kind != "f":
        return ["" if cell is None or cell != cell else printable(str(cell)) for cell in cells]
    largest = np.max(np.abs(column), where=np.isfinite(column), initial=0.0)
    most = 2 if largest >= 1000 else 3 if largest >= 100 else 6 if largest >= 1 else 8
    places = next(
        n
        for n in range(most + 1)
        if np.array_equal(column.round(n), column.round(most), equal_nan=True)
    )

    def text(cell: float) -> str:
        lost = 0 < abs(cell) < 10.0 ** (2 - most) and largest < 1 and round(cell, places) != cell
        return (
            f"{cell:.3g}"
            if lost or abs(cell) >= 1e15
            else f"{round(cell, places) + 0.0:,.{places}f}"
        )

    return ["" if cell != cell else text(cell) for cell in cells]


class Table:
    """Named columns of equal length. The arrays given are broadcast together and flattened."""

    def __init__(self, columns: Mapping[str, Any]) -> None:
        arrays = np.broadcast_arrays(*(np.asarray(column) for column in columns.values()))
        self._columns = {name: a.ravel() for name, a in zip(columns, arrays, strict=True)}

    @classmethod
    def stack(cls, tables: Iterable["Table"]) -> "Table":
        """The rows of `tables` in turn. A column that one lacks is left blank there."""
        parts = list(tables)
        types = {name: part[name].dtype for part in parts for name in part.columns}
        blanks: dict[str, Any] = {"U": "", "O": None, "M": np.datetime64("NaT", "D")}

        def column(part: Table, name: str) -> NDArray[Any]:
            if name in part.columns:
                return part[name]
            return np.full(len(part), blanks.get(types[name].kind, np.nan))

        return cls({name: np.concatenate([column(part, name) for part in parts]) for name in types})

    @property
    def columns(self) -> list[str]:
        return list(self._columns)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def __getitem__(self, column: str) -> NDArray[Any]:
        if column not in self._columns:
            raise unknown("column", column, self._columns)
        return self._columns[column]

    def beside(self, other: "Table | Mapping[str, Any]") -> "Table":
        """These columns, then those of `other`."""
        more = {name: other[name] for name in other.columns} if isinstance(other, Table) else other
        return Table(self._columns | dict(more))

    def take(self, rows: Any) -> "Table":
        """The rows that a slice, a mask or an array of positions picks."""
        return Table({name: column[rows] for name, column in self._columns.items()})

    def to_polars(self) -> "pl.DataFrame":
        """A Polars frame, with NaN as null."""
        import polars as pl

        return pl.DataFrame(
            [
                pl.Series(name, column.tolist(), dtype=pl.String)
                if column.dtype.kind == "O"
                else pl.Series(name, column, nan_to_null=True)
                for name, column in self._columns.items()
            ]
        )

    def to_pandas(self) -> "pd.DataFrame":
        """A pandas frame."""
        import pandas as pd

        return pd.DataFrame(self._columns)

    def __repr__(self) -> str:
        return "\n".join(text_lines(self))

    def _repr_html_(self) -> str:
        def line(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        rows, rest = _preview(self)
        head, body = line("th", self.columns), "".join(line("td", row) for row in rows)
        return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>{rest}"


def text_lines(table: Table, most: int = _ROWS_SHOWN) -> list[str]:
    """The header and the first `most` rows, with text to the left and numbers to the right."""
    rows, rest = _preview(table, most)
    padded = []
    for cells in zip(table.columns, *rows, strict=True):
        pad = str.rjust if table[cells[0]].dtype.kind in "fiu" else str.ljust
        width = max(map(len, cells))
        padded.append([pad(cell, width) for cell in cells])
    text = ["  ".join(cells).rstrip() for cells in zip(*padded, strict=True)]
    return [*text, rest] if rest else text


def _preview(table: Table, most: int = _ROWS_SHOWN) -> tuple[list[list[str]], str]:
    shown = [_column_text(table[name][:most]) for name in table.columns]
    rows = [list(row) for row in zip(*shown, strict=True)]
    return rows, f"and {len(table) - len(rows):,} more rows" if len(table) > len(rows) else ""


class Result:
    """Base of the frozen dataclasses that calculations return. Each can be seen as a table."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def table(self) -> Table:
        """One row for each name or trade, and a column for each figure that has one a row."""
        figures = {field.name: getattr(self, field.name) for field in fields(self)}
        plain = np.ndarray | np.generic | float | int | str
        figures = {name: x for name, x in figures.items() if isinstance(x, plain)}
        shape = np.shape(next(iter(figures.values())))
        return Table({name: x for name, x in figures.items() if np.shape(x) in (shape, ())})

    def to_polars(self) -> "pl.DataFrame":
        """`table` as a Polars frame."""
        return self.table().to_polars()

    def to_pandas(self) -> "pd.DataFrame":
        """`table` as a pandas frame."""
        return self.table().to_pandas()

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate(Result):
    """A simulated figure and its standard error."""

    value: Floats
    standard_error: Floats
