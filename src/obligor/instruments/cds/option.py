"""Options on a CDS, by Black's formula for the forward spread."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from obligor.instruments.black import black
from obligor.instruments.cds.contract import Protection, contract_schedule, live_dates
from obligor.instruments.cds.schedule import calendar, schedule
from obligor.instruments.cds.valuation import paying_legs
from obligor.instruments.pricing import STANDARD_RECOVERY, price, prices
from obligor.instruments.terms import size_of
from obligor.market.dates import ONE_DAY, Dates, Maturity, add_term, year_fraction
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.default_time import require_default_time
from obligor.models.independence import require_independent
from obligor.models.recovery import Recovery
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, NonNegative, Number, Positive, Texts, Word, require
from obligor.numerics.roots import find_root
from obligor.numerics.special import normal_density
from obligor.numerics.table import Result
from obligor.numerics.values import as_column, common_shape, unwrapped

_WIDEST = 40.0


@dataclass(frozen=True, kw_only=True)
class CDSOption(Protection):
    """The right at `expiry` to buy ("payer") or sell ("receiver") protection at the `strike`.

    Earlier default cancels it, but without `knockout` a payer then collects the loss at expiry.
    `volatility` is that of the forward spread. `side` says whether the option is bought.

    `expiry` is a date or a tenor. `notional`, `trade_date`, `maturity` and `holidays` are those of
    the underlying `CDS`.
    """

    expiry: Maturity
    strike: Positive
    right: Annotated[Texts, Word(choices=("payer", "receiver"))] = "payer"
    volatility: NonNegative | None = None
    knockout: bool = True

    def _check(self) -> None:
        super()._check()
        expiry = self.expiry_date
        inside = (expiry >= self.trade_date) & (expiry < self.maturity_date)
        require(inside, "expiry", expiry, "on or after the trade date and before the maturity")

    @property
    def expiry_date(self) -> Dates:
        """A tenor counts from the trade date, unadjusted."""
        return unwrapped(add_term(self.trade_date, self.expiry))

    def implied_volatility(
        self, value: Floats, model: Any, rates: Any, recovery: Any = STANDARD_RECOVERY
    ) -> Floats:
        """The volatility at which `price` gives this `value`."""
        value = Number().convert("value", value)
        mark = price(replace(self, volatility=0.0), model, rates, recovery)
        common_shape({"option": np.shape(mark.value), "value": value.shape})
        require(~np.equal(mark.time, 0), "expiry", self.expiry_date, "after the valuation date")
        with np.errstate(all="ignore"):
            wanted = (value - mark.value) / (size_of(self) * mark.annuity)
        forward, failed = mark.forward_spread, np.isnan(mark.value)
        ceiling = np.minimum(forward, self.strike)
        rule = "between the option's values at no volatility and at infinite volatility"
        require(failed | (wanted > -1e-13 * ceiling) & (wanted < ceiling), "value", value, rule)
        # Above its intrinsic value, either option is worth what the one out of the money is.
        sign = np.where(forward > self.strike, -1.0, 1.0)

        def miss(width: Floats) -> Floats:
            return black(forward, self.strike, width, sign)[0] - np.maximum(wanted, 0)

        width = find_root(miss, np.zeros(np.shape(wanted)), _WIDEST)
        return unwrapped(np.asarray(width / np.sqrt(mark.time)))


@dataclass(frozen=True, kw_only=True, eq=False)
class CDSOptionMark(Result):
    value: Floats
    forward_spread: Floats
    """The par spread of the CDS that starts at expiry."""
    annuity: Floats
    """Today's value of a coupon of 1 on that CDS, for a notional of 1."""
    delta: Floats
    """The notional of that CDS, bought at the forward spread, that moves as the option does."""
    vega: Floats
    """The derivative of `value` in the volatility."""
    time: Floats
    """The years to expiry."""


@prices(CDSOption)
def price_option(
    option: CDSOption, model: Model, rates: Rates, recovery: Recovery
) -> CDSOptionMark:
    law = require_default_time(model, "a CDS option")
    if option.volatility is None:
        raise InputError("a CDSOption needs the volatility of the spread: give volatility=")
    (today, _), expiry = live_dates(option, rates), option.expiry_date
    require(expiry >= today, "expiry", expiry, "on or after the valuation date")
    underlying = contract_schedule(option, rates, start=expiry + ONE_DAY)
    protection, annuity = paying_legs(underlying, option, law, rates, recovery)
    annuity, time = np.maximum(annuity, 0), year_fraction(today, expiry)
    forward = np.maximum(protection, 0) / np.where(annuity > 0, annuity, np.inf)
    sign, size = np.where(option.right == "payer", 1.0, -1.0), size_of(option)
    width = option.volatility * np.sqrt(time)
    value, delta = black(forward, option.strike, width, sign)
    with np.errstate(all="ignore"):
        distance = np.nan_to_num(np.log(forward / option.strike) / width) + width / 2
        vega = forward * normal_density(distance)
    value = annuity * value
    if not option.knockout:
        require_independent(law, "a CDS option without knockout")
        # With nothing discounted, the protection leg to expiry is the expected loss by then.
        dates = calendar(today[..., None], np.maximum(expiry, today + ONE_DAY)[:, None])
        loss = paying_legs(
            schedule(dates, rates).undiscounted(), option, law, rates, recovery
        ).protection
        discount = as_column(rates).discount(time[:, None])[:, 0]
        value = value + np.where((sign > 0) & (time > 0), discount * loss, 0.0)
    return CDSOptionMark(
        value=size * value,
        forward_spread=forward,
        annuity=annuity,
        delta=size * delta,
        vega=size * annuity * vega * np.sqrt(time),
        time=time,
    )
