"""An interest rate swap that ends on default (Jarrow and Turnbull, 1995, equation 35)."""

from dataclasses import dataclass

import numpy as np

from obligor.instruments.batches import in_batches
from obligor.instruments.bonds.bond import BONDS_A_BATCH, lengths_of
from obligor.instruments.bonds.payments import floating_interest
from obligor.instruments.bonds.schedule import Scheduled, schedule_of
from obligor.instruments.pricing import prices
from obligor.instruments.terms import MaybeRate, size_of, valuation_date
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.default_time import require_default_time
from obligor.models.independence import require_independent
from obligor.models.recovery import Recovery
from obligor.numerics.kinds import Floats, Real
from obligor.numerics.table import Result
from obligor.numerics.values import as_column


@dataclass(frozen=True, kw_only=True)
class Swap(Scheduled):
    """The buyer pays the fixed `coupon` and receives the riskless rate, on the same dates.

    When the counterparty defaults all later payments are void, so nothing is recovered. `fixing`
    is the rate already set for the current period.

    `notional`, `side`, `maturity` and the terms of the coupons are as for `Bond`.
    """

    coupon: Real
    fixing: MaybeRate | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class SwapMark(Result):
    """Money is to the holder."""

    value: Floats
    riskless_value: Floats
    credit_loss: Floats
    """`riskless_value` less `value`: negative if default would release the holder from a loss."""
    fair_rate: Floats
    """The coupon at which `value` is zero."""


@prices(Swap)
def _price(swap: Swap, model: Model, rates: Rates, recovery: Recovery) -> SwapMark:
    require_independent(require_default_time(model, "a swap"), "a swap")
    return in_batches(_mark, (swap, model, rates), lengths_of(swap, rates), BONDS_A_BATCH)


def _mark(swap: Swap, model: Model, rates: Rates) -> SwapMark:
    schedule, curve = schedule_of(swap, valuation_date(rates)), as_column(rates)
    discount = curve.discount(schedule.ends)
    floating = floating_interest(schedule, curve, swap.fixing) * discount
    annuity = schedule.fractions * discount
    net = size_of(swap)[:, None] * (floating - swap.coupon[:, None] * annuity)
    logs = np.maximum(as_column(model).log_survival(schedule.ends), -700)
    survival = np.exp(logs)
    return SwapMark(
        value=np.sum(net * survival, axis=1),
        riskless_value=net.sum(axis=1),
        credit_loss=-np.sum(net * np.expm1(logs), axis=1),
        fair_rate=np.sum(floating * survival, axis=1) / np.sum(annuity * survival, axis=1),
    )
