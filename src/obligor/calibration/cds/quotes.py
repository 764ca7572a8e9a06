"""Term structures of CDS quotes."""

import datetime
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated

import numpy as np

from obligor.calibration.cds.estimate import Estimator
from obligor.calibration.cds.strip import Strip, screened, with_upfronts
from obligor.calibration.quotes import Quotes, Targets
from obligor.instruments.cds.conversion import RECOVERY
from obligor.instruments.cds.schedule import Calendar, calendar, schedule, standard_maturity
from obligor.instruments.pricing import STANDARD_RECOVERY
from obligor.market.dates import (
    Date,
    Dates,
    Holidays,
    Term,
    one_if_equal,
    split_terms,
    term_years,
)
from obligor.market.rates import Rates
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Floats, Ints, Number, Texts, Word, require
from obligor.numerics.table import Table
from obligor.numerics.values import compact

_ByTenor = Annotated[Floats, Number(axes=1, missing=True)]
_BENCHMARK_YEARS = 5.0


@dataclass(frozen=True, kw_only=True)
class CDSQuotes(Quotes):
    """Quotes on standard contracts, with `tenors` (or maturity dates) along the last axis.

    `spreads` are par spreads, or under the `convention` "quoted" they stand for upfronts at the
    running `coupon`. `upfronts` are clean, as a share of notional, and prevail where both are
    given. NaN marks a missing quote.

    Spreads are decimals a year, as of `date`, and assume `recovery`. `holidays` are as for `CDS`.
    `name` labels each entry, and `assumptions` lists what a reader settled to make these quotes.
    """

    date: Date
    tenors: Annotated[Texts | Dates, Term(axes=1, per_name=False, dates=True)]
    spreads: _ByTenor | None = None
    upfronts: _ByTenor | None = None
    coupon: Annotated[Floats, Number(at_least=0, missing=True)] | None = None
    recovery: Annotated[Floats, RECOVERY] = STANDARD_RECOVERY
    convention: Annotated[Texts, Word(choices=("par", "quoted"))] = "par"
    holidays: Holidays | None = None

    def _check(self) -> None:
        if self.spreads is None and self.upfronts is None:
            raise InputError("CDS quotes need spreads or upfronts")
        for name, quotes in (("spreads", self.spreads), ("upfronts", self.upfronts)):
            if quotes is not None and not 0 < quotes.shape[-1] == len(self.tenors):
                raise InputError(
                    f"{name} must have one entry for each of the {len(self.tenors)} tenors along "
                    f"the last axis, not {quotes.shape[-1]}"
                )
        _by_length(tuple(self.tenors.astype(np.str_).tolist()))
        if self.coupon is None and (
            self.upfronts is not None or "quoted" in compact(self.convention)
        ):
            raise InputError("upfronts and quoted spreads need the running coupon: give coupon=")

    def _targets(self, rates: Rates) -> Targets:
        strip = as_strip(self, rates)
        years, usable = strip.schedule.years, strip.spreads >= 0
        short, long = (_nearest(strip.spreads, order, usable) for order in (years, -years))
        return Targets(
            observed=strip.as_given(strip.spreads),
            scale=benchmark_spread(strip),
            hazards=np.stack([short, long], axis=1) / strip.loss,
            recovery=self.recovery,
            predict=strip.predict,
            estimate=Estimator.of(strip, self._horizon(strip)),
            refusals=strip.refusals,
        )

    def _in_fitted_units(self, rates: Rates) -> "CDSQuotes":
        """Flat quotes with each upfront replaced by its quoted spread, for the residuals."""
        if self.upfronts is None:
            return self
        strip = as_strip(self, rates)
        return replace(self, spreads=strip.as_given(strip.spreads))

    def _residual_table(self, fitted: Floats) -> tuple[Ints, Table]:
        spreads, upfronts = (_filled(x, fitted.shape) for x in (self.spreads, self.upfronts))
        rows, places = np.nonzero(~np.isnan(spreads) | ~np.isnan(upfronts))
        columns = {
            "tenor": self.tenors.astype(np.str_)[places],
            "quote_bp": 1e4 * spreads[rows, places],
            "model_bp": 1e4 * fitted[rows, places],
        }
        return rows, Table(columns)

    def _horizon(self, strip: Strip) -> float:
        """A time beyond every maturity; for tenors it does not depend on the dates in the batch."""
        latest = float(strip.schedule.years.max())
        return max(latest, 1.002 * float(term_years(self.tenors).max()) + 0.26)


