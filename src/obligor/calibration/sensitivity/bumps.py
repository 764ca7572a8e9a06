"""Quotes, rates and recoveries moved by a small step."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from obligor.calibration.cds.quotes import CDSQuotes, as_strip
from obligor.instruments.cds.conversion import to_upfronts
from obligor.market.curve import DiscountCurve
from obligor.market.dates import one_if_equal, year_fraction
from obligor.market.hull_white import HullWhite
from obligor.market.rates import Rates
from obligor.numerics.kinds import Floats, Years
from obligor.numerics.values import flattened

BASIS_POINT = 1e-4
RECOVERY_POINT = 0.01


@dataclass(frozen=True, kw_only=True)
class _HigherRates(Rates):
    base: Rates

    def log_discount(self, t: Years) -> Floats:
        return self.base.log_discount(t) - BASIS_POINT * t

    def forward_rate(self, t: Years) -> Floats:
        return self.base.forward_rate(t) + BASIS_POINT

    @property
    def date(self) -> Any:
        return getattr(self.base, "date", None)

    @property
    def knots(self) -> Floats:
        return np.broadcast_to(self.base.knots, (*self.shape, self.base.knots.shape[-1]))


def higher_rates(rates: Rates) -> Rates:
    """Flat `rates` with every continuously compounded zero rate one basis point higher."""
    if isinstance(rates, HullWhite):
        higher = higher_rates(flattened(rates.curve, rates.shape))
        return replace(rates, curve=higher)
    if not isinstance(rates, DiscountCurve):
        return _HigherRates(base=rates)
    date = one_if_equal(rates.date)
    factors = rates.factors * np.exp(-BASIS_POINT * year_fraction(date[..., None], rates.dates))
    return flattened(replace(rates, date=date, factors=factors), rates.shape)


def wider_quotes(quotes: CDSQuotes, rates: Rates, steps: Floats) -> CDSQuotes:
    """Flat quotes with `steps`, one a tenor, added to their spreads or those of their upfronts."""
    spreads = None if quotes.spreads is None else quotes.spreads + steps
    if quotes.upfronts is None:
        return replace(quotes, spreads=spreads)
    strip = as_strip(quotes, rates)
    wider = np.where(strip.in_points, strip.spreads + steps[strip.order], np.nan)
    upfronts, _, _ = to_upfronts(strip.schedule, wider, strip.coupons, strip.loss)
    return replace(quotes, spreads=spreads, upfronts=strip.as_given(upfronts))
