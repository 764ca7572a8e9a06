"""Rows among the data that are not data: blanks, notes, totals and repeated headers."""

import re

import numpy as np
import polars as pl

from obligor.files.cells.numbers import is_number, parse_numbers, shown_mark
from obligor.files.cells.text import listed
from obligor.files.tables.layout import Layout
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Ints

_NOTE = r"(?i)^(# |//|\*+ |©|(data )?(sources?|notes?|quelle|exported|generated|created)\s*:)"
_SUMMARY = (
    r"(?i)^((grand|portfolio|book|fund) |sub[- ]?)?(totals?|totale|sum|summe|gesamt|average|avg|mean"
    r"|median|min|max|count)\b|\s(sub)?total:?$"
)
_SURELY_SUMMARY = (
    r"(?i)(grand|portfolio|book|fund|sub)[- ]?totals?\b.*"
    r"|(totals|total:|sum|summe|gesamt|average|avg|mean|median):?"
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
        f"Skipped as {kind}: line {listed(lines[rows].tolist())}."
        for kind, rows in kinds.items()
        if rows.any()
    ]


def _notes(
    cells: pl.DataFrame, first: pl.Series, filled: Ints, widths: Ints | None, columns: int
) -> Bools:
    notes = np.array(first.str.contains(_NOTE).to_numpy())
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
        notes[row] |= (apart or unpadded or prose) and (filled[row] < columns or prose)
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
                f"{layout.grid.lines[layout.start + row]}. Put each table in a file or sheet of its "
                "own."
            )
    return repeats


def _totals(cells: pl.DataFrame, first: pl.Series, data: Bools) -> Bools:
    """Total is also a firm, so its row must add up the others or lack what they all have."""
    suspects = data & first.str.contains(_SUMMARY).to_numpy()
    totals = np.zeros(len(data), dtype=bool)
    if not suspects.any():
        return totals
    for row in np.flatnonzero(suspects)[:_MOST_CHECKED]:
        totals[row] = re.fullmatch(_SURELY_SUMMARY, first[int(row)]) is not None
    others = data & ~suspects
    exact = first.str.contains(r"(?i)^(sub)?\W?total\w?(\s*[:(].*)?$|^(min|max|count)$").to_numpy()
    # A firm in a history comes back on every date, while a summary's label is rare.
    rows = np.flatnonzero(suspects & ~totals)
    if not others.any() or not 0 < len(rows) <= _MOST_CHECKED:
        return totals
    sums, misses = np.zeros((2, len(rows)), dtype=int)
    lacking = np.zeros(len(rows), dtype=bool)
    since = np.concatenate([[-1], np.flatnonzero(suspects)])
    before = since[np.searchsorted(since, rows) - 1]
    for column in cells:
        blank = column.is_null().to_numpy()
        lacking |= blank[rows] & ~blank[others].any()
        sample = column.gather(rows).drop_nulls()
        if not any(map(is_number, sample)):
            continue
        mark = shown_mark(column.head(2000)) or "point"
        values = parse_numbers(column, mark=mark, settle=lambda _: "point").values
        running = np.append(np.cumsum(np.where(others, np.nan_to_num(values), 0)), 0)
        candidates = np.array([running[rows], running[rows] - running[before]])
        adds_up = np.isclose(candidates, values[rows], rtol=2e-4, atol=0).any(axis=0)
        adds_up |= np.isclose(running[-2], values[rows], rtol=2e-4, atol=0)
        sums += adds_up & (values[rows] != 0)
        misses += ~adds_up & ~np.isnan(values[rows])
    last = rows > np.flatnonzero(others)[-1]
    totals[rows] = ((sums > 0) & (exact[rows] | lacking | (misses == 0))) | (
        exact[rows] & lacking & last
    )
    return totals
