"""The coupon periods that a bond has left, and their day counts."""

from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np

from obligor.instruments.terms import MaybeWhen, Position, When, as_dates, years_until
from obligor.market.dates import (
    DAYS_A_YEAR,
    ONE_DAY,
    Dates,
    day_of_month,
    days_between,
    month_and_day,
    split_terms,
    year_fraction,
)
from obligor.numerics.interpolation import count_below
from obligor.numerics.kinds import Floats, Ints, Number, Texts, Word, require

DAY_COUNTS = ("30/360", "30E/360", "ACT/ACT", "ACT/360", "ACT/365", "ACT/365F")
SAME_TIME = 1e-9
"""Times in years that are closer than this differ only by rounding."""
_ON_CYCLE = "a whole number of periods before maturity"


@dataclass(frozen=True, kw_only=True)
class Frequency(Number):
    """Payments a year."""

    def convert(self, name: str, value: Any) -> Any:
        counts = super().convert(name, value)
        require(np.isin(counts, (1, 2, 3, 4, 6, 12)), name, counts, "1, 2, 3, 4, 6 or 12 a year")
        return counts.astype(np.int64)


PaymentsAYear: TypeAlias = Annotated[Ints, Frequency()]
DayCountName: TypeAlias = Annotated[Texts, Word(choices=DAY_COUNTS)]


