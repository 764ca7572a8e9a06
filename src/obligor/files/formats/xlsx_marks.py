"""What an xlsx sheet shows that the library which reads its values leaves out."""

import html
import re
import zipfile
from dataclasses import dataclass

from obligor.files import limits
from obligor.files.cells.numbers import MULTIPLIERS, PER_ONE
from obligor.files.cells.tenors import tenor_alone
from obligor.numerics.errors import InputError

_PERCENT_FORMATS = {b"9", b"10"}
_UNITS = {*PER_ONE, *MULTIPLIERS}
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
    endings: dict[tuple[float, str], Cells]
    """Cells whose format adds a unit, as 0"M" does: by what to divide them, and what to add."""
    merged: dict[int, list[tuple[int, int]]]
    """By column, the first and last row of each run of cells that are merged downwards."""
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
    codes = [
        (_attribute(tag, b"numFmtId"), _attribute(tag, b"formatCode"))
        for tag in re.findall(rb"<(?:\w+:)?numFmt\b[^>]*>", styles)
    ]
    formats = _PERCENT_FORMATS | {
        key for key, code in codes if b"%" in re.sub(rb"&quot;.*?&quot;|\\.", b"", code)
    }
    cell_styles = re.search(rb"cellXfs\b.*cellXfs>", styles, flags=re.DOTALL)
    tags = re.findall(rb"<(?:\w+:)?xf\b[^>]*>", cell_styles[0] if cell_styles else b"")
    wanted = [b"%d" % i for i, tag in enumerate(tags) if _attribute(tag, b"numFmtId") in formats]
    endings = {key: _ending(html.unescape(code.decode())) for key, code in codes}
    ended: dict[tuple[float, str], list[bytes]] = {}
    for i, tag in enumerate(tags):
        if ending := endings.get(_attribute(tag, b"numFmtId")):
            ended.setdefault(ending, []).append(b"%d" % i)
    blank = b"0?" if b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml") else b""
    return CellMarks(
        uncalculated=_cells(sheet, _UNCALCULATED % blank) if b"<f" in sheet else {},
        percents=_cells(sheet, rb's="(?:%b)"' % b"|".join(wanted)) if wanted else {},
        endings={k: _cells(sheet, rb's="(?:%b)"' % b"|".join(own)) for k, own in ended.items()},
        merged=_merged(sheet),
        errors=_cells(sheet, _ERROR) if b't="e"' in sheet else {},
    )


def _merged(sheet: bytes) -> dict[int, list[tuple[int, int]]]:
    runs: dict[int, list[tuple[int, int]]] = {}
    for letters, first, last in re.findall(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"', sheet):
        runs.setdefault(_column_number(letters), []).append((int(first) - 1, int(last) - 1))
    return runs


def _ending(code: str) -> tuple[float, str] | None:
    """The unit that a number format shows after a positive number."""
    bare = re.sub(r"\[[^]]*\]|[_*].", "", code.partition(";")[0])
    found = re.search(r'[0#](,*)((?:"[^"]*"|\\.| )*)$', bare)
    if found and found[1]:
        # Commas only shorten what is shown. An ending of its own keeps the cell from being
        # multiplied again by a header such as "Debt ($m)".
        return 1e3, "k"
    unit = re.sub(r'["\\ ]', "", found[2]) if found else ""
    return (1.0, unit) if unit.lower() in _UNITS or tenor_alone(f"1{unit}") else None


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
