"""The ISDA standard model: exact legs for flat hazards and forwards, and the hazards that fit.

On a segment of length Δ where the hazard h and the forward f are flat, every leg is a sum of
moments ∫ sᵏ·exp(-(h + f)·s) ds. Inside the kernels, time is in days and rates are a day.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from obligor.instruments.cds.schedule import (
    ACCRUAL_YEAR,
    HALF_DAY,
    Schedule,
    payment_delay,
    period_close,
)
from obligor.market.dates import DAYS_A_YEAR
from obligor.numerics.compiled import dense, inlined, kernel
from obligor.numerics.kinds import Floats, Ints

TOO_LOW, MET, TOO_HIGH = -1, 0, 1

Place = tuple[float, float, int, int]
"""How far the legs have got: the time, the eve of the period, its coupon, and the forward rate."""

# A hazard a day at which default is immediate for every purpose; it only ends the search.
_INSTANT_DEFAULT = 1e9
_TOLERANCE = 1e-13
_SERIES = tuple(1 / math.factorial(n + 3) for n in range(8))


class Solved(NamedTuple):
    """Each array has a row a name and a column a contract."""

    hazards: Floats
    outcome: Ints
    """`TOO_LOW` or `TOO_HIGH` where no hazard meets the quote; the nearest is then returned."""
    legs: Floats
    """Along the first axis: protection, annuity, and their slopes in the contract's own hazard."""


def hazard_legs(schedule: Schedule, times: Floats, hazards: Floats, *, slopes: bool = False) -> Any:
    """The protection for a loss of 1 and the clean annuity: (2, names, contracts).

    With `slopes`, a last axis holds each leg and then its derivative in each hazard.
    """
    count = max(len(schedule.terms), len(times), len(hazards))
    legs = np.empty((2, count, schedule.terms.shape[1], 1 + slopes * hazards.shape[1]))
    _hazard_legs(*schedule.arrays, dense(times), dense(hazards), legs)
    return legs if slopes else legs[..., 0]


def solve_hazards(
    schedule: Schedule, coupons: Floats, upfronts: Floats, loss: Floats, *, flat: bool
) -> Solved:
    """The hazards at which contracts with these running `coupons` cost these clean `upfronts`.

    With `flat`, each contract has one hazard of its own. Otherwise a row is bootstrapped: each
    hazard holds from the last quoted maturity to its own. NaN marks a missing quote.
    """
    shape = np.broadcast(schedule.terms, coupons, upfronts, loss).shape
    given, found = np.empty((3, *shape)), np.full((5, *shape), np.nan)
    given[0], given[1], given[2] = coupons, upfronts, loss
    solved = Solved(found[0], np.zeros(shape, np.int64), found[1:])
    _solve(*schedule.arrays, given, flat, *solved)
    return solved


@inlined
def _moments(x: float) -> tuple[float, float, float, float]:
    """exp(-x), and the integrals over [0, 1] of exp(-x·u) times 1, u and u²."""
    if abs(x) < 0.125:
        # Nearly every segment is this short, and needs neither an exponential nor a division.
        c, z, square = _SERIES, -x, x * x
        third = (c[0] + c[1] * z) + square * (c[2] + c[3] * z)
        third += square * square * ((c[4] + c[5] * z) + square * (c[6] + c[7] * z))
        second = 0.5 + z * third
        first = 1 + z * second
        return 1 + z * first, first, first - second, first - 2 * (second - third)
    # An exponential that underflows is slow, and a default at once meets nothing else.
    decay = 0.0 if x > 746 else math.exp(-x)
    plain = (1 - decay) / x
    linear = (plain - decay) / x
    return decay, plain, linear, (2 * linear - decay) / x


