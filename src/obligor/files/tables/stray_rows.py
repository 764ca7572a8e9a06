"""Rows among the data that are not data: blanks, notes, totals and repeated headers."""

import re

import numpy as np
import polars as pl

from obligor.files.cells.numbers import is_number, parse_numbers, shown_mark
from obligor.files.cells.text import on_lines
from obligor.files.tables.layout import Layout
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Ints

_NOTE = r"(?i)^(# |//|\*+ |©|(data )?(sources?|notes?|quelle|exported|generated|created)\s*:)"
_RULE = r"^[-–—=_:]+$"
_SUMMARY = (
    r"(?i)^((grand|portfolio|book|fund) |sub[- ]?)?(totals?|totale|sum|summe|gesamt|average|avg"
    r"|mean|median|min|max|count)\b|\s(sub)?total:?$"
)
_BARE_SUMMARY = r"(?i)^(total\w?|sum|avg|min|max|count)(\s*[:(].*)?$"
_SURELY_SUMMARY = (
    r"(?i)^(grand|portfolio|book|fund|sub)[- ]?totals?\b"
    r"|^(totals|total:|summe|gesamt|average|mean|median):?$"
)
_MOST_CHECKED = 2000


def data_rows(layout: Layout, known: list[int]) -> tuple[Bools, list[str]]:
    """Which rows below the header hold data, and notes on the others.

    `known` are the places of the columns that were recognised.
    """
    grid = layout.grid
    cells, lines = grid.cells[layout.start :], grid.lines[layout.start :]
    filled = cells.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    first = cells.select(pl.coalesce(pl.all())).to_series().fill_null("")
    widths = None if grid.widths is None else grid.widths[layout.start :]
    notes = _notes(cells, first, filled, widths, sum(bool(h.text) for h in layout.headers))
    headers = _repeated_headers(layout, cells, known)
    data = (filled > 0) & ~notes & ~headers
    totals = _totals(cells, first, data)
    kinds = {"notes": notes & (filled > 0), "a repeated header": headers, "totals": totals}
    return data & ~totals, [
        f"Skipped as {kind}: {on_lines(lines[rows].tolist())}."
        for kind, rows in kinds.items()
        if rows.any()
    ]


def _notes(
    cells: pl.DataFrame, first: pl.Series, filled: Ints, widths: Ints | None, columns: int
) -> Bools:
    notes = np.array(first.str.contains(_NOTE).to_numpy())
    for row in first.str.contains(_RULE).arg_true():
        notes[row] |= all(re.match(_RULE, cell) for cell in cells.row(row) if cell)
    if columns < 2:
        return notes
    lone = np.flatnonzero(filled == 1)
    # A lone name may be a row whose figures are missing, and must be reported as that.
    notes[lone] |= first.gather(lone).str.contains(r"^[#`=_*-]|(\S+\s+){6}|:").to_numpy()
    footer = []
    for row in range(len(filled) - 1, max(len(filled) - _MOST_CHECKED, 0), -1):
        texts = [cell for cell in cells.row(row) if cell]
        labelled = len(texts) == 2 and texts[0].endswith(":")
        if not (notes[row] or labelled) and any(map(is_number, texts)):
            break
        footer.append(row)
    apart = False
    for row in reversed(footer):
        apart |= filled[row] == 0 or notes[row]
        unpadded = widths is not None and widths[row] == 1
        prose = first[row].count(" ") > 3 or first[row].endswith(":")
        # A sentence that its commas have split still fills the first cells without a gap.
        sentence = filled[row] == 1 or (
            filled[row] < columns and all(cells.row(row)[: filled[row]])
        )
        notes[row] |= prose or ((apart or unpadded) and sentence)
    return notes


def _repeated_headers(layout: Layout, cells: pl.DataFrame, known: list[int]) -> Bools:
    """Where files were joined end to end. A header in another order would misplace its rows."""
    header = [cell.lower() for cell in layout.grid.head[layout.top]]
    repeats = np.zeros(cells.height, dtype=bool)
    names = [layout.grid.head[layout.top][place] for place in known[:4]]
    suspects = cells.select(pl.any_horizontal(pl.nth(range(min(cells.width, 4))).is_in(names)))
    for row in suspects.to_series().arg_true():
        texts = [(cell or "").lower() for cell in cells.row(row)]
        repeats[row] = texts == header
        words = set(texts) - {""}
        if not repeats[row] and len(words & set(header)) > max(1, len(words) / 2):
            raise InputError(
                f"a second table with other columns starts on line "
                f"{layout.grid.lines[layout.start + row]}. Put each table in a file or sheet of "
                "its "
                "own."
            )
    return repeats


def _totals(cells: pl.DataFrame, first: pl.Series, data: Bools) -> Bools:
    """Total is also a firm, so its row must add up the others or lack what they all have."""
    suspects = data & first.str.contains(_SUMMARY).to_numpy()
    if not suspects.any():
        return suspects
    totals = suspects & first.str.contains(_SURELY_SUMMARY).to_numpy()
    others, rows = data & ~suspects, np.flatnonzero(suspects & ~totals)
    if not others.any() or not len(rows):
        return totals
    bare = first.gather(rows).str.contains(_BARE_SUMMARY).to_numpy()
    last = rows > np.flatnonzero(others)[-1]
    since = np.concatenate([[-1], np.flatnonzero(suspects)])
    before = since[np.searchsorted(since, rows) - 1]
    sums, rough, misses, lacking = np.zeros((4, len(rows)), dtype=int)
    for column in cells:
        blank = column.is_null().to_numpy()
        numeric = any(map(is_number, column.gather(rows).drop_nulls().head(20)))
        lacking += blank[rows] & ~blank[others].any()
        if not numeric:
            continue
        mark = shown_mark(column.head(2000)) or "point"
        values = parse_numbers(column, mark=mark, settle=lambda _: "point").values
        with np.errstate(all="ignore"):
            running = np.append(np.cumsum(np.where(others, np.nan_to_num(values), 0)), 0)
            whole = np.full(len(rows), running[-2])
            added = np.array([whole, running[rows], running[rows] - running[before]])
            gap = np.abs(added / values[rows] - 1).min(axis=0)
        sums, rough, misses = sums + (gap < 2e-4), rough + (gap < 0.25), misses + (gap >= 2e-4)
    # A total that was not brought up to date is still far above any one row.
    stale = (rough > 0) & (2 * rough >= sums + misses) & (others.sum() > 4)
    adds_up = (sums > 0) & (bare | (lacking > 0)) & (sums >= misses) & (others.sum() > 1)
    closes = bare & last & ((lacking > 0) | stale | (sums > misses))
    totals[rows] = adds_up | closes | (bare & last & (sums > 0) & (others.sum() > 1))
    return totals
