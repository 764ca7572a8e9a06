"""Functions held as Chebyshev series on panels, so that their convolutions are exact and cheap.

A point is given as a panel's start and an offset from it. A bump that is only some hundreds of
floats wide is then sampled and integrated as accurately as a broad one.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from obligor.numerics.compiled import dense, kernel
from obligor.numerics.kinds import Floats
from obligor.numerics.quadrature import gauss_legendre

_MOST_PANELS = 400_000
_DEEPEST = 40
# A function is held to a relative accuracy down to this size, and to an absolute one below it.
_SMALL = 1e-2
# A panel under this share of the whole range is judged by its area rather than by its height.
_NARROW = 1e-5


class Table(NamedTuple):
    """A function from zero to the last of `edges`, with one row of `terms` for each panel."""

    edges: Floats
    terms: Floats

    def at(self, x: Floats) -> Floats:
        panel = np.searchsorted(self.edges[1:-1], x, side="right")
        start, end = self.edges[panel], self.edges[panel + 1]
        return chebyshev.chebval(2 * (x - start) / (end - start) - 1, self.terms[panel].T, False)

    def slope(self) -> "Table":
        terms = chebyshev.chebder(self.terms, axis=1) * 2 / np.diff(self.edges)[:, None]
        return Table(self.edges, dense(terms))

    def integral(self) -> "Table":
        terms = chebyshev.chebint(self.terms, lbnd=-1, axis=1) * np.diff(self.edges)[:, None] / 2
        terms[1:, 0] += np.cumsum(terms.sum(axis=1))[:-1]
        return Table(self.edges, dense(terms))

    def convolved(self, other: "Table", t: Floats) -> Floats:
        """∫ self(s)·other(t - s) ds from 0 to each `t`. Only `self` may have tall, thin bumps."""
        rule = gauss_legendre((self.terms.shape[1] + other.terms.shape[1]) // 2)
        return _convolved(*self, *other, *rule, dense(t))


@cache
def _sampling(order: int) -> tuple[Floats, Floats]:
    """Nodes on [0, 1], a hair inside its ends, and the map from values there to a series."""
    nodes = chebyshev.chebpts2(order) * (1 - 1e-11)
    return (nodes + 1) / 2, np.linalg.inv(chebyshev.chebvander(nodes, order - 1))


def tabulated(
    functions: Callable[[Floats, Floats], Floats], edges: Floats, order: int, accuracy: float
) -> list[Table]:
    """Several functions on shared panels, which are halved until their last terms are small.

    `functions(starts, offsets)` has the axes (function, panel, node).
    """
    nodes, to_terms = _sampling(order)
    start, end, kept, count = edges[:-1], edges[1:], [], 0
    for depth in range(_DEEPEST + 1):
        width, middle = end - start, (start + end) / 2
        values = functions(start, width[:, None] * nodes)
        terms = np.einsum("fpn,kn->fpk", values, to_terms)
        size = np.abs(values).max(axis=2) + _SMALL * (1 + _NARROW * edges[-1] / width)
        split = np.any(np.abs(terms[..., -2:]).sum(axis=2) > accuracy * size, axis=0)
        count += len(start)
        split &= (start < middle) & (middle < end) & (depth < _DEEPEST and count < _MOST_PANELS)
        kept.append((start[~split], terms[:, ~split]))
        if not split.any():
            break
        start, end = np.append(start[split], middle[split]), np.append(middle[split], end[split])
    starts, series = np.hstack([s for s, _ in kept]), np.hstack([terms for _, terms in kept])
    rank = np.argsort(starts)
    return [Table(np.append(starts[rank], edges[-1]), dense(terms[rank])) for terms in series]


@kernel
def series_at(
    terms: Floats, panel: int, first: float, span: float, nodes: Floats, out: Floats
) -> None:
    """Put one panel's values at the shares first + span·nodes of its width into `out[0]`.

    Clenshaw's recurrence runs over all the nodes at once, and uses the other two rows of `out`.
    """
    for i in range(len(nodes)):
        out[0, i], out[1, i], out[2, i] = 0.0, 0.0, 4 * (first + span * nodes[i]) - 2
    for k in range(terms.shape[1] - 1, -1, -1):
        term, share = terms[panel, k], 1.0 if k else 0.5
        for i in range(len(nodes)):
            out[0, i], out[1, i] = term + share * out[2, i] * out[0, i] - out[1, i], out[0, i]


@kernel
def _convolved(
    edges: Floats,
    terms: Floats,
    lags: Floats,
    lagged: Floats,
    nodes: Floats,
    weights: Floats,
    t: Floats,
) -> Floats:
    out, own, other = np.zeros(len(t)), np.empty((3, len(nodes))), np.empty((3, len(nodes)))
    for i in range(len(t)):
        j = 0
        for panel in range(len(terms) - 1, -1, -1):
            if edges[panel] >= t[i] or terms[panel, 0] == 0:
                continue
            # Lengths run back from the panel's end, so that neither a short lag nor a thin panel
            # is lost to rounding.
            end, width = min(edges[panel + 1], t[i]), edges[panel + 1] - edges[panel]
            lag, length, done = t[i] - end, end - edges[panel], 0.0
            while done < length and j < len(lagged):
                stop, reach = min(lags[j + 1] - lag, length), lags[j + 1] - lags[j]
                if stop > done:
                    step = stop - done
                    series_at(terms, panel, (length - done) / width, -step / width, nodes, own)
                    series_at(lagged, j, (lag - lags[j] + done) / reach, step / reach, nodes, other)
                    total = 0.0
                    for n in range(len(nodes)):
                        total += weights[n] * own[0, n] * other[0, n]
                    out[i], done = out[i] + step * total, stop
                j += done < length
    return out
