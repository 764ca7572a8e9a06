"""Dated discount curves with piecewise-flat forward rates, as in the ISDA standard model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np

from obligor.market.dates import (
    DAYS,
    DAYS_A_YEAR,
    ONE_DAY,
    Date,
    Dates,
    Day,
    Term,
    add_term,
    one_if_equal,
    year_fraction,
)
from obligor.market.rate_quotes import RateQuote, par_bond, stripped, swap, zero_coupon
from obligor.market.rates import Rates
from obligor.numerics.errors import InputError, unknown
from obligor.numerics.interpolation import step_integral, step_value
from obligor.numerics.kinds import Floats, Number, Texts, Years, require
from obligor.numerics.slips import warn_of_units
from obligor.numerics.values import common_shape, compact, flattened, reshaped

Compounding = Literal["continuous", "annual", "semiannual", "quarterly", "simple"]
Instrument = Callable[[str, Dates, Floats], RateQuote]

_PERIODS_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4}
# A deposit pays once, however long it runs.
_ONCE = 10**6


@dataclass(frozen=True, kw_only=True)
class DiscountCurve(Rates):
    """Discount `factors` to `dates`, seen from `date`. Time is ACT/365F from that day.

    The forward rate is flat between dates and after the last. An array of `date` makes a history
    with one curve a day; the builders then take one row of rates a day, with NaN where one is
    missing.
    """

    dates: Annotated[Dates, Day(axes=1)]
    factors: Annotated[Floats, Number(above=0, axes=1)]
    date: Date

    @classmethod
    def flat(cls, rate: Floats, *, date: Any) -> "DiscountCurve":
        """One continuously compounded rate."""
        warn_of_units({"rate": rate})
        rate, date = (
            Number(above=-100, below=100).convert("rate", rate),
            Day().convert("date", date),
        )
        return cls(
            dates=date[..., None] + 365 * ONE_DAY, factors=np.exp(-rate[..., None]), date=date
        )

    @classmethod
    def from_zero_rates(
        cls, tenors: Any, rates: Floats, *, date: Any, compounding: Compounding = "continuous"
    ) -> "DiscountCurve":
        """Zero rates, ACT/365F, to tenors, dates or numbers of years (taken to the nearest day)."""
        if compounding not in (choices := ("continuous", *_PERIODS_A_YEAR, "simple")):
            raise unknown("compounding", compounding, choices)
        if np.asarray(tenors).dtype.kind in "iuf":
            years = Number(above=0, axes=1, per_name=False).convert("tenors", tenors)
            tenors = [f"{round(t * DAYS_A_YEAR)}D" for t in years]

        def zero(tenor: str, date: Dates, rate: Floats) -> RateQuote:
            end = add_term(date, tenor)
            return zero_coupon(
                tenor, date, end, _growth(rate, year_fraction(date, end), compounding)
            )

        return cls._from_quotes(date, _by_tenor(zero, tenors, rates, dates=True))

    @classmethod
    def from_par_yields(cls, tenors: Any, rates: Floats, *, date: Any) -> "DiscountCurve":
        """Treasury par yields: semiannual coupons, and simple interest on bills."""
        return cls._from_quotes(date, _by_tenor(par_bond, tenors, rates))

    @classmethod
    def from_sofr_swaps(
        cls, tenors: Any, rates: Floats, *, date: Any, holidays: Any = None
    ) -> "DiscountCurve":
        """Overnight index swaps that start in two business days and pay annually, ACT/360."""
        sofr = partial(swap, months=12, day_count="ACT/360", holidays=_holidays(holidays))
        return cls._from_quotes(date, _by_tenor(sofr, tenors, rates))

    @classmethod
    def from_deposits_and_swaps(
        cls,
        deposits: Mapping[Any, Floats],
        swaps: Mapping[Any, Floats],
        *,
        date: Any,
        frequency: int = 2,
        holidays: Any = None,
    ) -> "DiscountCurve":
        """ACT/360 deposits and 30/360 swaps, each a mapping from tenor to rate.

        The swaps pay fixed `frequency` times a year: 2 for USD and 1 for EUR.
        """
        if frequency not in (1, 2, 4, 12):
            raise InputError(f"frequency must be 1, 2, 4 or 12 payments a year, not {frequency!r}")
        dated = partial(swap, holidays=_holidays(holidays))
        instruments = {
            "deposits": (deposits, partial(dated, months=_ONCE, day_count="ACT/360")),
            "swaps": (swaps, partial(dated, months=12 // int(frequency), day_count="30/360")),
        }
        quotes = []
        for name, (rates, instrument) in instruments.items():
            if not hasattr(rates, "items"):
                raise InputError(f'{name} must map tenors to rates, such as {{"1Y": 0.04}}')
            for tenor, rate in rates.items():
                rate = Number(missing=True).convert(f"the {tenor} rate", rate)
                quotes += _by_tenor(instrument, [tenor], rate[..., None])
        return cls._from_quotes(date, quotes)

    @classmethod
    def _from_quotes(
        cls, date: Any, quotes: list[tuple[Instrument, str, Floats]]
    ) -> "DiscountCurve":
        date = Day().convert("date", date)
        shape = common_shape({"date": date.shape} | {f"{q[1]} rates": q[2].shape for q in quotes})
        if not quotes or 0 in shape:
            raise InputError("a discount curve needs at least one rate")
        days = np.broadcast_to(date, shape).ravel()
        flows = [make(term, days, np.broadcast_to(r, shape).ravel()) for make, term, r in quotes]
        dates, factors = stripped(days, flows)
        warn_of_units({"rates": np.concatenate([r.ravel() for *_, r in quotes])}, depth=2)
        return cls(dates=dates.reshape(*shape, -1), factors=factors.reshape(*shape, -1), date=date)

    def _check(self) -> None:
        if not 0 < self.dates.shape[-1] == self.factors.shape[-1]:
            raise InputError(
                "dates and factors must have the same length along their last axis, not "
                f"{self.dates.shape[-1]} and {self.factors.shape[-1]}"
            )
        require(
            self.dates[..., 1:] > self.dates[..., :-1], "dates", self.dates[..., 1:], "increasing"
        )
        first = self.dates[..., 0]
        if self.dates.shape[-1] > 1 and np.all(first == self.date):
            today = self.factors[..., 0]
            require(abs(today - 1) < 1e-12, "the factor on the curve's own date", today, "1")
        else:
            require(first > self.date, "dates", first, "after the curve's date")

    def log_discount(self, t: Years) -> Floats:
        times, forwards = flat_forwards(self)
        return -step_integral(times[:, 0], forwards[:, 0], t)

    def forward_rate(self, t: Years) -> Floats:
        times, forwards = flat_forwards(self)
        return step_value(times[:, 0], forwards[:, 0], t)

    @property
    def knots(self) -> Floats:
        times, _ = flat_forwards(self)
        return np.broadcast_to(times, (*self.shape, times.shape[-1]))[..., :-1]


def flat_forwards(curve: DiscountCurve) -> tuple[Floats, Floats]:
    """The time at which each flat forward ends, and the forwards; a shared curve appears once."""
    date = one_if_equal(curve.date)
    date = date if date.ndim else date.reshape((1,) * len(curve.shape))
    times = year_fraction(date[..., None], _shared(curve.dates))
    logs = -np.log(_shared(curve.factors))
    if times.size and times.flat[0] == 0:
        times, logs = times[..., 1:], logs[..., 1:]
    return times, _steps(logs) / _steps(times)


def rates_on(rates: Rates, dates: Any) -> Rates:
    """The rates in force on each of `dates`, in their shape.

    A history gives its latest curve on or before the date, moved there with the same zero rates by
    term. Curves that share a date are no history: they pair off with `dates`, as undated rates do.
    """
    dates = np.asarray(dates)
    dates = dates if dates.dtype == DAYS else Day().convert("dates", dates)
    if isinstance(rates, DiscountCurve):
        rates = _moved(_latest(rates, dates), dates)
    shape = common_shape({"rates": rates.shape, "dates": dates.shape})
    return rates if rates.shape == shape else reshaped(rates, shape, shape)


def _latest(curves: DiscountCurve, dates: Dates) -> DiscountCurve:
    if not curves.shape:
        return curves
    known, first = np.unique(curves.date, return_index=True)
    if len(known) < np.size(curves.date):
        return curves
    place = np.searchsorted(known, one_if_equal(dates), side="right") - 1
    return flattened(curves)[first[np.maximum(place, 0)]]


def _moved(curve: DiscountCurve, dates: Dates) -> DiscountCurve:
    if not curve.shape and not dates.shape and curve.date == dates[()]:
        return curve
    common_shape({"rates": curve.shape, "dates": dates.shape})
    dates = one_if_equal(dates)
    shift = dates - one_if_equal(curve.date)
    if not shift.any():
        return curve
    if np.any(dates < curve.date) and np.ptp(flat_forwards(curve)[1], axis=-1).max() > 1e-13:
        wanted, own = np.broadcast_arrays(dates, curve.date)
        raise InputError(
            f"there are no rates on or before {wanted[wanted < own][0]}: the earliest curve is "
            f"dated {own[wanted < own][0]}. Give rates that go back that far, or one flat rate."
        )
    return DiscountCurve(dates=curve.dates + shift[..., None], factors=curve.factors, date=dates)


def _steps(totals: Floats) -> Floats:
    steps = totals.copy()
    steps[..., 1:] -= totals[..., :-1]
    return steps


def _shared(knots: Any) -> Any:
    if knots.ndim == 1:
        return knots
    return knots[tuple(slice(size) for size in compact(knots).shape[:-1])]


def _by_tenor(
    instrument: Instrument, tenors: Any, rates: Floats, dates: bool = False
) -> list[tuple[Instrument, str, Floats]]:
    terms: Texts = Term(axes=1, per_name=False, dates=dates).convert("tenors", tenors)
    rates = Number(axes=1, missing=True).convert("rates", rates)
    if rates.shape[-1] != len(terms):
        raise InputError(
            f"rates must have one entry for each of the {len(terms)} tenors along their last "
            f"axis, not {rates.shape[-1]}"
        )
    return [(instrument, term, rates[..., k]) for k, term in enumerate(terms)]


def _holidays(holidays: Any) -> Dates | None:
    return None if holidays is None else Day(axes=1, per_name=False).convert("holidays", holidays)


def _growth(rate: Floats, t: Floats, compounding: Compounding) -> Floats:
    if compounding == "simple":
        return 1 + rate * t
    with np.errstate(over="ignore"):
        if compounding == "continuous":
            return np.exp(rate * t)
        periods = _PERIODS_A_YEAR[compounding]
        return np.maximum(1 + rate / periods, 0) ** (periods * t)
