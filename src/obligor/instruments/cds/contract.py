"""The terms of a credit default swap."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from obligor.instruments.cds.schedule import Schedule, calendar, schedule, standard_maturity
from obligor.instruments.pricing import ONE_DAY_OF_HISTORY
from obligor.instruments.terms import Position
from obligor.market.dates import Date, Dates, Day, Holidays, Maturity, one_if_equal
from obligor.market.rates import Rates
from obligor.numerics.kinds import Floats, NonNegative, Number, require
from obligor.numerics.values import compact, unwrapped


@dataclass(frozen=True, kw_only=True)
class Protection(Position):
    """What every contract on the standard schedule has. `maturity` is a tenor or a date."""

    trade_date: Date
    maturity: Maturity
    holidays: Holidays | None = None

    def _check(self) -> None:
        maturity = self.maturity_date
        require(maturity > self.trade_date, "maturity", maturity, "after the trade date")

    @property
    def maturity_date(self) -> Dates:
        """The last day of protection."""
        dates = standard_maturity(one_if_equal(self.trade_date), compact(self.maturity))
        return unwrapped(np.broadcast_to(dates, self.shape))


@dataclass(frozen=True, kw_only=True)
class CDS(Protection):
    """A standard CDS that pays a running `coupon`; `side` says whether protection is bought.

    With `start`, protection and premium begin on that day, and an earlier default cancels the
    contract. With `digital`, default pays that share of the notional whatever the recovery. In an
    array of trades, NaT or NaN leaves either out.

    `maturity` is a date, or a tenor such as "5Y" that rolls from `trade_date` to a standard date.
    `coupon` is a decimal a year, `side` is "buy" or "sell", and `holidays` lists the weekdays on
    which nothing is paid.
    """

    coupon: NonNegative
    start: Annotated[Dates, Day(missing=True)] | None = None
    digital: Annotated[Floats, Number(at_least=0, missing=True)] | None = None

    def _check(self) -> None:
        super()._check()
        if self.start is not None:
            require(~(self.start >= self.maturity_date), "start", self.start, "before the maturity")


def loss_on_default(contract: Protection, recovery: Floats) -> Floats:
    """What default pays for a notional of 1."""
    digital = getattr(contract, "digital", None)
    return 1 - recovery if digital is None else np.where(np.isnan(digital), 1 - recovery, digital)


def live_dates(contract: Protection, rates: Rates) -> tuple[Dates, Dates]:
    """The valuation date, which is the curve's or else the trade date, and the maturity."""
    date = getattr(rates, "date", None)
    today = one_if_equal(contract.trade_date if date is None else date)
    maturity = contract.maturity_date
    advice = (
        f"the rates are a history: {ONE_DAY_OF_HISTORY}"
        if date is not None and np.size(today) > 1
        else "use that day's curve, as read_rates gives with date=, or a bare rate, or start= for "
        "protection that begins later"
    )
    require(
        contract.trade_date <= today,
        "trade_date",
        contract.trade_date,
        f"on or before the date of the discount curve ({advice})",
    )
    require(maturity > today, "maturity", maturity, "after the valuation date")
    return today, maturity


def contract_schedule(contract: Protection, rates: Rates, start: Dates | None = None) -> Schedule:
    """The schedule of flat trades, one a row. `start` replaces the contract's own."""
    today, maturity = (np.reshape(compact(d), (-1, 1)) for d in live_dates(contract, rates))
    start = getattr(contract, "start", None) if start is None else start
    start = None if start is None else np.reshape(compact(start), (-1, 1))
    return schedule(calendar(today, maturity, start, contract.holidays), rates)
