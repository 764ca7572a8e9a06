"""Piecewise-linear functions, one a row."""

import numpy as np

from obligor.numerics.compiled import dense, inlined, kernel
from obligor.numerics.kinds import Floats, Ints


@inlined
def _place(knots: Floats, row: int, count: int, x: float) -> int:
    """How many of the first `count` knots of a row are below `x`."""
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        if knots[row, middle] < x:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _count_below(knots: Floats, x: Floats, counts: Ints) -> None:
    for row in range(counts.shape[0]):
        own_knots, own_x = min(row, len(knots) - 1), min(row, len(x) - 1)
        for j in range(counts.shape[1]):
            counts[row, j] = _place(knots, own_knots, knots.shape[1], x[own_x, j])


@kernel
def _step_integral(ends: Floats, levels: Floats, x: Floats, totals: Floats) -> None:
    pieces = ends.shape[1]
    starts, before = np.zeros(pieces), np.zeros(pieces)
    for row in range(len(totals)):
        own_ends, own_levels = min(row, len(ends) - 1), min(row, len(levels) - 1)
        for k in range(1, pieces):
            starts[k] = ends[own_ends, k - 1]
            before[k] = before[k - 1] + levels[own_levels, k - 1] * (starts[k] - starts[k - 1])
        for j in range(totals.shape[1]):
            t = x[min(row, len(x) - 1), j]
            k = _place(ends, own_ends, pieces - 1, t)
            totals[row, j] = before[k] + levels[own_levels, k] * (t - starts[k])


def _own_rows(array: Floats) -> Floats:
    """`array` for a kernel, with one row if all its rows are that row."""
    return dense(array if array.strides[0] else array[:1])


def count_below(knots: Floats, x: Floats) -> Ints:
    """How many of each row's sorted `knots` are below each of its `x`. One row serves for all."""
    knots, x = _own_rows(knots), _own_rows(x)
    counts = np.empty((max(len(knots), len(x)), x.shape[1]), dtype=np.int64)
    _count_below(knots, x, counts)
    return counts


def step_value(ends: Floats, levels: Floats, x: Floats) -> Floats:
    """A step function that is `levels[k]` up to and at `ends[k]`, and keeps its last level."""
    return np.take_along_axis(levels, count_below(ends[:, :-1], x), axis=1)


def step_integral(ends: Floats, levels: Floats, x: Floats) -> Floats:
    """The integral of that step function from 0 to `x`."""
    (rows,) = {len(ends), len(levels), len(x)} - {1} or {1}
    totals = np.empty((rows, x.shape[1]))
    _step_integral(_own_rows(ends), _own_rows(levels), _own_rows(x), totals)
    return totals