def as_strip(quotes: CDSQuotes, rates: Rates) -> Strip:
    """Flat quotes as contracts in order of maturity, on flat `rates` as of their dates."""
    given, today = tuple(quotes.tenors.astype(np.str_).tolist()), one_if_equal(quotes.date)
    order, tenors = _by_length(given)
    if today.ndim or quotes.holidays is not None:
        dates = _calendar(today, tenors, quotes.holidays)
    else:
        dates = _calendar_of_day(today.item(), given)
    shape = (len(quotes), len(order))
    spreads, upfronts, nowhere = np.empty(shape), np.zeros(shape), np.zeros(shape, bool)
    spreads[:] = np.nan if quotes.spreads is None else quotes.spreads.take(order, axis=-1)
    in_points = nowhere
    if quotes.upfronts is not None:
        points = np.broadcast_to(quotes.upfronts.take(order, axis=-1), shape)
        in_points = ~np.isnan(points)
        spreads[in_points], upfronts[in_points] = np.nan, points[in_points]
    strip = Strip(
        schedule=schedule(dates, rates),
        rates=rates,
        tenors=tenors,
        order=order,
        spreads=spreads,
        by_upfront=nowhere,
        in_points=in_points,
        coupons=spreads,
        upfronts=upfronts,
        loss=1 - quotes.recovery[:, None],
        refusals=np.full(len(spreads), "", dtype=object),
    )
    if quotes.coupon is None:
        return screened(strip)
    quoted = quotes.convention[:, None] == "quoted"
    return with_upfronts(screened(strip), quoted, quotes.coupon[:, None])


@lru_cache(maxsize=64)
def _by_length(given: tuple[str, ...]) -> tuple[Ints, Texts]:
    """The order that sorts tenors, and the sorted tenors, if they can make a curve."""
    tenors = np.array(given)
    months, days, dates = split_terms(tenors)
    dated = ~np.isnat(dates)
    require(dated == dated[0], "tenors", tenors, "all tenors or all dates")
    require(days == 0, "tenors", tenors, "whole numbers of months")
    lengths = dates if dated[0] else months
    repeated = np.tril(lengths[:, None] == lengths, -1).any(axis=1)
    require(~repeated, "tenors", tenors, "all different")
    return np.argsort(lengths), tenors[np.argsort(lengths)]


def _calendar(today: Dates, tenors: Texts, holidays: Dates | None) -> Calendar:
    today = np.reshape(today, (-1, 1))
    return calendar(today, standard_maturity(today, tenors), holidays=holidays)


@lru_cache(maxsize=64)
def _calendar_of_day(today: datetime.date, tenors: tuple[str, ...]) -> Calendar:
    """Remembered for callers who fit one name at a time, since it costs more than the bootstrap."""
    return _calendar(np.datetime64(today, "D"), _by_length(tenors)[1], None)


def benchmark_spread(strip: Strip) -> Floats:
    """Each name's spread at the quoted tenor nearest to five years."""
    distance = abs(strip.schedule.years - _BENCHMARK_YEARS)
    return _nearest(strip.spreads, distance, strip.spreads > 0)


def _nearest(spreads: Floats, distance: Floats, usable: Bools) -> Floats:
    return spreads[np.arange(len(spreads)), np.where(usable, distance, np.inf).argmin(axis=1)]


def _filled(quotes: Floats | None, shape: tuple[int, ...]) -> Floats:
    return np.broadcast_to(np.nan if quotes is None else quotes, shape)
