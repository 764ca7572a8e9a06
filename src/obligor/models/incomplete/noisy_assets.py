"""First passage of assets that investors see only through a noisy report."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from obligor.models.default_time import DefaultTimeModel
from obligor.models.incomplete.hidden_distance import HiddenDistance
from obligor.models.payoffs import Payoff
from obligor.models.search import Prior, Search
from obligor.models.structural.assets import AssetModel, log_ratio
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, NonNegative, Number, Positive, Real, Years, require
from obligor.numerics.values import as_column


def _starts(short: Floats, long: Floats) -> list[dict[str, Floats]]:
    distance = np.clip(2.5 * (long / 0.015) ** -0.35, 0.1, 5.0)
    report = np.exp(distance / 4)
    return [{"assets": np.exp(distance), "report": report, "noise": distance / 2.5}]


@dataclass(frozen=True, kw_only=True)
class NoisyAssets(AssetModel, DefaultTimeModel):
    """A firm that defaults when its unseen assets reach `barrier` (Duffie and Lando, 2001).

    They were `assets` when last known, `age` years ago, and the firm has survived since. Today's
    `report` is unbiased: its log is off by a normal error with the deviation `noise` and the mean
    -noise²/2. No further report is expected (Giesecke 2004, example 4.2).

    The assets have the yearly `volatility`, earn the riskless `rate` and pay out `payout` a year.
    """

    assets: Positive
    age: NonNegative
    report: Positive
    noise: NonNegative
    barrier: Positive
    volatility: Positive
    rate: Real
    payout: Real = 0.0

    search: ClassVar[Search] = Search(
        priors={
            "assets": Prior(
                low=1.001, center=4, high=1e4, width=0.5, scale="distance", per="barrier"
            ),
            "report": Prior(low=0.01, center=3, high=1e4, width=1.5, per="barrier"),
            "noise": Prior(low=0.01, center=0.4, high=10, width=1),
            "volatility": Prior(low=0.01, center=0.25, high=2, width=1),
        },
        given={"barrier": 1.0, "age": 5.0},
        starts=_starts,
    )

    def _check(self) -> None:
        require(self.assets > self.barrier, "assets", self.assets, "above barrier")
        doubted = (self.noise > 0) | (self.age == 0) | (self.report > self.barrier)
        require(doubted, "report", self.report, "above barrier if it has no noise")

    def log_survival(self, t: Years) -> Floats:
        return self._distance().log_survival(t)

    def hazard(self, t: Years) -> Floats:
        distance = self._distance()
        at_once = self.volatility**2 / 2 * distance.slope_at_barrier()
        return np.where(t > 0, distance.hazard(t), at_once)

    @property
    def intensity(self) -> Floats:
        """volatility²/2 times the slope of the density of the log assets at the barrier."""
        return self.hazard(0.0)

    def asset_density(self, level: Floats) -> Floats:
        """The density of today's assets at `level`, with the shape `shape + level.shape`."""
        level = Number(above=0).convert("level", level)
        if np.any((self.age == 0) | (self.noise == 0)):
            raise InputError("the assets are known if age or noise is 0, so they have no density")
        column, levels = as_column(self), level.reshape(1, -1)
        with np.errstate(all="ignore"):
            distance = NoisyAssets._distance(column)
            density = distance.density(log_ratio(levels, column.barrier)) / levels
        return np.where(np.isnan(column.barrier), np.nan, density).reshape(
            self.shape + level.shape
        )[()]

    def _distance(self) -> HiddenDistance:
        """The law of ln(assets/barrier): Bayes' rule on two normals, and a bridge's survival."""
        known, drift = log_ratio(self.assets, self.barrier), self._log_drift()
        spread, error = self.volatility**2 * self.age, self.noise**2
        trust = np.where(spread > 0, spread / (spread + error), 0.0)
        reported = log_ratio(self.report, self.barrier) + error / 2
        return HiddenDistance(
            mean=(1 - trust) * (known + drift * self.age) + trust * reported,
            std=np.sqrt(trust * error),
            steepness=2 * known / spread,
            drift=drift,
            volatility=self.volatility,
        )

    def _expected_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        return payoff(np.ones(self.shape)) * self.default_probability(t)

    def _log_market_ratio(self, t: Floats, loss: Floats) -> Floats:
        # With no news but survival, the intensity's whole path is known today.
        return np.where(loss > 0, loss * self.log_survival(t), 0.0)
