"""Finding names: those that repeat, so that costly work is done once, and those in a list."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from obligor.numerics.kinds import Floats, Ints, Texts
from obligor.numerics.values import Value, as_column, compact, parameters

_FEW = 32
_SAMPLE = 509


def distinct_names(*values: Value) -> tuple[Ints, Ints]:
    """For flat values of one length: a row for each distinct name, and each row's place there."""
    count = len(values[0])
    columns = [part for value in values for part in _varying(as_column(value), count)]
    if not columns:
        return np.zeros(1, np.int64), np.zeros(count, np.int64)
    return distinct_rows(*columns)


def distinct_rows(*tables: Floats) -> tuple[Ints, Ints]:
    """The same for the rows of tables side by side. A table with one row serves for all."""
    count = max(map(len, tables))
    rows = np.hstack([table for table in tables if len(table) == count], dtype=np.float64)
    rows = np.ascontiguousarray(rows)
    whole_rows = rows.view(f"V{rows.itemsize * rows.shape[1]}")[:, 0]
    _, first, place = np.unique(whole_rows, return_index=True, return_inverse=True)
    return first, place


def factorized(array: NDArray[Any]) -> tuple[tuple[Any, ...], Ints]:
    """Items from which `array` is made up, and the place of each entry among them.

    A long array mostly repeats a few items, which a sample finds with no need to sort it all.
    """
    if array.size <= _FEW:
        return tuple(array.ravel().tolist()), np.arange(array.size).reshape(array.shape)
    entries = np.ascontiguousarray(array).ravel()
    keys, step = _keys(entries), max(len(entries) // _SAMPLE, 1)
    known, first = np.unique(keys[::step], return_index=True)
    first, place = first * step, np.searchsorted(known[:-1], keys)
    if not (known[place] == keys).all():
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
    return tuple(entries[first].tolist()), place.reshape(array.shape)


class Directory:
    """Finds names in a list. One that stands there twice is found at its first place."""

    def __init__(self, known: Iterable[str]) -> None:
        self._exact: dict[str, int] = {}
        for place, name in enumerate(known):
            self._exact.setdefault(name, place)

    def places(self, names: Texts, *, any_case: bool = False) -> Ints:
        """Where each of `names` is, or -1. `any_case` serves where that leaves no doubt."""
        distinct, which = np.unique(names, return_inverse=True)
        found = [self._exact.get(name, -1) for name in distinct.tolist()]
        if any_case:
            pairs = zip(distinct.tolist(), found, strict=True)
            found = [self._loose.get(name.casefold(), -1) if k < 0 else k for name, k in pairs]
        return np.array(found, dtype=np.int64)[which].reshape(np.shape(names))

    @cached_property
    def _loose(self) -> dict[str, int]:
        loose: dict[str, int] = {}
        for name, place in self._exact.items():
            loose[name.casefold()] = -1 if name.casefold() in loose else place
        return loose


def _keys(entries: NDArray[Any]) -> NDArray[Any]:
    """Text of up to three characters, of 21 bits each, as numbers, which compare much faster."""
    if entries.dtype.kind != "U" or not 0 < entries.itemsize <= 12:
        return entries
    keys = np.zeros(len(entries), np.int64)
    for characters in entries.view(np.uint32).reshape(len(entries), -1).T:
        keys <<= 21
        keys |= characters
    return keys


def _varying(column: Value, count: int) -> Iterator[Floats]:
    for member in parameters(column).values():
        if isinstance(member, Value):
            yield from _varying(member, count)
        elif isinstance(member, np.ndarray) and compact(member).shape[:2] == (count, 1):
            if member.dtype.kind not in "biuf":
                member = np.unique(member, return_inverse=True)[1]
            yield member.reshape(count, -1)
