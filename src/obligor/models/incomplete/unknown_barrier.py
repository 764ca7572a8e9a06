"""First passage to a barrier that investors cannot see: the I² model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from obligor.models.base import INSTANT
from obligor.models.default_time import HORIZON, DefaultTimeModel
from obligor.models.incomplete.running_low import (
    power_density,
    power_log_survival,
    trend_density,
    trend_log_survival,
)
from obligor.models.recovery import RecoveryLike, as_recovery, market_loss
from obligor.models.search import Prior, Search
from obligor.models.structural.assets import AssetModel, log_ratio
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import (
    Floats,
    Ints,
    NonNegative,
    Number,
    Positive,
    Real,
    Years,
    require,
)
from obligor.numerics.roots import find_root
from obligor.numerics.table import Result
from obligor.numerics.values import as_column, common_shape, unwrapped

_LOG_SHARE_LIMIT = 25.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Premium(Result):
    """A credit spread split in three, and the two prices of risk behind it."""

    spread: Floats
    expected_loss: Floats
    """The spread that real-world odds alone would give."""
    diffusion: Floats
    """What is added by taking the assets' drift down to the riskless rate."""
    event: Floats
    """What is added by scaling up the trend, for the surprise of default itself."""
    price_of_risk: Floats
    """α = (growth - rate)/volatility."""
    event_premium: Floats
    """β: the market's trend is 1 + β times the real-world one."""
    default_probability: Floats
    """The real-world probability."""


def _starts(short: Floats, long: Floats) -> list[dict[str, Floats]]:
    # A steeper curve is further above its low. A start that is too far ends in a false minimum.
    volatility, deviations = 0.15, 0.9 * np.sqrt(np.log1p(2 * long / short))
    low, power = np.exp(-volatility * deviations), 4 * long * np.maximum(deviations, 1) / volatility
    return [{"volatility": volatility, "historical_low": low, "barrier_alpha": power}]


