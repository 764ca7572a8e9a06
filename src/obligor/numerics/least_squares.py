"""Many small bounded least-squares problems at once, by Levenberg and Marquardt's method."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from obligor.numerics.kinds import Bools, Floats, Ints

Misses = Callable[[Ints, Floats], Floats]
"""`misses(rows, x)`: the residuals of problem `rows[i]` at the point `x[i]`."""

_STEP = 5e-4
# A search that must end this near its minimum is fine: one-sided slopes would stall it.
FINE_TOLERANCE = 1e-5
_LONGEST_MOVE = 1.5
_MOST_ITERATIONS = 150
# Until it nears a valley's floor, a search moves too far to learn how the residuals curve.
_PLAIN_ITERATIONS = 10
# Directions with more curvature than this are a valley's walls.
_STEEP = 30.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Minimum:
    x: Floats
    cost: Floats
    misses: Floats
    variance: Floats
    """What is left of each coordinate's unit prior variance, given the residuals' slopes."""
    converged: Bools


def minimise(
    misses: Misses, start: Floats, low: Floats, high: Floats, tolerance: float = 1e-3
) -> Minimum:
    """Minimise |misses|² + |x|² within bounds, for each row of `start`.

    The second term is a standard normal prior. Each problem takes its own steps and stops on its
    own, so its answer does not depend on the others, but all are evaluated together. It stops
    when a full step would lower its cost by less than about `tolerance`.

    Slopes alone miss the curvature of residuals that stay large, and steps would then zigzag across
    a valley. So a long search learns that curvature from the change in its slopes.
    """
    count, size = start.shape
    x = np.clip(start, low, high)
    residuals = misses(np.arange(count), x)
    cost = _cost(residuals, x)
    slopes = np.zeros((*residuals.shape, size))
    damping, identity = np.ones(count), np.eye(size)
    active = np.isfinite(cost) & (size > 0)
    stale = active.copy()
    learned, last_move = np.zeros((count, size, size)), np.zeros_like(x)
    for iteration in range(_MOST_ITERATIONS):
        if stale.any():
            rows = np.flatnonzero(stale)
            before = slopes[rows]
            ahead = np.where(x[rows] + _STEP > high, -_STEP, _STEP)
            slopes[rows] = _slopes(misses, rows, x[rows], residuals[rows], ahead)
            if tolerance < FINE_TOLERANCE:
                behind = np.where(x[rows] - _STEP < low, _STEP, -_STEP)
                slopes[rows] += _slopes(misses, rows, x[rows], residuals[rows], behind)
                slopes[rows] /= 2
            if iteration >= _PLAIN_ITERATIONS:
                lasting = _on_the_floor(slopes[rows], residuals[rows], x[rows])
                change = _times(slopes[rows] - before, lasting)
                learned[rows] += _secant_update(learned[rows], last_move[rows], change)
        rows = np.flatnonzero(active)
        if not len(rows):
            break
        here, jacobian = x[rows], slopes[rows]
        gradient = _times(jacobian, residuals[rows]) + here
        free = ~(((here <= low) & (gradient > 0)) | ((here >= high) & (gradient < 0)))
        jacobian, gradient = jacobian * free[:, None], gradient * free
        curvature = _curvature(jacobian)

        # What an undamped step would gain, on a scale where 1 is one standard error, squared.
        gain = np.sum(gradient * _solve(curvature, gradient), axis=1)
        going = (gain > tolerance * (1 + 0.01 * cost[rows])) & (damping[rows] < 1e9)
        active[rows], stale[:] = going, False
        if not going.any():
            break
        rows, here, jacobian, gradient = rows[going], here[going], jacobian[going], gradient[going]
        extra = _upward(learned[rows]) * free[going, None] * free[going, :, None]
        damped = curvature[going] + extra + damping[rows, None, None] * identity
        move = -_solve(damped, gradient)
        move *= _LONGEST_MOVE / np.maximum(np.abs(move).max(axis=1, keepdims=True), _LONGEST_MOVE)
        trial = np.clip(here + move, low, high)
        found = misses(rows, trial)

        # The valleys are narrow and bent, so a step that leaves the linear model is pulled back to
        # it, once, with the same slopes: a second-order correction for one more evaluation.
        expected = residuals[rows] + np.einsum("rqp,rp->rq", jacobian, trial - here)
        promised = cost[rows] - _cost(expected, trial)
        promised -= np.einsum("rp,rps,rs->r", trial - here, extra, trial - here)
        bent = np.flatnonzero(cost[rows] - _cost(found, trial) < 0.8 * promised)
        if len(bent):
            pull = _times(
                jacobian[bent], np.nan_to_num((found - expected)[bent], posinf=0, neginf=0)
            )
            shift = np.clip(_solve(damped[bent], pull), -_LONGEST_MOVE, _LONGEST_MOVE)
            second = np.clip(trial[bent] - shift, low, high)
            again = misses(rows[bent], second)
            better = _cost(again, second) < _cost(found[bent], trial[bent])
            trial[bent[better]], found[bent[better]] = second[better], again[better]

        gained = cost[rows] - _cost(found, trial)
        moved = gained > 0
        as_promised = gained > 0.5 * promised
        damping[rows] = np.where(
            moved, damping[rows] * np.where(as_promised, 0.2, 2), 6 * damping[rows] + 1
        )
        kept = rows[moved]
        last_move[kept] = (trial - here)[moved]
        x[kept], residuals[kept] = trial[moved], found[moved]
        cost[kept], stale[kept] = _cost(found, trial)[moved], True
    variance = np.diagonal(np.linalg.inv(_curvature(slopes)), axis1=1, axis2=2)
    return Minimum(x=x, cost=cost, misses=residuals, variance=variance.copy(), converged=~active)


def _cost(residuals: Floats, x: Floats) -> Floats:
    cost = np.sum(np.clip(residuals, -1e100, 1e100) ** 2, axis=1) + np.sum(x**2, axis=1)
    return np.where(np.isfinite(residuals).all(axis=1), cost, np.inf)


def _times(jacobian: Floats, residuals: Floats) -> Floats:
    return np.einsum("rqp,rq->rp", jacobian, residuals)


def _curvature(jacobian: Floats) -> Floats:
    curvature = np.einsum("rqp,rqs->rps", jacobian, jacobian)
    # The prior's unit curvature would be lost to rounding beside very steep slopes.
    return curvature + np.eye(jacobian.shape[2]) * (1 + 1e-14 * curvature)


def _on_the_floor(jacobian: Floats, residuals: Floats, x: Floats) -> Floats:
    """What would be left of the residuals after a step down the steep directions alone."""
    damped = _curvature(jacobian) + _STEEP * np.eye(x.shape[1])
    step = _solve(damped, _times(jacobian, residuals) + x)
    return residuals - np.einsum("rqp,rp->rq", jacobian, step)


def _secant_update(matrices: Floats, move: Floats, change: Floats) -> Floats:
    """The symmetric term of rank one that makes each matrix take `move` to `change`.

    It is zero where it would be ill-conditioned.
    """
    miss = change - _times(matrices, move)
    along = np.sum(miss * move, axis=1)
    sound = np.abs(along) > 0.01 * np.linalg.norm(miss, axis=1) * np.linalg.norm(move, axis=1)
    return miss[:, None] * miss[:, :, None] / np.where(sound, along, np.inf)[:, None, None]


def _upward(matrices: Floats) -> Floats:
    """Symmetric matrices less their negative curvature, along which a step would have no end."""
    if not matrices.any():
        return matrices
    values, vectors = np.linalg.eigh(matrices)
    return np.einsum("rpk,rk,rsk->rps", vectors, np.maximum(values, 0), vectors)


def _solve(matrices: Floats, vectors: Floats) -> Floats:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


def _slopes(misses: Misses, rows: Ints, x: Floats, residuals: Floats, step: Floats) -> Floats:
    """The Jacobian (rows, residuals, coordinates), by one-sided differences of `step`."""
    size = x.shape[1]
    points = x[:, None] + step[:, :, None] * np.eye(size)
    moved = misses(np.repeat(rows, size), points.reshape(-1, size)).reshape(len(rows), size, -1)
    slopes = (moved - residuals[:, None]) / step[:, :, None]
    return np.where(np.abs(slopes) < 1e50, slopes, 0.0).transpose(0, 2, 1)
