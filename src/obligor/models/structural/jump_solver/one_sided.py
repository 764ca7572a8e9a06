"""A firm whose jumps all have one sign, solved by identities that hold at any volatility.

Let p(t, y) be the density of ln(assets/barrier) with no barrier, and q(t) = p(t, 0). With upward
jumps the default time has the density x·q(t)/t (Kendall's identity), and X = 1.

With downward jumps, a path that is above the barrier after defaulting last rose through it at some
time. So survivors have the density p(t, y) - ∫ q(t - u)·(y/u)·p₀(u, y) du (Seal's formula), where
p₀ starts on the barrier, and that gives the rate of payment by jumps. Defaults by diffusion have
the density σ²/2·∂p/∂y(t, 0) + d/dt ∫ q(t - u)·H(u) du, where H' = -σ²/2·p₀(u, 0)/u. In this form
no large terms cancel as σ goes to zero. The part of H with no jumps is singular, and is `_layer`.
"""

import math
from functools import partial

import numpy as np

from obligor.models.structural.jump_solver.lines import TAIL, bump_edges, mixture
from obligor.models.structural.jump_solver.motion import Motion, sign_error
from obligor.models.structural.jump_solver.problem import Problem
from obligor.models.structural.jump_solver.tables import Table, tabulated
from obligor.numerics.compiled import dense
from obligor.numerics.kinds import Floats
from obligor.numerics.quadrature import gauss_legendre
from obligor.numerics.special import normal_density

# The terms of a panel's series, and the size of its last ones in tolerances.
_LEVELS = ((12, 3.0), (16, 0.1), (20, 3e-3), (24, 1e-4))
_ROUNDING = 1e-12
# An atom is spread over this share of its time, so that it needs no method of its own.
_THINNEST = 1e-13
_HALVINGS = 2.0 ** np.arange(-72, 1)
_LADDER = np.concatenate([[0], _HALVINGS[::3], np.linspace(0, 1, 9)])
_UNIT = Table(np.empty(0), np.empty((0, 0)))


def one_sided(problem: Problem) -> tuple[Floats, float]:
    values, error, _ = problem.refined(partial(_solve, problem), range(len(_LEVELS)))
    return values, error + sign_error(problem.motion, problem.horizon)


def _solve(problem: Problem, level: int) -> Floats:
    order, accuracy = _LEVELS[level][0], max(_LEVELS[level][1] * problem.tolerance, _ROUNDING)
    motion, t, creeping = problem.motion, problem.times, problem.claim.creeping[0, 0]
    least = _THINNEST * (abs(motion.drift) * math.sqrt(problem.horizon) + 1e-6)
    motion = motion._replace(drift=motion.drift or 1e-30, volatility=max(motion.volatility, least))
    if motion.volatility == least:
        t = _off_atoms(motion, t, 10 * _THINNEST * np.sqrt(problem.horizon * t))
    x, drift, volatility, jump_rate, mean, _ = motion
    horizon, half = problem.horizon * (1 + 20 * _THINNEST), volatility**2 / 2
    speed = math.sqrt(drift**2 + 4 * jump_rate * half)
    inflow = (speed - drift) / 2 if drift < 0 else 2 * jump_rate * half / (speed + drift)
    paid, bends = _payments(problem, order, accuracy)
    rule = np.array(gauss_legendre(order))

    def from_firm(starts: Floats, offsets: Floats) -> Floats:
        quiet, jumped, slope, crossing, _ = mixture(motion, starts, offsets, *paid, rule)
        if mean > 0:
            return np.array([creeping * x * jumped / (starts[:, None] + offsets)])
        rate = creeping * (half * slope + inflow * jumped) + jump_rate * crossing
        return np.array([rate, jumped, quiet + jumped])

    def from_barrier(starts: Floats, offsets: Floats) -> Floats:
        offsets = np.maximum(offsets, horizon * _HALVINGS[0] - starts[:, None])
        _, jumped, _, _, moment = mixture(risen, starts, offsets, *paid, rule)
        return (creeping * half * jumped + jump_rate * moment)[None] / (starts[:, None] + offsets)

    rate, *visits = tabulated(from_firm, _edges(motion, bends, horizon), order, accuracy)
    values = (rate if problem.density else rate.integral()).at(t)
    if mean > 0:
        return values
    risen = motion._replace(distance=0.0)
    (again,) = tabulated(from_barrier, _edges(risen, bends, horizon), order, accuracy)
    jumped, every = visits
    layer = _layer(volatility, speed, horizon, order)
    values += creeping * (jumped.slope() if problem.density else jumped).convolved(layer, t)
    return values - every.convolved(again if problem.density else again.integral(), t)


def _off_atoms(motion: Motion, t: Floats, margin: Floats) -> Floats:
    """`t`, moved clear of the spread of any atom. A time exactly on one comes after it."""
    x, drift, _, _, mean, _ = motion
    atom = (x + np.round((x + drift * t) / -mean) * mean) / -drift
    return np.where(np.abs(t - atom) < margin, atom + np.where(t < atom, -margin, margin), t)


def _edges(motion: Motion, bends: Floats, horizon: float) -> Floats:
    """Panels for the times at which each line passes the barrier, or one of `bends` above it."""
    levels = motion.distance - np.append(0.0, bends)
    bumps = [bump_edges(motion._replace(distance=level), horizon) for level in levels]
    return np.unique(np.concatenate([horizon * _LADDER, *bumps]))


def _payments(problem: Problem, order: int, accuracy: float) -> tuple[Table, Floats]:
    """The mean payment on a jump from each distance, and the distances at which it bends."""
    *_, mean, std = problem.motion
    if problem.claim.payoff is None or mean > 0:
        return _UNIT, np.empty(0)
    kinks = problem.claim.kinks(mean)[0]
    bends = np.unique(kinks[(kinks > 0) & (kinks < -mean)])
    around = np.append(bends, -mean)[:, None] + std * TAIL * np.linspace(-1, 1, 5)

    def paid(starts: Floats, offsets: Floats) -> Floats:
        landing = (starts[:, None] + mean + offsets).reshape(1, -1)
        return problem.claim.on_jump(landing, np.full((1, 1), std)).reshape(1, *offsets.shape)

    return tabulated(paid, np.unique(np.append(0, around.clip(0))), order, accuracy)[0], bends


def _layer(volatility: float, speed: float, horizon: float, order: int) -> Table:
    """σ²/2·∫ p₀(v, 0)/v dv from u on, over the paths with no jump. It is like 1/√u near zero."""
    from scipy.special import ndtr

    edges = dense(min((TAIL * volatility / speed) ** 2, horizon) * np.append(0, _HALVINGS))

    def height(starts: Floats, offsets: Floats) -> Floats:
        score = speed / volatility * np.sqrt(np.maximum(starts[:, None] + offsets, edges[1]))
        return speed * (normal_density(score) / score - ndtr(-score))[None]

    return tabulated(height, edges, order, math.inf)[0]
