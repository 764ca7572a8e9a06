"""Piecewise-linear functions, one a row."""

import numpy as np

from obligor.numerics.compiled import dense, kernel
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.values import compact


@kernel
def _count_below(knots: Floats, x: Floats, counts: Ints) -> None:
    for row in range(counts.shape[0]):
        own_knots, own_x = min(row, len(knots) - 1), min(row, len(x) - 1)
        for j in range(counts.shape[1]):
            low, high = 0, knots.shape[1]
            while low < high:
                middle = (low + high) >> 1
                if knots[own_knots, middle] < x[own_x, j]:
                    low = middle + 1
                else:
                    high = middle
            counts[row, j] = low


def count_below(knots: Floats, x: Floats) -> Ints:
    """How many of each row's sorted `knots` are below each of its `x`. One row serves for all."""
    knots, x = (dense(array[: len(compact(array))]) for array in (knots, x))
    counts = np.empty((max(len(knots), len(x)), x.shape[1]), dtype=np.int64)
    _count_below(knots, x, counts)
    return counts


def step_value(ends: Floats, levels: Floats, x: Floats) -> Floats:
    """A step function that is `levels[k]` up to and at `ends[k]`, and keeps its last level."""
    return np.take_along_axis(levels, count_below(ends[:, :-1], x), axis=1)


def step_integral(ends: Floats, levels: Floats, x: Floats) -> Floats:
    """The integral of that step function from 0 to `x`."""
    starts = np.hstack([np.zeros((len(ends), 1)), ends[:, :-1]])
    before = np.zeros(np.broadcast_shapes(ends.shape, levels.shape))
    np.cumsum(levels[:, :-1] * np.diff(starts), axis=1, out=before[:, 1:])
    piece = count_below(ends[:, :-1], x)
    start, level, total = (np.take_along_axis(a, piece, axis=1) for a in (starts, levels, before))
    return total + level * (x - start)
