"""Assets, and their volatility, from equity on one day. The units are those of `claims`."""

import math

from obligor.models.structural.claims import NO_BARRIER, Terms, call, terms_at
from obligor.numerics.compiled import kernel
from obligor.numerics.kinds import Floats
from obligor.numerics.scalar import normal_cdf, normal_pdf

_GOLDEN = (math.sqrt(5) - 1) / 2


@kernel
def invert(equity: float, s: float, terms: Terms, x: float) -> tuple[float, float]:
    """The x at which the call is worth `equity`, and the call's slope there.

    The call rises with x, so there is one answer; the guess `x` may be NaN, and only saves time.
    """
    low, owed = math.log(equity), 1.0
    if terms.barrier > NO_BARRIER:
        low = max(low, terms.barrier + terms.carry)
        owed = max(owed, math.exp(terms.barrier + max(terms.carry, 0.0)))
    high = math.log1p(equity + (owed - 1))
    if not low < x < high:
        x = high
    slope, settled = math.nan, False
    for _ in range(200):
        value, slope = call(x, s, terms)
        miss = math.log(value / equity)
        if settled or abs(miss) < 1e-14:
            break
        low, high = (low, x) if miss > 0 else (x, high)
        newton = x - miss * value / slope
        settled = abs(miss) < 1e-8 or high - low < 1e-16 * abs(x)
        x = newton if low <= newton <= high else x if settled else (low + high) / 2
    return x, slope


@kernel
def invert_each(inputs: Floats, x: Floats) -> None:
    """`invert` for each row of `rows_of(*terms, equity, s)`; NaN where an input is missing."""
    for row in range(len(inputs)):
        equity, s = inputs[row, 5], inputs[row, 6]
        usable = 0 < equity < math.inf and s > 0
        x[row] = invert(equity, s, terms_at(inputs, row), math.nan)[0] if usable else math.nan


@kernel
def solve_merton(equity: Floats, equity_std: Floats, x: Floats, s: Floats) -> None:
    """Giesecke's equations 18 and 19 as one, in the distance to default d.

    With e the equity, they give s = equity_std·e/(e + N(d)) and x = s·d + s²/2, which leaves
    x + ln N(d + s) = ln(e + N(d)). Newton's method runs on that over s, which is nearly linear in d
    however small the equity, from the upper bound that a riskless firm gives.
    """
    for row in range(len(equity)):
        e, total = equity[row], equity_std[row]
        std = total * e / (1 + e)
        d = high = math.log1p(e) / std - std / 2
        low = -38.0 - total
        for _ in range(100 if d < 9 else 0):
            claim = e + normal_cdf(d)
            std, pull = total * e / claim, normal_pdf(d) / claim
            delta = normal_cdf(d + std)
            miss = std * (d + std / 2) + math.log(delta / claim)
            slope = std - pull * (1 + std * (d + std) - miss)
            slope += normal_pdf(d + std) / delta * (1 - std * pull)
            low, high = (low, d) if miss > 0 else (d, high)
            step = miss / slope
            if abs(step) < 3e-8 or high - low < 1e-14:
                d -= step
                std *= 1 + pull * step
                break
            d = d - step if low < d - step < high else (low + high) / 2
        x[row], s[row] = std * (d + std / 2), std


@kernel
def _excess(u: float, equity: float, total: float, terms: Terms) -> float:
    """The log of the model's equity volatility over the quoted one, at s = exp(u)."""
    return u + math.log(invert(equity, math.exp(u), terms, math.nan)[1] / (equity * total))


@kernel
def _crossing(a: float, b: float, equity: float, total: float, terms: Terms) -> float:
    """The root of `_excess` between `a` and `b`, by the Illinois method."""
    at_a, at_b = _excess(a, equity, total, terms), _excess(b, equity, total, terms)
    for _ in range(100):
        if abs(at_b) < 1e-14 or abs(b - a) < 1e-14:
            break
        c = b - at_b * (b - a) / (at_b - at_a)
        at_c = _excess(c, equity, total, terms)
        a, at_a = (b, at_b) if at_c * at_b < 0 else (a, at_a / 2)
        b, at_b = c, at_c
    return b


@kernel
def _lowest(a: float, b: float, equity: float, total: float, terms: Terms) -> float:
    """Where `_excess` is least between `a` and `b`, by golden section."""
    for _ in range(36):
        left, right = b - _GOLDEN * (b - a), a + _GOLDEN * (b - a)
        falls = _excess(left, equity, total, terms) > _excess(right, equity, total, terms)
        a, b = (left, b) if falls else (a, right)
    return (a + b) / 2


@kernel
def solve_any(inputs: Floats, x: Floats, s: Floats, other: Floats) -> None:
    """The same two equations with a barrier or jumps, for `rows_of(*terms, equity, equity_std)`.

    Equity is at least as volatile as the assets, so the search walks down from `equity_std` to the
    largest root. Near a barrier the equity's volatility rises again as that of the assets falls:
    `other` is then the smaller root. With no root it is infinite, and `s` comes closest to one.
    """
    for row in range(len(inputs)):
        terms, equity, total = terms_at(inputs, row), inputs[row, 5], inputs[row, 6]
        x[row] = s[row] = other[row] = math.nan
        if not (0 < equity < math.inf and total > 0):
            continue
        u = above = best = math.log(total)
        floor = max(u + math.log(1e-4 * equity / (1 + equity)), -25.0)
        least = excess = _excess(u, equity, total, terms)
        while excess > 0 and u > floor:
            above, u = u, u - min(max(excess, 0.2), 1.0)
            excess = _excess(u, equity, total, terms)
            if excess < least:
                best, least = u, excess
        if not excess <= 0:
            above = min(best + 1, math.log(total))
            u = _lowest(best - 1, above, equity, total, terms)
            excess = _excess(u, equity, total, terms)
        if excess <= 0:
            if terms.barrier > NO_BARRIER and _excess(floor, equity, total, terms) > 0:
                other[row] = math.exp(_crossing(floor, u, equity, total, terms))
            u = _crossing(u, above, equity, total, terms)
        elif terms.barrier > NO_BARRIER:
            other[row] = math.inf
        s[row] = math.exp(u)
        x[row] = invert(equity, s[row], terms, math.nan)[0]
