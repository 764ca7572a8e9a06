"""Piecewise Chebyshev approximation of one function a row, for those that are costly to call."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.quadrature import RowFunction, on_panels

_ORDER = 12
_DEEPEST = 16
_MOST_PANELS = 256
_EVEN_CUTS = np.linspace(0, 1, 5)
# A panel that starts at zero is cut geometrically, since that is where singularities lie.
_CUTS_AT_ZERO = np.array([0, 1 / 27, 1 / 9, 1 / 3, 1])


@dataclass(frozen=True, kw_only=True, eq=False)
class Panels:
    """Polynomials on adjoining intervals. Those of row i begin at `first[i]`, in order."""

    first: Ints
    starts: Floats
    ends: Floats
    coefficients: Floats
    """Chebyshev coefficients, (panels, order)."""


def approximate(
    function: RowFunction, edges: Floats, *, relative: float, absolute: float, narrow: float
) -> Panels:
    """Each row's function between its sorted `edges`, in few calls.

    A panel is cut in four until its last two terms are within `absolute` plus `relative` times the
    row's largest value. One narrower than `narrow` is allowed more, in inverse proportion to its
    width, since it adds that much less to an integral.
    """
    nodes, to_coefficients = _lobatto()
    row, place = np.nonzero(np.diff(edges) > 0)
    start, end = edges[row, place], edges[row, place + 1]
    largest, finished = np.zeros(len(edges)), []
    for depth in range(_DEEPEST + 1):
        values = on_panels(function, row, start[:, None] + (end - start)[:, None] * nodes)
        np.maximum.at(largest, row, np.abs(values).max(axis=1))
        coefficients = np.einsum("pn,kn->pk", values, to_coefficients)
        tail = np.abs(coefficients[:, -2:]).sum(axis=1) * np.minimum((end - start) / narrow, 1)
        cut = (tail > absolute + relative * largest[row]) & (depth < _DEEPEST)
        # A function that is rough nearly everywhere is noisy, and more panels would not help.
        cut &= np.bincount(row, cut)[row] < _MOST_PANELS / 4
        finished.append([part[~cut] for part in (row, start, end, coefficients)])
        if not cut.any():
            break
        low, high = start[cut, None], end[cut, None]
        cuts = low + (high - low) * np.where(low == 0, _CUTS_AT_ZERO, _EVEN_CUTS)
        cuts[:, -1:] = high
        row, start, end = np.repeat(row[cut], 4), cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    row, start, end, coefficients = map(np.concatenate, zip(*finished, strict=True))
    order = np.lexsort((start, row))
    return Panels(
        first=np.searchsorted(row[order], np.arange(len(edges) + 1)),
        starts=start[order],
        ends=end[order],
        coefficients=coefficients[order],
    )


def cardinal_basis(edges: Floats, order: int) -> tuple[Floats, Panels]:
    """Points between one row of `edges`, and for each the interpolant that is 1 there alone."""
    count, nodes = len(edges) - 1, chebyshev.chebpts1(order)
    points = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    coefficients = np.kron(np.eye(count), np.linalg.inv(chebyshev.chebvander(nodes, order - 1)).T)
    return points, Panels(
        first=count * np.arange(len(points) + 1),
        starts=np.tile(edges[:-1], len(points)),
        ends=np.tile(edges[1:], len(points)),
        coefficients=coefficients.reshape(-1, order),
    )


@cache
def _lobatto() -> tuple[Floats, Floats]:
    """Chebyshev's extreme points on [0, 1], and the map from values there to coefficients.

    The ends are moved a hair inside, so that a step exactly at one is seen from the right side.
    """
    nodes = chebyshev.chebpts2(_ORDER) * (1 - 1e-11)
    return (nodes + 1) / 2, np.linalg.inv(chebyshev.chebvander(nodes, _ORDER - 1))
