"""CDS quotes of every kind, as contracts with a running coupon and an upfront."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from obligor.instruments.cds.conversion import to_spreads, to_upfronts
from obligor.instruments.cds.legs import Legs, unit_legs
from obligor.instruments.cds.schedule import Schedule
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.default_time import require_default_time
from obligor.numerics.kinds import Bools, Floats, Ints, Texts
from obligor.numerics.values import flattened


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

    @classmethod
    def of(
        cls,
        schedule: Schedule,
        rates: Rates,
        *,
        tenors: Texts,
        order: Ints,
        spreads: Floats,
        upfronts: Floats | None,
        coupon: Floats,
        quoted: Bools,
        loss: Floats,
    ) -> "Strip":
        refusals, refused = np.full(len(spreads), "", dtype=object), np.zeros(len(spreads), bool)

        def refuse(where: Bools, reason: Callable[[int, int], str]) -> None:
            if not where.any():
                return
            for row in np.flatnonzero(where.any(axis=1) & ~refused):
                k = int(where[row].argmax())
                refusals[row], refused[row] = f"the {tenors[k]} {reason(int(row), k)}", True

        in_points = np.zeros(spreads.shape, bool) if upfronts is None else ~np.isnan(upfronts)
        given = in_points | ~np.isnan(spreads)
        by_upfront = in_points | (given & quoted)
        refused |= ~given.any(axis=1)
        refusals[refused] = "there are no quotes"
        refuse(given & (schedule.years <= 0), lambda *_: "contract has matured: leave it out")
        refuse((spreads < 0) & ~in_points, lambda i, k: f"spread is negative: {bp(spreads[i, k])}")
        refuse(by_upfront & np.isnan(coupon), lambda *_: "quote needs a running coupon")
        coupons, paid = spreads, np.zeros(spreads.shape)
        if by_upfront.any():
            usable = by_upfront & ~refused[:, None]
            coupons = np.where(by_upfront, coupon, spreads)
            wanted = np.where(usable & ~in_points, spreads, np.nan)
            converted, met, _ = to_upfronts(schedule, wanted, coupon, loss)
            refuse(
                ~met, lambda i, k: f"spread of {bp(spreads[i, k])} is more than any hazard gives"
            )
            paid = np.where(by_upfront, converted, 0.0)
            if upfronts is not None:
                wanted = np.where(usable, upfronts, np.nan)
                converted, met, nearest = to_spreads(schedule, wanted, coupon, loss)
                refuse(~met, lambda i, k: out_of_reach(wanted[i, k], nearest[i, k], points=True))
                spreads = np.where(in_points, np.where(met, converted, np.nan), spreads)
                paid = np.where(in_points, upfronts, paid)
        paid[refused] = np.nan
        return cls(
            schedule=schedule,
            rates=rates,
            tenors=tenors,
            order=order,
            spreads=spreads,
            by_upfront=by_upfront,
            in_points=in_points,
            coupons=coupons,
            upfronts=paid,
            loss=loss,
            refusals=refusals,
        )

    def as_given(self, figures: Floats) -> Floats:
        """`figures` with their columns in the order in which the tenors were given."""
        return figures.take(np.argsort(self.order), axis=1)

    def as_spreads(self, legs: Legs, rows: Ints | slice, loss: Floats) -> Floats:
        """The spreads, par or quoted as the quotes of `rows` are, that these legs come to."""
        protection = loss * legs.protection
        with np.errstate(all="ignore"):
            spreads = protection / legs.annuity
        by_upfront = self.by_upfront[rows]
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


def bp(spread: float) -> str:
    return f"{1e4 * spread:,.10g} bp"


def out_of_reach(quote: float, nearest: float, *, points: bool) -> str:
    """Why a quote cannot be met, and the nearest that can, rounded so that it still can."""
    low = quote < nearest
    scale, noun, unit = (100, "upfront", " points") if points else (1e4, "spread", " bp")
    limit = (np.ceil if low else np.floor)(scale * nearest * 1e4) / 1e4 + 0.0
    problem = "needs a negative hazard" if low else "is more than any hazard gives"
    return (
        f"{noun} of {scale * quote:,.10g}{unit} {problem}; the {'lowest' if low else 'highest'} "
        f"that works is {limit:,.12g}{unit}"
    )
