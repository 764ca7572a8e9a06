"""Tables with a column, or a group of columns, for each name, and further figures of each name."""

from dataclasses import replace

import numpy as np
import polars as pl

from obligor.files import limits
from obligor.files.cells.dates import readings
from obligor.files.cells.numbers import is_number
from obligor.files.cells.tenors import tenor_alone
from obligor.files.cells.text import is_missing
from obligor.files.tables.columns import LGD, NAME, RECOVERY
from obligor.files.tables.headers import Header, bare_name, parse_header
from obligor.files.tables.layout import Layout
from obligor.files.tables.schema import Schema
from obligor.files.tables.stray_rows import data_rows
from obligor.numerics.errors import InputError

Groups = dict[tuple[int, ...], str]
"""The places of each name's columns, and the name."""

_STANDING = ("short_term_debt", "long_term_debt", "tier", "clause")
_WORDS = ("name", "currency", "tier", "clause")


def by_name(layout: Layout, schema: Schema) -> Layout:
    """One row for each name and date or tenor, if each name has its own recovery, debt or the like.

    That may stand in a row such as "Recovery, 25%, 40%", or in a column under the name.
    """
    key, *rest = (place for place, header in enumerate(layout.headers) if header.text)
    places = schema.places(layout.headers, {})
    down = next((name for name in ("tenor", "date") if places.get(name) == [key]), None)
    if down is None or "name" in places or len(rest) < 2:
        return layout
    rows = _labelled_rows(layout, schema, key, rest)
    # Among tenors such a row is read where it stands. A lone value is a caption, for every name.
    apart = any(
        any(cells[place] for place in rest[1:]) and (row < layout.top or down == "date")
        for row, cells in rows.items()
        if not NAME.rank(parse_header(cells[key]))
    )
    repeated = any(len(found) > 1 and _is_standing(schema, name) for name, found in places.items())
    two_sided = "spread" not in places and min(len(places.get(x, ())) for x in ("bid", "ask")) > 1
    if not (apart or repeated or two_sided):
        return layout
    headed = _with_headings(layout, rows, key)
    found = _groups(headed, rest) or (_columns(headed, schema, rest) if apart else None)
    if found is not None:
        return _long(headed, key, *found, rows)
    for row, cells in rows.items() if apart else ():
        if RECOVERY.rank(label := parse_header(cells[key])) or LGD.rank(label):
            raise InputError(
                f"line {layout.grid.lines[row]} gives {label.text!r} by column, but the columns "
                "are not one for each name. Give it a column of its own."
            )
    return layout


def main_figure(schema: Schema, header: Header) -> Header:
    """The header of the figure in a column that `header` gives only a name and a unit."""
    return replace(parse_header(schema.main.partition(" ")[0] or "price"), unit=header.unit)


def column_for(headings: list[str]) -> str:
    """The column in which the headings of groups of columns belong."""
    if all(map(tenor_alone, headings)):
        return "tenor"
    return "date" if all(map(readings, headings)) else "name"


def _with_headings(layout: Layout, rows: dict[int, list[str]], key: int) -> Layout:
    """Where labelled rows come between the names and the header, look past them."""
    top = layout.top - 1
    while top in rows and not NAME.rank(parse_header(rows[top][key])):
        top -= 1
    if top == layout.top - 1:
        return layout
    cells = layout.grid.head[top] if top >= 0 else [""] * len(layout.headers)
    headings = list(cells)
    for place in range(1, len(headings)):
        headings[place] = headings[place] or headings[place - 1]
    headers = [replace(h, above=x) for h, x in zip(layout.headers, headings, strict=True)]
    return replace(layout, headers=headers)


def _is_standing(schema: Schema, name: str) -> bool:
    return name != "date" and (schema.column(name).in_title or name in _STANDING)


def _labelled_rows(
    layout: Layout, schema: Schema, key: int, rest: list[int]
) -> dict[int, list[str]]:
    """The rows that begin with one of our names for what a firm has one of, such as "Debt"."""
    cells = layout.grid.cells
    labels = cells.to_series(key)
    ours = [c for c in schema.columns if c.in_title or c.name in _STANDING]
    rows = {}
    for row in labels.str.contains(r"^\p{L}{2}\D*(000\D*)?$").arg_true().head(limits.TITLE_ROWS):
        texts, label = [cell or "" for cell in cells.row(row)], parse_header(labels[row])
        column = next((column for column in ours if column.rank(label)), None)
        in_header = layout.top <= row < layout.start
        if column and not in_header and _are_values(column.name, [texts[p] for p in rest]):
            rows[row] = texts
    return rows


