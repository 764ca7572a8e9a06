"""The volatility and growth of the assets, from a run of equity values.

A run is a matrix with a row a day, made by `rows_of(*terms, equity, root, shift, step)`: the
`Terms`, the equity over the discounted debt, the root of the maturity, what turns the day's move in
log moneyness x into a log return, and the years that it took (zero if it does not count).
"""

import math

import numpy as np

from obligor.calibration.equity.solvers import invert
from obligor.models.structural.claims import NO_BARRIER, terms_at
from obligor.numerics.compiled import kernel
from obligor.numerics.kinds import Floats, Ints

EQUITY, ROOT, SHIFT, STEP = 5, 6, 7, 8
_BUMP = 2e-4
_LONGEST_STEP = 0.7
_SCAN_STEP = 0.3
_LOWEST, _HIGHEST = math.log(1e-9), math.log(100.0)


@kernel
def _profile(u: float, run: Floats, x: Floats, trend: Floats) -> tuple[float, float, float]:
    """At the volatility exp(u): Duan's log likelihood at its best drift, less a constant; that
    drift; and the log of the implied returns' own volatility. The implied path is left in `x`.

    `trend` keeps the slope in u of each day's x, and then u itself, to guess the next path from.
    """
    volatility, days = math.exp(u), len(run)
    moved, trend[days] = u - trend[days], u
    likelihood = rise = years = squares = count = distance = 0.0
    for day in range(days):
        terms, old = terms_at(run, day), x[day]
        guess = old + trend[day] * moved
        x[day], slope = invert(run[day, EQUITY], volatility * run[day, ROOT], terms, guess)
        trend[day] = (x[day] - old) / moved if abs(moved) > 1e-7 and math.isfinite(old) else 0.0
        before, distance = distance, x[day] - terms.barrier - terms.carry
        step = run[day, STEP]
        if step > 0:
            move = x[day] - x[day - 1] + run[day, SHIFT]
            rise, years, squares = rise + move, years + step, squares + move * move / step
            count += 1
            likelihood -= math.log(slope)
            if terms.barrier > NO_BARRIER:
                # The chance that the Brownian bridge between the two days missed the barrier.
                likelihood += math.log(-math.expm1(-2 * before * distance / (volatility**2 * step)))
    squares -= rise * rise / years
    likelihood -= count * u + squares / (2 * volatility**2)
    return likelihood, rise / years, math.log(squares / count) / 2


@kernel
def _estimate(
    run: Floats, equity_volatility: float, iterative: bool, x: Floats, out: Floats
) -> None:
    """Fill `out`, or on failure leave it alone, with the volatility, the log drift, the last x,
    the variance of the log volatility, and the slopes in it of the drift and the last x.

    Both methods find a zero of a falling score in the log volatility, by Newton's method within a
    bracket: the likelihood's slope, or the iterative method's move. Neither takes a starting guess.
    """
    last, trend = len(run) - 1, np.zeros(len(run) + 1)
    u = top = math.log(equity_volatility)
    if not iterative:
        cover = run[last // 2, EQUITY]
        u += math.log(cover / (1 + cover))
        if run[0, 0] > NO_BARRIER:
            # Near a barrier the likelihood can have several peaks.
            best, bottom, trial = -math.inf, max(u - 3, _LOWEST), top + 1
            while trial > bottom:
                likelihood = _profile(trial, run, x, trend)[0]
                if likelihood > best:
                    u, best = trial, likelihood
                trial -= _SCAN_STEP
    low, high = _LOWEST, _HIGHEST
    u = min(max(u, low + 1), high - 1)
    longest = _SCAN_STEP if run[0, 0] > NO_BARRIER else _LONGEST_STEP
    for _ in range(100):
        below, drift_below, std_below = _profile(u - _BUMP, run, x, trend)
        x_below = x[last]
        here, _, std = _profile(u, run, x, trend)
        above, drift_above, std_above = _profile(u + _BUMP, run, x, trend)
        if iterative:
            score, slope = std - u, (std_above - std_below) / (2 * _BUMP) - 1
        else:
            score, slope = (above - below) / (2 * _BUMP), (above - 2 * here + below) / _BUMP**2
        if math.isnan(score + slope):
            return
        low, high = (u, high) if score > 0 else (low, u)
        step = -score / slope if slope < 0 else math.copysign(longest, score)
        if slope < 0 and (abs(step) < 1e-6 or (high - low < 1e-6 and abs(step) < 1e-3)):
            out[3], out[4] = -1 / slope, (drift_above - drift_below) / (2 * _BUMP)
            out[5] = (x[last] - x_below) / (2 * _BUMP)
            out[0], out[1] = math.exp(u + step), _profile(u + step, run, x, trend)[1]
            out[2] = x[last]
            return
        u += min(max(step, -longest), longest)
        if not low < u < high:
            u = (low + high) / 2


@kernel
def estimate_each(
    runs: Floats, stops: Ints, volatilities: Floats, iterative: bool, x: Floats, out: Floats
) -> None:
    """`_estimate` for runs laid end to end, each with a finite, positive equity volatility."""
    for row in range(len(stops)):
        start, stop = (stops[row - 1] if row else 0), stops[row]
        if 0 < volatilities[row] < math.inf:
            _estimate(runs[start:stop], volatilities[row], iterative, x[start:stop], out[row])
