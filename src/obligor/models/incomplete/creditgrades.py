"""CreditGrades: driftless assets and a lognormal barrier, from share prices and debt."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from obligor.models.base import INSTANT
from obligor.models.default_time import DefaultTimeModel
from obligor.models.incomplete.hidden_distance import HiddenDistance
from obligor.models.incomplete.running_low import trend_log_survival
from obligor.models.search import Prior, Search
from obligor.models.structural.first_passage import passage_hazard, passage_log_survival
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Ints, NonNegative, Positive, Years, require


def _starts(short: Floats, long: Floats) -> list[dict[str, Floats]]:
    equity = 0.5 * np.expm1(np.clip(1.5 * (long / 0.015) ** -0.25, 0.1, 3.0))
    return [{"equity": equity}]


@dataclass(frozen=True, kw_only=True)
class CreditGrades(DefaultTimeModel):
    """Assets of equity + barrier_mean·debt that default at L·debt (Finger and others, 2002).

    L is lognormal with the mean `barrier_mean`, and its log has the deviation `barrier_std`. The
    assets have no drift. Their volatility is `equity_volatility` times the equity's share of them,
    at the price `reference_equity` if given. The usual formula replaces the barrier's uncertainty
    by an earlier start; `exact` averages over L.

    Both give a chance that the barrier is above the assets already. That default comes in the first
    instant, unless `conditional` takes the firm as known to be alive.
    """

    equity: Positive
    debt: Positive
    equity_volatility: Positive
    barrier_mean: Positive = 0.5
    barrier_std: NonNegative = 0.3
    reference_equity: Positive | None = None
    exact: bool = False
    conditional: bool = False

    search: ClassVar[Search] = Search(
        priors={
            "equity": Prior(low=1e-3, center=1.5, high=1e3, width=3, per="debt"),
            "equity_volatility": Prior(low=0.01, center=0.35, high=5, width=1.5),
            "barrier_std": Prior(low=1e-3, center=0.3, high=3, width=1.5),
        },
        given={"debt": 1.0},
        starts=_starts,
    )

    @property
    def asset_volatility(self) -> Floats:
        """The volatility of the assets that the equity implies."""
        equity = self.equity if self.reference_equity is None else self.reference_equity
        return self.equity_volatility * equity / (equity + self.barrier_mean * self.debt)

    def log_survival(self, t: Years) -> Floats:
        if self.exact:
            later = self._hidden().log_survival(t)
        else:
            later = self._usual_log_survival(t) - self._usual_log_survival(0.0)
        return np.where(t > 0, np.minimum(later, 0) + self._log_alive(), 0.0)

    def hazard(self, t: Years) -> Floats:
        """The rate of default at `t`. It leaves out the default of the first instant."""
        if self.exact:
            return np.where(
                (t > 0) | (self.barrier_std == 0),
                self._hidden().hazard(np.maximum(t, INSTANT)),
                np.inf,
            )
        return self.asset_volatility**2 * passage_hazard(*self._usual_motion(t))

    def _log_market_ratio(self, t: Floats, loss: Floats) -> Floats:
        """The exact form is an unknown barrier, so it has that model's trend (Giesecke 34, 37)."""
        from scipy.special import log_ndtr

        if not self.exact:
            raise InputError(
                "RecoveryOfMarket needs a default trend, which the usual CreditGrades formula does "
                "not give. Use exact=True, or RecoveryOfFace or RecoveryOfTreasury."
            )
        std = self.barrier_std
        require(std[:, 0] > 0, "barrier_std", std[:, 0], "above 0 for RecoveryOfMarket")
        mean, volatility = self._hidden().mean, self.asset_volatility
        loss = np.broadcast_to(loss, self.shape)

        def trend(names: Ints, depth: Floats) -> Floats:
            start, scale = mean[names], std[names]
            return loss[names] * (log_ndtr(start / scale) - log_ndtr((start - depth) / scale))

        later = trend_log_survival(trend, 0 * std, -(volatility**2) / 2, volatility, t)
        return np.where(t > 0, later + np.log1p(loss * np.expm1(self._log_alive())), 0.0)

    def _log_alive(self) -> Floats:
        """The log of the chance of outliving the first instant."""
        from scipy.special import log_ndtr

        if self.conditional:
            return 0.0
        if self.exact:
            return log_ndtr(self._hidden().mean / self.barrier_std)
        return self._usual_log_survival(0.0)

    def _log_leverage(self) -> Floats:
        """The log of the assets over the mean barrier."""
        return np.log1p(self.equity / (self.barrier_mean * self.debt))

    def _usual_motion(self, t: Floats) -> tuple[Floats, float, float, Floats]:
        """The usual formula is first passage from ln d, on a clock that reads σ²t + λ²."""
        head_start = self.barrier_std**2
        clock = self.asset_volatility**2 * t + head_start
        return self._log_leverage() + head_start, -0.5, 1.0, clock

    def _usual_log_survival(self, t: Floats) -> Floats:
        return passage_log_survival(*self._usual_motion(t))

    def _hidden(self) -> HiddenDistance:
        volatility = self.asset_volatility
        return HiddenDistance(
            mean=self._log_leverage() + self.barrier_std**2 / 2,
            std=self.barrier_std,
            steepness=np.inf,
            drift=-(volatility**2) / 2,
            volatility=volatility,
        )
