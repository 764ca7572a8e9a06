"""Results out: tables and texts into a folder, all of them or none."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Literal, TypeAlias, get_args

from obligor.numerics.errors import InputError, unknown
from obligor.numerics.table import Table

if TYPE_CHECKING:
    import polars as pl

Format: TypeAlias = Literal["csv", "xlsx", "parquet"]

_SHEET_ROWS = 1_048_575
_CELL_CHARACTERS = 32_767
_CONTROL = r"[\p{Cc}\u202a-\u202e\u2066-\u2069]"


def check_folder(folder: str | Path) -> None:
    """Refuse a folder that cannot be written to, before the work whose results it is to hold."""
    path = Path(folder).absolute()
    nearest = next(place for place in (path, *path.parents) if os.path.exists(place))
    if not nearest.is_dir():
        raise InputError(f"cannot write into {folder}: {nearest} is a file. Choose another folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot write into {folder}: permission denied. Choose another folder.")


def write_results(
    folder: str | Path, results: Mapping[str, Table | str | bytes], *, format: str = "csv"
) -> list[Path]:
    """Write each of `results` into `folder` and return the paths.

    A table's name takes `format` as its suffix; a text's name is used as it is. Everything is
    written under temporary names first, so a full disk or Ctrl-C leaves earlier results whole.
    """
    if format not in get_args(Format):
        raise unknown("format", format, get_args(Format))
    check_folder(folder)
    paths = [
        Path(folder, f"{name}.{format}" if isinstance(result, Table) else name)
        for name, result in results.items()
    ]
    for path in paths:
        if os.path.isdir(path):
            raise InputError(f"cannot write {path}: it is a folder. Move it, or write elsewhere.")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        # On Windows, files from a `tempfile` folder would stay readable by their author alone.
        drafts = Path(folder, f".writing-{os.urandom(6).hex()}")
        drafts.mkdir()
        try:
            for path, result in zip(paths, results.values(), strict=True):
                _write(drafts / path.name, result, format)
            _publish(drafts, paths)
        finally:
            shutil.rmtree(drafts, ignore_errors=True)
    except OSError as error:
        reason = error.strerror or str(error)
        raise InputError(
            f"cannot write into {folder}: {reason}. Earlier results there are unchanged."
        ) from None
    return paths


def _publish(drafts: Path, paths: list[Path]) -> None:
    """Move the drafts into place. If one move fails or is interrupted, undo those before it."""
    earlier = Path(tempfile.mkdtemp(dir=drafts))
    try:
        for path in paths:
            if os.path.lexists(path):
                os.replace(path, earlier / path.name)
            os.replace(drafts / path.name, path)
    except BaseException:
        for path in paths:
            with contextlib.suppress(OSError):
                if os.path.lexists(earlier / path.name):
                    os.replace(earlier / path.name, path)
                elif not (drafts / path.name).exists():
                    path.unlink()
        raise


def _write(path: Path, result: Table | str | bytes, format: str) -> None:
    with path.open("wb") as stream:
        if isinstance(result, Table):
            _write_table(stream, result, format, path)
        else:
            stream.write(result.encode() if isinstance(result, str) else result)
        stream.flush()
        os.fsync(stream.fileno())


def _write_table(stream: BinaryIO, table: Table, format: str, path: Path) -> None:
    import polars as pl

    frame = table.to_polars()
    try:
        if format == "parquet":
            frame.write_parquet(stream)
        elif format == "xlsx":
            _write_workbook(stream, frame, path)
        else:
            _inert(frame).write_csv(stream)
    except pl.exceptions.PolarsError as error:
        raise OSError(str(error).splitlines()[0]) from error


def _inert(frame: "pl.DataFrame") -> "pl.DataFrame":
    """`frame` with no text that a spreadsheet would run or a terminal would obey."""
    import polars as pl

    def inert(texts: pl.Series) -> pl.Series:
        if not texts.unique().str.contains(rf"^\s*[=+\-@]|^$|{_CONTROL}").any():
            return texts
        texts = texts.str.replace_all(_CONTROL, " ").str.replace(r"^(\s*[=+\-@])", "'$1")
        return texts.replace("", None)

    columns = [inert(column) if column.dtype == pl.String else column for column in frame]
    headers = inert(pl.Series(frame.columns, dtype=pl.String))
    return pl.DataFrame([column.alias(name) for name, column in zip(headers, columns, strict=True)])


def _write_workbook(stream: BinaryIO, frame: "pl.DataFrame", path: Path) -> None:
    """One sheet, continued on further sheets if the rows outnumber Excel's."""
    import io

    import polars as pl
    import xlsxwriter

    # Zipping in memory keeps a full disk from striking inside the library, which cannot clean up.
    zipped = io.BytesIO()
    settings = {"constant_memory": True, "tmpdir": path.parent, "nan_inf_to_errors": True}
    book = xlsxwriter.Workbook(zipped, settings | {"default_date_format": "yyyy-mm-dd"})
    book.use_zip64()
    bold = book.add_format({"bold": True})
    frame = frame.with_columns(pl.col(pl.String).str.slice(0, _CELL_CHARACTERS))
    for part, start in enumerate(range(0, max(frame.height, 1), _SHEET_ROWS), start=1):
        sheet = book.add_worksheet(path.stem[:24] + (f" {part}" if part > 1 else ""))
        sheet.freeze_panes(1, 0)
        for place, name in enumerate(frame.columns):
            sheet.set_column(place, place, max(len(name) + 2, 12))
            sheet.write_string(0, place, name, bold)
        writers = [_cell_writer(sheet, kind) for kind in frame.dtypes]
        for line, row in enumerate(frame.slice(start, _SHEET_ROWS).iter_rows(), start=1):
            for place, cell in enumerate(row):
                if cell is not None and cell != "":
                    writers[place](line, place, cell)
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise OSError(str(error)) from error
    stream.write(zipped.getbuffer())


def _cell_writer(sheet: Any, kind: "pl.DataType") -> Any:
    """The sheet's method for one type of cell. Its general `write` turns text into formulas."""
    if kind.is_numeric():
        return sheet.write_number
    if kind.is_temporal():
        return sheet.write_datetime
    return sheet.write_boolean if kind.to_python() is bool else sheet.write_string