@dataclass(frozen=True, kw_only=True)
class UnknownBarrier(AssetModel, DefaultTimeModel):
    """Lognormal assets that default at a hidden barrier (Giesecke 2004, examples 4.1 and 4.3).

    The barrier is `barrier_ceiling` (today's assets unless given) times a beta variable with the
    shapes `barrier_alpha` and `barrier_beta`: uniform by default. Or `barrier_law` is its
    distribution function G. The firm has survived its `historical_low` (today's assets unless
    given), so the barrier is below that, and survival is E[G(the low by t)]/G(historical_low).

    The assets have the yearly `volatility`, earn the riskless `rate` and pay out `payout` a year.
    """

    volatility: NonNegative
    rate: Real
    assets: Positive = 1.0
    historical_low: Positive | None = None
    payout: Real = 0.0
    barrier_alpha: Positive = 1.0
    barrier_beta: Positive = 1.0
    barrier_ceiling: Positive | None = None
    barrier_law: Callable[[Floats], Floats] | None = None

    search: ClassVar[Search] = Search(
        priors={
            "volatility": Prior(low=0.01, center=0.3, high=3, width=1.5),
            "historical_low": Prior(low=1e-3, center=0.7, high=1, width=2, per="assets"),
            "barrier_alpha": Prior(low=1e-4, center=0.3, high=100, width=3),
        },
        given={"assets": 1.0},
        starts=_starts,
    )

    def _check(self) -> None:
        if self.historical_low is not None:
            low = self.historical_low
            require(low <= self.assets, "historical_low", low, "at most assets")
        if self.barrier_law is not None:
            if not callable(self.barrier_law):
                raise InputError(
                    "barrier_law must be a distribution function, such as the cdf of a SciPy "
                    f"distribution, not {self.barrier_law!r:.80}"
                )
            shaped = np.any(self.barrier_alpha != 1) or np.any(self.barrier_beta != 1)
            if shaped or self.barrier_ceiling is not None:
                raise InputError("give barrier_law or the beta's shapes and ceiling, not both")
        with np.errstate(all="ignore"):
            log_chance = self._log_law(np.log(self._low()))
        require(log_chance > -np.inf, "the chance of a barrier below historical_low", 0, "above 0")

    def log_survival(self, t: Years) -> Floats:
        return self._log_market_ratio(t, 1.0)

    def hazard(self, t: Years) -> Floats:
        if self._is_power:
            density = power_density(self.barrier_alpha, *self._motion(), t)
        else:
            trend = partial(self._thinned_trend, np.ones(self.shape))
            density = trend_density(trend, *self._motion(), np.maximum(t, INSTANT))
        survival = self.survival(t)
        return np.where(survival > 0, density / survival, np.inf)

    def trend(self, path: Floats) -> Floats:
        """The default trend -ln G(low)/G(historical_low) along a `path` of future asset values.

        Time runs along the last axis of `path`. The result has the shape `shape + path.shape`.
        """
        path = Number(above=0).convert("path", path)
        lows = np.minimum.accumulate(np.atleast_1d(path), axis=-1)
        trend = barrier_trend(as_column(self), np.log(lows).reshape(1, -1))
        return trend.reshape(self.shape + path.shape)[()]

    def premium(
        self,
        horizon: float,
        *,
        growth: Floats,
        event_premium: Floats | None = None,
        default_probability: Floats | None = None,
        recovery: RecoveryLike = 0.0,
    ) -> Premium:
        """Split the spread to `horizon` into expected loss and two premia (Giesecke 4.3).

        This model is the market's. In the real world the assets earn `growth`, and the
        trend is smaller by the factor 1 + `event_premium`. Give that, or the real-world
        `default_probability` to `horizon` that settles it.
        `recovery` is 0 or a `RecoveryOfMarket`.
        """
        if (event_premium is None) == (default_probability is None):
            raise InputError("give one of event_premium and default_probability")
        t = HORIZON.convert("horizon", horizon).reshape(1, 1)
        require(self.volatility != 0, "volatility", self.volatility, "above 0 to have a premium")
        loss = np.asarray(market_loss(as_recovery(recovery), "premium"))
        if default_probability is None:
            given = Number(above=-1).convert("event_premium", event_premium)
        else:
            given = Number(above=0, below=1).convert("default_probability", default_probability)
        real = self.real_world(growth=growth)
        shape = common_shape({"model": real.shape, "recovery": loss.shape, "premium": given.shape})
        market, real = as_column(self, shape), as_column(real, shape)
        loss, given = (np.broadcast_to(x, shape).reshape(-1, 1) for x in (loss, given))
        transform = UnknownBarrier._log_market_ratio
        in_market, in_reality = partial(transform, market, t), partial(transform, real, t)
        with np.errstate(all="ignore"):
            share = 1 / (1 + given)
            if default_probability is not None:
                ends = np.full_like(given, _LOG_SHARE_LIMIT)
                share = np.exp(
                    find_root(lambda x: -np.expm1(in_reality(np.exp(x))) - given, -ends, ends)
                )
                reached = ~np.isnan(share) | np.isnan(real.rate)
                rule = "below the real-world chance that the assets fall past historical_low"
                require(reached[:, 0], "default_probability", given[:, 0], rule)
            expected, before_event = -in_reality(loss * share) / t, -in_market(loss * share) / t
            spread = -in_market(loss) / t
            figures = {
                "spread": spread,
                "expected_loss": expected,
                "diffusion": before_event - expected,
                "event": spread - before_event,
                "price_of_risk": (real.rate - market.rate) / market.volatility,
                "event_premium": 1 / share - 1,
                "default_probability": -np.expm1(in_reality(share)),
            }
        failed = np.isnan(real.rate)
        return Premium(
            **{k: unwrapped(np.where(failed, np.nan, x).reshape(shape)) for k, x in figures.items()}
        )

    def _log_market_ratio(self, t: Floats, loss: Floats) -> Floats:
        """Equation 37: ln E[exp(-loss·trend)]."""
        if self._is_power:
            return power_log_survival(loss * self.barrier_alpha, *self._motion(), t)
        trend = partial(self._thinned_trend, np.broadcast_to(loss, self.shape))
        return trend_log_survival(trend, *self._motion(), t)

    def _thinned_trend(self, loss: Floats, names: Ints, depth: Floats) -> Floats:
        whole = barrier_trend(self[names], np.log(self.assets[names]) - depth)
        return np.where(loss[names] > 0, loss[names] * whole, 0.0)

    @property
    def _is_power(self) -> bool:
        """Whether G is a power of the level, which has a closed form."""
        return self.barrier_law is None and bool(np.all(self.barrier_beta == 1))

    def _low(self) -> Floats:
        """The highest level at which the barrier may still be."""
        low = self.assets if self.historical_low is None else self.historical_low
        return low if self.barrier_ceiling is None else np.minimum(low, self.barrier_ceiling)

    def _motion(self) -> tuple[Floats, Floats, Floats]:
        return log_ratio(self.assets, self._low()), self._log_drift(), self.volatility

    def _trend(self, log_levels: Floats) -> Floats:
        log_low = np.log(self._low())
        return self._log_law(log_low) - self._log_law(np.minimum(log_levels, log_low))

    def _log_law(self, log_level: Floats) -> Floats:
        """ln G at levels that are at most `_low`."""
        if self.barrier_law is not None:
            chance = np.asarray(self.barrier_law(np.exp(log_level)), dtype=np.float64)
            require((chance >= 0) & (chance <= 1), "barrier_law's value", chance, "from 0 to 1")
            return np.log(chance)
        ceiling = self.assets if self.barrier_ceiling is None else self.barrier_ceiling
        log_share = np.minimum(log_level - np.log(ceiling), 0)
        if self._is_power:
            return self.barrier_alpha * log_share
        from scipy.special import betainc

        return np.log(betainc(self.barrier_alpha, self.barrier_beta, np.exp(log_share)))


def barrier_trend(column: UnknownBarrier, log_levels: Floats) -> Floats:
    """The trend of each name of a `column` once its assets have fallen to exp(`log_levels`)."""
    with np.errstate(divide="ignore"):
        return column._trend(log_levels)
