"""Rows that belong together: their names, their groups, and their repeats."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from obligor.files import limits
from obligor.files.cells.dates import readings
from obligor.files.cells.numbers import is_number
from obligor.files.cells.text import listed, words
from obligor.files.options import option
from obligor.files.tables.sheet import Sheet
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Floats, Ints

CATEGORIES = (
    r"\b(sector|industry|region|status|stage|type|class|category|product|portfolio|book|desk|branch"
    r"|ratings?|grade|purpose|collateral|comments?|notes?|source)\b"
    r"(?! (company|firm|entity|issuer|obligor|borrower|counterparty|customer|client)( name)?$)"
)
"""The headers of columns that sort firms into kinds, and do not name them."""
_SAME = 1e-12


def grouped(*keys: Any) -> tuple[Ints, Ints]:
    """Number the distinct rows of `keys` as they appear: each row's number, and each first row."""
    frame = pl.DataFrame([pl.Series(f"key {k}", key) for k, key in enumerate(keys)])
    rows = frame.with_row_index().select(pl.col("index").min().over(frame.columns))
    first = rows.to_series().to_numpy()
    is_first = first == np.arange(len(first))
    return (np.cumsum(is_first) - 1)[first], np.flatnonzero(is_first)


def name_place(sheet: Sheet, *, never: str = "") -> int | None:
    """The column of names: ours, else the first that holds text and has no other use.

    A category serves only for want of another, and a header that `never` matches not even then.
    """
    if sheet.filled("name") and not sheet.from_title("name"):
        return sheet.place("name")
    unclaimed = set(sheet.free_places()) | {p for p, h in enumerate(sheet.headers) if not h.text}
    labels: dict[int, str] = {}
    for place in sorted(unclaimed & {0, 1, 2}):
        cells, header = sheet.cells.to_series(place).head(50).drop_nulls(), sheet.headers[place]
        wordy = len(cells) and not any(is_number(cell) or readings(cell) for cell in cells)
        # A third column is more often a remark, so it counts only after a category.
        if wordy and header.tenor is None and (place < 2 or labels):
            labels[place] = words(header.text)
    usable = [p for p, label in labels.items() if not (never and re.search(never, label))]
    for place in sorted(usable, key=lambda p: bool(re.search(CATEGORIES, labels[p]))):
        sheet.assume(f"The names are in {sheet.header(place) or 'the first column'!r}.")
        return place
    return sheet.place("name") if sheet.filled("name") else None


def row_names(sheet: Sheet, place: int | None) -> pl.Series:
    """Each row's name. A file without names is about one firm, named after the file."""
    if place is None:
        headings = {header.above for header in sheet.headers} - {""}
        name = headings.pop() if len(headings) == 1 else sheet.layout.stem or "firm"
        sheet.assume(f"The file names no one, so its figures go by {name!r}.")
        sheet.hint = f" If they are different firms, give {option('columns', 'HEADER', 'name')}."
        names = pl.repeat(name, len(sheet), eager=True)
    else:
        sheet.fill_down(place)
        names = spelled_alike(sheet, sheet.texts(place))
        sheet.reject((names == "").to_numpy(), place, "the name is missing")
    sheet.labels["name"] = names
    return names


def spelled_alike(sheet: Sheet, names: pl.Series) -> pl.Series:
    """`names` in their first spelling, where they differ only in case, spacing or a last stop."""
    distinct = names.unique(maintain_order=True)
    folded = distinct.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " ")
    group, first = grouped(folded.str.strip_suffix("."))
    if len(first) == len(distinct):
        return names
    usual = distinct.gather(first[group])
    other = (usual != distinct).arg_true()[0]
    sheet.assume(f"Spellings such as {distinct[other]!r} and {usual[other]!r} are one name.")
    return names.replace_strict(distinct, usual)


