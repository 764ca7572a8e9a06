"""The probability that two correlated Brownian motions both reach their barriers in time."""

from typing import NamedTuple

import numpy as np

from obligor.models.structural.first_passage import passage_probability
from obligor.numerics.chunks import map_chunks, slices
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.quadrature import gauss_legendre, integrate
from obligor.numerics.special import normal_density
from obligor.portfolio.pair.wedge import FirstExit, Wedge

_CASES_A_CHUNK = 8
# The wedge degenerates at ±1. The nearest numbers to them change a probability by about 1e-8.
_STRONGEST = 1 - 2.0**-52


class Passage(NamedTuple):
    """The event that distance + drift·s + W(s) reaches zero within `t`. One entry a case."""

    distance: Floats
    drift: Floats
    t: Floats

    def take(self, rows: Ints) -> "Passage":
        return Passage(*(part[rows] for part in self))

    def probability(self) -> Floats:
        return passage_probability(self.distance, self.drift, 1.0, self.t)


def joint_passage(first: Passage, second: Passage, correlation: Floats, tolerance: float) -> Floats:
    """The probability of both events, for positive distances and times.

    The Bessel series serves where there is no drift and one horizon. It gives the probability as a
    small difference, so rare events go the general way, which adds positive terms only.
    """
    correlation = np.clip(correlation, -_STRONGEST, _STRONGEST)
    wedge = Wedge.of(first.distance, second.distance, correlation)
    still = (np.abs(first.drift) + np.abs(second.drift)) * np.sqrt(first.t) < 1e-14
    series = np.flatnonzero(still & (first.t == second.t) & (wedge.radius**2 < 400 * first.t))
    one, other = first.take(series), second.take(series)
    neither = Wedge.of(one.distance, other.distance, correlation[series]).survival(one.t)
    joint = np.zeros(len(correlation))
    joint[series] = one.probability() + other.probability() - 1 + neither

    def either_order(rows: Ints) -> Floats:
        one, other, rho = first.take(rows), second.take(rows), correlation[rows]
        return _in_turn(one, other, rho, tolerance) + _in_turn(other, one, rho, tolerance)

    rest = np.flatnonzero(joint < 1e-5)
    chunks = [rest[part] for part in slices(len(rest), _CASES_A_CHUNK)]
    for rows, found in zip(chunks, map_chunks(either_order, chunks), strict=True):
        joint[rows] = found
    return joint


def _in_turn(first: Passage, second: Passage, correlation: Floats, tolerance: float) -> Floats:
    """The probability of both events, with the first coming first.

    It is an integral over the first firm's default time s and the second firm's distance x then,
    which is normal. With a = (d - |μ|s)/√s, the law of s is 2d/(d + |μ|s)·exp(-2dμ⁺)·φ(a) da.
    """
    wedge = Wedge.of(first.distance, second.distance, correlation)
    clear = FirstExit(wedge)
    end = np.minimum(first.t, second.t)
    lowest = np.maximum((first.distance - np.abs(first.drift) * end) / np.sqrt(end), -12)

    def integrand(rows: Ints, y: Floats) -> Floats:
        column = rows[:, None]
        (distance, drift, _), other = first.take(column), second.take(column)
        # Squaring smooths the root with which the second firm runs out of time.
        a, pull = lowest[column] + y * y, np.abs(drift)
        root = np.abs(a) + np.sqrt(a * a + 4 * pull * distance)
        s = np.where(a > 0, 2 * distance / root, root / np.maximum(2 * pull, 1e-100)) ** 2
        left = np.maximum(other.t - s, 1e-16 * other.t)
        mean = other.distance + other.drift * s - correlation[column] * (distance + drift * s)
        x, weights = _distances(mean, wedge.sine[column] * np.sqrt(s), other.drift, left)
        weights *= clear(rows, x * ((wedge.radius / wedge.sine)[column] / s)[..., None])
        weights *= passage_probability(x, other.drift[..., None], 1.0, left[..., None])
        density = 2 * distance / (distance + pull * s) * normal_density(a)
        return 2 * y * density * weights.sum(axis=-1)

    reach = np.maximum(-lowest, 0)[:, None] + [1, 4, 10, 30]
    edges = np.sqrt(np.pad(reach, ((0, 0), (1, 0))))
    total = integrate(integrand, edges, relative=tolerance).sum(axis=1)
    return total * np.exp(-2 * first.distance * np.maximum(first.drift, 0))


def _distances(mean: Floats, std: Floats, drift: Floats, t: Floats) -> tuple[Floats, Floats]:
    """Nodes x > 0 and weights of a normal law, laid where passage from x within `t` has its mass.

    The log probability of passage is near -2μ⁺x up to x = |μ|t and near -(x + μt)²/2t beyond, which
    places the peak of its product with the normal density. Nodes are held as offsets from the mean,
    because `std` may be below the rounding of x.
    """
    edge, variance = np.abs(drift) * t - mean, std**2
    narrow = std * np.sqrt(t / (t + variance))
    outer = -(mean + drift * t) * variance / (t + variance)
    free = np.where(outer > edge, outer, np.minimum(-2 * np.maximum(drift, 0) * variance, edge))
    peak = np.maximum(free, -mean)
    low = np.maximum(peak - 8 * np.where(peak - 8 * narrow > edge, narrow, std), -mean)
    slope = np.maximum(peak / variance + 2 * np.maximum(drift, 0), 1e-100)
    high = np.minimum(peak + 8 * std, np.maximum(peak, edge) + 8 * narrow)
    high = np.where(free < peak, np.minimum(high, peak + 40 / slope), high)
    span = np.maximum(high - low, 1e-100)[..., None]
    turns = np.stack([peak, edge - 6 * np.sqrt(t), edge], axis=-1)
    # x = low + span·y², with short panels first, because q behaves as a power of x at zero.
    fixed = np.broadcast_to([0, 1 / 64, 1 / 8, 1], (*mean.shape, 4))
    cuts = np.sqrt(np.clip((turns - low[..., None]) / span, 0, 1))
    cuts = np.sort(np.concatenate([fixed, cuts], axis=-1), axis=-1)[..., None]
    nodes, weights = gauss_legendre(20)
    y = (cuts[..., :-1, :] + np.diff(cuts, axis=-2) * nodes).reshape(*mean.shape, -1)
    dy = (np.diff(cuts, axis=-2) * weights).reshape(y.shape)
    density = normal_density((low[..., None] + span * y * y) / std[..., None]) / std[..., None]
    return (mean + low)[..., None] + span * y * y, 2 * span * y * dy * density
