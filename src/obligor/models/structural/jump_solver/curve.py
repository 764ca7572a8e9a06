"""E[g(X); default by t] at a constant rate, by elements in space and a transform in time.

With x = ln(assets/barrier), u(x, t) solves

    u_t = σ²/2·u_xx + μ·u_x - λ·u + λ·E[u(x + jump); above 0] + λ·E[g; jump crosses the barrier]

with u(0, t) = g(1) and u(x, 0) = 0. The paths that reach the barrier before any jump make the
roughest part of u, and have a closed form. So the same elements solve for that part too, and only
the difference is kept: most of their error cancels with it.
"""

import math

import numpy as np

from obligor.models.structural.jump_solver.elements import diffusion, nodes_of
from obligor.models.structural.jump_solver.jumps import jump_terms, pieces_of
from obligor.models.structural.jump_solver.mesh import far_edge, mesh
from obligor.models.structural.jump_solver.motion import (
    Motion,
    has_sharp_front,
    is_stepped,
    motion_at,
    sign_error,
)
from obligor.models.structural.jump_solver.response import (
    add_transform,
    best_shift,
    invert_transform,
    reduce_system,
    window_count,
)
from obligor.numerics.compiled import inlined, kernel
from obligor.numerics.kinds import Floats
from obligor.numerics.rows import invert

LEVELS = np.array(
    [
        # Nodes an element, fineness of the mesh in tenths, reduced states, terms a window.
        [3, 10, 15, 24],
        [4, 10, 19, 32],
        [5, 10, 24, 40],
        [6, 10, 32, 48],
        [7, 11, 48, 64],
        [8, 13, 80, 96],
        [9, 17, 130, 160],
        [10, 24, 220, 288],
        [11, 35, 360, 576],
        [12, 50, 500, 1280],
    ]
)
_MOST_STATES = 900
# Past this level, jumps of one sign are solved sooner by their own method.
_LAST_CHEAP = 5
PROBES = 8
SAFETY = 2.0
"""The estimate of the error over the change from one level to the next."""


@inlined
def first_level(tolerance: float) -> int:
    """The level to start from: for most firms, a coarser one would only be thrown away."""
    return (tolerance <= 3e-5) + (tolerance <= 5e-6) + (tolerance <= 3e-7) + (tolerance <= 3e-8)


