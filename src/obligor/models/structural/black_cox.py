"""Black and Cox's firm, which defaults when its assets first diffuse down to a barrier."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from obligor.market.vasicek import Vasicek
from obligor.models.default_time import noise_of
from obligor.models.payoffs import Payoff
from obligor.models.recovery import RecoveryOfTreasury
from obligor.models.search import Prior, Search
from obligor.models.simulation import Simulation
from obligor.models.structural.assets import log_drift, log_ratio, short_rate
from obligor.models.structural.barrier import BarrierModel
from obligor.models.structural.claims import Terms, calls
from obligor.models.structural.first_passage import (
    passage_hazard,
    passage_log_survival,
    passage_probability,
    passage_times,
)
from obligor.numerics.kinds import Correlation, Floats, Positive, Real, Years
from obligor.numerics.special import standard_score
from obligor.numerics.values import (
    as_column,
    flattened,
    is_column,
    is_present,
    parameters,
    reshaped,
    with_gaps,
)


def _starts(short: Floats, long: Floats) -> list[Mapping[str, Floats]]:
    """Distances that give about the default probability to five years, or to one month.

    The last is for short quotes alone: from further away their spread has no slope to follow.
    """
    from scipy.special import ndtri

    def start(volatility: float, t: float) -> Mapping[str, Floats]:
        probability = np.clip(-np.expm1(-t * (short + long) / 2), 1e-6, 0.95)
        distance = -ndtri(probability / 2) * volatility * np.sqrt(t)
        return {"assets": np.exp(distance), "volatility": volatility + 0 * long}

    return [start(0.08, 5), start(0.25, 5), start(0.5, 1 / 12)]


@dataclass(frozen=True, kw_only=True)
class BlackCox(BarrierModel):
    """Default at the first passage to barrier·exp(barrier_growth·t) (Black and Cox, 1976).

    With a `Vasicek` rate this is Longstaff and Schwartz's model, which has no closed form and is
    solved as a `JumpDiffusion` with no jumps.

    `barrier` is its level today. The assets have the yearly `volatility`, earn the riskless `rate`
    and pay out `payout` a year. `rate_correlation` is that of their shocks with those of a
    `Vasicek` rate.
    """

    assets: Positive
    barrier: Positive
    volatility: Positive
    rate: Real | Vasicek
    payout: Real = 0.0
    barrier_growth: Real = 0.0
    rate_correlation: Correlation = 0.0

    search: ClassVar[Search] = Search(
        priors={
            "assets": Prior(
                low=1.0001, center=2.5, high=1000, width=1.5, scale="distance", per="barrier"
            ),
            "volatility": Prior(low=0.005, center=0.2, high=2.0, width=1.0),
        },
        given={"barrier": 1.0},
        starts=_starts,
    )

    def default_probability(self, t: Years, debt: Positive | None = None) -> Floats:
        """The probability of reaching the barrier within `t` years (Giesecke 6 and 12).

        With `debt`, the firm also defaults if its assets are short of that at `t` (7 and 8).
        """
        if debt is not None:
            passage = passage_probability(*self._motion(), t)
            return np.minimum(passage + self._short_at_maturity(t, self._face(t, debt), 0), 1)
        if isinstance(self.rate, Vasicek):
            return self._with_random_rate().default_probability(t)
        return passage_probability(*self._motion(), t)

    def log_survival(self, t: Years) -> Floats:
        if isinstance(self.rate, Vasicek):
            return self._with_random_rate().log_survival(t)
        return passage_log_survival(*self._motion(), t)

    def hazard(self, t: Years) -> Floats:
        if isinstance(self.rate, Vasicek):
            return self._with_random_rate().hazard(t)
        return passage_hazard(*self._motion(), t)

    def simulate(
        self, horizon: float, *, paths: int, seed: int, executor: Executor | None = None
    ) -> Simulation:
        random = isinstance(self.rate, Vasicek)
        simulate = self._with_random_rate().simulate if random else super().simulate
        return simulate(horizon, paths=paths, seed=seed, executor=executor)

    @property
    def _noise(self) -> float:
        return noise_of(self._with_random_rate()) if isinstance(self.rate, Vasicek) else 0.0

    def _motion(self) -> tuple[Floats, Floats, Floats]:
        return self._distance(), log_drift(self), self.volatility

    def _with_random_rate(self) -> BarrierModel:
        from obligor.models.structural.jump_diffusion import JumpDiffusion

        firms = flattened(self)
        present = is_present(firms)
        twin = JumpDiffusion(**parameters(firms[present]), jump_rate=0, jump_mean=0, jump_std=0)
        twin = reshaped(with_gaps(twin, present), self.shape)
        return as_column(twin) if is_column(self) else twin

    def _draw(
        self, horizon: float, paths: int, random: np.random.Generator
    ) -> tuple[Floats, Floats | None]:
        size = (len(self), paths)
        times = passage_times(*self._motion(), random.standard_normal(size), random.random(size))
        return np.where(times <= horizon, times, np.inf), np.where(times <= horizon, 1.0, np.nan)

    def _expected_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        return payoff(np.ones(self.shape)) * self.default_probability(t)

    def _forward_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        if not self.depends_on_rates:
            return self._expected_payoff(t, payoff)
        unit = self._with_random_rate().recovery_value(t, RecoveryOfTreasury(1.0))
        return payoff(np.ones(self.shape)) * unit / self._discounting(None).discount(t)

    def _discounted_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        return payoff(np.ones(self.shape)) * self._with_random_rate().recovery_value(t, 1.0)

    def _equity(self, t: Floats, debt: Floats) -> tuple[Floats, Floats]:
        final_barrier = log_ratio(self.barrier, debt) + self.barrier_growth * t
        carry = (short_rate(self) - self.payout - self.barrier_growth) * t
        x = self._distance() + final_barrier + carry
        value, slope = calls(x, self.volatility * np.sqrt(t), Terms(final_barrier, carry))
        unit = debt * np.exp(-short_rate(self) * t)
        return np.where(self.assets > self.barrier, unit * value, 0.0), unit * slope

    def _paid_at_maturity(self, t: Floats, debt: Floats) -> Floats:
        in_full = np.maximum(self.survival(t) - self._short_at_maturity(t, debt, 0), 0)
        in_part = self.assets * np.exp(-self.payout * t) * self._short_at_maturity(t, debt, 1)
        return debt * np.exp(-short_rate(self) * t) * in_full + in_part

    def _short_at_maturity(self, t: Floats, debt: Floats, power: int) -> Floats:
        """The chance of missing the barrier yet ending below `debt`, weighted by assets**power."""
        from scipy.special import log_ndtr

        distance, drift, volatility = self._motion()
        drift, std = drift + power * volatility**2, volatility * np.sqrt(t)
        level = np.maximum(log_ratio(debt, self.barrier) - self.barrier_growth * t, 0)

        def between(start: Floats, log_scale: Floats) -> Floats:
            low, high = (standard_score(end - start - drift * t, std) for end in (0.0, level))
            low, high = np.where(low > 0, -high, low), np.where(low > 0, -low, high)
            upper, lower = (np.exp(log_scale + log_ndtr(end)) for end in (high, low))
            # The scale overflows only where the volatility is too small for the image to count.
            return np.where(upper < np.inf, upper - lower, 0.0)

        image = between(-distance, -2 * drift * distance / volatility**2)
        return np.maximum(between(distance, 0.0) - image, 0.0) * (distance > 0)
