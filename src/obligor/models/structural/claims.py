"""Equity as a call on the assets, in the compiled form that models and calibration share.

Values are in units of the discounted debt. `x` is the log of the forward assets over the debt, and
`s` is the volatility times the root of the time to maturity.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from obligor.numerics.compiled import dense, inlined, kernel
from obligor.numerics.kinds import Floats
from obligor.numerics.scalar import log_normal_cdf, normal_cdf
from obligor.numerics.special import LOG_SQRT_TWO_PI

NO_BARRIER = -math.inf
# A volatility too small to matter, which keeps quotients by its square finite.
_LEAST_STD = 1e-100
_NEGLIGIBLE = 1e-18


class Terms(NamedTuple):
    """What shapes the call besides `x` and `s`: numbers in a kernel, and arrays outside one.

    A firm has a barrier or jumps, not both.
    """

    barrier: Any = NO_BARRIER
    """The log of the barrier at maturity over the debt."""
    carry: Any = 0.0
    """(rate - payout - barrier_growth)·t, so that the barrier is met at x = barrier + carry."""
    jumps: Any = 0.0
    """The expected number of jumps."""
    jump_mean: Any = 0.0
    jump_std: Any = 0.0


def rows_of(*columns: Floats) -> Floats:
    """The arrays broadcast and flattened, as the columns of a matrix that a kernel can take."""
    matrix = np.empty((*np.broadcast(*columns).shape, len(columns)))
    for k, column in enumerate(columns):
        matrix[..., k] = column
    return matrix.reshape(-1, len(columns))


@inlined
def terms_at(matrix: Floats, row: int) -> Terms:
    """The terms in the first five columns of a row of `rows_of(*terms, ...)`."""
    return Terms(matrix[row, 0], matrix[row, 1], matrix[row, 2], matrix[row, 3], matrix[row, 4])


@kernel
def poisson_mixture(jumps: float, mean: float, step: float, s: float, jump_std: float) -> float:
    """Σ p(n)·N((mean + n·step)/√(s² + n·jump_std²)), for Poisson weights p (Zhou's Lemma 2).

    The sum runs outwards from the likeliest n until the weights are negligible beside the sum
    itself, so a tiny result keeps its digits. Weights are relative to the likeliest, and are
    normalised at the end, so none underflows however many jumps are expected.
    """
    mode = math.floor(jumps)
    total = weights = 0.0
    for direction in (1, -1):
        n = mode if direction > 0 else mode - 1
        weight = 1.0 if direction > 0 else mode / jumps
        while n >= 0 and weight > _NEGLIGIBLE * total + 1e-305:
            std = max(math.sqrt(s * s + n * jump_std * jump_std), _LEAST_STD)
            total += weight * normal_cdf((mean + n * step) / std)
            weights += weight
            weight *= jumps / (n + 1) if direction > 0 else n / jumps
            n += direction
    return total / weights


@kernel
def exercise_odds(x: float, s: float, terms: Terms, side: float) -> tuple[float, float]:
    """The chance of ending above the debt (`side` 1) or below it (-1), with no barrier.

    The first is under the measure whose unit is the assets, the second under the pricing measure.
    """
    jumps, jump_mean, jump_std = terms.jumps, terms.jump_mean, terms.jump_std
    growth = math.expm1(jump_mean + jump_std**2 / 2)
    x -= jumps * growth
    tilted = side * (jump_mean + jump_std**2)
    return (
        poisson_mixture(jumps * (1 + growth), side * (x + s * s / 2), tilted, s, jump_std),
        poisson_mixture(jumps, side * (x - s * s / 2), side * jump_mean, s, jump_std),
    )


@kernel
def _scaled_cdf(log_scale: float, d: float) -> float:
    if log_scale < 300 and d > -30:
        return math.exp(log_scale) * normal_cdf(d)
    return math.exp(log_scale + log_normal_cdf(d))


@kernel
def _gap_call(log_scale: float, x: float, s: float, trigger: float) -> tuple[float, float]:
    """exp(log_scale) times a call that pays only above the log level `trigger`, and its slope."""
    d = (x - trigger) / s - s / 2
    slope = _scaled_cdf(log_scale + x, d + s)
    value = slope - _scaled_cdf(log_scale, d)
    if trigger > 0:
        slope += math.expm1(trigger) * math.exp(log_scale - d * d / 2 - LOG_SQRT_TWO_PI) / s
    return value, slope


@kernel
def call(x: float, s: float, terms: Terms) -> tuple[float, float]:
    """The equity and its slope in `x` (Giesecke 3 and 9; with jumps, Merton's sum of 1976)."""
    s = max(s, _LEAST_STD)
    if terms.barrier > NO_BARRIER:
        distance = max(x - terms.barrier - terms.carry, 0.0)
        trigger, power = max(terms.barrier, 0.0), 1 - 2 * terms.carry / (s * s)
        value, slope = _gap_call(0.0, x, s, trigger)
        image, image_slope = _gap_call(power * distance, x - 2 * distance, s, trigger)
        return max(value - image, 0.0), slope - power * image + image_slope
    if terms.jumps > 0:
        in_assets, in_cash = exercise_odds(x, s, terms, 1.0)
    else:
        in_assets, in_cash = normal_cdf(x / s + s / 2), normal_cdf(x / s - s / 2)
    slope = math.exp(x) * in_assets
    return max(slope - in_cash, 0.0), slope


@kernel
def _each(inputs: Floats, side: float, first: Floats, second: Floats) -> None:
    for row in range(len(inputs)):
        x, s, terms = inputs[row, 5], inputs[row, 6], terms_at(inputs, row)
        first[row], second[row] = exercise_odds(x, s, terms, side) if side else call(x, s, terms)


def _elementwise(x: Floats, s: Floats, terms: Terms, side: float) -> tuple[Floats, Floats]:
    shape = np.broadcast(x, s, *terms).shape
    first, second = np.empty(shape), np.empty(shape)
    _each(dense(rows_of(*terms, x, s)), side, first.reshape(-1), second.reshape(-1))
    return first, second


def calls(x: Floats, s: Floats, terms: Terms) -> tuple[Floats, Floats]:
    """`call` for arrays."""
    return _elementwise(x, s, terms, 0.0)


def odds(x: Floats, s: Floats, terms: Terms, *, above: bool) -> tuple[Floats, Floats]:
    """`exercise_odds` for arrays."""
    return _elementwise(x, s, terms, 1.0 if above else -1.0)
