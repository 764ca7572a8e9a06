"""Sheets of xlsx, xls and ods workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import polars as pl

from obligor.files import limits
from obligor.files.formats.grid import Grid, trimmed
from obligor.numerics.errors import InputError, unknown

_PERCENT_FORMATS = {b"9", b"10"}


def read_workbook(data: bytes, sheet: str | int | None) -> Iterator[Grid]:
    """The sheet asked for, or else every visible one."""
    import fastexcel

    with _damage_reported():
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive is not None:
            expanded = sum(part.file_size for part in archive.infolist())
            limits.check_size(expanded, limits.EXPANDED_BYTES, "bytes once expanded")
        parts = _sheet_parts(archive) if archive else {}
        book = fastexcel.read_excel(data)
        for name in _chosen(book.sheet_names, sheet):
            percents = _percent_cells(archive, parts[name]) if archive and name in parts else None
            texts, numbers = (
                book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind) for kind in _KINDS
            )
            if texts.width and texts.height and (sheet is not None or texts.visible == "visible"):
                limits.check_shape(texts.height, texts.width)
                yield _grid(name, texts, numbers, percents)


_KINDS: tuple[Any, Any] = ("string", "float")


@contextmanager
def _damage_reported() -> Iterator[None]:
    import fastexcel

    try:
        yield
    except InputError:
        raise
    except (
        fastexcel.FastExcelError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        RuntimeError,
        ValueError,
    ) as error:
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


def _grid(name: str, texts: Any, numbers: Any, percents: dict[int, list[int]] | None) -> Grid:
    columns = []
    for info, text, number in zip(
        texts.selected_columns, texts.to_polars(), numbers.to_polars(), strict=True
    ):
        # A number that is asked for as text comes rounded to nine places.
        rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        text = number.cast(pl.String).zip_with(rounded, text)
        if rows := (percents or {}).get(getattr(info, "absolute_index", info.index)):
            shown = pl.Series(np.isin(np.arange(len(text)), rows)) & number.is_not_null()
            in_percent = (number * 100).round_sig_figs(15).cast(pl.String) + "%"
            text = in_percent.zip_with(shown & ~text.str.contains("%").fill_null(True), text)
        columns.append(text.alias(str(len(columns))))
    return Grid(
        cells=trimmed(pl.DataFrame(columns)),
        lines=np.arange(1, texts.height + 1),
        sheet=name,
        hides_percent=percents is None,
    )


def _attribute(tag: bytes, name: bytes) -> bytes:
    match = re.search(rb"[\s:]" + name + rb'="([^"]*)"', tag)
    return match[1] if match else b""


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where each sheet of an xlsx workbook lies in its archive."""
    import html

    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return {}
    links = re.findall(rb"<Relationship\b[^>]*>", archive.read("xl/_rels/workbook.xml.rels"))
    targets = {_attribute(tag, b"Id"): _attribute(tag, b"Target").decode() for tag in links}
    parts = {}
    for tag in re.findall(rb"<(?:\w+:)?sheet\b[^>]*>", archive.read("xl/workbook.xml")):
        target = targets.get(_attribute(tag, b"id"), "")
        path = target[1:] if target.startswith("/") else f"xl/{target}"
        if path in archive.namelist():
            parts[html.unescape(_attribute(tag, b"name").decode())] = path
    return parts


def _percent_cells(archive: zipfile.ZipFile, part: str) -> dict[int, list[int]]:
    """The rows, by column, of the cells that a sheet shows as percentages.

    Such a cell holds 0.05 and shows 5%, often under a header that says "%". The library that reads
    the values does not give their formats, and without them the header would be believed.
    """
    sheet = archive.read(part)
    _check_extent(sheet)
    styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    formats = _PERCENT_FORMATS | {
        _attribute(tag, b"numFmtId")
        for tag in re.findall(rb"<(?:\w+:)?numFmt\b[^>]*>", styles)
        if b"%" in re.sub(rb"&quot;.*?&quot;|\\.", b"", _attribute(tag, b"formatCode"))
    }
    cell_styles = re.search(rb"cellXfs\b.*cellXfs>", styles, flags=re.DOTALL)
    tags = re.findall(rb"<(?:\w+:)?xf\b[^>]*>", cell_styles[0] if cell_styles else b"")
    wanted = [b"%d" % i for i, tag in enumerate(tags) if _attribute(tag, b"numFmtId") in formats]
    cells: dict[int, list[int]] = {}
    if wanted:
        pattern = rb'c (?=[^>]*\bs="(?:%b)")[^>]*?\br="([A-Z]+)([0-9]+)"' % b"|".join(wanted)
        for letters, row in re.findall(pattern, sheet):
            cells.setdefault(_column_number(letters), []).append(int(row) - 1)
    return cells


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _check_extent(sheet: bytes) -> None:
    """A sheet is loaded as a full rectangle, which one stray far-off cell makes enormous."""
    far = set(re.findall(rb' r="([A-Z]{2,3})[0-9]+"[^>/]*>', sheet))
    last = re.search(rb' r="[A-Z]+([0-9]{1,9})"', sheet[max(0, sheet.rfind(b"v></") - 400) :])
    if far and last and (max(map(_column_number, far)) + 1) * int(last[1]) > limits.SHEET_CELLS:
        raise InputError(
            f"a sheet spans more than {limits.SHEET_CELLS:,} cells, which is the limit. Delete "
            "stray cells far from the table, or save it as CSV."
        )
