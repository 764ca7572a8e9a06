"""Zero-coupon, fixed-rate and floating-rate bonds."""

from dataclasses import dataclass

import numpy as np

from obligor.instruments.batches import in_batches
from obligor.instruments.bonds.payments import (
    accrued_interest,
    flat_spread,
    floating_interest,
    risky_value,
)
from obligor.instruments.bonds.schedule import (
    DayCountName,
    PaymentsAYear,
    Schedule,
    Scheduled,
    schedule_of,
)
from obligor.instruments.cds import CDS
from obligor.instruments.pricing import price, prices
from obligor.instruments.terms import (
    FACE,
    MaybePrice,
    MaybeRate,
    size_of,
    valuation_date,
    years_until,
)
from obligor.market.dates import DAYS_A_YEAR, ONE_DAY
from obligor.market.rates import Rates, RatesLike, as_rates
from obligor.models.base import Model, require_model
from obligor.models.default_time import DefaultTimeModel, require_default_time
from obligor.models.independence import require_independent
from obligor.models.recovery import Recovery, RecoveryOfFace, payoff_of
from obligor.numerics.kinds import Bools, Floats, NonNegative, Real
from obligor.numerics.table import Result, Table
from obligor.numerics.values import as_column, common_shape, flattened

BONDS_A_BATCH = 2048
# A CDS needs a date. With undated rates its spread hardly depends on which.
_ANY_DAY = np.datetime64("2001-03-20")


@dataclass(frozen=True, kw_only=True)
class Interest(Scheduled):
    """A contract that promises interest each period and its face at maturity."""

    def _interest(self, schedule: Schedule, rates: Rates) -> Floats:
        raise NotImplementedError

    def cash_flows(self, rates: RatesLike) -> Table:
        """The promised payments after the date of `rates`, in money: one row a payment."""
        rates = as_rates(rates)
        shape = common_shape({"contract": self.shape, "rates": rates.shape})
        contract, rates = flattened(self, shape), flattened(rates, shape)
        schedule, curve = schedule_of(contract, valuation_date(rates)), as_column(rates)
        interest, size = interest_of(contract, schedule, curve), size_of(contract)[:, None]
        dates = {} if schedule.today is None else {"date": schedule.dates(schedule.ends)}
        columns = {
            "time": schedule.ends,
            "interest": size * interest,
            "principal": size * schedule.principal,
            "discount": curve.discount(schedule.ends),
        }
        table = Table({"trade": np.arange(len(contract))[:, None]} | dates | columns)
        return table.take(((interest != 0) | (schedule.principal != 0)).ravel())


@dataclass(frozen=True, kw_only=True)
class FixedRate(Interest):
    coupon: NonNegative = 0.0

    def _interest(self, schedule: Schedule, rates: Rates) -> Floats:
        return self.coupon[:, None] * schedule.fractions


@dataclass(frozen=True, kw_only=True)
class Bond(FixedRate):
    """A bond that pays `coupon` a year; with none, a zero-coupon bond.

    `quote` is its clean market price for 100 of face, if known. The mark's yield, z-spread and
    basis are then those of the market.

    `notional` is the face, and `side` is "buy" or "sell". `maturity` is a date, a tenor such as
    "5Y" or plain years. Coupons fall `frequency` times a year, counted back from it, under the
    `day_count` "30/360", "30E/360", "ACT/ACT", "ACT/360" or "ACT/365F". Interest accrues from
    `issue_date`, if given, and none is paid before `first_coupon_date`.
    """

    quote: MaybePrice | None = None


@dataclass(frozen=True, kw_only=True)
class FloatingBond(Interest):
    """A bond that pays the riskless rate, set as each period starts, plus `margin`.

    `fixing` is the riskless rate already set for the current period. `quote` is as for `Bond`.

    `notional`, `side`, `maturity` and the terms of the coupons are as for `Bond`.
    """

    frequency: PaymentsAYear = 4
    day_count: DayCountName = "ACT/360"
    margin: Real = 0.0
    fixing: MaybeRate | None = None
    quote: MaybePrice | None = None

    def _interest(self, schedule: Schedule, rates: Rates) -> Floats:
        spread = self.margin[:, None] * schedule.fractions
        return floating_interest(schedule, rates, self.fixing) + spread


