"""What an xlsx sheet shows that the library which reads its values leaves out."""

import html
import re
import zipfile
from dataclasses import dataclass

from obligor.files import limits
from obligor.numerics.errors import InputError

_PERCENT_FORMATS = {b"9", b"10"}
_ERROR = rb't="e"(?![^>]*>(?:<f[^>]*>[^<]*(?:</f>)?)?<v>#N/A)'
# A script leaves a formula's value out or at 0, and asks the spreadsheet to work it out on opening.
_UNCALCULATED = (
    rb'r="(?![^>]*t="str")(?=[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v>%b</v>)?</c>)'
)

Cells = dict[int, list[int]]
"""Rows by column, each counted from 0."""


@dataclass(frozen=True, kw_only=True)
class CellMarks:
    percents: Cells
    """Cells that hold 0.05 and show 5%, often under a header whose "%" would be believed."""
    errors: Cells
    """Cells such as #DIV/0!, which would pass for blanks as #N/A rightly does."""
    uncalculated: Cells
    """Formulas with no value saved, which would pass for blanks or zeros."""


def _attribute(tag: bytes, name: bytes) -> bytes:
    match = re.search(rb"[\s:]" + name + rb'="([^"]*)"', tag)
    return match[1] if match else b""


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where each sheet of an xlsx workbook lies in its archive."""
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


def cell_marks(archive: zipfile.ZipFile, part: str) -> CellMarks:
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
    blank = b"0?" if b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml") else b""
    return CellMarks(
        uncalculated=_cells(sheet, _UNCALCULATED % blank) if b"<f" in sheet else {},
        percents=_cells(sheet, rb's="(?:%b)"' % b"|".join(wanted)) if wanted else {},
        errors=_cells(sheet, _ERROR) if b't="e"' in sheet else {},
    )


def _cells(sheet: bytes, attribute: bytes) -> Cells:
    cells: Cells = {}
    pattern = rb'c (?=[^>]*\b%b)[^>]*?\br="([A-Z]+)([0-9]+)"' % attribute
    for letters, row in re.findall(pattern, sheet):
        cells.setdefault(_column_number(letters), []).append(int(row) - 1)
    return cells


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _check_extent(sheet: bytes) -> None:
    """A sheet is loaded as a full rectangle, which one stray far-off cell makes enormous."""
    far = set(re.findall(rb' r="([A-Z]{2,3})[0-9]+"[^>/]*>', sheet))
    end = max(sheet.rfind(b"</c>"), sheet.rfind(b":c>"))
    start = max(sheet.rfind(b' r="', 0, end), 0)
    last = re.match(rb' r="[A-Z]+([0-9]{1,9})"', sheet[start : start + 20])
    if far and last and (max(map(_column_number, far)) + 1) * int(last[1]) > limits.SHEET_CELLS:
        raise InputError(
            f"a sheet spans more than {limits.SHEET_CELLS:,} cells, which is the limit. Delete "
            "stray cells far from the table, or save it as CSV."
        )
