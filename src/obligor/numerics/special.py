"""Special functions of arrays that hold at and near zero."""

import math

import numpy as np

from obligor.numerics.kinds import Floats

SQRT_HALF = math.sqrt(0.5)
LOG_SQRT_TWO_PI = 0.5 * math.log(2 * math.pi)


def normal_density(x: Floats) -> Floats:
    return np.exp(-0.5 * np.square(x)) / math.sqrt(2 * math.pi)


def standard_score(mean: Floats, std: Floats) -> Floats:
    """`mean` over `std`. With no `std` it is infinite, and a mean of zero counts as negative."""
    with np.errstate(all="ignore"):
        return np.where(std > 0, np.divide(mean, std), np.where(mean > 0, np.inf, -np.inf))


def log_poisson(count: Floats, mean: Floats) -> Floats:
    """The logarithm of the Poisson probability of `count`. The `mean` may be zero."""
    from scipy.special import gammaln, xlogy

    return xlogy(count, mean) - mean - gammaln(count + 1)


def exp_remainder(order: int, x: Floats) -> Floats:
    """exp(x) less the first `order` terms of its series, over x**order; 1/order! at zero."""
    x = np.asarray(x, dtype=np.float64)
    small = np.abs(x) < 1
    near, far = np.where(small, x, 0.0), np.where(small, 1.0, x)
    series = np.zeros_like(near)
    for n in range(18, -1, -1):
        series = series * near + 1 / math.factorial(n + order)
    direct = np.expm1(far) / far
    for n in range(1, order):
        direct = (direct - 1 / math.factorial(n)) / far
    return np.where(small, series, direct)


def decay(speed: Floats, t: Floats) -> Floats:
    """B(t), the integral of exp(-speed·s) from 0 to t."""
    return t * exp_remainder(1, -speed * t)


def decay_integral(speed: Floats, t: Floats) -> Floats:
    """The integral of B from 0 to t."""
    return t**2 * exp_remainder(2, -speed * t)


def decay_square_integral(speed: Floats, t: Floats) -> Floats:
    """The integral of B² from 0 to t."""
    x = np.asarray(speed * t, dtype=np.float64)
    large = x > 1
    far = np.where(large, x, 1.0)
    direct = (1 - 2 * exp_remainder(1, -far) + exp_remainder(1, -2 * far)) / far**2
    return t**3 * np.where(large, direct, 4 * exp_remainder(3, -2 * x) - 2 * exp_remainder(3, -x))
