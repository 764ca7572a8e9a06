"""The standard dates of a CDS, resolved with the discount curve into what the kernels read."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from obligor.market.curve import DiscountCurve, flat_forwards
from obligor.market.dates import (
    DAYS,
    DAYS_A_YEAR,
    Dates,
    add_business_days,
    day_of_month,
    following,
    month_and_day,
    split_terms,
)
from obligor.market.rates import FlatRate, Rates
from obligor.numerics.compiled import inlined, kernel
from obligor.numerics.distinct import distinct_names, factorized
from obligor.numerics.kinds import Floats, Ints, Texts, require
from obligor.numerics.values import compact

ACCRUAL_YEAR = 360.0
HALF_DAY = 0.5
"""A default falls at midday on average, and the standard model accrues the premium to then."""

_SEMIANNUAL_ROLLS_BEGIN = np.datetime64("2015-12-21")
_SETTLEMENT_DAYS = 3
_MARCH = 2
_MANY_TRADES = 100
_FORWARD_STEP_DAYS = 7.0

# Times are days from the end of `today`, which itself counts from 1970.
_TERMS = np.dtype(
    [
        ("today", np.float64),
        ("begin", np.float64),  # when protection begins: 0 unless it starts forward
        ("maturity", np.float64),
        ("origin", np.float64),  # the eve of the first accrual period
        ("next_coupon", np.int64),  # its place in `Schedule.coupons`
        ("last_delay", np.float64),  # the discount from the last payment back to maturity
        ("settlement", np.float64),  # the discount factor to the settlement date
    ]
)


def standard_maturity(trade_date: Dates, terms: Texts | Dates) -> Dates:
    """The last roll date, plus the tenor, plus three months. A date stands as it is."""
    terms = np.asarray(terms)
    if terms.dtype.kind == "M":
        return terms
    if np.ndim(trade_date) == 0 and terms.size > _MANY_TRADES:
        tenors, place = factorized(terms)
        if 2 * len(tenors) < terms.size and not split_terms(np.array(tenors))[1].any():
            return standard_maturity(trade_date, np.array(tenors))[place]
    months, days, dates = split_terms(terms)
    require(days == 0, "the tenor of a CDS", terms, "a whole number of months, or a date")
    month, day = month_and_day(trade_date)
    month = month - (day < 20)
    roll = month - (month - _MARCH) % np.where(trade_date < _SEMIANNUAL_ROLLS_BEGIN, 3, 6)
    return np.where(np.isnat(dates), day_of_month(roll + months + 3, 20), dates)


def coupon_dates(first: Dates, last: Dates, holidays: Dates | None = None) -> Dates:
    """The adjusted quarterly coupon dates, from before the day `first` to after the day `last`."""
    (start, end), _ = month_and_day(np.array([first, last]))
    months = np.arange(start - (start - _MARCH) % 3 - 3, end + 7, 3)
    return following(day_of_month(months, 20), holidays)


@dataclass(frozen=True, kw_only=True, eq=False)
class Schedule:
    """Contracts and their discount curves. An array with one row serves every name."""

    terms: Any
    """A record for each name and contract."""
    coupons: Floats
    """Coupon dates, in days from 1970."""
    ends: Floats
    """The day on which each flat forward rate ends; the last never does."""
    forwards: Floats
    """Forward rates, a day."""

    @property
    def arrays(self) -> tuple[Any, Floats, Floats, Floats]:
        return self.terms, self.coupons, self.ends, self.forwards

    @property
    def years(self) -> Floats:
        return self.terms["maturity"] / DAYS_A_YEAR

    @property
    def accrued(self) -> Floats:
        """The premium accrued to the step-in date, for a coupon of 1."""
        return np.maximum(-self.terms["origin"], 0.0) / ACCRUAL_YEAR

    @property
    def settlement(self) -> Floats:
        return self.terms["settlement"]

    def take(self, rows: Ints | slice) -> "Schedule":
        own = {name: getattr(self, name) for name in ("terms", "ends", "forwards")}
        return replace(self, **{name: a[rows] for name, a in own.items() if len(a) > 1})

    def undiscounted(self) -> "Schedule":
        """The same contracts, for amounts that are already discounted."""
        return replace(self, ends=np.full((1, 1), np.inf), forwards=np.zeros((1, 1)))


class Calendar(NamedTuple):
    """The dates of some contracts, in days from 1970."""

    days: Ints
    """(5, names, contracts): today, maturity, last payment, settlement and start."""
    coupons: Floats


def calendar(
    today: Dates, maturity: Dates, start: Dates | None = None, holidays: Dates | None = None
) -> Calendar:
    """The dates of contracts whose terms broadcast to (names, contracts)."""
    # NaT counts as the earliest of days, so an absent start leaves the standard accrual.
    start = np.datetime64("NaT", "D") if start is None else start
    days = np.empty((5, *np.broadcast(today, maturity, start).shape), DAYS)
    days[0], days[1], days[2] = today, maturity, following(maturity, holidays)
    days[3], days[4] = add_business_days(today, _SETTLEMENT_DAYS, holidays), start
    coupons = coupon_dates(today.min(), max(today.max(), maturity.max()), holidays)
    return Calendar(days.view(np.int64), coupons.astype(np.int64).astype(np.float64))


def schedule(dates: Calendar, rates: Rates) -> Schedule:
    """Resolve contracts with flat `rates`."""
    days = dates.days
    ends, forwards = _daily_forwards(rates, days)
    terms = np.empty((max(days.shape[1], len(ends)), days.shape[2]), _TERMS)
    _resolve(terms, dates.coupons, ends, forwards, days)
    return Schedule(terms=terms, coupons=dates.coupons, ends=ends, forwards=forwards)


def _daily_forwards(rates: Rates, days: Ints) -> tuple[Floats, Floats]:
    """Flat forward rates that stand for `rates`: its own, or else at least one a week."""
    if isinstance(rates, DiscountCurve):
        times, forwards = flat_forwards(rates)
        ends = np.rint(times * DAYS_A_YEAR)
    elif isinstance(rates, FlatRate):
        ends, forwards = np.ones((1, 1)), compact(rates.rate).reshape(-1, 1)
    else:
        weeks = (days[2:4] - days[0]).max() / _FORWARD_STEP_DAYS
        first, place = distinct_names(rates)
        knots = np.maximum(np.rint(rates[first].knots * DAYS_A_YEAR), 1)
        ends = np.union1d(np.arange(1, weeks + 2) * _FORWARD_STEP_DAYS, knots)
        logs = rates[first].log_discount(ends / DAYS_A_YEAR)
        forwards = -np.diff(logs, prepend=0.0) * DAYS_A_YEAR / np.diff(ends, prepend=0.0)
        forwards = forwards[place] if len(first) > 1 else forwards
    table = np.empty((2, *forwards.shape))
    table[0], table[1] = ends, forwards / DAYS_A_YEAR
    table[0, :, -1] = np.inf
    return table[0], table[1]


@kernel
def _resolve(terms: Any, coupons: Floats, ends: Floats, forwards: Floats, days: Ints) -> None:
    for row in range(terms.shape[0]):
        own, curve = min(row, days.shape[1] - 1), min(row, len(ends) - 1)
        for k in range(terms.shape[1]):
            term, today = terms[row, k], float(days[0, own, k])
            maturity, start = days[1, own, k] - today, days[4, own, k] - today
            # A coupon date on or after the maturity begins no period.
            latest = today + min(1.0, maturity - 1)
            place = max(int((latest - coupons[0]) / 92) - 1, 0)
            while coupons[place] <= max(latest, today + start):
                place += 1
            term.today, term.maturity, term.next_coupon = today, maturity, place
            term.begin = max(start - 1, 0.0)
            term.origin = max(coupons[place - 1] - today, start) - 1
            paid, settled = days[2, own, k] - today, days[3, own, k] - today
            term.last_delay = _discount(ends, forwards, curve, maturity, paid)
            term.settlement = _discount(ends, forwards, curve, 0.0, settled)


@inlined
def _discount(ends: Floats, forwards: Floats, curve: int, t: float, end: float) -> float:
    total, piece = 0.0, 0
    while t < end:
        if ends[curve, piece] > t:
            stop = min(end, ends[curve, piece])
            total, t = total + forwards[curve, piece] * (stop - t), stop
        piece += 1
    return float(np.exp(-total))


@inlined
def period_close(term: Any, coupons: Floats, place: int) -> float:
    """The time to which a name must survive to earn the coupon at `place`: its eve, or maturity."""
    due = coupons[place] - term.today
    return float(due - 1 if due < term.maturity else term.maturity)


@inlined
def payment_delay(term: Any, close: float, forward: float) -> float:
    """The discount from a coupon's payment back to the close of its period."""
    if close >= term.maturity:
        return float(term.last_delay)
    return 1 - forward * (1 - forward * (1 / 2 - forward * (1 / 6 - forward * (1 / 24))))
