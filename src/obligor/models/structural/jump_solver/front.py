"""A firm that drifts down with next to no diffusion, so reaches its barrier at an all but set time.

A step then travels through the solution, and no mesh can follow it. But jumps see the solution only
through a smooth mean, w = λ·E[u(x + jump)] with the payments included, which elements get right.
Let z be driven by w with no barrier at all, z_t = σ²/2·z_xx + μ·z_x - λ·z + w. It is smooth, and

    u(x, t) = z(x, t) + E[exp(-λτ)·(g(1) - z(0, t - τ)); τ ≤ t],

where τ is the passage time with no jumps, whose law is known however sharp it is.
"""

import math
from functools import partial

import numpy as np

from obligor.models.structural.jump_solver.curve import LEVELS, node_at
from obligor.models.structural.jump_solver.elements import diffusion, nodes_of
from obligor.models.structural.jump_solver.mesh import far_edge
from obligor.models.structural.jump_solver.motion import Motion, decay_rate
from obligor.models.structural.jump_solver.problem import Problem
from obligor.models.structural.jump_solver.response import Response
from obligor.numerics.kinds import Floats
from obligor.numerics.quadrature import gauss_legendre
from obligor.numerics.special import normal_density, standard_score

_TAIL = 7.0
_MOST_STATES = 1000
# Below this share of the horizon, z(0, t) is taken to grow in proportion to t.
_SOONEST = 1e-5


def behind_front(problem: Problem) -> tuple[Floats, float]:
    far = far_edge(problem.motion, problem.horizon, problem.tolerance)
    return problem.refined(partial(_solve, problem, far), problem.levels)[:2]


def _solve(problem: Problem, far: float, level: int) -> Floats | None:
    motion, horizon, t = problem.motion, problem.horizon, problem.times
    n = int(LEVELS[level, 0])
    edges = problem.edges(far, level)
    line = _mirrored(edges, -motion.drift * horizon + _TAIL * motion.volatility * horizon**0.5)
    (x, weights), (y, line_weights) = nodes_of(edges, n), nodes_of(line, n)
    size = len(x)
    if size + len(y) > _MOST_STATES:
        return None
    bounded, barrier = diffusion(edges, n, motion.drift, motion.volatility)
    jumps, source = map(
        np.concatenate, zip(*(problem.jumps(e, edges, n) for e in (edges, line)), strict=True)
    )
    matrix = -motion.jump_rate * np.eye(size + len(y))
    matrix[:size, :size] += bounded[:, :size]
    matrix[:, :size] += jumps
    free_motion, inflow = diffusion(line, n, motion.drift, motion.volatility)
    matrix[size:, size:] += free_motion[:, : len(y)]
    # What flows in from far below is the lowest value: zero would start a false front.
    matrix[size:, size] += inflow
    source[:size] += problem.claim.creeping[0, 0] * barrier
    root, soonest = np.sqrt(np.append(weights, line_weights)), _SOONEST * horizon
    response = Response(matrix * root[:, None] / root, source * root, problem.earliest, horizon)

    def free(place: float, times: Floats) -> Floats:
        start = (np.arange(len(root)) == size + node_at(line, n, place)) / root
        values, reduced = np.empty(times.shape), response.reduced(start, len(root))
        # z is as sharp in time as the jumps are narrow, which only long times need many terms for.
        late = times > horizon / 200
        for part, count in ((late, LEVELS[min(level + 2, len(LEVELS) - 1), 3]), (~late, 48)):
            values[part] = response.at(
                reduced, np.maximum(times[part], soonest), int(count), not problem.density
            )
        return values if problem.density else values * np.clip(times / soonest, 0, 1)

    passage, chance = _passage_rule(motion, t, 8 * n if motion.volatility else 1)
    return free(motion.distance, t) - np.sum(chance * free(0.0, t[:, None] - passage), axis=1)


def _mirrored(edges: Floats, reach: float) -> Floats:
    """`edges`, continued below zero until a whole element lies well beyond `reach`."""
    below = list(edges[1 : np.searchsorted(edges, reach) + 1])
    while len(below) < 2 or below[-2] < 1.2 * reach:
        below.append(1.6 * below[-1])
    return np.append(-np.array(below[::-1]), edges)


def _passage_rule(motion: Motion, t: Floats, order: int) -> tuple[Floats, Floats]:
    """Nodes and weights for E[exp(-λτ)·f(τ); τ ≤ t], one row a time.

    So weighted, τ is inverse Gaussian, and (speed·τ - x)/(σ√τ) is nearly standard normal.
    """
    from scipy.special import ndtr

    x, drift, volatility, jump_rate, _, _ = motion
    speed = math.sqrt(drift**2 + 2 * jump_rate * volatility**2)
    ever = math.exp(-x * decay_rate(drift, volatility, jump_rate))
    top = -standard_score(x - speed * t, volatility * np.sqrt(t))[:, None]
    nodes, weights = gauss_legendre(order)
    span = np.clip(top, -_TAIL, _TAIL) + _TAIL
    score = span * nodes - _TAIL
    weights = weights * normal_density(score)
    weights *= ndtr(top) / weights.sum(axis=1, keepdims=True)
    shock = score * volatility
    passage = ((shock + np.sqrt(shock**2 + 4 * speed * x)) / (2 * speed)) ** 2
    return passage, ever * weights * 2 * x / (x + speed * passage)
