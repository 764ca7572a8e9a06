"""A Gaussian intensity: Vasicek's process as a rate of default."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from obligor.market.vasicek import forward, integral_moments
from obligor.models.intensity.affine import REVERTING_PRIORS, reverting_starts
from obligor.models.intensity.negative import warn_if_negative
from obligor.models.intensity.paths import PathIntensity, Steps, bridge_integral
from obligor.models.search import Prior, Search
from obligor.numerics.kinds import Floats, NonNegative, Years
from obligor.numerics.special import decay, decay_square_integral


@dataclass(frozen=True, kw_only=True)
class GaussianIntensity(PathIntensity):
    """dλ = reversion·(level - λ) dt + volatility·dW, from `intensity` (Giesecke 2004, 3.1).

    λ can fall below zero. The closed form lets it, and warns where the hazard does so too.
    """

    intensity: NonNegative
    reversion: NonNegative
    level: NonNegative
    volatility: NonNegative

    search: ClassVar[Search] = Search(
        priors={
            **REVERTING_PRIORS,
            "volatility": Prior(low=1e-5, center=0.002, high=0.5, width=1),
        },
        starts=reverting_starts,
    )

    def log_survival(self, t: Years) -> Floats:
        return self._log_market_ratio(t, 1.0)

    def hazard(self, t: Years) -> Floats:
        warn_if_negative("GaussianIntensity", self._hazard, t)
        return self._hazard(t)

    def _hazard(self, t: Floats) -> Floats:
        return forward(self.intensity, self.reversion, self.level, self.volatility, t)

    def _log_market_ratio(self, t: Floats, loss: Floats) -> Floats:
        warn_if_negative("GaussianIntensity", self._hazard, t)
        mean, variance = integral_moments(
            self.intensity, self.reversion, self.level, self.volatility, t
        )
        return loss**2 * variance / 2 - loss * mean

    def _steps(self, times: Floats, paths: int, random: np.random.Generator) -> Steps:
        """The intensity and its integral have their exact joint law, whatever the step."""
        speed, level = self.reversion, self.level
        current = self.intensity
        for step in np.diff(times):
            shock, rest = self.volatility * random.standard_normal((2, len(self), paths))
            variance = decay(2 * speed, step)
            following = (
                level + (current - level) * np.exp(-speed * step) + np.sqrt(variance) * shock
            )
            unexplained = (
                decay_square_integral(speed, step) - decay(speed, step) ** 4 / variance / 4
            )
            integral = bridge_integral(current, following, speed, level, step)
            current = following
            yield current, integral + np.sqrt(unexplained) * rest