@kernel
def _stretch(
    term: Any,
    coupons: Floats,
    ends: Floats,
    forwards: Floats,
    curve: int,
    place: Place,
    end: float,
    hazard: float,
) -> tuple[float, float, float, float, float, Place]:
    """The legs from `place` to `end` under one hazard, for a discounted survival of 1 at `place`.

    Returns the protection, the annuity, their derivatives in the hazard, the discounted survival
    at `end`, and that place.
    """
    t, origin, coupon, piece = place
    begin, alive, close = t, 1.0, period_close(term, coupons, coupon)
    exposed = exposed_slope = accrual = accrual_slope = premium = premium_slope = 0.0
    while t < end:
        stop = min(end, close, ends[curve, piece])
        length, elapsed, accrued = stop - t, t - begin, t - origin + HALF_DAY
        decay, plain, linear, square = _moments((hazard + forwards[curve, piece]) * length)
        scale = alive * length
        plain, linear, square = scale * plain, scale * length * linear, scale * length**2 * square
        owed = accrued * plain + linear
        exposed += plain
        exposed_slope -= elapsed * plain + linear
        accrual += owed
        accrual_slope -= elapsed * owed + accrued * linear + square
        alive, t = alive * decay, stop
        if t >= ends[curve, piece]:
            piece += 1
        if t >= close:
            paid = alive * (close - origin) * payment_delay(term, close, forwards[curve, piece])
            premium += paid
            premium_slope -= paid * (t - begin)
            origin, coupon = close, coupon + 1
            close = period_close(term, coupons, coupon)
    return (
        hazard * exposed,
        (premium + hazard * accrual) / ACCRUAL_YEAR,
        exposed + hazard * exposed_slope,
        (premium_slope + accrual + hazard * accrual_slope) / ACCRUAL_YEAR,
        alive,
        (t, origin, coupon, piece),
    )


@inlined
def _outset(term: Any) -> tuple[Place, float]:
    """The first place, and the annuity there: less the accrued premium that the buyer gets back."""
    rebate = max(-term.origin, 0.0) / ACCRUAL_YEAR * term.settlement
    # A literal 0 would be a type of its own, for which `_stretch` would be compiled a second time.
    return (0.0, term.origin, term.next_coupon, 0 * term.next_coupon), -rebate


@kernel
def _hazard_legs(
    terms: Any,
    coupons: Floats,
    ends: Floats,
    forwards: Floats,
    times: Floats,
    hazards: Floats,
    legs: Floats,
) -> None:
    pieces, slopes = hazards.shape[1], legs.shape[3] - 1
    lengths = np.empty(pieces)
    for row in range(legs.shape[1]):
        own, curve = min(row, len(terms) - 1), min(row, len(ends) - 1)
        own_times, own_hazards = min(row, len(times) - 1), min(row, len(hazards) - 1)
        for k in range(legs.shape[2]):
            term = terms[own, k]
            place, annuity = _outset(term)
            protection, alive = 0.0, 1.0
            for j in range(pieces):
                knot = times[own_times, j] * DAYS_A_YEAR if j < pieces - 1 else math.inf
                end, hazard = min(knot, term.maturity), hazards[own_hazards, j] / DAYS_A_YEAR
                first, protection_slope, annuity_slope = place[0], 0.0, 0.0
                while place[0] < end:
                    t = place[0]
                    stop = min(end, term.begin) if t < term.begin else end
                    p, a, dp, da, decay, place = _stretch(
                        term, coupons, ends, forwards, curve, place, stop, hazard
                    )
                    if t >= term.begin:
                        protection, annuity = protection + alive * p, annuity + alive * a
                        protection_slope = alive * (dp - (t - first) * p)
                        annuity_slope = alive * (da - (t - first) * a)
                    alive *= decay
                if slopes:
                    lengths[j] = place[0] - first
                    legs[0, row, k, 1 + j] = protection_slope + lengths[j] * protection
                    legs[1, row, k, 1 + j] = annuity_slope + lengths[j] * annuity
            legs[0, row, k, 0], legs[1, row, k, 0] = protection, annuity
            # A hazard also scales all that comes after its piece, by the length of that piece.
            for j in range(slopes):
                for leg in range(2):
                    later = lengths[j] * legs[leg, row, k, 0]
                    legs[leg, row, k, 1 + j] = (legs[leg, row, k, 1 + j] - later) / DAYS_A_YEAR


@inlined
def _first_guess(gap: float, coupon: float, loss: float, length: float, forward: float) -> float:
    """The hazard at which continuous legs over `length` are worth `gap` to the buyer."""
    running = coupon / ACCRUAL_YEAR
    x = max(((gap / length + running) / loss + forward) * length, -1.0)
    hazard = (gap / length * (1 + x * (0.5 + x / 12)) + running) / loss
    return min(hazard, _INSTANT_DEFAULT) if hazard > 0 else 0.0


