"""An intensity that is linear in the log of the assets and in the short rate."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np

from obligor.market.vasicek import Vasicek
from obligor.models.default_time import DefaultTimeModel
from obligor.models.intensity.negative import warn_if_negative
from obligor.models.payoffs import Payoff
from obligor.models.recovery import RecoveryLike, market_loss
from obligor.models.search import Prior, Search
from obligor.numerics.kinds import (
    Correlation,
    Floats,
    Ints,
    NonNegative,
    Number,
    Positive,
    Real,
    Years,
)
from obligor.numerics.quadrature import gauss_legendre, integrate_to
from obligor.numerics.special import decay, decay_integral, decay_square_integral, exp_remainder

_JUMP_NODES = 32


def _starts(short: Floats, long: Floats) -> list[dict[str, Floats]]:
    # At a volatility of 1/2 the log assets lose about a tenth a year.
    return [{"base": short, "asset_loading": np.maximum(2 * (long - short), long / 20)}]


@dataclass(frozen=True, kw_only=True)
class FirmValueHazard(DefaultTimeModel):
    """λ = base - asset_loading·ln(assets) + rate_loading·r (Ahn, Kang and Kim, 2003).

    The assets grow at the rate r and jump by lognormal factors. With a `Vasicek` rate, the shocks
    to both have the correlation `rate_correlation`. With `driver="index"`, ln(assets) has no drift
    but that which offsets its jumps; see `from_index`. The closed form has no floor under λ, and
    warns where the hazard turns negative.
    """

    base: Real
    asset_loading: Real
    rate_loading: Real
    assets: Positive
    volatility: NonNegative
    rate: Real | Vasicek
    rate_correlation: Correlation = 0.0
    jump_rate: NonNegative = 0.0
    jump_mean: Real = 0.0
    jump_std: NonNegative = 0.0
    driver: Literal["assets", "index"] = "assets"

    search: ClassVar[Search] = Search(
        priors={
            "base": Prior(low=1e-7, center=0.003, high=20, width=4),
            "asset_loading": Prior(low=1e-6, center=0.02, high=5, width=3),
            "volatility": Prior(low=0.01, center=0.4, high=10, width=0.7),
        },
        given={"assets": 1.0, "rate_loading": 0.0},
        starts=_starts,
    )

    @classmethod
    def from_index(
        cls, *, base: Floats, index_loading: Floats, rate_loading: Floats, rate: Any, **others: Any
    ) -> Self:
        """λ = base + rate_loading·r + index_loading·(W + compensated jumps), the paper's 23.

        W is the standard Brownian motion of a market index. `others` are `rate_correlation` and
        the three jump parameters.
        """
        loading = -Number().convert("index_loading", index_loading)
        index: dict[str, Any] = {"assets": 1.0, "volatility": 1.0, "driver": "index"} | others
        return cls(base=base, asset_loading=loading, rate_loading=rate_loading, rate=rate, **index)

    def log_survival(self, t: Years) -> Floats:
        return self._log_transform(t, 1.0, discounted=False)

    def hazard(self, t: Years) -> Floats:
        self._check_sign(t, discounted=False)
        return self._mean_intensity(t)

    def jump_spread(self, t: Years, recovery: RecoveryLike = 0.0) -> Floats:
        """The spread that jumps add, under a `RecoveryOfMarket` or none (equation 21)."""
        loss = market_loss(recovery, "jump_spread")
        return np.where(t > 0, 0.0 - self._log_jump_factor(t, loss) / t, 0.0)

    @property
    def depends_on_rates(self) -> bool:
        loaded = np.any(self.asset_loading) or np.any(self.rate_loading)
        return bool(loaded) and super().depends_on_rates

    def _log_market_ratio(self, t: Floats, loss: Floats) -> Floats:
        return self._log_transform(t, loss, discounted=True)

    def _log_forward_survival(self, t: Floats) -> Floats:
        return self._log_market_ratio(t, 1.0)

    def _forward_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        return -self._fixed_amount(payoff) * np.expm1(self._log_forward_survival(t))

    def _discounted_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        def density(rows: Ints, s: Floats) -> Floats:
            return FirmValueHazard._discounted_density(self[rows], s)

        self._check_sign(t, discounted=True)
        return self._fixed_amount(payoff) * integrate_to(density, t, self.knots[:, 0])

    def _discounted_density(self, t: Floats) -> Floats:
        """E[λ·exp(-∫(r + λ))]: today's value of 1 paid on a default at `t`, for each year."""
        log_price = self._log_ratio(t, 1.0, 1.0) + self._discounting(None).log_discount(t)
        return np.exp(log_price) * self._mean_intensity(t, 1.0)

    def _log_transform(self, t: Floats, loss: Floats, *, discounted: bool) -> Floats:
        self._check_sign(t, discounted=discounted)
        return self._log_ratio(t, loss, float(discounted))

    def _check_sign(self, t: Floats, *, discounted: bool) -> None:
        """A price weights paths by their discount too, under which λ may turn negative first."""
        warn_if_negative("FirmValueHazard", lambda s: self._mean_intensity(s, float(discounted)), t)

    def _log_ratio(self, t: Floats, loss: Floats, k: float) -> Floats:
        """ln E[exp(-k∫r - loss·∫λ)] less ln E[exp(-k∫r)].

        But for jumps the exponent is normal. A shock x years before `t` moves it by qσx if it is to
        the assets, and by η·(g·B₂(x) - p·B₁(x)) if it is to the rate. B₁, B₂, ... are the repeated
        integrals of exp(-κx), and g is q where the assets grow at the rate.
        """
        start, speed, level, noise = self._rate_process()
        q, c = loss * self.asset_loading, loss * self.rate_loading
        g, p = q * self._grows, k + c
        b1, b2 = decay(speed, t), decay_integral(speed, t)
        mean = (q * np.log(self.assets) - loss * self.base) * t - c * (
            level * t + (start - level) * b1
        )
        mean = mean + g * ((level - self.volatility**2 / 2) * t**2 / 2 + (start - level) * b2)
        variance = (q * self.volatility) ** 2 * t**3 / 3
        if np.any(noise):
            b3, b4 = (t**n * exp_remainder(n, -speed * t) for n in (3, 4))
            own = c * (k + p) * decay_square_integral(speed, t) - p * g * b2**2
            own = own + g**2 * _second_square_integral(speed, t)
            shared = (
                self.rate_correlation
                * q
                * self.volatility
                * (g * (t * b3 - b4) - p * (t * b2 - b3))
            )
            variance = variance + noise * (noise * own + 2 * shared)
        return mean + variance / 2 + self._log_jump_factor(t, loss)

    def _mean_intensity(self, t: Floats, k: float = 0.0) -> Floats:
        """The mean of λ at `t` with paths weighted by exp(-k∫r - ∫λ): the hazard, if k is 0."""
        start, speed, level, noise = self._rate_process()
        b, c, volatility = self.asset_loading, self.rate_loading, self.volatility
        g, p = b * self._grows, k + c
        b1 = decay(speed, t)
        mean = self.base - b * np.log(self.assets) + c * (start + speed * (level - start) * b1)
        mean = mean - g * ((level - volatility**2 / 2) * t + (start - level) * b1)
        covariance = -((b * volatility * t) ** 2) / 2
        if np.any(noise):
            b2, b3 = decay_integral(speed, t), t**3 * exp_remainder(3, -speed * t)
            own = c * g * b1 * b2 + k * g * decay_square_integral(speed, t)
            own = own - (c * p * b1**2 + (g * b2) ** 2) / 2
            shared = c * (t * b1 - b2) + p * b2 - g * (t * b2 - b3) - g * b3
            covariance = covariance + noise * (
                noise * own + self.rate_correlation * b * volatility * shared
            )
        jumps = b * t * self._jump_growth(1.0) - self._jump_growth(b * t)
        return mean + covariance + self.jump_rate * jumps

    def _log_jump_factor(self, t: Floats, loss: Floats) -> Floats:
        if not np.any(self.jump_rate):
            return 0.0
        power = loss * self.asset_loading * t
        nodes = zip(*gauss_legendre(_JUMP_NODES), strict=True)
        mean = sum(weight * self._jump_growth(power * node) for node, weight in nodes)
        return self.jump_rate * t * (mean - power * self._jump_growth(1.0) / 2)

    def _jump_growth(self, power: Floats) -> Floats:
        """E[Π ** power] - 1 for the factor Π of a jump; 0 for a name that has no jumps."""
        exponent = power * self.jump_mean + (power * self.jump_std) ** 2 / 2
        return np.expm1(np.where(self.jump_rate > 0, exponent, 0.0))

    @property
    def _grows(self) -> float:
        return float(self.driver == "assets")

    def _rate_process(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The rate's start, reversion, level and volatility."""
        if isinstance(self.rate, Vasicek):
            return self.rate.rate, self.rate.reversion, self.rate.level, self.rate.volatility
        return self.rate, 0.0, self.rate, 0.0

    def _fixed_amount(self, payoff: Payoff) -> Floats:
        # For a payoff that needs the assets at default, the base raises its error.
        return self._expected_payoff(0.0, payoff) if payoff.constant is None else payoff.constant


def _second_square_integral(speed: Floats, t: Floats) -> Floats:
    """The integral of B₂² from 0 to t."""
    x = speed * t
    far = np.maximum(x, 1.0)
    direct = (far**3 / 3 - far**2 + far - 2 * far * np.exp(-far) - np.expm1(-2 * far) / 2) / far**5
    return t**5 * np.where(x > 1, direct, 16 * exp_remainder(5, -2 * x) - 2 * exp_remainder(4, -x))
