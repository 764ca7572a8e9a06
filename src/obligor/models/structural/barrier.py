"""What the models share in which a firm defaults when its assets first fall to a known barrier."""

from dataclasses import replace

import numpy as np

from obligor.market.rates import FlatRate
from obligor.market.vasicek import Vasicek
from obligor.models.base import FirmModel
from obligor.models.default_time import DefaultTimeModel
from obligor.models.recovery import Writedown
from obligor.models.structural.assets import AssetModel, log_ratio
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Positive, Years, require
from obligor.numerics.values import as_column

_ALL_THE_ASSETS = Writedown(1.0, 1.0, paid="default")
_BUMP = 1e-3


class BarrierModel(AssetModel, DefaultTimeModel, FirmModel):
    """Base of `BlackCox` and `JumpDiffusion`.

    Equity and debt are claims on a firm that owes `debt` in `t` years: by default, the level that
    the barrier has reached by then. Creditors take the assets at default.
    """

    assets: Floats
    barrier: Floats
    payout: Floats
    barrier_growth: Floats

    def _check(self) -> None:
        rule = "at least the barrier, since a firm below it has already defaulted"
        require(self.assets >= self.barrier, "assets", self.assets, rule)

    def equity(self, t: Years, debt: Positive | None = None) -> Floats:
        """A down-and-out call on the assets (Giesecke 9). Payouts before `t` are not part of it."""
        return self._equity(t, self._face(t, debt))[0]

    def equity_delta(self, t: Years, debt: Positive | None = None) -> Floats:
        """The change in `equity` for each unit of assets."""
        return self._equity(t, self._face(t, debt))[1] / self.assets

    def equity_volatility(self, t: Years, debt: Positive | None = None) -> Floats:
        """The volatility of `equity` between jumps (Giesecke 19); infinite if it is worthless."""
        equity, exposure = self._equity(t, self._face(t, debt))
        return np.where(equity > 0, self.volatility * exposure / equity, np.inf)

    def debt_value(self, t: Years, debt: Positive | None = None) -> Floats:
        """What the creditors get, valued today: with no payout, the assets less the equity."""
        debt = self._face(t, debt)
        seized = self._seized(t, self.rate - self.barrier_growth)
        return seized + self._paid_at_maturity(t, debt)

    def _distance(self) -> Floats:
        """ln(assets/barrier)."""
        return log_ratio(self.assets, self.barrier)

    def _face(self, t: Floats, debt: Floats | None) -> Floats:
        if isinstance(self.rate, Vasicek):
            raise InputError("equity and debt are valued at a constant rate: give rate as a number")
        return self.barrier * np.exp(self.barrier_growth * t) if debt is None else debt

    def _seized(self, t: Floats, rate: Floats) -> Floats:
        """E[exp(-rate·τ)·X; τ ≤ t], in money at today's barrier."""
        rates = as_column(FlatRate(rate=rate[:, 0]))
        return self.barrier * self.recovery_value(t, _ALL_THE_ASSETS, rates)

    def _paid_at_maturity(self, t: Floats, debt: Floats) -> Floats:
        """Today's value of min(assets, debt) at `t`, if the barrier was never reached."""
        rule = f"at most the barrier at maturity for a {type(self).__name__} (BlackCox takes any)"
        require(debt <= self._face(t, None) * (1 + 1e-12), "debt", debt, rule)
        return debt * np.exp(self.log_survival(t) - self.rate * t)

    def _equity(self, t: Floats, debt: Floats) -> tuple[Floats, Floats]:
        """The equity, and its slope in ln(assets) by differences on the side that is safe."""
        step = _BUMP * np.clip(self._distance(), 0.01, 1)
        call = BarrierModel._call
        value, up, further = (
            call(as_column(replace(self, assets=self.assets * np.exp(k * step))), t, debt)
            for k in range(3)
        )
        return np.maximum(value, 0), (4 * up - 3 * value - further) / (2 * step)

    def _call(self, t: Floats, debt: Floats) -> Floats:
        """The equity by optional stopping: exp((payout - rate)·t)·assets is a martingale."""
        kept = self.assets - self._seized(t, self.rate - self.payout - self.barrier_growth)
        return np.exp(-self.payout * t) * kept - self._paid_at_maturity(t, debt)