@inlined
def _next_guess(hazard: float, miss: float, slope: float, low: float, high: float) -> float:
    """Newton's step, kept between hazards known to be too `low` (or -1) and too `high`."""
    guess = max(hazard - miss / slope, 0.0) if slope > 0 else -1.0
    if low < guess < high:
        return min(guess, _INSTANT_DEFAULT)
    if high == math.inf:
        return min(4 * hazard + 1e-6, _INSTANT_DEFAULT)
    return (low + high) / 2 if low >= 0 else 0.0


@inlined
def _is_linear(hazard: float, step: float, length: float) -> bool:
    """Whether the legs follow their slopes over `step` so closely that they need no new walk."""
    return step * step * length * (1 + hazard * length) <= 0.01 * _TOLERANCE * hazard


@kernel
def _solve(
    terms: Any,
    coupons: Floats,
    ends: Floats,
    forwards: Floats,
    given: Floats,
    flat: bool,
    hazards: Floats,
    outcome: Ints,
    legs: Floats,
) -> None:
    for row in range(hazards.shape[0]):
        own, curve = min(row, len(terms) - 1), min(row, len(ends) - 1)
        place, known_annuity = _outset(terms[own, 0])
        known_protection, alive, reached, hazard = 0.0, 1.0, 0.0, 0.0
        for k in range(hazards.shape[1]):
            term, coupon, loss = terms[own, k], given[0, row, k], given[2, row, k]
            upfront = given[1, row, k] * term.settlement
            if math.isnan(coupon + upfront + loss):
                continue
            # Contracts begin alike, but for one that ends tomorrow, still in the period before.
            if place[0] == 0:
                place, known_annuity = _outset(term)
            if reached > 0 and not flat:
                # The last piece is walked again, since this contract has no final coupon there.
                p, a, dp, da, decay, place = _stretch(
                    term, coupons, ends, forwards, curve, place, reached, hazard
                )
                known_protection += alive * p
                known_annuity += alive * a
                alive *= decay
            reached = term.maturity
            gap = (upfront - loss * known_protection + coupon * known_annuity) / alive
            gap += coupon * (place[0] - place[1]) / ACCRUAL_YEAR
            hazard = _first_guess(gap, coupon, loss, reached - place[0], forwards[curve, place[3]])
            low, high = -1.0, math.inf
            for _ in range(200):
                p, a, dp, da, decay, _end = _stretch(
                    term, coupons, ends, forwards, curve, place, reached, hazard
                )
                protection, annuity = known_protection + alive * p, known_annuity + alive * a
                miss = loss * protection - coupon * annuity - upfront
                allowed = _TOLERANCE * (loss * protection + coupon * abs(annuity) + abs(upfront))
                hazards[row, k] = hazard * DAYS_A_YEAR
                legs[0, row, k], legs[1, row, k] = protection, annuity
                legs[2, row, k] = alive * dp / DAYS_A_YEAR
                legs[3, row, k] = alive * da / DAYS_A_YEAR
                if abs(miss) <= allowed:
                    break
                if hazard == (0.0 if miss > 0 else _INSTANT_DEFAULT):
                    # Quotes made from a hazard of zero may lie beyond it by their rounding.
                    if abs(miss) > 100 * allowed:
                        outcome[row, k] = TOO_LOW if miss > 0 else TOO_HIGH
                    break
                low, high = (low, hazard) if miss > 0 else (hazard, high)
                slope, length = alive * (loss * dp - coupon * da), reached - place[0]
                guess = _next_guess(hazard, miss, slope, low, high)
                step = guess - hazard
                if abs(miss + slope * step) <= allowed and _is_linear(hazard, step, length):
                    hazard, hazards[row, k] = guess, guess * DAYS_A_YEAR
                    legs[0, row, k] = protection + alive * dp * step
                    legs[1, row, k] = annuity + alive * da * step
                    break
                if abs(step) <= 4e-16 * hazard:
                    break
                hazard = guess
