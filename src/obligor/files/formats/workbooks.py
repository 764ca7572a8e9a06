"""Sheets of xlsx, xls and ods workbooks."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import polars as pl

from obligor.files import limits
from obligor.files.cells.numbers import is_number
from obligor.files.formats.grid import Grid, trimmed
from obligor.files.formats.xlsx_marks import CellMarks, cell_marks, sheet_parts
from obligor.numerics.errors import InputError, unknown

_KINDS: tuple[Any, Any] = ("string", "float")
_UNCALCULATED = "#UNCALCULATED (open and save)"
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, ValueError


def read_workbook(data: bytes, sheet: str | int | None) -> Iterator[Grid]:
    """The sheet asked for, or else every visible one."""
    import fastexcel

    with _damage_reported():
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive is not None:
            expanded = sum(part.file_size for part in archive.infolist())
            limits.check_size(expanded, limits.EXPANDED_BYTES, "bytes once expanded")
        parts = sheet_parts(archive) if archive else {}
        hidden = archive is None or (not parts and _may_show_percent(archive))
        book = fastexcel.read_excel(data)
        for name in _chosen(book.sheet_names, sheet):
            marks = cell_marks(archive, parts[name]) if archive and name in parts else None
            texts, numbers = (
                book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind) for kind in _KINDS
            )
            if texts.width and texts.height and (sheet is not None or texts.visible == "visible"):
                limits.check_shape(texts.height, texts.width)
                yield _grid(name, texts, numbers, marks, hides_percent=hidden)


def _may_show_percent(archive: zipfile.ZipFile) -> bool:
    """An ods workbook names the type of each cell, so one with no percent cell is known."""
    return "content.xml" not in archive.namelist() or b'"percentage"' in archive.read("content.xml")


@contextmanager
def _damage_reported() -> Iterator[None]:
    import fastexcel

    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in the reader's Rust is no `Exception`, and its class cannot be imported.
        panicked = type(error).__name__ == "PanicException"
        if not panicked and not isinstance(error, (fastexcel.FastExcelError, *_DAMAGE)):
            raise
        raise InputError(
            "it is not a workbook that can be opened: it is damaged, or has a password "
            f"({str(error).partition(chr(10))[0]:.80}). Save it again as xlsx or CSV."
        ) from None


def _chosen(names: list[str], sheet: str | int | None) -> list[str]:
    if sheet is None:
        return names
    wanted = str(sheet).strip().lower()
    numbered = {str(number): name for number, name in enumerate(names, start=1)}
    known = numbered | {name.strip().lower(): name for name in names}
    if wanted not in known:
        raise unknown("sheet", sheet, names)
    return [known[wanted]]


def _grid(
    name: str, texts: Any, numbers: Any, marks: CellMarks | None, *, hides_percent: bool
) -> Grid:
    columns: list[pl.Series] = []
    figures = numbers.to_polars()
    for info, text, number in zip(texts.selected_columns, texts.to_polars(), figures, strict=True):
        # A number that is asked for as text comes rounded to nine places.
        rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        text = number.cast(pl.String).zip_with(rounded, text)
        if marks:
            text = _as_shown(text, number, marks, info.absolute_index, figures)
        columns.append(text.alias(str(len(columns))))
    return Grid(
        cells=trimmed(pl.DataFrame(columns)),
        lines=np.arange(1, texts.height + 1),
        sheet=name,
        hides_percent=hides_percent,
    )


def _as_shown(
    text: pl.Series, number: pl.Series, marks: CellMarks, place: int, figures: pl.DataFrame
) -> pl.Series:
    """The column at `place` with what its formats, merges and faults show."""

    def numbers_on(rows: list[int]) -> pl.Series:
        return pl.Series(np.isin(np.arange(len(number)), rows)) & number.is_not_null()

    if rows := marks.percents.get(place, []):
        in_percent = (number * 100).round_sig_figs(15).cast(pl.String) + "%"
        text = in_percent.zip_with(numbers_on(rows) & ~text.str.contains("%").fill_null(True), text)
    for (divisor, unit), ended in marks.endings.items():
        if rows := ended.get(place, []):
            digits = (number / divisor).round_sig_figs(15).cast(pl.String)
            text = (digits.str.strip_suffix(".0") + unit).zip_with(numbers_on(rows), text)
    if place in marks.merged:
        text = _unmerged(text, marks.merged[place], figures)
    for fault, cells in (("#ERROR", marks.errors), (_UNCALCULATED, marks.uncalculated)):
        if rows := [row for row in cells.get(place, []) if row < len(text)]:
            text = text.clone().scatter(rows, fault)
    return text


def _unmerged(text: pl.Series, runs: list[tuple[int, int]], figures: pl.DataFrame) -> pl.Series:
    """Repeat a label on each row of figures that it spans. An amount would then count twice."""
    data = figures.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    source = np.arange(len(text))
    for first, last in runs:
        if first < len(text) and data[first] and not is_number(text[first] or "0"):
            source[first : last + 1][data[first : last + 1]] = first
    return text.gather(source)
