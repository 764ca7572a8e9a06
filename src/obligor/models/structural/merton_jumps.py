"""Merton's firm with jumps in its assets (Zhou, 1997, section 2; Chen and Panjer, 2002)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from obligor.models.base import INSTANT
from obligor.models.payoffs import Payoff
from obligor.models.structural.claims import Terms, odds
from obligor.models.structural.merton import Merton, log_lognormal_density
from obligor.numerics.kinds import Floats, NonNegative, Number, Real, Years
from obligor.numerics.special import log_poisson

_LOG_NEGLIGIBLE = np.log(1e-17)
_TERMS_A_BLOCK = 1 << 14


@dataclass(frozen=True, kw_only=True)
class MertonJumps(Merton):
    """A `Merton` firm whose log assets also jump, `jump_rate` times a year, by normal amounts.

    The amounts have the mean `jump_mean` and the deviation `jump_std`, which may be zero.
    """

    volatility: NonNegative
    jump_rate: Annotated[Floats, Number(at_least=0, at_most=1e5)]
    jump_mean: Annotated[Floats, Number(at_least=-50, at_most=3)]
    jump_std: Annotated[Floats, Number(at_least=0, at_most=3)]

    def distance_to_default(self, t: Years) -> Floats:
        """The distance at which a firm with no jumps would be as likely to default."""
        from scipy.special import ndtri_exp

        return ndtri_exp(self.log_survival(t))

    def log_survival(self, t: Years) -> Floats:
        firm = self._moneyness(t)
        defaults = odds(*firm, above=False)[1]
        log_survival = np.log1p(-defaults)
        if np.any(defaults > 0.5):
            log_survival = np.where(
                defaults > 0.5, np.log(odds(*firm, above=True)[1]), log_survival
            )
        return np.where((t == 0) & (self.assets >= self.debt), 0.0, log_survival)

    def recovery_density(self, t: Years, level: Real) -> Floats:
        """The density of assets over debt at `level`, given default, leaving out any atoms."""

        def density(mean: Floats, std: Floats) -> Floats:
            inside = (level > 0) & (level <= 1) & (std > 0)
            return np.where(inside, np.exp(log_lognormal_density(level, mean, std)), 0.0)

        t = np.maximum(t, INSTANT)
        return self._over_jumps(t, density) / np.maximum(self.default_probability(t), 1e-300)

    def _moneyness(self, t: Floats) -> tuple[Floats, Floats, Terms]:
        x, s, _ = super()._moneyness(t)
        jumps = self.jump_rate * t
        return x, s, Terms(jumps=jumps, jump_mean=self.jump_mean, jump_std=self.jump_std)

    def _mean_of(self, t: Floats, payoff: Payoff) -> Floats:
        return self._over_jumps(t, payoff.normal_mean)

    def _over_jumps(self, t: Floats, given_jumps: Callable[[Floats, Floats], Floats]) -> Floats:
        """The Poisson mean of `given_jumps(mean, std)` of the log assets (Zhou's Theorems 1, 2).

        It keeps every term whose weight is not negligible beside the default probability.
        """
        mean, std, jumps = (a[..., None] for a in (*self._log_cover(t), self.jump_rate * t))
        cutoff = (
            _LOG_NEGLIGIBLE + np.log(np.maximum(self.default_probability(t), 1e-290))[..., None]
        )
        # Chernoff's bound on the lower tail.
        first = np.maximum(np.floor(jumps - np.sqrt(-2 * cutoff * jumps)), 0)
        block = np.arange(np.clip(_TERMS_A_BLOCK // mean.size, 1, 16 + 4 * int(jumps.max() ** 0.5)))
        total, weights = np.zeros((2, *mean.shape[:2]))
        while True:
            n = first + block
            log_weight = log_poisson(n, jumps)
            weight = np.where(log_weight > cutoff, np.exp(log_weight), 0.0)
            means = mean + n * self.jump_mean[..., None]
            stds = np.sqrt(std**2 + n * self.jump_std[..., None] ** 2)
            terms = given_jumps(means.reshape(len(n), -1), stds.reshape(len(n), -1))
            total += np.sum(weight * terms.reshape(n.shape), axis=-1)
            weights += weight.sum(axis=-1)
            if np.all((n > jumps)[..., -1] & (weight[..., -1] == 0)):
                return total / weights
            first = first + len(block)