def _are_values(name: str, cells: list[str]) -> bool:
    """Whether cells are all of one kind, unlike those of "Date, 25 April, Recovery, 40%"."""
    given = [cell for cell in cells if not is_missing(cell)]
    if name == "date":
        return len(given) > 1 and all(map(readings, given))
    if name in _WORDS:
        return len(given) == len(cells) and not any(map(is_number, given))
    # One mistyped figure among several must be reported, and not lose the others.
    return 2 * sum(map(is_number, given)) > len(given)


def _groups(layout: Layout, rest: list[int]) -> tuple[list[Header], Groups] | None:
    """The same headers under each name."""
    under: dict[str, list[int]] = {}
    for place in sorted(rest, key=lambda place: layout.headers[place].text):
        under.setdefault(layout.headers[place].above, []).append(place)
    fields = {tuple(layout.headers[place].text for place in own) for own in under.values()}
    if len(under) < 2 or len(fields) > 1 or "" in under:
        return None
    groups = {tuple(own): name for name, own in under.items()}
    return [layout.headers[place] for place in next(iter(groups))], groups


def _columns(layout: Layout, schema: Schema, rest: list[int]) -> tuple[list[Header], Groups] | None:
    """One column for each name, headed by the name."""
    headers = [layout.headers[place] for place in rest]
    if schema.places(headers, {}) or any(tenor_alone(h.text) or h.count for h in headers):
        return None
    if len({header.unit for header in headers}) > 1:
        raise InputError("its columns are in different units. Give each name a row of its own.")
    groups: Groups = {(p,): bare_name(h.text) for p, h in zip(rest, headers, strict=True)}
    return [main_figure(schema, headers[0])], groups


def _long(
    layout: Layout, key: int, fields: list[Header], groups: Groups, rows: dict[int, list[str]]
) -> Layout:
    grid, names = layout.grid, list(groups.values())
    data, notes = data_rows(layout, [key])
    data[[row - layout.start for row in rows if row >= layout.start]] = False
    cells, lines = grid.cells[layout.start :].filter(data), grid.lines[layout.start :][data]
    for spilled in cells[:, max(map(max, groups)) + 1 :] if grid.widths is not None else ():
        for row in spilled.is_not_null().arg_true()[:1]:
            raise InputError(f"line {lines[row]} has more cells than the header.")
    own = {column_for(names): names}
    for texts in rows.values():
        values = [next((texts[p] for p in group if texts[p]), "") for group in groups]
        if NAME.rank(parse_header(texts[key])):
            own.setdefault("name", values)
        else:
            own[texts[key]] = values if any(values[1:]) else values[:1] * len(values)
    headers = [layout.headers[key], *fields, *map(parse_header, own)]
    owner = np.repeat(np.arange(len(groups)), len(lines))
    columns = [
        *(
            pl.concat([cells.to_series(place) for place in places])
            for places in zip(*((key, *group) for group in groups), strict=True)
        ),
        *(pl.Series([x or None for x in xs], dtype=pl.String).gather(owner) for xs in own.values()),
    ]
    table = pl.DataFrame(
        pl.concat([pl.Series([header.text]), column]).alias(f"#{place}")
        for place, (header, column) in enumerate(zip(headers, columns, strict=True))
    )
    title = [
        [x for x in row if x] for k, row in enumerate(grid.head[: layout.top]) if k not in rows
    ]
    lines = np.append(grid.lines[layout.top], np.tile(lines, len(groups)))
    return replace(
        layout,
        grid=replace(grid, cells=table, lines=lines, widths=None),
        headers=[replace(header, above="") for header in headers],
        top=0,
        start=1,
        notes=(
            *layout.notes,
            *notes,
            *(f"Line {grid.lines[row]} gives each column's {x[key]!r}." for row, x in rows.items()),
        ),
        earlier_title=[row for row in title if row],
    )
