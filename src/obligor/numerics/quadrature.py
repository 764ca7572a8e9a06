"""Quadrature rules, and adaptive integration of one function a row."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import hermite_e, legendre

from obligor.numerics.kinds import Floats, Ints

RowFunction = Callable[[Ints, Floats], Floats]
"""`function(rows, x)`: row `rows[i]`'s function at the points `x[i]`."""

_ORDER = 10
_DEEPEST = 40
_MOST_PANELS = 512
_POINTS_A_BLOCK = 1 << 18
# Starting panels for integrals over time: short near zero, where a density may be singular.
_LADDER = np.array([1 / 4096, 1 / 512, 1 / 64, 1 / 16, 0.25, 0.5, 1, 2, 4, 7, 10, 15, 25, 50, 100])


@cache
def gauss_legendre(order: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


@cache
def gauss_normal(order: int) -> tuple[Floats, Floats]:
    """Nodes and weights for the mean of a function of a standard normal variable."""
    nodes, weights = hermite_e.hermegauss(order)
    return nodes, weights / weights.sum()


@cache
def _lobatto() -> tuple[Floats, Floats]:
    """Lobatto nodes on [0, 1], and the map from values there to Legendre coefficients.

    A rule with nodes at the ends cannot overlook a step near one. They are moved a hair inside,
    so that a step exactly at an end is seen from the right side.
    """
    # From NumPy 2.5, roots come as complex numbers even where all are real.
    inner = legendre.legroots(legendre.legder([0] * (_ORDER - 1) + [1])).real
    nodes = np.concatenate([[-1 + 1e-11], inner, [1 - 1e-11]])
    return (nodes + 1) / 2, np.linalg.inv(legendre.legvander(nodes, _ORDER - 1))


def on_panels(function: RowFunction, row: Ints, points: Floats) -> Floats:
    """`function` at the `points` of each panel, in one call. `row`, which rises, says whose it is.

    A row with fewer panels than others is padded with its own last point.
    """
    active, begins, slot, counts = np.unique(row, True, True, True)
    place = np.arange(len(row)) - begins[slot]
    padded = np.empty((len(active), counts.max(), points.shape[1]))
    padded[:] = points[begins + counts - 1, -1, None, None]
    padded[slot, place] = points
    return function(active, padded.reshape(len(active), -1)).reshape(padded.shape)[slot, place]


def integrate(
    function: RowFunction, edges: Floats, relative: float = 1e-8, absolute: float = 0.0
) -> Floats:
    """The integral of each row's function between its neighbouring `edges`: (rows, edges - 1).

    A panel is halved until its last two Legendre terms are within `absolute` times its width, or
    `relative` times the integral up to it. On a smooth function the error is then about the square
    of `relative`. Each row is refined on its own, but all its points go to `function` together.
    """
    rows = max(1, _POINTS_A_BLOCK // (edges.shape[1] * _ORDER))
    blocks = [
        _integrate_block(function, edges[first : first + rows], first, relative, absolute)
        for first in range(0, len(edges), rows)
    ]
    return np.concatenate(blocks) if blocks else np.diff(edges)


def _integrate_block(
    function: RowFunction, edges: Floats, first_row: int, relative: float, absolute: float
) -> Floats:
    nodes, to_coefficients = _lobatto()
    totals = np.zeros((len(edges), edges.shape[1] - 1))
    row, panel = np.nonzero(np.diff(edges) > 0)
    start, width = edges[row, panel], np.diff(edges)[row, panel]
    scale = totals.copy()
    for depth in range(_DEEPEST + 1):
        if not len(row):
            break
        points = start[:, None] + width[:, None] * nodes
        values = on_panels(function, row + first_row, points)
        mean, *last = np.einsum("kn,pn->kp", to_coefficients[[0, -2, -1]], values)
        if depth == 0:
            scale[row, panel] = np.abs(values).mean(axis=1) * width
            scale = np.cumsum(scale, axis=1)
        error = (np.abs(last[0]) + np.abs(last[1])) * width
        split = error > relative * scale[row, panel] + absolute * width
        split &= (depth < _DEEPEST) & ((depth == 0) | (np.bincount(row)[row] < _MOST_PANELS))
        np.add.at(totals, (row[~split], panel[~split]), (mean * width)[~split])
        row, panel, width = (np.repeat(part[split], 2) for part in (row, panel, width / 2))
        start = np.repeat(start[split], 2)
        start[1::2] += width[1::2]
    return totals


def integrate_to(
    function: RowFunction, t: Floats, knots: Floats, relative: float = 1e-8, absolute: float = 0.0
) -> Floats:
    """The integral from 0 to each of `t` (rows, times) of functions that may jump at `knots`.

    `knots` has one row for each function; `t` may have a single row for them all.
    """
    t = np.broadcast_to(t, (len(knots), t.shape[1]))
    ladder = np.broadcast_to(np.append(0.0, _LADDER), (len(t), len(_LADDER) + 1))
    edges = np.clip(np.hstack([t, knots, ladder]), 0, t.max(axis=1, keepdims=True))
    order = np.argsort(edges, axis=1, kind="stable")
    panels = integrate(function, np.take_along_axis(edges, order, axis=1), relative, absolute)
    running = np.zeros_like(edges)
    np.put_along_axis(running, order[:, 1:], np.cumsum(panels, axis=1), axis=1)
    return running[:, : t.shape[1]]
