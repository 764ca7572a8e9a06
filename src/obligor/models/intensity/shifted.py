"""A deterministic shift that makes any model match a given curve."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from obligor.models.default_time import DefaultTimeModel, noise_of, require_default_time
from obligor.models.payoffs import Payoff
from obligor.models.recovery import RecoveryOfMarket
from obligor.numerics.kinds import Floats, Ints, Years
from obligor.numerics.quadrature import integrate_to


@dataclass(frozen=True, kw_only=True)
class Shifted(DefaultTimeModel):
    """`model` with a function of time added to its intensity, so that its survival is `curve`'s.

    The randomness of `model` stays, and shows in recovery of market value and in prices under a
    random rate. Where `shift` is negative, some paths of the intensity may be too.
    """

    model: DefaultTimeModel
    curve: DefaultTimeModel

    def __post_init__(self) -> None:
        require_default_time(self.model, "a shift")
        require_default_time(self.curve, "the curve of a shift")
        super().__post_init__()

    def log_survival(self, t: Years) -> Floats:
        return self.curve.log_survival(t)

    def hazard(self, t: Years) -> Floats:
        return self.curve.hazard(t)

    def shift(self, t: Years) -> Floats:
        """What is added to the model's intensity at `t`."""
        return self.curve.hazard(t) - self.model.hazard(t)

    @property
    def knots(self) -> Floats:
        both = (self.model.knots, self.curve.knots)
        return np.concatenate([np.broadcast_to(k, (*self.shape, k.shape[-1])) for k in both], -1)

    @property
    def rate(self) -> Any:
        """The model's own rate, or zero."""
        return getattr(self.model, "rate", 0.0)

    @property
    def depends_on_rates(self) -> bool:
        return self.model.depends_on_rates

    @property
    def _noise(self) -> float:
        # The model cancels from every figure but those that a random rate enters.
        return max(noise_of(self.curve), noise_of(self.model) * self.depends_on_rates)

    def _log_factor(self, t: Floats) -> Floats:
        """Minus the integral of the shift."""
        return self.curve.log_survival(t) - self.model.log_survival(t)

    def _log_market_ratio(self, t: Floats, loss: Floats) -> Floats:
        spread = self.model.credit_spread(t, RecoveryOfMarket(1 - loss))
        return loss * self._log_factor(t) - spread * t

    def _log_forward_survival(self, t: Floats) -> Floats:
        if not self.depends_on_rates:
            return self.log_survival(t)
        return self._log_factor(t) - self.model.credit_spread(t) * t

    def _forward_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        if payoff.constant is None:
            return self._expected_payoff(t, payoff)
        return -payoff.constant * np.expm1(self._log_forward_survival(t))

    def _discounted_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        """F·G + ∫ shift·F·(G + Z), by parts, for the factor F and the model's own prices.

        G is its value of 1 paid at default and Z that of 1 paid on survival.
        """
        if payoff.constant is None:
            return self._expected_payoff(t, payoff)

        def carry(rows: Ints, s: Floats) -> Floats:
            part = self[rows]
            factor = np.exp(Shifted._log_factor(part, s))
            return part.shift(s) * factor * part.model.zero_price(s, 1.0)

        paid = np.exp(self._log_factor(t)) * self.model.recovery_value(t, 1.0)
        carried = integrate_to(carry, t, self.knots[:, 0], absolute=self._noise)
        return payoff.constant * (paid + carried)