@dataclass(frozen=True, kw_only=True, eq=False)
class BondMark(Result):
    """`value` and `accrued` are money, negative if sold. Prices are for 100 of face."""

    value: Floats
    accrued: Floats
    clean_price: Floats
    dirty_price: Floats
    yield_to_maturity: Floats
    """Compounded as often as the bond pays, under its own day count."""
    duration: Floats
    """Modified: the relative fall in price for each unit of yield."""
    z_spread: Floats
    """The continuous spread over the discount curve that reprices the promised payments."""
    basis: Floats | None = None
    """With a `quote`: the model's par CDS spread to the bond's maturity, less `z_spread`."""


def interest_of(contract: Interest, schedule: Schedule, rates: Rates) -> Floats:
    """What each period of flat contracts pays on a face of 1, given rates in column form."""
    return contract._interest(schedule, rates)


def lengths_of(contract: Scheduled, rates: Rates) -> Floats:
    """Roughly how many payments each of flat contracts has left."""
    return years_until("maturity", contract.maturity, valuation_date(rates)) * contract.frequency


@prices(Bond, FloatingBond)
def _price(bond: Bond | FloatingBond, model: Model, rates: Rates, recovery: Recovery) -> BondMark:
    if isinstance(bond, FloatingBond):
        require_independent(require_default_time(model, "a floating bond"), "a floating bond")
    elif bond.coupon.any():
        require_default_time(model, "a coupon bond")
    arguments = bond, require_model(model, "a bond"), rates, recovery
    return in_batches(_mark, arguments, lengths_of(bond, rates), BONDS_A_BATCH)


def _mark(bond: Bond | FloatingBond, model: Model, rates: Rates, recovery: Recovery) -> BondMark:
    schedule, curve = schedule_of(bond, valuation_date(rates)), as_column(rates)
    interest = interest_of(bond, schedule, curve)
    amounts, accrued = interest + schedule.principal, accrued_interest(schedule, interest)
    dirty = risky_value(schedule, amounts, as_column(model), curve, as_column(recovery))
    quote = np.full(len(bond), np.nan) if bond.quote is None else bond.quote
    paid = np.where(np.isnan(quote), dirty, quote / FACE + accrued)
    z_spread, _ = flat_spread(amounts * curve.discount(schedule.ends), schedule.ends, paid)
    rate, years = flat_spread(amounts, _yield_times(schedule), paid)
    with np.errstate(over="ignore"):
        growth = np.expm1(rate / bond.frequency)
    basis = None
    if bond.quote is not None:
        spread = _cds_spread(schedule.maturity[:, 0], ~np.isnan(quote), model, rates, recovery)
        basis = spread - z_spread
    return BondMark(
        value=size_of(bond) * dirty,
        accrued=size_of(bond) * accrued,
        clean_price=FACE * (dirty - accrued),
        dirty_price=FACE * dirty,
        yield_to_maturity=bond.frequency * growth,
        duration=years * np.exp(np.minimum(-rate / bond.frequency, 700)),
        z_spread=z_spread,
        basis=basis,
    )


def _yield_times(schedule: Schedule) -> Floats:
    elapsed = schedule.elapsed(np.zeros((len(schedule.ends), 1)))
    times = np.cumsum(schedule.fractions, axis=1) - elapsed
    # Under 30/360 a bond's last day can count for nothing, which leaves no time to earn a yield.
    return np.where(times[:, -1:] > 1e-6, times, schedule.ends)


def _cds_spread(
    years: Floats, wanted: Bools, model: Model, rates: Rates, recovery: Recovery
) -> Floats:
    """The par spread of a CDS that ends with each `wanted` bond; NaN if the model gives none."""
    spread = np.full(len(years), np.nan)
    if wanted.any() and isinstance(model, DefaultTimeModel) and not model.depends_on_rates:
        model, rates, recovery = model[wanted], rates[wanted], recovery[wanted]
        fraction = payoff_of(recovery).constant
        today = valuation_date(rates)
        today = _ANY_DAY if today is None else today
        days = np.maximum(np.rint(years[wanted] * DAYS_A_YEAR).astype(np.int64), 2)
        cds = CDS(trade_date=today, maturity=today + days * ONE_DAY, coupon=0.01)
        recovery = recovery if fraction is None else RecoveryOfFace(fraction)
        spread[wanted] = price(cds, model, rates, recovery).par_spread
    return spread
