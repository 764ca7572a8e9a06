"""Payments that depend on X, the assets over the barrier at default (0 < X ≤ 1).

Recovery schemes are turned into these, and firm models take their means. They are always in
column form: one row a name.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Ints, Number, Real, require
from obligor.numerics.quadrature import integrate
from obligor.numerics.special import normal_density, standard_score
from obligor.numerics.values import Value

# A payment that equals a level but for rounding counts as at that level.
_SLACK = 1e-14


class Payoff(Value):
    """A function g of X."""

    def __call__(self, x: Floats) -> Floats:
        """g at `x`, an array with one row a name."""
        raise NotImplementedError

    def normal_mean(self, mean: Floats, std: Floats) -> Floats:
        """E[g(X); X ≤ 1] where ln X is normal. `std` may be zero."""
        raise NotImplementedError

    def squared(self) -> "Payoff":
        raise NotImplementedError

    def at_most(self, level: Floats) -> "Payoff":
        """The payoff that is 1 where g ≤ `level` and 0 elsewhere."""
        raise NotImplementedError

    @property
    def constant(self) -> Floats | None:
        """The payment, if it does not depend on X."""
        return None

    @property
    def kinks(self) -> Floats:
        """The values of X where g is known not to be smooth, along a last axis."""
        return np.empty((*self.shape, 0))


@dataclass(frozen=True, kw_only=True)
class Constant(Payoff):
    amount: Real

    def __call__(self, x: Floats) -> Floats:
        return self.amount + np.zeros_like(x)

    def normal_mean(self, mean: Floats, std: Floats) -> Floats:
        return self.amount * _partial_moment(0, 0.0, 1.0, mean, std)

    def squared(self) -> Payoff:
        return Constant(amount=self.amount**2)

    def at_most(self, level: Floats) -> Payoff:
        return Constant(amount=self.amount <= level + _SLACK)

    @property
    def constant(self) -> Floats:
        return self.amount


_ByPiece = Annotated[Floats, Number(axes=1)]


@dataclass(frozen=True, kw_only=True)
class Pieces(Payoff):
    """(intercept + slope·X) ** power on each piece lower < X ≤ upper, and 0 outside them."""

    lower: _ByPiece
    upper: _ByPiece
    intercept: _ByPiece
    slope: _ByPiece
    power: int = 1

    @classmethod
    def ramp(cls, intercept: Floats, slope: Floats, start: Floats, end: Floats) -> "Pieces":
        """A line between X = `start` and X = `end`, and level on either side."""
        intercept, slope, start, end = np.broadcast_arrays(intercept, slope, start, end)
        zero = np.zeros(slope.shape)
        left, right = intercept + slope * start, intercept + slope * end
        return cls(
            lower=np.stack([zero, start, end], axis=-1),
            upper=np.stack([start, end, zero + 1], axis=-1),
            intercept=np.stack([left, intercept, right], axis=-1),
            slope=np.stack([zero, slope, zero], axis=-1),
        )

    def __call__(self, x: Floats) -> Floats:
        x = np.maximum(x, np.finfo(float).tiny)[..., None]
        inside = (self.lower < x) & (x <= self.upper)
        return np.sum(inside * (self.intercept + self.slope * x) ** self.power, axis=-1)

    def normal_mean(self, mean: Floats, std: Floats) -> Floats:
        total: Floats = 0.0
        for k in range(self.lower.shape[-1]):
            lower, upper = self.lower[..., k], self.upper[..., k]
            a, b = self.intercept[..., k], self.slope[..., k]
            terms = (a, b) if self.power == 1 else (a * a, 2 * a * b, b * b)
            for order, term in enumerate(terms):
                if np.any((term != 0) & (upper > lower)):
                    total = total + term * _partial_moment(order, lower, upper, mean, std)
        return total + np.zeros(np.broadcast_shapes(self.shape, np.shape(mean), np.shape(std)))

    def squared(self) -> Payoff:
        return Pieces(
            lower=self.lower, upper=self.upper, intercept=self.intercept, slope=self.slope, power=2
        )

    def at_most(self, level: Floats) -> Payoff:
        room = np.asarray(level)[..., None] + _SLACK - self.intercept
        crossing = np.clip(room / np.where(self.slope == 0, 1, self.slope), self.lower, self.upper)
        return Pieces(
            lower=np.where(self.slope < 0, crossing, self.lower),
            upper=np.where(self.slope > 0, crossing, self.upper),
            intercept=(self.slope != 0) | (room >= 0),
            slope=np.zeros_like(crossing),
        )

    @property
    def kinks(self) -> Floats:
        return np.concatenate([self.lower, self.upper], axis=-1)


@dataclass(frozen=True, kw_only=True)
class Function(Payoff):
    """Any function, its square, or whether it is at most `level`. Means are found by quadrature."""

    function: Callable[[Floats], Floats]
    power: Real
    level: Real | None = None

    def __call__(self, x: Floats) -> Floats:
        try:
            paid = np.asarray(self.function(x), dtype=np.float64)
        except (TypeError, ValueError):
            # The function was written for one number at a time.
            paid = np.vectorize(self.function, otypes=[np.float64])(x)
        if paid.shape not in ((), np.shape(x)):
            raise InputError("the recovery function must return one number for each that it takes")
        require(np.isfinite(paid), "the value of the recovery function", paid, "finite")
        paid = paid**self.power + np.zeros_like(x)
        return paid if self.level is None else 1.0 * (paid <= self.level + _SLACK)

    def normal_mean(self, mean: Floats, std: Floats) -> Floats:
        name: Ints = np.arange(self.shape[0])[:, None]
        shape = np.broadcast_shapes(name.shape, np.shape(mean), np.shape(std))
        name, mean, std = (np.broadcast_to(a, shape).reshape(-1, 1) for a in (name, mean, std))

        def integrand(rows: Ints, z: Floats) -> Floats:
            x = np.exp(np.clip(mean[rows] + std[rows] * z, -700, 0))
            return self[name[rows, 0]](x) * normal_density(z)

        top = np.clip(-standard_score(mean, std), -40, 9)
        bottom = -np.sqrt(np.minimum(top, 0) ** 2 + 81)
        edges = bottom + (top - bottom) * np.linspace(0, 1, 9)
        # Panels run from the top down, so that each is judged against the mass above it.
        panels = integrate(lambda rows, z: integrand(rows, -z), -edges[:, ::-1], relative=1e-10)
        return panels.sum(axis=1).reshape(shape)

    def squared(self) -> Payoff:
        return Function(function=self.function, power=2 * self.power)

    def at_most(self, level: Floats) -> Payoff:
        return Function(function=self.function, power=self.power, level=level)


def _partial_moment(order: int, lower: Floats, upper: Floats, mean: Floats, std: Floats) -> Floats:
    """E[X ** order; lower < X ≤ upper] for a lognormal X, through the nearer tail."""
    from scipy.special import log_ndtr

    with np.errstate(all="ignore"):
        low = -standard_score(mean - np.log(lower), std) - order * std
        high = -standard_score(mean - np.log(upper), std) - order * std
        flip = low > 0
        outer, inner = log_ndtr(np.where(flip, -low, high)), log_ndtr(np.where(flip, -high, low))
        scale = np.exp(order * mean + (order * std) ** 2 / 2 + outer)
        return np.where(outer > inner, -scale * np.expm1(inner - outer), 0.0)
