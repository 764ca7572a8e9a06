"""The time at which a Brownian motion with drift first falls to zero (Giesecke 6 and 12).

With x the `distance`, m the `drift`, a = (x + mt)/(σ√t) and b = (mt - x)/(σ√t),

    P(τ ≤ t) = N(-a) + exp(-2mx/σ²)·N(b).

All functions are elementwise. The volatility and the time may be zero. A motion that starts at or
below zero has passed at every positive time.
"""

import math

import numpy as np

from obligor.numerics.kinds import Floats
from obligor.numerics.special import LOG_SQRT_TWO_PI, SQRT_HALF, standard_score


def passage_probability(distance: Floats, drift: Floats, volatility: Floats, t: Floats) -> Floats:
    """P(τ ≤ t), a sum of two positive terms, so accurate however small it is."""
    from scipy.special import erfcx, ndtr

    with np.errstate(all="ignore"):
        a, b = _scores(distance, drift, volatility, t)
        # For b < 0 the factor may overflow while N(b) underflows, so the two are merged.
        image = np.where(
            b < 0,
            0.5 * np.exp(-0.5 * a * a) * erfcx(-b * SQRT_HALF),
            np.exp(np.divide(-2 * drift * distance, np.square(volatility))) * ndtr(b),
        )
        return np.where(distance > 0, np.minimum(ndtr(-a) + image, 1.0), 1.0) * (t > 0)


def passage_log_survival(distance: Floats, drift: Floats, volatility: Floats, t: Floats) -> Floats:
    """ln P(τ > t), accurate whether passage is nearly impossible or nearly certain."""
    probability = passage_probability(distance, drift, volatility, t)
    with np.errstate(all="ignore"):
        plain = np.log1p(-probability)
        if not np.any(probability > 0.99):
            return plain
        a, b = _scores(distance, drift, volatility, t)
        remote = np.log(_survival_over_density(a, b)) - 0.5 * a * a - LOG_SQRT_TWO_PI
        return np.where((probability > 0.99) & (a < 0) & (distance > 0), remote, plain)


def passage_density(distance: Floats, drift: Floats, volatility: Floats, t: Floats) -> Floats:
    """The density of τ, x·φ(a)/(σ·t^1.5). It is zero where there is no volatility."""
    with np.errstate(all="ignore"):
        a, b = _scores(distance, drift, volatility, t)
        density = (a - b) / (2 * t) * np.exp(-0.5 * a * a - LOG_SQRT_TWO_PI)
        return np.where(np.isfinite(a) & (distance > 0), density, 0.0)


def passage_hazard(distance: Floats, drift: Floats, volatility: Floats, t: Floats) -> Floats:
    """The density of τ over P(τ > t); infinite once passage is certain."""
    survival = 1 - passage_probability(distance, drift, volatility, t)
    with np.errstate(all="ignore"):
        a, b = _scores(distance, drift, volatility, t)
        hazard = np.where(
            a < 0,
            (a - b) / (2 * t * _survival_over_density(a, b)),
            passage_density(distance, drift, volatility, t) / survival,
        )
        return np.where((distance > 0) & ~np.isnan(hazard), hazard, np.inf)


def passage_times(
    distance: Floats, drift: Floats, volatility: Floats, normal: Floats, uniform: Floats
) -> Floats:
    """Exact draws of τ, infinite where it never comes, from one normal and one uniform draw each.

    Given that it is finite, τ is inverse Gaussian (Michael, Schucany and Haas's transformation).
    """
    with np.errstate(all="ignore"):
        speed = np.abs(drift)
        spread = np.square(volatility * normal) / (2 * distance)
        early = distance / (speed + spread + np.sqrt(spread * (spread + 2 * speed)))
        ever = np.where(drift > 0, np.exp(-2 * drift * distance / np.square(volatility)), 1.0)
        is_early = uniform * (distance + speed * early) <= ever * distance
        times = np.where(is_early, early, np.square(distance / speed) / early)
        return np.where(distance > 0, np.where((uniform < ever) & (times > 0), times, np.inf), 0.0)


def _scores(
    distance: Floats, drift: Floats, volatility: Floats, t: Floats
) -> tuple[Floats, Floats]:
    std = volatility * np.sqrt(t)
    return standard_score(drift * t + distance, std), standard_score(drift * t - distance, std)


def _survival_over_density(a: Floats, b: Floats) -> Floats:
    """P(τ > t)/φ(a) for a < 0, where both may underflow: a difference of Mills' ratios."""
    from scipy.special import erfcx

    gap = erfcx(-a * SQRT_HALF) - erfcx(-b * SQRT_HALF)
    return math.sqrt(math.pi / 2) * np.maximum(gap, 0.0)
