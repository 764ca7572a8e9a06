"""Two correlated Brownian motions with a barrier each, seen as one planar motion in a wedge.

A linear map makes them independent, and turns the region where both firms live into a wedge with
the opening α = arccos(-ρ). The motion starts at the radius r₀ and the angle θ₀, measured from the
side on which the first firm defaults. Distances are in standard deviations a year.
"""

import math
from dataclasses import dataclass

import numpy as np

from obligor.numerics.compiled import dense, kernel
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.vector import vector_exp

# The table of q has this many points to a unit of ln z, between these limits.
_DENSITY, _LOWEST, _HIGHEST = 32, -20, 60
_NEGLIGIBLE = 45.0
# The trapezoid rule in v, with u = ln(1 + eᵛ), resolves every scale of u.
_STEP = 0.2
_U = np.logaddexp(0, np.arange(-45, 25, _STEP))


@dataclass(frozen=True)
class Wedge:
    opening: Floats
    angle: Floats
    radius: Floats
    sine: Floats

    @classmethod
    def of(cls, first: Floats, second: Floats, correlation: Floats) -> "Wedge":
        """The wedge of two firms at these distances from their barriers, with |ρ| < 1."""
        sine = np.sqrt((1 - correlation) * (1 + correlation))
        along = ((second - first) + (1 - correlation) * first) / sine
        opening = np.arctan2(sine, -correlation)
        return cls(opening, np.arctan2(first, along), np.hypot(first, along), sine)

    def survival(self, t: Floats) -> Floats:
        """The chance of staying inside to `t` with no drift, for z = r₀²/4t up to 100.

        √(8z/π)·e⁻ᶻ Σ sin(nνθ₀)/n·[I_{(nν+1)/2}(z) + I_{(nν-1)/2}(z)] over odd n, with ν = π/α
        (Iyengar's series).
        """
        from scipy.special import ive

        n = np.arange(1, 200, 2)
        z = self.radius**2 / (4 * t)
        order = n * np.pi / self.opening[:, None]
        bessels = ive((order + 1) / 2, z[:, None]) + ive((order - 1) / 2, z[:, None])
        terms = np.sin(order * self.angle[:, None]) / n * bessels
        return np.sqrt(8 * z / np.pi) * terms.sum(axis=1)


class FirstExit:
    """q(z): the chance that a path has not met the second side when it first meets the first.

    For a meeting at the radius r and the time s, it depends only on z = r·r₀/s, and not on the
    drift. Its Bessel series, 2ν²/(z sin θ₀)·exp(-z cos θ₀) Σ n sin(nνθ₀)·I_{nν}(z), cancels
    badly, so it is summed as mirror images and the wave that the wedge's corner diffracts:

        q·sin θ₀ = Σ sin(θ₀ + 2kα)·exp(z·[cos(θ₀ + 2kα) - cos θ₀])   over |θ₀ + 2kα| < π
            + ∫ sinh u·exp(-z·[cosh u + cos θ₀])·[U(π - θ₀) - U(π + θ₀)] du / 2α,

    with U(ψ) = sinh νu / (cosh νu - cos νψ). It is tabulated once for each distinct wedge.
    """

    def __init__(self, wedge: Wedge) -> None:
        shapes = np.stack([wedge.opening, wedge.angle], axis=1)
        distinct, index = np.unique(shapes, axis=0, return_inverse=True)
        self._index = index.ravel()
        self._table = np.empty((len(distinct), (_HIGHEST - _LOWEST) * _DENSITY))
        weights = _diffraction_weights(distinct[:, :1], distinct[:, 1:])
        _tabulate(dense(distinct), dense(weights), 2 * np.sinh(_U / 2) ** 2, self._table)

    def __call__(self, rows: Ints, z: Floats) -> Floats:
        """q for wedge `rows[i]` at each of `z[i]`."""
        place = (np.log(np.maximum(z, 1e-300)) - _LOWEST) * _DENSITY
        _look_up(self._table, dense(self._index[rows], np.int64), place.reshape(len(rows), -1))
        return place


def _diffraction_weights(opening: Floats, angle: Floats) -> Floats:
    """All of the integrand but its exponential, with the difference of U formed exactly."""
    order = np.pi / opening
    fall, rise = np.exp(-order * _U), -np.expm1(-order * _U)
    near, far = (
        rise**2 + 4 * fall * np.sin(order * (np.pi + sign * angle) / 2) ** 2 for sign in (-1, 1)
    )
    scale = 2 * np.sin(order * np.pi) * np.sin(order * angle) / (opening * np.sin(angle))
    return scale * fall * rise * (1 + fall) / (near * far) * np.sinh(_U) * -np.expm1(-_U) * _STEP


@kernel
def _tabulate(shapes: Floats, weights: Floats, cosh_excess: Floats, table: Floats) -> None:
    for row in range(len(shapes)):
        opening, angle = shapes[row, 0], shapes[row, 1]
        order, corner = math.pi / opening, 2 * math.cos(angle / 2) ** 2
        for j in range(table.shape[1]):
            z = math.exp(_LOWEST + j / _DENSITY)
            total = 0.0
            # In a narrow wedge and over a long time, next to no path stays clear of a side.
            if order < 30 or z > order * order / 100:
                total = 1.0
                for direction in (-opening, opening):
                    turn = direction
                    while abs(angle + 2 * turn) < math.pi:
                        exponent = 2 * z * math.sin(angle + turn) * math.sin(turn)
                        if exponent > _NEGLIGIBLE:
                            break
                        total += math.sin(angle + 2 * turn) / math.sin(angle) * math.exp(-exponent)
                        turn += direction
                if z * corner < _NEGLIGIBLE:
                    for k in range(len(cosh_excess)):
                        exponent = min(z * (cosh_excess[k] + corner), 200.0)
                        total += weights[row, k] * vector_exp(-exponent)
            table[row, j] = total


@kernel
def _look_up(table: Floats, rows: Ints, places: Floats) -> None:
    """Replace each place by the value there of the polynomial through six neighbours."""
    for i in range(len(rows)):
        for j in range(places.shape[1]):
            place = min(max(places[i, j], 2.0), table.shape[1] - 4.0)
            k, row = int(place), rows[i]
            x = place - k
            inner, middle, outer = x * (x - 1), (x + 1) * (x - 2), (x + 2) * (x - 3)
            q = inner * middle * (table[row, k + 3] * (x + 2) - table[row, k - 2] * (x - 3)) / 120
            q += inner * outer * (table[row, k - 1] * (x - 2) - table[row, k + 2] * (x + 1)) / 24
            q += middle * outer * (table[row, k + 1] * x - table[row, k] * (x - 1)) / 12
            places[i, j] = min(max(q, 0.0), 1.0)
