"""The drift and the diffusion, discretised by discontinuous Galerkin elements.

Each element carries a polynomial by its values at Radau nodes, one of which lies on the edge by
which information leaves it. Drift is upwinded and diffusion takes alternating fluxes, so boundary
values enter weakly: with no diffusion and an upward drift the barrier rightly imposes nothing.

Edges are in the order of that flow: from the barrier outwards if the drift is downward, else
inwards. Matrices have a row for each node, and are padded for `obligor.numerics.rows`.
"""

import numpy as np
from numpy.polynomial import legendre

from obligor.numerics.compiled import kernel
from obligor.numerics.kinds import Floats
from obligor.numerics.rows import padded

_MOST_NODES = 12


def _tables() -> tuple[Floats, ...]:
    """For each number of nodes on [0, 1]: nodes, weights, derivative and Legendre coefficients.

    The derivative's last column is that of the value flowing in at 0.
    """
    size = _MOST_NODES + 1
    nodes, weights = np.zeros((size, size)), np.zeros((size, size))
    derivative, modes = np.zeros((size, size, size)), np.zeros((size, size, size))
    for n in range(2, size):
        z = np.append(legendre.legroots([0] * (n - 1) + [1, -1]).real[:-1], 1.0)
        to_modes = np.linalg.inv(legendre.legvander(z, n - 1))
        at_zero = (-1.0) ** np.arange(n) @ to_modes
        lift = at_zero / to_modes[0]
        inside = 2 * legendre.legvander(z, n - 2) @ legendre.legder(to_modes)
        nodes[n, :n], weights[n, :n], modes[n, :n, :n] = (z + 1) / 2, to_modes[0], to_modes
        derivative[n, :n, :n], derivative[n, :n, n] = inside + np.outer(lift, at_zero), -lift
    return nodes, weights, derivative, modes


_NODES, _WEIGHTS, _DERIVATIVE, MODES = _tables()


@kernel
def nodes_of(edges: Floats, n: int) -> tuple[Floats, Floats]:
    """The place and the quadrature weight of each node."""
    x, weights = np.empty((len(edges) - 1) * n), np.empty((len(edges) - 1) * n)
    for element in range(len(edges) - 1):
        width = edges[element + 1] - edges[element]
        for i in range(n):
            # The last node is kept a hair inside, on its own side of any step in the payoff.
            x[element * n + i] = edges[element] + width * min(_NODES[n, i], 1 - 1e-11)
            weights[element * n + i] = abs(width) * _WEIGHTS[n, i]
    return x, weights


@kernel
def diffusion(edges: Floats, n: int, drift: float, volatility: float) -> tuple[Floats, Floats]:
    """drift·∂ + volatility²/2·∂² as a matrix, and what a value of 1 on the barrier adds to it."""
    elements = len(edges) - 1
    size, outward = elements * n, edges[0] < edges[-1]
    matrix, barrier = np.zeros((size, padded(size))), np.zeros(size)
    slope, mass = np.empty(n + 2), np.empty(n + 1)
    for element in range(elements):
        first, width = element * n, edges[element + 1] - edges[element]
        before = abs(edges[element] - edges[element - 1]) * _WEIGHTS[n, n - 1]
        for k in range(n):
            # The gradient at node k, by the value flowing in and then the element's own values.
            for j in range(n + 1):
                slope[j] = _DERIVATIVE[n, k, j - 1 if j else n] / width
                mass[j] = abs(width) * _WEIGHTS[n, j - 1] if j else before
            inflow = slope[0] if outward and element == 0 else 0.0
            start = 1 if element == 0 else 0
            if element == 0 and not outward:
                # What flows in from afar is the outermost value: zero would start a false front.
                slope[1] += slope[0]
            for j in range(start, n + 1):
                matrix[first + k, first + j - 1] += drift * slope[j]
            barrier[first + k] += drift * inflow
            if not outward and first + k == size - 1:
                # The flow ends on the barrier, whose value enters the gradient and a penalty.
                inflow = 1 / (width * _WEIGHTS[n, k])
                slope[n] -= inflow
                matrix[size - 1, size - 1] -= (volatility * inflow) ** 2 / 2
                barrier[size - 1] += (volatility * inflow) ** 2 / 2
            for i in range(start, n + 1):
                flux = volatility**2 / 2 * slope[i] * mass[k + 1] / mass[i]
                barrier[first + i - 1] -= flux * inflow
                for j in range(start, n + 1):
                    matrix[first + i - 1, first + j - 1] -= flux * slope[j]
    return matrix, barrier


def steps_across(edges: Floats, n: int) -> Floats:
    """The step in the solution across each edge but the far one, in the direction of the flow.

    There is a row an edge, and a column for each node and then one for the barrier's value.
    """
    elements = len(edges) - 1
    steps = np.zeros((elements + 1, elements * n + 1))
    steps[:-1, :-1] = np.kron(np.eye(elements), -_DERIVATIVE[n, :n, n] * _WEIGHTS[n, :n])
    steps[np.arange(1, elements + 1), np.arange(n - 1, elements * n, n)] = -1
    steps[0, -1], steps[-1, -1] = -1, 1
    return steps[:-1] if edges[0] < edges[-1] else steps[1:]
