"""Figures by tenor, gathered from any arrangement into one row for each name and date."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from obligor.files.cells.dates import readings
from obligor.files.cells.text import counted, on_lines
from obligor.files.tables.arrangement import Arrangement
from obligor.files.tables.groups import conflict, gathered, grouped
from obligor.files.tables.sheet import Sheet, text_array
from obligor.files.tables.times import parse_dates
from obligor.market.dates import Dates
from obligor.numerics.kinds import Bools, Floats, Ints, Texts


@dataclass(frozen=True, kw_only=True, eq=False)
class Curves:
    """One row for each name and date, in the order of the file."""

    names: Texts
    days: Dates
    rows: Ints
    """The first row of the sheet that each came from."""
    tenors: Floats
    values: dict[str, Floats]
    """For each quantity an array (curves, tenors), NaN where nothing is quoted."""
    singles: dict[str, Floats]
    """Figures that a curve has one of."""


def owner_dates(sheet: Sheet, layout: Arrangement) -> Dates | None:
    """The date of each owned column, from its header or from a row of dates."""
    headers = list(layout.owners.values())
    if headers and all(map(readings, headers)):
        return parse_dates(sheet, headers, "the header")
    if headers and "date" in layout.side_rows:
        row = sheet.cells.row(int(np.argmax(layout.side_rows["date"])))
        return parse_dates(sheet, [row[place] or "" for place in layout.owners], "the date row")
    return None


def gather_curves(
    sheet: Sheet,
    layout: Arrangement,
    *,
    names: pl.Series,
    days: Dates,
    tenors: Mapping[str, Floats],
    values: Mapping[str, Floats],
    singles: Mapping[str, Floats],
    cells: Bools = True,
    whole: bool = True,
) -> Curves:
    """Gather the kept rows. Exact repeats count once, and curves with a conflict are rejected.

    `tenors`, `singles`, `days` and `cells` broadcast against `values`, which are (rows, columns).
    Where columns have owners, `cells` marks those to keep. Unless a curve must be `whole`, a
    conflict loses only the figures in dispute.
    """
    sheet.check_any_kept()
    rows, own = np.flatnonzero(sheet.kept), None
    if layout.owners:
        shape = (len(sheet), len(layout.owners))
        own, rows = np.nonzero(np.broadcast_to(sheet.kept[:, None] & cells, shape).T)

    def picked(array: Floats) -> Floats:
        if own is not None:
            return np.broadcast_to(array, shape)[rows, own][:, None]
        return array if len(array) in (1, len(rows)) else array[rows]

    owners = list(layout.owners.values())
    if own is not None and not all(map(readings, owners)):
        names = pl.Series(owners).gather(own)
    else:
        names = names.gather(rows)
    days = np.broadcast_to(picked(days)[:, 0], len(rows))
    group, first = grouped(names, days.view(np.int64))
    lengths = {name: picked(array) for name, array in tenors.items()}
    distinct = np.unique(np.concatenate([np.unique(array) for array in lengths.values()]))
    tables, spoiled = {}, np.zeros(len(first), dtype=bool)
    given, fresh = np.zeros((2, len(rows)), dtype=bool)
    for name, array in (*values.items(), *singles.items()):
        array = picked(array)
        array = np.broadcast_to(array, (len(rows), array.shape[1]))
        slots = np.searchsorted(distinct, lengths[name]) if name in values else 0
        size = (len(first), len(distinct) if name in values else 1)
        tables[name], clashes, repeats = gathered(group, slots, array, size)
        if name in values:
            given |= (~np.isnan(array)).any(axis=1)
            fresh |= (~np.isnan(array) & ~repeats).any(axis=1)
        if clashes.any():
            _reject_clashes(sheet, layout, name, rows, own, group, clashes, whole)
            spoiled[group[clashes.any(axis=1)]] = whole
            at = (np.broadcast_to(x, clashes.shape)[clashes] for x in (group[:, None], slots))
            tables[name][tuple(at)] = np.nan
    if (repeated := given & ~fresh & ~spoiled[group]).any():
        lines = np.unique(sheet.lines[rows[repeated]]).tolist()
        sheet.assume(
            f"Dropped {counted(len(lines), 'row')} that another repeats exactly: {on_lines(lines)}."
        )
    if spoiled.any():
        lost = np.zeros(len(sheet), dtype=bool)
        lost[rows[spoiled[group]]] = own is None or spoiled.all()
        sheet.reject(lost, None, "other rows for the same name and date conflict")
        sheet.check_any_kept()
        first, tables = first[~spoiled], {name: table[~spoiled] for name, table in tables.items()}
    return Curves(
        names=text_array(names.gather(first)),
        days=days[first],
        rows=rows[first],
        tenors=distinct,
        values={name: tables[name] for name in values},
        singles={name: tables[name][:, 0] for name in singles},
    )


def _reject_clashes(
    sheet: Sheet,
    layout: Arrangement,
    name: str,
    rows: Ints,
    own: Ints | None,
    group: Ints,
    clashes: Bools,
    whole: bool,
) -> None:
    """Blame each conflicting cell, and name another line of its curve that is in conflict."""
    involved = np.flatnonzero(clashes.any(axis=1))
    lines, curve = sheet.lines[rows[involved]], group[involved]
    earliest, latest = np.full(group.max() + 1, lines.max()), np.zeros(group.max() + 1, dtype=int)
    np.minimum.at(earliest, curve, lines)
    np.maximum.at(latest, curve, lines)
    rival = np.zeros(len(sheet), dtype=int)
    rival[rows[involved]] = np.where(lines == earliest[curve], latest[curve], earliest[curve])

    def problem(row: int) -> str:
        return conflict(rival[row], "name, date and tenor" if whole else "name and date")

    places = list(layout.owners) or layout.places.get(name) or sheet.places.get(name, [])[:1]
    if not places:
        sheet.reject(rival > 0, None, problem)
    for k, place in enumerate(places):
        blamed = np.zeros(len(sheet), dtype=bool)
        blamed[rows[clashes[:, k] if own is None else clashes[:, 0] & (own == k)]] = True
        sheet.reject(blamed, place, problem, layout.owners.get(place, ""))