@kernel
def level_edges(
    motion: Motion, earliest: float, horizon: float, far: float, kinks: Floats, level: int
) -> Floats:
    """The mesh of one level of refinement, in the order of the flow."""
    # Errors on one mesh can agree by chance from one order to the next, so the edges move too.
    offset = 0.08 if level % 2 else -0.08
    edges = mesh(motion, earliest, horizon, far, kinks, LEVELS[level, 1] / 10, offset)
    if motion.drift >= 0:
        for k in range(len(edges) // 2):
            edges[k], edges[-1 - k] = edges[-1 - k], edges[k]
    return edges


@inlined
def node_at(edges: Floats, n: int, place: float) -> int:
    """The node on the edge at `place`."""
    k = 1
    while edges[k] != place:
        k += 1
    return k * n - 1


@kernel
def _reduced(
    matrix: Floats, source: Floats, weights: Floats, node: int, shift: float, order: int
) -> Floats:
    """The reduced system for one node, in the norm in which the generator dissipates."""
    size = len(matrix)
    inverse, work = np.zeros(matrix.shape), np.empty((1, size))
    root, start, readout = np.empty(size), np.zeros(size), np.empty(size)
    for i in range(size):
        root[i] = math.sqrt(weights[i])
        work[0, i], readout[i] = 1 / root[i], source[i] * root[i]
    for i in range(size):
        for j in range(size):
            inverse[i, j] = -matrix[i, j] * root[i] * work[0, j]
        inverse[i, i] += shift
    start[node] = 1 / root[node]
    invert(inverse, work)
    return reduce_system(inverse, start, readout, order)


@kernel
def _transform(
    motion: Motion,
    edges: Floats,
    kinks: Floats,
    level: int,
    paid: Floats,
    earliest: float,
    horizon: float,
) -> Floats:
    """The transform of the rate of payment on paths that have jumped.

    `paid` is g(1), and then what `jump_terms` takes.
    """
    n, order = LEVELS[level, 0], LEVELS[level, 2]
    x, weights = nodes_of(edges, n)
    node, shift = node_at(edges, n, motion.distance), best_shift(earliest, horizon)
    series = np.zeros((window_count(horizon, earliest), 2 * LEVELS[level, 3]))
    matrix, source = diffusion(edges, n, motion.drift, motion.volatility)
    for i in range(len(x)):
        matrix[i, i] -= motion.jump_rate
        source[i] *= paid[0]
    add_transform(
        _reduced(matrix, source, weights, node, shift, order), shift, horizon, -1.0, series
    )
    pieces = pieces_of(edges, edges, motion, kinks)
    jumps, payments = jump_terms(edges, pieces, edges, n, motion, paid[1:])
    for i in range(len(x)):
        source[i] += payments[i]
        for j in range(len(x)):
            matrix[i, j] += jumps[i, j]
    add_transform(
        _reduced(matrix, source, weights, node, shift, order), shift, horizon, 1.0, series
    )
    return series


@kernel
def probed(t: Floats, earliest: float, horizon: float) -> Floats:
    """`t` kept within a band, and then `PROBES` times that guard against agreement by chance."""
    times = np.empty(len(t) + PROBES)
    for i in range(len(t)):
        times[i] = min(max(t[i], earliest), horizon)
    for i in range(PROBES):
        times[len(t) + i] = horizon * (earliest / horizon) ** ((i + 0.5) / PROBES)
    return times


@inlined
def settled(error: float, before: float, peak: float, tolerance: float) -> bool:
    """Whether to stop. A result that is small beside the tolerance is given one more level."""
    return error <= tolerance and (error <= 1e3 * tolerance * peak or before <= tolerance)


@kernel
def refine(
    motions: Floats,
    t: Floats,
    spans: Floats,
    kinks: Floats,
    paid: Floats,
    levels: tuple[int, int],
    tolerance: float,
    density: bool,
    values: Floats,
    errors: Floats,
) -> None:
    """Solve each name at successive `levels` until two agree, leaving the finer in `values`.

    `spans` holds each name's first and last time. `values` has a column for each `probed` time.
    `errors` holds each name's estimated error, and 1 if it needs no further level. Both carry over
    from a call for earlier levels. A name that needs another method keeps its error.
    """
    fresh = np.empty(values.shape[1])
    for row in range(len(motions)):
        motion, earliest, horizon = motion_at(motions, row), spans[row, 0], spans[row, 1]
        signed = sign_error(motion, horizon) <= tolerance / 2
        if errors[row, 1] or has_sharp_front(motion, horizon) or (signed and is_stepped(motion)):
            errors[row, 1] = 1
            continue
        times = probed(t[min(row, len(t) - 1)], earliest, horizon)
        far = far_edge(motion, horizon, tolerance)
        for level in range(levels[0], levels[1]):
            edges = level_edges(motion, earliest, horizon, far, kinks[row], level)
            states = (len(edges) - 1) * LEVELS[level, 0]
            if states > _MOST_STATES or (signed and level > _LAST_CHEAP):
                errors[row, 1] = 1
                break
            series = _transform(motion, edges, kinks[row], level, paid[row], earliest, horizon)
            invert_transform(series, horizon, not density, times, fresh)
            error = peak = 0.0
            for i in range(len(times)):
                scale = min(times[i], 1.0) / 10 if density else 1.0
                change = SAFETY * abs(fresh[i] - values[row, i]) * scale
                error = max(error, change if change < math.inf else math.inf)
                peak, values[row, i] = max(peak, abs(fresh[i]) * scale), fresh[i]
            errors[row, 1] = settled(error, errors[row, 0], peak, tolerance)
            errors[row, 0] = error
            if errors[row, 1]:
                break
