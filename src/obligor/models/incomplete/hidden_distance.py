"""First passage of a Brownian motion whose distance from the barrier is not known.

The distance x > 0 has a density in proportion to a normal one times 1 - exp(-steepness·x). Means
over it have closed forms in bivariate normals, but those cancel at short horizons and far from the
barrier. Here the integrands are positive, so a small probability keeps its relative accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

from obligor.numerics.chunks import map_chunks, slices
from obligor.numerics.compiled import dense, kernel
from obligor.numerics.kinds import Floats
from obligor.numerics.quadrature import gauss_legendre
from obligor.numerics.scalar import normal_cdf, normal_pdf

_MASS, _DEFAULT, _SURVIVAL, _DENSITY = range(4)
_ORDER = 16
_POINTS_A_CHUNK = 1 << 15
# An integrand is dropped where its logarithm is this far below its peak.
_DEPTH = 32.0
_LEAST_STD = 1e-30
_LEAST_VOLATILITY = 1e-8


class HiddenDistance(NamedTuple):
    """The law of the distance, and the motion that follows. Each member is a column or a number."""

    mean: Floats
    std: Floats
    steepness: Floats
    drift: Floats
    volatility: Floats

    def log_survival(self, t: Floats) -> Floats:
        mass = self._integral(_MASS, 1.0)
        default = self._integral(_DEFAULT, t) / mass
        likely = default > 0.5
        if not likely.any():
            return np.log1p(-default)
        survival = self._integral(_SURVIVAL, np.where(likely, t, 0.0)) / mass
        return np.where(likely, np.log(survival), np.log1p(-default))

    def hazard(self, t: Floats) -> Floats:
        """The hazard at t > 0."""
        survival = self._integral(_SURVIVAL, t)
        return np.where(survival > 0, self._integral(_DENSITY, t) / survival, np.inf)

    def density(self, x: Floats) -> Floats:
        """The density of the distance."""
        return np.where(x > 0, -np.expm1(-self.steepness * x) * self._normal_part(x), 0.0)

    def slope_at_barrier(self) -> Floats:
        """The slope of `density` at zero."""
        height = self._normal_part(0.0)
        return np.where(height > 0, self.steepness * height, 0.0)

    def _normal_part(self, x: Floats) -> Floats:
        square = np.where(self.mean > 0, (x - self.mean) ** 2, x * (x - 2 * self.mean))
        return np.exp(-square / (2 * np.maximum(self.std, _LEAST_STD) ** 2)) / self._integral(
            _MASS, 1.0
        )

    def _integral(self, kind: int, t: Floats) -> Floats:
        floored = self._replace(
            std=np.maximum(self.std, _LEAST_STD),
            volatility=np.maximum(self.volatility, _LEAST_VOLATILITY),
        )
        arrays = np.broadcast_arrays(*floored, t)
        points = dense(np.stack(arrays, axis=-1).reshape(-1, len(arrays)))
        totals = np.zeros(len(points))
        rule = gauss_legendre(_ORDER)

        def fill(part: slice) -> None:
            _integrals(kind, points[part], *rule, totals[part])

        list(map_chunks(fill, slices(len(points), _POINTS_A_CHUNK)))
        return totals.reshape(arrays[0].shape)


@kernel
def _integrals(kind: int, points: Floats, nodes: Floats, weights: Floats, totals: Floats) -> None:
    """Gauss's rule on panels that end wherever the integrand changes its scale.

    On either side of the `edge` |drift|·t, the integrand is within a slowly varying factor of a
    normal curve, which says where its weight lies.
    """
    cuts = np.empty(7)
    for i in range(len(points)):
        mean, std, steepness = points[i, 0], points[i, 1], points[i, 2]
        drift, volatility, t = points[i, 3], points[i, 4], points[i, 5]
        if not t > 0:
            continue
        s, edge = max(volatility * math.sqrt(t), _LEAST_STD), abs(drift) * t
        escape = 2 * drift / volatility**2
        # Distances are measured from the mean if the law is too narrow to be resolved from zero.
        origin = mean if mean > 100 * std else 0.0
        offset, moved = origin - mean, origin + drift * t
        bends_below = kind == _DENSITY or (kind == _SURVIVAL and drift < 0)
        bends_above = kind in (_DEFAULT, _DENSITY)
        tilt = max(escape, 0.0) if kind == _DEFAULT else 0.0
        near = _peak(-origin, edge - origin, offset, std, moved, s, bends_below, tilt)
        far = _peak(edge - origin, np.inf, offset, std, moved, s, bends_above, 0.0)
        near_top = near[1] - tilt * origin
        floor = max(near_top, far[1]) - _DEPTH
        near_reach = _reach(near_top - floor, near[2], near[3])
        far_reach = _reach(far[1] - floor, far[2], far[3])
        low = max(near[0] - near_reach, -origin)
        if near_top <= floor:
            low = max(far[0] - far_reach, edge - origin)
        high = far[0] + far_reach
        if far[1] <= floor:
            high = min(near[0] + near_reach, edge - origin)

        cuts[0], cuts[1], cuts[2] = high, near[0], far[0]
        cuts[3], cuts[4] = _DEPTH / steepness - origin, edge - origin
        cuts[5] = edge + (7 * s if kind == _SURVIVAL else -7 * s) - origin
        cuts[6] = _DEPTH / escape - origin if kind == _SURVIVAL and drift > 0 else high
        while low < high:
            end = high
            for cut in cuts:
                end = cut if low < cut < end else end
            for n in range(len(nodes)):
                d = low + (end - low) * nodes[n]
                x = origin + d
                value = math.exp(_log_normal(d, offset, std))
                if steepness * x < 40:
                    value *= -math.expm1(-steepness * x)
                if kind != _MASS:
                    value *= _passage(kind, x, (moved + d) / s, s, t, escape)
                totals[i] += weights[n] * (end - low) * value
            low = end


@kernel
def _log_normal(d: float, offset: float, std: float) -> float:
    """The log of the normal curve, relative to its highest point on the live side."""
    return -(d * (d + 2 * offset) if offset > 0 else (d + offset) ** 2) / (2 * std * std)


@kernel
def _peak(
    low: float,
    high: float,
    offset: float,
    std: float,
    moved: float,
    s: float,
    bends: bool,
    tilt: float,
) -> tuple[float, float, float, float]:
    """The place, log height, slope and curvature of the top of the integrand's outline."""
    bend = 1 / (s * s) if bends else 0.0
    curvature = 1 / (std * std) + bend
    free = -(offset / (std * std) + moved * bend + tilt) / curvature
    d = min(max(free, low), high)
    height = _log_normal(d, offset, std) - bend * (moved + d) ** 2 / 2 - tilt * d
    return d, height, curvature * abs(free - d), curvature


@kernel
def _reach(fall: float, slope: float, curvature: float) -> float:
    """How far from its top an outline goes before it has fallen by `fall`."""
    return 2 * fall / (slope + math.sqrt(slope * slope + 2 * curvature * max(fall, 0.0)))


@kernel
def _passage(kind: int, x: float, a: float, s: float, t: float, escape: float) -> float:
    """The chance of passage, of none, or its density, from the known distance `x`."""
    if kind == _DENSITY:
        return x / (s * t) * normal_pdf(a)
    b = 2 * x / s - a
    if b < 35:
        image = math.exp(-escape * x) * normal_cdf(-b)
    else:
        # Mills' ratio by its continued fraction, where one factor would overflow.
        image = normal_pdf(a) / (b + 1 / (b + 2 / (b + 3 / (b + 4 / b))))
    return normal_cdf(-a) + image if kind == _DEFAULT else max(normal_cdf(a) - image, 0.0)
