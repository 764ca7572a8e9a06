"""First passage when the assets earn a correlated Vasicek rate (Zhou, 1997, section 6).

The rate is a second coordinate, by collocation at Hermite nodes, and the equation gains

    η²/2·u_rr + β·(level - r)·u_r + (r - r₀)·u_x + ρση·u_xr - r·u,

the last only when discounting. What default is worth, h(r, t), multiplies both the barrier's value
and the payment on a jump. It is 1, or the riskless zero if payment waits for maturity, so it joins
the system as one more node.
"""

import math
from typing import Literal, TypeAlias

import numpy as np

from obligor.market.vasicek import Vasicek
from obligor.models.structural.jump_solver.curve import LEVELS, node_at
from obligor.models.structural.jump_solver.elements import (
    diffusion,
    nodes_of,
    steps_across,
)
from obligor.models.structural.jump_solver.mesh import far_edge
from obligor.models.structural.jump_solver.motion import RandomRate
from obligor.models.structural.jump_solver.problem import Problem
from obligor.models.structural.jump_solver.response import Response
from obligor.numerics.kinds import Floats
from obligor.numerics.special import decay, decay_integral, decay_square_integral

Discount: TypeAlias = Literal["none", "to default", "to maturity"]
"""How far a payment is discounted. To maturity, the result is over the riskless zero."""

_RATE_NODES = (3, 5, 7, 10, 14, 19, 25, 32, 42)
_MOST_STATES = 2200


def with_random_rate(
    problem: Problem, rate: RandomRate, discount: Discount
) -> tuple[Floats, float]:
    """Settle the number of rate nodes on the coarsest mesh, and then the mesh."""
    far, levels = _far_edge(problem, rate), problem.levels

    def solve(level: int, count: int) -> Floats | None:
        return _solve(problem, rate, discount, problem.edges(far, level), level, count)

    _, rate_error, count = problem.refined(lambda count: solve(levels[0], count), _RATE_NODES)
    values, error, _ = problem.refined(lambda level: solve(level, max(count, 3)), levels)
    return values, max(error, rate_error)


def _far_edge(problem: Problem, rate: RandomRate) -> float:
    """That of a constant rate with as much variance, at either end of the rate's mean path."""
    motion, horizon = problem.motion, problem.horizon
    shared = 2 * max(rate.correlation, 0) * motion.volatility
    variance = rate.volatility * decay_square_integral(rate.reversion, horizon)
    variance += shared * decay_integral(rate.reversion, horizon)
    volatility = math.sqrt(motion.volatility**2 + rate.volatility * variance / horizon)
    drifts = motion.drift, motion.drift + _mean_move(rate, horizon)
    wider = (motion._replace(drift=drift, volatility=volatility) for drift in drifts)
    return max(far_edge(each, horizon, problem.tolerance) for each in wider)


def _mean_move(rate: RandomRate, horizon: float) -> float:
    return float((rate.rate - rate.level) * math.expm1(-rate.reversion * horizon))


def _rate_basis(rate: RandomRate, horizon: float, count: int) -> tuple[Floats, ...]:
    """The nodes, the derivative, the reading at today's rate, and the function that is 1.

    Values are scaled by the root of their Gauss weight, which keeps the matrices near normal.
    """
    move = _mean_move(rate, horizon)
    variance = rate.volatility**2 * decay(2 * rate.reversion, horizon)
    center, scale = rate.rate + move / 2, math.sqrt(variance + move**2 / 16 + 1e-16)
    lowering = np.diag(np.sqrt(np.arange(1.0, count)), 1)
    scores, modes = np.linalg.eigh(lowering + lowering.T)
    score, hermite = (rate.rate - center) / scale, [0.0, 1.0]
    for k in range(1, count):
        hermite.append((score * hermite[-1] - math.sqrt(k - 1) * hermite[-2]) / math.sqrt(k))
    return (
        center + scale * scores,
        modes.T @ lowering @ modes / scale,
        hermite[1:] @ modes,
        modes[0],
    )