def kept_apart(sheet: Sheet, names: pl.Series, qualifiers: Sequence[str]) -> pl.Series:
    """`names`, each followed by whichever of `qualifiers`, such as its tier, differ within it."""
    apart, used = names, []
    for qualifier in (qualifier for qualifier in qualifiers if qualifier in sheet):
        values = spelled_alike(sheet, sheet.texts(qualifier))
        if values.filter(values != "").n_unique() < 2:
            continue
        frame = pl.DataFrame({"name": names, "value": values, "apart": apart})
        given = pl.col("value").filter(pl.col("value") != "")
        differs = frame.select(given.n_unique().over("name") > 1).to_series()
        if differs.any():
            apart = (apart + " " + values).str.strip_chars_end().zip_with(differs, apart)
            used.append(qualifier)
    if used:
        example = apart.filter(apart != names)[0]
        sheet.assume(f"Rows of one name are kept apart by {' and '.join(used)}, as in {example!r}.")
    sheet.labels["name"] = apart
    return apart


def currencies(sheet: Sheet) -> pl.Series | None:
    """Each row's currency. Rows in another than the one asked for are skipped."""
    if not sheet.filled("currency"):
        return None
    codes = sheet.texts("currency").str.to_uppercase()
    if sheet.options.currency is not None:
        other = (codes != sheet.options.currency.upper()).to_numpy()
        if other.all():
            raise InputError(
                f"it has no rows in {sheet.options.currency}, only in "
                f"{listed(codes.unique().sort().to_list())}."
            )
        sheet.skip(other, "in other currencies")
    return codes


def gathered(
    group: Ints, slots: Ints, values: Floats, shape: tuple[int, int]
) -> tuple[Floats, Bools, Bools]:
    """Put `values` (rows, columns) at their row's `group` and their `slots` in a table of `shape`.

    Returns the table, the values that disagree with another for the same place, and those that
    repeat an earlier one.
    """
    limits.check_size(shape[0] * shape[1], limits.CELLS, "cells once laid out by name and tenor")
    table = np.full(shape, np.nan)
    clashes, repeats = np.zeros((2, *values.shape), dtype=bool)
    slots, flat = np.broadcast_to(slots, values.shape), table.reshape(-1)
    given = ~np.isnan(values)
    for k in range(values.shape[1]):
        flat[group[given[:, k]] * shape[1] + slots[given[:, k], k]] = values[given[:, k], k]
    if np.count_nonzero(given) > np.count_nonzero(~np.isnan(table)):
        at, put = (group[:, None] * shape[1] + slots)[given], values[given]
        disputed = np.zeros(flat.size, dtype=bool)
        disputed[at[np.abs(flat[at] - put) > _SAME * np.abs(put)]] = True
        first = np.full(flat.size, len(at), dtype=np.int32)
        np.minimum.at(first, at, np.arange(len(at), dtype=np.int32))
        clashes[given], repeats[given] = disputed[at], first[at] != np.arange(len(at))
    return table, clashes, repeats & ~clashes


def drop_repeats(sheet: Sheet, keys: Sequence[Any], values: Sequence[Any], what: str) -> None:
    """Of kept rows with the same `keys`, keep the first if `values` agree too, and else none."""
    rows = np.flatnonzero(sheet.kept)
    group, first = grouped(*(key[rows] for key in keys))
    if len(first) == len(rows):
        return
    version, first_of_version = grouped(group, *(value[rows] for value in values))
    versions = np.bincount(group[first_of_version], minlength=len(first))
    rival = np.full(len(sheet), -1)
    last = np.empty(len(first), dtype=np.int64)
    last[group[first_of_version]] = first_of_version
    others = np.where(version == version[first[group]], last[group], first[group])
    rival[rows] = np.where(versions[group] > 1, sheet.lines[rows[others]], -1)
    sheet.reject(rival >= 0, None, lambda row: conflict(rival[row], what))
    repeated = np.zeros(len(sheet), dtype=bool)
    repeated[rows] = first[group] != np.arange(len(rows))
    sheet.skip(repeated, "that another repeats exactly")


def conflict(line: int, what: str) -> str:
    return f"conflicts with line {line}, which has the same {what}; keep only one of them"
