"""Vasicek's short rate."""

from dataclasses import dataclass

import numpy as np

from obligor.market.rates import Rates
from obligor.numerics.kinds import Floats, NonNegative, Real, Years
from obligor.numerics.special import decay, decay_integral, decay_square_integral


@dataclass(frozen=True, kw_only=True)
class Vasicek(Rates):
    """A short rate with dr = reversion·(level - r) dt + volatility·dZ (Vasicek, 1977).

    `rate` is its value today. It serves as `rates`, and as the `rate` of a model that allows it.
    """

    rate: Real
    reversion: NonNegative
    level: Real
    volatility: NonNegative

    def log_discount(self, t: Years) -> Floats:
        mean, variance = integral_moments(self.rate, self.reversion, self.level, self.volatility, t)
        return variance / 2 - mean

    def forward_rate(self, t: Years) -> Floats:
        return forward(self.rate, self.reversion, self.level, self.volatility, t)


def integral_moments(
    start: Floats, reversion: Floats, level: Floats, volatility: Floats, t: Floats
) -> tuple[Floats, Floats]:
    """The mean and variance of the integral of Vasicek's process from 0 to `t`."""
    mean = start * decay(reversion, t) + reversion * level * decay_integral(reversion, t)
    return mean, volatility**2 * decay_square_integral(reversion, t)


def forward(
    start: Floats, reversion: Floats, level: Floats, volatility: Floats, t: Floats
) -> Floats:
    """Minus the slope in `t` of ln E[exp(-that integral)]."""
    span = decay(reversion, t)
    mean = start * np.exp(-reversion * t) + reversion * level * span
    return mean - (volatility * span) ** 2 / 2