@dataclass(frozen=True, kw_only=True)
class Scheduled(Position):
    """A contract that pays `frequency` times a year, on dates counted back from its maturity.

    Interest accrues from `issue_date`, if given, and none is paid before `first_coupon_date`.
    """

    maturity: When
    frequency: PaymentsAYear = 2
    day_count: DayCountName = "30/360"
    issue_date: MaybeWhen | None = None
    first_coupon_date: MaybeWhen | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class _Calendar:
    """The rule for the coupon dates of each bond. Every array is a column."""

    month: Ints
    day: Ints
    frequency: Ints
    day_count: Texts

    def coupon_date(self, back: Ints) -> Dates:
        """The date that is `back` periods before maturity."""
        month = self.month - back * (12 // self.frequency)
        return np.minimum(day_of_month(month, self.day), day_of_month(month + 1, 0))

    def periods_after(self, dates: Dates) -> Ints:
        """How many coupon dates follow each of `dates`."""
        back = (self.month - month_and_day(dates)[0]) // (12 // self.frequency)
        return back + (self.coupon_date(back) > dates)

    def fraction(self, start: Dates, end: Dates) -> Floats:
        """The years of interest between dates, under each bond's day count."""
        fractions = np.empty(np.broadcast_shapes(start.shape, end.shape))
        for name in DAY_COUNTS:
            if (rows := self.day_count[:, 0] == name).any():
                own = _Calendar(**{field: column[rows] for field, column in vars(self).items()})
                fractions[rows] = own.counted(name, start[rows], end[rows])
        return fractions

    def counted(self, day_count: str, start: Dates, end: Dates) -> Floats:
        if day_count == "ACT/ACT":
            return (self._periods_left(start) - self._periods_left(end)) / self.frequency
        if day_count == "30E/360":
            (month, day), (end_month, end_day) = month_and_day(start), month_and_day(end)
            return (end_month - month) / 12 + (np.minimum(end_day, 30) - np.minimum(day, 30)) / 360
        if day_count == "30/360":
            return year_fraction(start, end, "30/360")
        return year_fraction(start, end, "ACT/360" if day_count == "ACT/360" else "ACT/365F")

    def _periods_left(self, dates: Dates) -> Floats:
        """Whole and part periods to maturity, so that odd periods follow the ICMA rule."""
        after = self.periods_after(dates)
        start, end = self.coupon_date(after), self.coupon_date(after - 1)
        return after - days_between(start, dates) / days_between(start, end)


@dataclass(frozen=True, kw_only=True, eq=False)
class Schedule:
    """Periods in years from today, one row a bond. A row is padded with empty ones at maturity."""

    starts: Floats
    ends: Floats
    fractions: Floats
    """The years of interest that each period pays."""
    counts: Ints
    today: Dates | None = None
    calendar: _Calendar | None = None

    @property
    def maturity(self) -> Floats:
        return self.ends[:, -1:]

    @property
    def principal(self) -> Floats:
        """1 in each bond's last period, and 0 in the others."""
        return 1.0 * (np.arange(self.ends.shape[1]) == self.counts[:, None] - 1)

    def elapsed(self, t: Floats) -> Floats:
        """The years of interest from the start of the period at `t`; negative before issue.

        On a coupon date the coupon counts as paid.
        """
        period = count_below(self.ends[:, :-1], t + SAME_TIME)
        start = np.take_along_axis(self.starts, period, axis=1)
        if self.calendar is None:
            elapsed = t - start
        else:
            elapsed = self.calendar.fraction(self.dates(start), self.dates(t))
            # A step of a lattice falls within a day. A jump at noon would be an option of its own.
            elapsed += t - np.rint(t * DAYS_A_YEAR) / DAYS_A_YEAR
        return np.where(t < self.maturity - SAME_TIME, elapsed, 0.0)

    def accrued(self, t: Floats) -> Floats:
        """The years of interest that have accrued at `t` and are not yet paid."""
        return np.maximum(self.elapsed(t), 0)

    def dates(self, t: Floats) -> Dates:
        """The days on which times fall, if the schedule is dated."""
        return np.asarray(self.today) + np.rint(t * DAYS_A_YEAR).astype(np.int64) * ONE_DAY


def schedule_of(contract: Scheduled, today: Dates | None) -> Schedule:
    """The periods of flat contracts that end after `today`.

    With no date, or a maturity in plain years, the periods are exact fractions of a year.
    """
    if today is None or contract.maturity.dtype.kind == "f":
        return _nominal(contract, today)
    issue = _day(contract, "issue_date", today)
    origin = np.where(np.isnat(issue), today, issue)
    maturity = as_dates("maturity", contract.maturity, origin)
    first = _day(contract, "first_coupon_date", origin)
    require(maturity > today, "maturity", maturity, "after the valuation date")
    require(~(issue >= maturity), "issue_date", issue, "before maturity")
    require(~(first <= issue), "first_coupon_date", first, "after issue_date")
    require(np.isnat(first) | ~np.isnat(issue), "first_coupon_date", first, "given with issue_date")

    month, day = month_and_day(maturity)
    by_tenor = np.isnat(split_terms(contract.maturity)[2])
    month_end = _ends_month(maturity) & (~by_tenor | _ends_month(origin))
    calendar = _Calendar(
        month=month[:, None],
        day=np.where(month_end, 31, day)[:, None],
        frequency=contract.frequency[:, None],
        day_count=contract.day_count[:, None],
    )
    today, issue, first = today[:, None], issue[:, None], first[:, None]
    unpaid = calendar.periods_after(np.fmax(np.fmax(today, issue), first - ONE_DAY))
    regular = np.fmin(first, maturity[:, None])
    on_cycle = calendar.coupon_date(calendar.periods_after(regular)) == first
    require((np.isnat(first) | on_cycle)[:, 0], "first_coupon_date", first[:, 0], _ON_CYCLE)

    edges = calendar.coupon_date(np.maximum(unpaid - np.arange(unpaid.max(initial=1) + 1), 0))
    edges[:, :1] = np.where(edges[:, 1:2] == first, issue, np.fmax(edges[:, :1], issue))
    times = year_fraction(today, edges)
    return Schedule(
        starts=times[:, :-1],
        ends=times[:, 1:],
        fractions=calendar.fraction(edges[:, :-1], edges[:, 1:]),
        counts=unpaid[:, 0],
        today=today,
        calendar=calendar,
    )


def _nominal(contract: Scheduled, today: Dates | None) -> Schedule:
    maturity = years_until("maturity", contract.maturity, today)[:, None]
    require(maturity[:, 0] > SAME_TIME, "maturity", maturity[:, 0], "in the future")
    for name in ("issue_date", "first_coupon_date"):
        if (given := getattr(contract, name)) is not None:
            absent = np.isnan(years_until(name, given, today))
            require(absent, name, given, "left out unless the maturity and the rates have dates")
    frequency = contract.frequency[:, None]
    counts = np.ceil((maturity - SAME_TIME) * frequency).astype(np.int64)
    edges = maturity - np.maximum(counts - np.arange(counts.max(initial=1) + 1), 0) / frequency
    return Schedule(
        starts=edges[:, :-1], ends=edges[:, 1:], fractions=np.diff(edges), counts=counts[:, 0]
    )


def _day(contract: Scheduled, name: str, start: Dates) -> Dates:
    given = getattr(contract, name)
    if given is None or (given.dtype.kind == "f" and np.isnan(given).all()):
        return np.full(start.shape, "NaT", "datetime64[D]")
    return as_dates(name, given, start)


def _ends_month(dates: Dates) -> Any:
    return month_and_day(dates + ONE_DAY)[1] == 1
