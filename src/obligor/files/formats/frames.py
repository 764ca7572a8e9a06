"""Parquet files, and pandas and Polars frames."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from obligor.files import limits
from obligor.files.cells.dates import readings
from obligor.files.cells.tenors import tenor_alone
from obligor.files.formats.grid import Grid, trimmed
from obligor.numerics.errors import InputError

Label: TypeAlias = str | tuple[str, ...]

_PAIR = re.compile(r"\('([^']*)', '([^']*)'\)")


def read_parquet(data: bytes) -> Grid:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        limits.check_shape(scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        frame = scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"it is a damaged Parquet file ({reason:.80}). Export it again.") from None
    # pandas saves an index with no name last. It is row numbers, or else the table's first column.
    index = frame.select("^__index_level_[0-9]+__$")
    labels = [column for column in index if not column.dtype.is_integer()]
    frame = frame.drop(index.columns)
    if labels and "" not in frame.columns:
        frame = labels[0].alias("").to_frame().hstack([*labels[1:], *frame])
    # It saves two levels of headers as the text of a tuple.
    pairs = {name: found.groups() for name in frame.columns if (found := _PAIR.fullmatch(name))}
    order = sorted(frame.columns, key=lambda name: name in pairs)
    return _grid([(pairs.get(name, name), frame[name]) for name in order])


def is_frame(source: object) -> bool:
    tabular = isinstance(source, pl.DataFrame | pl.LazyFrame | Mapping)
    return tabular or hasattr(source, "to_polars") or hasattr(source, "iloc")


def read_frame(source: Any) -> Grid:
    """A frame as the cells of a file whose first line is its header."""
    source = source.collect() if isinstance(source, pl.LazyFrame) else source
    if hasattr(source, "iloc"):
        columns = _pandas_columns(source)
    elif isinstance(source, Mapping):
        columns = [(str(name), _series(np.atleast_1d(cells))) for name, cells in source.items()]
    else:
        frame = source if isinstance(source, pl.DataFrame) else source.to_polars()
        columns = [(column.name, column) for column in frame]
    return _grid(columns)


def _grid(columns: Sequence[tuple[Label, pl.Series]]) -> Grid:
    heights = {len(cells) for _, cells in columns}
    if len(heights) != 1:
        raise InputError("its columns differ in length." if heights else "it is empty.")
    limits.check_shape(max(heights), len(columns))
    heads = _header_rows([name for name, _ in columns], _as_text(columns[0][1].head(1)))
    texts = [
        pl.concat([pl.Series(str(place), head, pl.String), _as_text(cells).alias(str(place))])
        for place, (head, (_, cells)) in enumerate(zip(heads, columns, strict=True))
    ]
    lines = np.maximum(np.arange(2 - len(heads[0]), max(heights) + 2), 1)
    return Grid(cells=trimmed(pl.DataFrame(texts)), lines=lines)


def _header_rows(labels: list[Label], first: pl.Series) -> list[list[str]]:
    """Beside dates or tenors, two levels stay two rows, since one is names. Others are joined."""
    levels = [[label] if isinstance(label, str) else [x for x in label if x] for label in labels]
    timed = any(readings(cell) or tenor_alone(cell) for cell in first.drop_nulls())
    if timed and {len(own) for own in levels[1:]} == {2} and len(levels[0]) < 2:
        return [["", *levels[0], ""][:2], *levels[1:]]
    return [[" ".join(own)] for own in levels]


def _pandas_columns(frame: Any) -> list[tuple[Label, pl.Series]]:
    """Column by column through NumPy, since the direct conversion needs PyArrow."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    named = [
        (level.name or ("date" if level.dtype.kind == "M" else ""), level)
        for level in levels
        if (level.name is not None or level.dtype.kind not in "iu") and level.name not in frame
    ]
    columns: list[tuple[Label, pl.Series]] = []
    for name, cells in [*named, *frame.items()]:
        header = tuple(map(str, name)) if isinstance(name, tuple) else str(name)
        plain = isinstance(cells.dtype, np.dtype) and cells.dtype.kind != "O"
        array = cells.to_numpy() if plain else np.where(cells.isna(), None, cells.astype(object))
        columns.append((header, _series(array)))
    return columns


def _series(array: Any) -> pl.Series:
    if array.ndim == 1 and array.dtype.kind in "iuf":
        return pl.Series(array)
    if array.ndim == 1 and array.dtype.kind == "M":
        return pl.Series(array.astype("datetime64[D]"))
    return pl.Series([None if cell is None else str(cell) for cell in array], dtype=pl.String)


def _as_text(cells: pl.Series) -> pl.Series:
    if cells.dtype.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if cells.dtype == pl.Datetime:
        return cells.dt.date().cast(pl.String)
    if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary, pl.Duration):
        return _series(np.fromiter(cells.to_list(), dtype=object, count=len(cells)))
    return cells.cast(pl.String)
