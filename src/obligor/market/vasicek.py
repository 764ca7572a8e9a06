"""Vasicek's short rate."""

from dataclasses import dataclass

from obligor.market.rates import Rates
from obligor.numerics.kinds import Floats, NonNegative, Real, Years
from obligor.numerics.special import decay, decay_integral, decay_square_integral


@dataclass(frozen=True, kw_only=True)
class Vasicek(Rates):
    """A short rate with dr = reversion·(level - r) dt + volatility·dZ (Vasicek, 1977)."""

    rate: Real
    reversion: NonNegative
    level: Real
    volatility: NonNegative

    def log_discount(self, t: Years) -> Floats:
        pull = self.reversion * self.level * decay_integral(self.reversion, t)
        variance = self.volatility**2 * decay_square_integral(self.reversion, t)
        return variance / 2 - self.rate * decay(self.reversion, t) - pull

    def forward_rate(self, t: Years) -> Floats:
        duration = decay(self.reversion, t)
        mean = self.rate + self.reversion * (self.level - self.rate) * duration
        return mean - (self.volatility * duration) ** 2 / 2
