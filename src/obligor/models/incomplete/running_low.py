"""Means over the lowest point of a Brownian motion with drift.

Y is the depth of that low by the time t. With the drift m and s = σ√t, it has
P(Y > y) = Φ(-a) + exp(-2my/σ²)·Φ(-b), where a = (y + mt)/s and b = (y - mt)/s. Each term below is
φ(a) times Mills' ratio at some point, which can be formed without overflow.
"""

from collections.abc import Callable

import numpy as np

from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.quadrature import gauss_legendre, integrate
from obligor.numerics.special import normal_density

Trend = Callable[[Ints, Floats], Floats]
"""`trend(names, depth)`: the default trend of each of `names` once its low is at `depth`."""

# Stands for zero in s, so that a and b stay finite.
_LEAST_STD = 1e-100
_NEAR = 0.05
_TAIL = 9.0


def power_log_survival(
    power: Floats, depth: Floats, drift: Floats, volatility: Floats, t: Floats
) -> Floats:
    """ln E[exp(-power·max(Y - depth, 0))]: Giesecke's equation 36 for any power and any low.

    With T(x) = φ(a)·Mills(x) and c = a + power·s, the probability of default is
    T(a) - T(c) + power·s·(T(b) - T(c))/(c - b). The last quotient is 0/0 where the paper divides by
    a rate of zero, so close points are differenced through the slope of T.
    """
    from scipy.special import ndtr

    s, a, b = _standardised(depth, drift, volatility, t)
    reach = power * s
    c, c_exponent = a + reach, reach * (a + reach / 2)
    at_c = _scaled_mills(c, a, c_exponent)

    def fall(at_x: Floats, gap: Floats) -> Floats:
        """(T(x) - T(c))/gap for the point x = c - gap."""
        quotient = (at_x - at_c) / gap
        near = np.abs(gap) * np.maximum(1, -c) < _NEAR
        if near.any():
            own_a, own_c, exponent, gap = (
                np.broadcast_to(x, near.shape)[near][:, None] for x in (a, c, c_exponent, gap)
            )
            nodes, weights = gauss_legendre(3)
            x = own_c - gap * nodes
            mills = _scaled_mills(x, own_a, exponent - gap * nodes * (x + own_c) / 2)
            quotient[near] = ((normal_density(own_a) - x * mills) * weights).sum(axis=1)
        return quotient

    at_b = _scaled_mills(b, a, -2 * drift * t / s * depth / s)
    reflected = reach * fall(at_b, reach + 2 * drift * t / s)
    default = np.maximum(reach * fall(ndtr(-a), reach) + reflected, 0)
    survival = np.maximum(ndtr(a) + at_c - reflected, 0)
    return np.where(t > 0, np.where(default < 0.5, np.log1p(-default), np.log(survival)), 0.0)


def power_density(
    power: Floats, depth: Floats, drift: Floats, volatility: Floats, t: Floats
) -> Floats:
    """The density of the default time under `power_log_survival`; infinite at once at the low."""
    s, a, _ = _standardised(depth, drift, volatility, t)
    reach = power * s
    at_c = _scaled_mills(a + reach, a, reach * (a + reach / 2))
    density = power * (s * normal_density(a) - (reach * s + drift * t) * at_c) / t
    at_once = np.where(volatility > 0, np.inf, power * np.maximum(-drift, 0))
    return np.where(t > 0, np.maximum(density, 0), np.where(depth > 0, 0.0, at_once))


def trend_log_survival(
    trend: Trend, depth: Floats, drift: Floats, volatility: Floats, t: Floats
) -> Floats:
    """ln E[exp(-trend(Y))] by quadrature, for a trend that is 0 down to `depth` (equation 35).

    The parameters are columns with a row a name.
    """

    def density(a: Floats, y: Floats, shift: Floats) -> Floats:
        return 2 * (normal_density(a) + shift * _scaled_mills(y - shift, a, -2 * shift * y))

    default = _over_lows(density, trend, depth, drift, volatility, t)
    return np.where(t > 0, np.log1p(-np.clip(default, 0, 1)), 0.0)


def trend_density(
    trend: Trend, depth: Floats, drift: Floats, volatility: Floats, t: Floats
) -> Floats:
    """The density of the default time under `trend_log_survival`, for t > 0."""

    def change(a: Floats, y: Floats, _: Floats) -> Floats:
        return normal_density(a) * (a * y - 1)

    return np.maximum(_over_lows(change, trend, depth, drift, volatility, t), 0) / t


def _over_lows(
    weight: Callable[[Floats, Floats, Floats], Floats],
    trend: Trend,
    depth: Floats,
    drift: Floats,
    volatility: Floats,
    t: Floats,
) -> Floats:
    """∫ (1 - exp(-trend))·weight(a, y, mt) dy past `depth`, with y and mt in units of s."""
    s, a, _ = _standardised(depth, drift, volatility, t)
    shape = a.shape
    names: Ints = np.arange(len(depth))[:, None]
    names, depth, shift, s, a = (
        np.broadcast_to(x, shape).reshape(-1, 1) for x in (names, depth, drift * t / s, s, a)
    )
    # Under a strong downward drift, the low is sure to be well past `depth`.
    first = np.maximum(a, -_TAIL)
    start = np.where(a < first, first - shift, depth / s)
    width = np.hypot(np.maximum(first, 0), _TAIL) - first

    def integrand(rows: Ints, u: Floats) -> Floats:
        y = start[rows] + u
        struck = -np.expm1(-trend(names[rows, 0], s[rows] * y))
        return struck * weight(first[rows] + u, y, shift[rows])

    # An upward drift gives the low an exponential tail, which may be longer than the normal one.
    width = np.where(
        shift > _TAIL / 2, _TAIL**2 / 2 / shift, np.maximum(width, _TAIL * (shift > 0))
    )
    panels = integrate(integrand, width * np.linspace(0, 1, 5), absolute=1e-15)
    return panels.sum(axis=1).reshape(shape)


def _standardised(
    depth: Floats, drift: Floats, volatility: Floats, t: Floats
) -> tuple[Floats, Floats, Floats]:
    s = np.maximum(volatility * np.sqrt(t), _LEAST_STD)
    return s, (depth + drift * t) / s, (depth - drift * t) / s


def _scaled_mills(x: Floats, a: Floats, exponent: Floats) -> Floats:
    """φ(a)·Φ(-x)/φ(x), given the `exponent` (x² - a²)/2 in a form that does not cancel."""
    from scipy.special import erfcx

    tail = erfcx(np.abs(x) / np.sqrt(2)) * np.exp(-a * a / 2) / 2
    return np.where(x < 0, np.exp(exponent) - tail, tail)
