"""The interface of every credit model: a law for whether a firm defaults and what is left.

The bodies of methods that take `Years`, and the hooks that they call, run in column form (see
`obligor.numerics.over_time`).
"""

import numpy as np

from obligor.market.rates import Rates, RatesLike, as_rates
from obligor.market.vasicek import Vasicek
from obligor.models.payoffs import Constant, Payoff
from obligor.models.recovery import RecoveryLike, RecoveryOfMarket, paid_at_default, payoff_of
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Real, Years, require
from obligor.numerics.over_time import OverTime
from obligor.numerics.values import as_column

INSTANT = 1e-9
"""The horizon in years that stands for zero in a ratio whose terms both vanish there."""


class Model(OverTime):
    """Base of all models. A subclass supplies `default_probability` or `log_survival`.

    A parameter may be an array with one entry a name. A method that takes times `t`, in years,
    gives the shape `model.shape + t.shape`, and `model[i]` is one name.
    """

    def default_probability(self, t: Years) -> Floats:
        """The probability of default within `t` years."""
        return 0.0 - np.expm1(self.log_survival(t))

    def log_survival(self, t: Years) -> Floats:
        """The logarithm of `survival`, which stays accurate where that is near 0 or 1."""
        if type(self).default_probability is Model.default_probability:
            raise TypeError(
                f"{type(self).__name__} must define default_probability or log_survival"
            )
        return np.log1p(-self.default_probability(t))

    def survival(self, t: Years) -> Floats:
        """The probability of no default within `t` years."""
        return np.exp(self.log_survival(t))

    def zero_price(
        self, t: Years, recovery: RecoveryLike = 0.0, rates: RatesLike | None = None
    ) -> Floats:
        """Today's value of a promise of 1 in `t` years.

        It is discounted with `rates` if given, else the model's own rate, else zero.
        """
        rates = self._discounting(rates)
        if isinstance(recovery, RecoveryOfMarket):
            return np.exp(self._log_market_ratio(t, 1 - recovery.fraction) + rates.log_discount(t))
        survives = np.exp(self._log_forward_survival(t) + rates.log_discount(t))
        return survives + self.recovery_value(t, recovery, rates)

    def recovery_value(
        self, t: Years, recovery: RecoveryLike, rates: RatesLike | None = None
    ) -> Floats:
        """The part of `zero_price` that is paid because of a default within `t` years.

        With `recovery=1` this is the value of 1 paid at default (Zhou's Theorem 4).
        """
        rates = self._discounting(rates)
        if isinstance(recovery, RecoveryOfMarket):
            return self.zero_price(t, recovery, rates) - self.zero_price(t, 0.0, rates)
        payoff = payoff_of(recovery)
        if payoff.constant is not None and not payoff.constant.any():
            return 0.0
        if paid_at_default(recovery):
            return self._value_at_default(t, payoff, rates)
        return rates.discount(t) * self._forward_payoff(t, payoff)

    def credit_spread(
        self, t: Years, recovery: RecoveryLike = 0.0, rates: RatesLike | None = None
    ) -> Floats:
        """The yield of `zero_price` over the riskless zero, continuously compounded."""
        t = np.maximum(t, INSTANT)
        if isinstance(recovery, RecoveryOfMarket):
            return 0.0 - self._log_market_ratio(t, 1 - recovery.fraction) / t
        rates = self._discounting(rates)
        log_survives = self._log_forward_survival(t)
        recovered = self.recovery_value(t, recovery, rates) / rates.discount(t)
        ratio = np.exp(log_survives) + recovered
        require(
            ~(ratio < 0),
            "the bond's price over the riskless price",
            ratio,
            "positive to have a spread (a Writedown may need limited_liability=True)",
        )
        log_ratio = np.where(
            ratio > 0.5, np.log1p(np.expm1(log_survives) + recovered), np.log(ratio)
        )
        return 0.0 - np.where(recovered == 0, log_survives, log_ratio) / t

    def expected_recovery(self, t: Years, recovery: RecoveryLike) -> Floats:
        """The mean of what is recovered for each unit owed, given default within `t` years."""
        return self._given_default(t, payoff_of(recovery))

    def recovery_std(self, t: Years, recovery: RecoveryLike) -> Floats:
        """The standard deviation of the recovery, given default within `t` years."""
        mean = self._given_default(t, payoff_of(recovery))
        square = self._given_default(t, payoff_of(recovery).squared())
        # A difference within rounding is no variance, and its root would magnify it.
        return np.sqrt(np.where(square - mean**2 > 1e-14 * square, square - mean**2, 0.0))

    def recovery_distribution(self, t: Years, recovery: RecoveryLike, level: Real) -> Floats:
        """The probability of a recovery of at most `level`, given default within `t` years."""
        level = level + np.zeros(self.shape)
        return np.clip(self._given_default(t, payoff_of(recovery).at_most(level)), 0, 1)

    def zero_recovery_probability(self, t: Years, recovery: RecoveryLike) -> Floats:
        """The probability that nothing is recovered, given default within `t` years."""
        return self.recovery_distribution(t, recovery, 0.0)

    def full_recovery_probability(self, t: Years, recovery: RecoveryLike) -> Floats:
        """The probability that all is recovered, given default within `t` years."""
        return 1 - self.recovery_distribution(t, recovery, 1 - 1e-12)

    @property
    def depends_on_rates(self) -> bool:
        """Whether default depends on the path of the model's own random rate.

        `zero_price` and `recovery_value` honour that dependence. The product of a probability and
        a discount factor does not, so an instrument that forms one must refuse such a model.
        """
        rate = getattr(self, "rate", None)
        return isinstance(rate, Vasicek) and bool(np.any(rate.volatility > 0))

    def _discounting(self, rates: Rates | None) -> Rates:
        if rates is not None:
            return rates
        return as_column(as_rates(getattr(self, "rate", 0.0)), self.shape)

    def _given_default(self, t: Floats, payoff: Payoff) -> Floats:
        if payoff.constant is not None:
            return payoff.constant
        t = np.maximum(t, INSTANT)
        paid = self._expected_payoff(t, payoff)
        probability = self._expected_payoff(t, Constant(amount=np.ones(self.shape)))
        # A default too unlikely to represent is one that only just happens.
        return np.where(probability > 1e-290, paid / probability, payoff(np.ones(self.shape)))

    def _expected_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        """E[g(X); default by t]."""
        if payoff.constant is None:
            raise InputError(
                f"{type(self).__name__} does not say what the assets are worth at default. Use a "
                "number, RecoveryOfFace or RecoveryOfTreasury, or a model such as JumpDiffusion."
            )
        return payoff.constant * self.default_probability(t)

    def _forward_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        """E[exp(-∫₀ᵗ r)·g(X); default by t] over the riskless zero; override if r matters."""
        return self._expected_payoff(t, payoff)

    def _log_forward_survival(self, t: Floats) -> Floats:
        """The log of E[exp(-∫₀ᵗ r); no default by t] over the riskless zero."""
        if not self.depends_on_rates:
            return self.log_survival(t)
        return np.log1p(
            -np.minimum(self._forward_payoff(t, Constant(amount=np.ones(self.shape))), 1)
        )

    def _value_at_default(self, t: Floats, payoff: Payoff, rates: Rates) -> Floats:
        """Today's value of g(X) paid at default. With no default time, that is at maturity."""
        return rates.discount(t) * self._forward_payoff(t, payoff)

    def _log_market_ratio(self, t: Floats, loss: Floats) -> Floats:
        """The log of E[exp(-∫₀ᵗ r - loss·trend)] over the riskless zero (Giesecke 32 and 37)."""
        raise InputError(
            "RecoveryOfMarket needs a default that always comes as a surprise, which "
            f"{type(self).__name__} does not give. Use RecoveryOfFace or RecoveryOfTreasury, or an "
            "intensity model such as HazardCurve."
        )


class FirmModel(Model):
    """A model that also gives the law of the assets at default, so takes a `Writedown`.

    A subclass supplies `_expected_payoff`.
    """

    def _expected_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        raise NotImplementedError


def require_model(model: object, purpose: str) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"{purpose} needs a model such as HazardCurve, not {model!r:.80}")
    return model
