"""Tables that stand side by side, one for each name, as a terminal's add-in lays out histories."""

from dataclasses import replace

import numpy as np
import polars as pl

from obligor.files.tables.columns import DATE, TENOR
from obligor.files.tables.headers import bare_name, parse_header
from obligor.files.tables.layout import Layout
from obligor.files.tables.owners import by_name, column_for, main_figure
from obligor.files.tables.schema import Schema


def stacked(layout: Layout, schema: Schema) -> Layout:
    """One table, with what tells the blocks apart as a column: their names, tenors or dates."""
    blocks = _blocks(layout)
    if len(blocks) < 2:
        return by_name(layout, schema)
    grid, rest = layout.grid, [[layout.headers[p] for p in block[1:]] for block in blocks]
    headers, names = [layout.headers[place] for place in blocks[0]], None
    # Headers such as Bid and Ask tell figures apart, and not curves.
    figures = schema.places([parse_header(own[0].label or own[0].text) for own in rest], {})
    if len({tuple(header.text for header in own) for own in rest}) == 1:
        rows = (
            [next((row[p] for p in block if row[p]), "") for block in blocks]
            for row in grid.head[: layout.top]
        )
        names = next((row for row in rows if all(row) and len(set(row)) == len(row)), None)
    elif {(len(own), own[0].unit) for own in rest} == {(1, headers[1].unit)} and not figures:
        names = [bare_name(own[0].text) for own in rest]
        headers[1] = main_figure(schema, headers[1])
    if names is None:
        return layout
    label, parts, lines = column_for(names), [], []
    for k, (name, block) in enumerate(zip(names, blocks, strict=True)):
        first = layout.start if k else 0
        cells = grid.cells[first:].select(pl.nth(p).alias(str(j)) for j, p in enumerate(block))
        below = pl.int_range(pl.len()) >= layout.start - first
        named = below & pl.any_horizontal(pl.all().is_not_null())
        parts.append(cells.with_columns(name=pl.when(named).then(pl.lit(name))))
        lines.append(grid.lines[first:])
    return replace(
        layout,
        grid=replace(grid, cells=pl.concat(parts), lines=np.concatenate(lines), widths=None),
        headers=[*(replace(header, above="") for header in headers), parse_header(label)],
        notes=(*layout.notes, f"The {len(blocks)} tables side by side are one for each {label}."),
    )


def _blocks(layout: Layout) -> list[list[int]]:
    """The places of each run of columns that starts with the same date or tenor header."""
    headed = [place for place, header in enumerate(layout.headers) if header.text]
    key = layout.headers[headed[0]]
    # R and pandas number a header that recurs.
    starts = [p for p in headed if layout.headers[p].text.rstrip("._0123456789") == key.text]
    if len(starts) < 2 or not (DATE.rank(key) or TENOR.rank(key)):
        return []
    ends = [*starts[1:], len(layout.headers)]
    blocks = [[p for p in headed if a <= p < b] for a, b in zip(starts, ends, strict=True)]
    return blocks if min(map(len, blocks)) > 1 else []
