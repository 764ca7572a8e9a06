"""CDS quotes of every kind, as contracts with a running coupon and an upfront."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from obligor.instruments.cds.conversion import to_spreads, to_upfronts
from obligor.instruments.cds.legs import Legs, unit_legs
from obligor.instruments.cds.schedule import Schedule
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.default_time import require_default_time
from obligor.numerics.kinds import Bools, Floats, Ints, Texts
from obligor.numerics.values import flattened

_TOO_HIGH = "is more than any hazard gives"


@dataclass(frozen=True, kw_only=True, eq=False)
class Strip:
    """Each array has a row a name and a column a contract, the shortest first."""

    schedule: Schedule
    rates: Rates
    tenors: Texts
    order: Ints
    """The place of each column among the tenors as they were given."""
    spreads: Floats
    """Each quote as a spread: par, or quoted where `by_upfront`."""
    by_upfront: Bools
    """Where the contract has a standard coupon and an upfront, however that was quoted."""
    in_points: Bools
    """Where the quote was given as an upfront."""
    coupons: Floats
    upfronts: Floats
    """Clean, for a notional of 1. NaN throughout a row that is refused."""
    loss: Floats
    refusals: Texts
    """Why each name cannot be fitted, or ""."""

    def as_given(self, figures: Floats) -> Floats:
        """`figures` with their columns in the order in which the tenors were given."""
        return figures.take(self.order.argsort(), axis=1)

    def as_spreads(self, legs: Legs, rows: Ints | slice, loss: Floats) -> Floats:
        """The spreads, par or quoted as the quotes of `rows` are, that these legs come to."""
        protection, by_upfront = loss * legs.protection, self.by_upfront[rows]
        with np.errstate(all="ignore"):
            spreads = protection / legs.annuity
        if not by_upfront.any():
            return spreads
        schedule, coupons = (
            self.schedule.take(rows),
            np.where(by_upfront, self.coupons[rows], np.nan),
        )
        upfronts = (protection - coupons * legs.annuity) / schedule.settlement
        quoted, _, _ = to_spreads(schedule, upfronts, coupons, self.loss[rows])
        return np.where(by_upfront, quoted, spreads)

    def predict(self, model: Model, rows: Ints, recovery: Floats) -> Floats:
        """The exact spreads under a column of models; see `Predict`."""
        law = flattened(require_default_time(model, "a fit to CDS quotes"))
        legs = unit_legs(self.schedule.take(rows), law, self.rates[rows])
        return self.as_given(self.as_spreads(legs, rows, 1 - recovery))


def screened(strip: Strip) -> Strip:
    """`strip` with each name refused whose quotes cannot stand for contracts."""
    spreads, matured = strip.spreads, strip.schedule.years <= 0
    if spreads.min() >= 0 and not matured.any():
        return strip
    given = strip.in_points | ~np.isnan(spreads)
    empty = ~given.any(axis=1)
    strip.refusals[empty], strip.upfronts[empty] = "there are no quotes", np.nan
    _refuse(strip, given & matured, lambda *_: "contract has matured: leave it out")
    _refuse(strip, spreads < 0, lambda i, k: f"spread is negative: {_bp(spreads[i, k])}")
    return strip


def with_upfronts(strip: Strip, quoted: Bools, coupon: Floats) -> Strip:
    """Put its upfronts, and its spreads where `quoted`, on contracts with the running `coupon`."""
    schedule, spreads, points, loss = strip.schedule, strip.spreads, strip.in_points, strip.loss
    by_upfront = points | (quoted & ~np.isnan(spreads))
    _refuse(strip, by_upfront & np.isnan(coupon), lambda *_: "quote needs a running coupon")
    usable = by_upfront & ~np.isnan(strip.upfronts)
    given = np.where(points, strip.upfronts, np.nan)
    upfronts, met, _ = to_upfronts(schedule, np.where(usable, spreads, np.nan), coupon, loss)
    np.copyto(strip.upfronts, upfronts, where=usable & ~points)
    _refuse(strip, ~met, lambda i, k: f"spread of {_bp(spreads[i, k])} {_TOO_HIGH}")
    equivalents, met, nearest = to_spreads(schedule, given, coupon, loss)
    _refuse(strip, ~met, lambda i, k: out_of_reach(given[i, k], nearest[i, k], points=True))
    return replace(
        strip,
        spreads=np.where(points & met, equivalents, spreads),
        by_upfront=by_upfront,
        coupons=np.where(by_upfront, coupon, spreads),
    )


def _refuse(strip: Strip, where: Bools, reason: Callable[[int, int], str]) -> None:
    """Give each name the first reason that applies to it."""
    for row in np.flatnonzero(where.any(axis=1) & (strip.refusals == "")).tolist():
        k = int(where[row].argmax())
        strip.refusals[row], strip.upfronts[row] = f"the {strip.tenors[k]} {reason(row, k)}", np.nan


def _bp(spread: float) -> str:
    return f"{1e4 * spread:,.10g} bp"


def out_of_reach(quote: float, nearest: float, *, points: bool) -> str:
    """Why a quote cannot be met, and the nearest that can, rounded so that it still can."""
    low = quote < nearest
    scale, noun, unit = (100, "upfront", " points") if points else (1e4, "spread", " bp")
    limit = (np.ceil if low else np.floor)(scale * nearest * 1e4) / 1e4 + 0.0
    problem = "needs a negative hazard" if low else _TOO_HIGH
    return (
        f"{noun} of {scale * quote:,.10g}{unit} {problem}; the {'lowest' if low else 'highest'} "
        f"that works is {limit:,.12g}{unit}"
    )