def _solve(
    problem: Problem, rate: RandomRate, discount: Discount, edges: Floats, level: int, count: int
) -> Floats | None:
    motion, horizon, t = problem.motion, problem.horizon, problem.times
    n, _, order, terms = map(int, LEVELS[level])
    if ((len(edges) - 1) * n + 1) * count > _MOST_STATES:
        return None
    direct, full, upwind, gradient, penalty, root = _operators(problem, edges, n)
    rates, derivative, today, one = _rate_basis(rate, horizon, count)
    moves, size = rates - rate.rate, len(root)
    reverting = (rate.reversion * (rate.level - rates))[:, None] * derivative
    # Where the rate turns the drift against the mesh's flow, the penalty turns the upwinding too.
    # A parabola above max(speed, 0) does that and keeps the solution smooth in the rate.
    speeds = (motion.drift + moves) * np.sign(edges[-1] - edges[0])
    pace = max(abs(motion.drift), 1.5 * math.hypot(moves @ one**2, math.sqrt(moves**2 @ one**2)))
    against = (speeds + pace) ** 2 / (4 * pace + 1e-300)
    curve = Vasicek(**{name: getattr(rate, name) for name in RandomRate._fields[:-1]})
    # Discounting net of the zero rate keeps the solution near 1 however large the zero is.
    usual = curve.zero_rate(horizon) if discount == "to maturity" else 0.0
    discounted = np.append(np.full(size - 1, discount != "none"), discount == "to maturity")
    matrix = np.kron(rate.volatility**2 / 2 * derivative @ derivative + reverting, np.eye(size))
    matrix += np.kron(rate.correlation * motion.volatility * rate.volatility * derivative, gradient)
    for k in range(count):
        block = full + moves[k] * upwind - against[k] * penalty
        block -= np.diag((rates[k] - usual) * discounted)
        matrix[k * size : (k + 1) * size, k * size : (k + 1) * size] += block
    barrier = np.arange(size) == size - 1
    start = (np.arange(size) == node_at(edges, n, motion.distance)) / root
    span, integral = (problem.earliest, horizon), not problem.density
    response = Response(matrix, matrix @ np.kron(one, barrier), *span)
    values = response.at(
        response.reduced(np.kron(today, start), 60 + 2 * order), t, terms, integral
    )
    if discount == "to maturity":
        values *= np.exp(-usual * t - curve.log_discount(t))
    response = Response(direct, direct @ barrier, *span)
    return values - response.at(response.reduced(start, size), t, terms, integral)


def _operators(problem: Problem, edges: Floats, n: int) -> tuple[Floats, ...]:
    """Matrices in x, on the nodes and then h, scaled by the root of the weights, which comes last.

    They are the generator up to the first jump and in full; the derivative for drift and for
    diffusion; and the penalty on steps between elements.
    """
    motion, creeping = problem.motion, problem.claim.creeping[0, 0]
    x, weights = nodes_of(edges, n)
    size, root = len(x), np.sqrt(np.append(weights, 1.0))

    def joined(matrix: Floats, barrier: Floats) -> Floats:
        whole = np.zeros((size + 1, size + 1))
        whole[:size, :size], whole[:size, size] = matrix[:, :size], barrier
        return whole * root[:, None] / root

    matrix, barrier = diffusion(edges, n, motion.drift, motion.volatility)
    matrix[:, :size] -= motion.jump_rate * np.eye(size)
    direct = joined(matrix, creeping * barrier)
    full = direct + joined(*problem.jumps(edges, edges, n))
    matrix, barrier = diffusion(edges, n, 1.0, 0.0)
    upwind = joined(matrix, creeping * barrier)
    steps = steps_across(edges, n)
    squares = steps.T[:size] @ steps / weights[:, None]
    penalty, gradient = joined(squares, creeping * squares[:, size]), upwind
    if edges[0] > edges[-1]:
        last = np.outer(steps[-1, :size] / weights, steps[-1])
        gradient = upwind + joined(last, creeping * last[:, size])
    return direct, full, upwind, gradient, penalty, root
