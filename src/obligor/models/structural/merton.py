"""Merton's firm, which can default only when its debt falls due."""

from dataclasses import dataclass

import numpy as np

from obligor.models.base import INSTANT, FirmModel
from obligor.models.payoffs import Payoff
from obligor.models.recovery import Seniority
from obligor.models.structural.assets import AssetModel, log_drift, log_ratio
from obligor.models.structural.claims import Terms, calls
from obligor.numerics.kinds import Floats, Positive, Real, Years
from obligor.numerics.special import standard_score

_WHOLE_DEBT = Seniority(0.0, 1.0)


@dataclass(frozen=True, kw_only=True)
class Merton(AssetModel, FirmModel):
    """A firm that defaults if its assets are short of its debt at maturity (Merton, 1974).

    Every method reads `t` as the maturity of the debt.

    The assets have the yearly `volatility`, earn the riskless `rate` and pay out `payout` a year.
    """

    assets: Positive
    debt: Positive
    volatility: Positive
    rate: Real
    payout: Real = 0.0

    def distance_to_default(self, t: Years) -> Floats:
        """By how many standard deviations the log assets are expected to exceed the log debt."""
        mean, std = self._log_cover(t)
        return np.where(mean == 0, 0.0, standard_score(mean, std))

    def log_survival(self, t: Years) -> Floats:
        from scipy.special import log_ndtr

        # Debt that is due today is paid if the assets just cover it.
        covered = (t == 0) & (self.assets >= self.debt)
        return np.where(covered, 0.0, log_ndtr(self.distance_to_default(t)))

    def equity(self, t: Years) -> Floats:
        """A call on the assets, struck at the debt (Giesecke 3). Payouts are not part of it."""
        return self.debt * np.exp(-self.rate * t) * self._call(t)[0]

    def equity_delta(self, t: Years) -> Floats:
        """The change in `equity` for each unit of assets."""
        return self.debt / self.assets * np.exp(-self.rate * t) * self._call(t)[1]

    def equity_volatility(self, t: Years) -> Floats:
        """The volatility of `equity` between jumps (Giesecke 19); infinite if it is worthless."""
        equity, exposure = self._call(t)
        return np.where(equity > 0, self.volatility * exposure / equity, np.inf)

    def debt_value(self, t: Years) -> Floats:
        """Today's value of the lesser of assets and debt: with no payout, assets less equity."""
        return self.debt * self.zero_price(t, _WHOLE_DEBT)

    def debt_spread(self, t: Years) -> Floats:
        """Merton's credit spread: the yield of `debt_value` over the rate (Chen and Panjer 4)."""
        return self.credit_spread(t, _WHOLE_DEBT)

    def recovery_density(self, t: Years, level: Real) -> Floats:
        """The density of assets over debt at `level`, given default (Chen and Panjer 25)."""
        from scipy.special import log_ndtr

        mean, std = self._log_cover(np.maximum(t, INSTANT))
        log_density = log_lognormal_density(level, mean, std) - log_ndtr(-mean / std)
        return np.where((level > 0) & (level <= 1), np.exp(log_density), 0.0)

    def _log_cover(self, t: Floats) -> tuple[Floats, Floats]:
        """The mean and standard deviation of ln(assets/debt) at `t`, if there is no jump."""
        mean = log_ratio(self.assets, self.debt) + log_drift(self) * t
        return mean, self.volatility * np.sqrt(t)

    def _moneyness(self, t: Floats) -> tuple[Floats, Floats, Terms]:
        """The firm as `claims` describes it."""
        x = log_ratio(self.assets, self.debt) + (self.rate - self.payout) * t
        return x, self.volatility * np.sqrt(t), Terms()

    def _call(self, t: Floats) -> tuple[Floats, Floats]:
        return calls(*self._moneyness(t))

    def _expected_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        if payoff.constant is not None:
            return payoff.constant * self.default_probability(t)
        return np.where(self.log_survival(t) < 0, self._mean_of(t, payoff), 0.0)

    def _mean_of(self, t: Floats, payoff: Payoff) -> Floats:
        return payoff.normal_mean(*self._log_cover(t))


def log_lognormal_density(level: Floats, mean: Floats, std: Floats) -> Floats:
    """The log of the density at `level` of a variable whose log has this mean and `std`."""
    score = (np.log(level) - mean) / std
    return -0.5 * score**2 - np.log(level * std * np.sqrt(2 * np.pi))
