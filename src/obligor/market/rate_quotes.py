"""The cash flows of quoted rate instruments, and the discount factors that price them at par.

Everything here has one row for each day's curve.
"""

from dataclasses import dataclass

import numpy as np

from obligor.market.dates import (
    Dates,
    DayCount,
    add_business_days,
    add_months,
    add_term,
    modified_following,
    split_terms,
    year_fraction,
)
from obligor.numerics.errors import InputError
from obligor.numerics.interpolation import step_integral
from obligor.numerics.kinds import Floats

_SPOT_DAYS = 2


@dataclass(frozen=True, kw_only=True, eq=False)
class RateQuote:
    """Payments that are worth nothing in all. The last is the latest; NaN marks a missing quote."""

    tenor: str
    dates: Dates
    amounts: Floats


def zero_coupon(tenor: str, date: Dates, end: Dates, growth: Floats) -> RateQuote:
    """A loan of 1 on `date` that repays `growth` on `end`."""
    return _loan(tenor, np.stack([date, end], axis=1), growth[:, None] - 1)


def par_bond(tenor: str, date: Dates, par_yield: Floats) -> RateQuote:
    """A Treasury: half the yield every six months, and ACT/365 over any shorter first period."""
    dates = _period_ends(tenor, date, 6)
    fractions = np.full((len(date), dates.shape[1] - 1), 0.5)
    months, days, _ = split_terms(tenor)
    if months % 6 or days:
        fractions[:, 0] = year_fraction(dates[:, 0], dates[:, 1])
    return _loan(tenor, dates, par_yield[:, None] * fractions)


def swap(
    tenor: str, date: Dates, rate: Floats, months: int, day_count: DayCount, holidays: Dates | None
) -> RateQuote:
    """A swap from spot whose fixed leg pays every `months`; its floating leg is worth par."""
    spot = add_business_days(date, _SPOT_DAYS, holidays)
    dates = modified_following(_period_ends(tenor, spot, months), holidays)
    fractions = year_fraction(dates[:, :-1], dates[:, 1:], day_count)
    return _loan(tenor, dates, rate[:, None] * fractions)


def stripped(date: Dates, quotes: list[RateQuote]) -> tuple[Dates, Floats]:
    """The last date of each quote, in order, and the log-linear discount factors that fit them.

    Where a quote is missing, the forward rate runs on to the next that is given.
    """
    quotes = sorted(quotes, key=lambda quote: quote.dates[0, -1])
    ends = np.stack([quote.dates[:, -1] for quote in quotes], axis=1)
    times = year_fraction(date[:, None], ends)
    if (clashes := (np.diff(times, prepend=0.0) <= 0).any(axis=0)).any():
        k = int(clashes.argmax())
        before = f"the {quotes[k - 1].tenor} rate" if k else "the curve's date"
        raise InputError(f"the {quotes[k].tenor} rate must end after {before}: leave it out")
    forwards, reached = np.zeros(times.shape), np.zeros((len(date), 1))
    for k, quote in enumerate(quotes):
        given = ~np.isnan(quote.amounts[:, -1])
        paid = year_fraction(date[:, None], quote.dates)
        known = quote.amounts * np.exp(-step_integral(times, forwards, np.minimum(paid, reached)))
        forward = _forward_rate(known, np.maximum(paid - reached, 0))
        if (unmet := date[given & np.isnan(forward)]).size:
            raise InputError(
                f"no positive discount factor fits the {quote.tenor} rate of {unmet[0]}. Check it "
                "against the shorter rates, and give rates as decimals (0.04 for 4%)."
            )
        forwards = np.where(given[:, None] & (times > reached), forward[:, None], forwards)
        reached = np.where(given[:, None], times[:, k : k + 1], reached)
    if not reached.all():
        raise InputError(f"no rate is given for {date[reached.argmin()]}: leave that date out")
    return ends, np.exp(-step_integral(times, forwards, times))


def _forward_rate(amounts: Floats, waits: Floats) -> Floats:
    """The rate at which each row of `amounts`, due after `waits`, sums to zero; NaN if none."""
    forward = np.zeros(len(amounts))
    with np.errstate(all="ignore"):
        for _ in range(50):
            values = amounts * np.exp(-forward[:, None] * waits)
            # Newton's method on the log of receipts over payments, which is nearly linear.
            sides = np.maximum(values, 0), np.maximum(-values, 0)
            received, paid = (side.sum(axis=1) for side in sides)
            slope = (sides[0] * waits).sum(axis=1) / received - (sides[1] * waits).sum(
                axis=1
            ) / paid
            miss = np.log(received / paid)
            forward = forward + miss / slope
            if not (np.abs(miss) > 1e-14).any():
                break
    return np.where((np.abs(miss) <= 1e-14) & np.isfinite(forward), forward, np.nan)


def _period_ends(tenor: str, start: Dates, months: int) -> Dates:
    """`start`, then dates `months` apart that lead up to the end of `tenor`."""
    total, days, _ = split_terms(tenor)
    count = max(int(np.ceil((total + days / 30.5) / months)), 1)
    end = add_term(start, tenor)[:, None]
    back = months * np.arange(count - 1, 0, -1)
    inner = add_months(end, -back) if days else add_months(start[:, None], total - back)
    return np.hstack([start[:, None], inner, end])


def _loan(tenor: str, dates: Dates, interest: Floats) -> RateQuote:
    amounts = np.hstack([np.full((len(dates), 1), -1.0), interest])
    amounts[:, -1] += 1
    return RateQuote(tenor=str(tenor), dates=dates, amounts=amounts)
