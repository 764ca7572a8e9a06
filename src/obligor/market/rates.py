"""What every source of discount factors answers."""

from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np

from obligor.numerics.kinds import Floats, Kind, Number, Real, Years
from obligor.numerics.over_time import OverTime


class Rates(OverTime):
    """Riskless rates. A subclass supplies `log_discount` and `forward_rate`."""

    def log_discount(self, t: Years) -> Floats:
        """The logarithm of `discount`."""
        raise NotImplementedError

    def forward_rate(self, t: Years) -> Floats:
        """The instantaneous forward rate."""
        raise NotImplementedError

    def discount(self, t: Years) -> Floats:
        """Today's value of 1 paid for certain in `t` years."""
        return np.exp(self.log_discount(t))

    def zero_rate(self, t: Years) -> Floats:
        """The continuously compounded rate from today to `t`."""
        return np.where(t > 0, -self.log_discount(t) / t, self.forward_rate(t))

    @property
    def knots(self) -> Floats:
        """The times at which the forward rate may jump, along a last axis."""
        return np.empty((*self.shape, 0))


@dataclass(frozen=True, kw_only=True)
class FlatRate(Rates):
    """One continuously compounded rate and no date: what a bare number means as `rates`."""

    rate: Real

    def log_discount(self, t: Years) -> Floats:
        return -self.rate * t

    def forward_rate(self, t: Years) -> Floats:
        return self.rate


def as_rates(rates: Any, name: str = "rates") -> Rates:
    """`rates` itself, or the flat rate that a number stands for."""
    return rates if isinstance(rates, Rates) else FlatRate(rate=Number().convert(name, rates))


class _AsRates(Kind):
    def convert(self, name: str, value: Any) -> Rates:
        return as_rates(value, name)


RatesLike: TypeAlias = Annotated[Rates | Any, _AsRates()]
