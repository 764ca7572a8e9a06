"""Bonds that the issuer may call or the holder may put."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from obligor.instruments.batches import in_batches
from obligor.instruments.bonds.bond import FixedRate, interest_of, lengths_of
from obligor.instruments.bonds.option import Exercise
from obligor.instruments.bonds.payments import accrued_interest, risky_value
from obligor.instruments.bonds.schedule import Schedule, schedule_of
from obligor.instruments.lattice.lattice import STEPS, TRADES_A_BATCH, Lattice, require_lattice
from obligor.instruments.lattice.rollback import CLAIM
from obligor.instruments.pricing import prices
from obligor.instruments.terms import (
    FACE,
    MaybePrice,
    MaybeWhen,
    is_absent,
    size_of,
    valuation_date,
    years_until,
)
from obligor.market.dates import Dates
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.recovery import Recovery
from obligor.numerics.kinds import Floats, require
from obligor.numerics.table import Result
from obligor.numerics.values import as_column


@dataclass(frozen=True, kw_only=True)
class CallableBond(FixedRate):
    """A bond that the issuer may redeem at `call_price`, and the holder sell back at `put_price`.

    Either may be left out. They are clean, for 100 of face, and apply from `call_from` and
    `put_from`: on that day alone if "european", and on later coupon dates too if "bermudan".
    Both rights end on default.

    `notional`, `side`, `maturity` and the terms of the coupons are as for `Bond`.
    """

    call_price: MaybePrice | None = None
    call_from: MaybeWhen | None = None
    put_price: MaybePrice | None = None
    put_from: MaybeWhen | None = None
    exercise: Exercise = "american"

    def _check(self) -> None:
        for right in ("call", "put"):
            price, start = (getattr(self, f"{right}_{part}") for part in ("price", "from"))
            priced, dated = (
                ~is_absent(np.asarray(np.nan if x is None else x)) for x in (price, start)
            )
            require(priced | ~dated, f"{right}_from", start, f"left out if {right}_price is")
            whole = dated | ~priced | (self.exercise != "european")
            require(whole, "exercise", self.exercise, f"bermudan or american without {right}_from")


@dataclass(frozen=True, kw_only=True, eq=False)
class CallableBondMark(Result):
    """`value` and `accrued` are money, negative if sold. Prices are for 100 of face."""

    value: Floats
    accrued: Floats
    clean_price: Floats
    dirty_price: Floats
    straight_price: Floats
    """The clean price of the same bond with no option in it."""


@prices(CallableBond)
def _price(
    bond: CallableBond, model: Model, rates: Rates, recovery: Recovery, *, steps: int = STEPS
) -> CallableBondMark:
    require_lattice(model, rates, recovery, "a callable or puttable bond")
    arguments = bond, model, rates, recovery
    return in_batches(
        partial(_mark, steps=steps), arguments, lengths_of(bond, rates), TRADES_A_BATCH
    )


def _mark(
    bond: CallableBond, model: Model, rates: Rates, recovery: Recovery, *, steps: int
) -> CallableBondMark:
    today = valuation_date(rates)
    schedule = schedule_of(bond, today)
    lattice = bond_lattice(bond, schedule, model, rates, recovery, steps)
    rights = lattice.roll(call_and_put(bond, lattice, today), embedded=True)[:, CLAIM, 0]
    return CallableBondMark(**bond_figures(bond, schedule, lattice, rights))


def bond_lattice(
    bond: CallableBond,
    schedule: Schedule,
    model: Model,
    rates: Rates,
    recovery: Recovery,
    steps: int,
) -> Lattice:
    terms = {"recovery": as_column(recovery), "schedule": schedule, "coupon": bond.coupon[:, None]}
    end = schedule.maturity
    return Lattice.build(as_column(model), as_column(rates), end, end, steps, **terms)


def call_and_put(bond: CallableBond, lattice: Lattice, today: Dates | None) -> dict[str, Floats]:
    """The prices of the call and the put at each step, as `Lattice.roll` takes them."""
    tables, never = {}, np.full((len(bond), 1), np.nan)
    for right, table, sign in (("call", "call", 1.0), ("put", "strike", -1.0)):
        price, start = (getattr(bond, f"{right}_{part}") for part in ("price", "from"))
        if price is not None:
            years = never if start is None else years_until(f"{right}_from", start, today)[:, None]
            years = np.where(years < 0, np.nan, years)
            tables[table] = lattice.exercise_prices(
                price[:, None] / FACE, years, never, bond.exercise, sign=sign
            )
    return tables


def bond_figures(
    bond: CallableBond, schedule: Schedule, lattice: Lattice, rights: Floats
) -> dict[str, Floats]:
    """The mark of the straight bond, which needs no lattice, plus the value of the `rights`."""
    interest = interest_of(bond, schedule, lattice.rates)
    accrued, amounts = accrued_interest(schedule, interest), interest + schedule.principal
    straight = risky_value(schedule, amounts, lattice.model, lattice.rates, lattice.recovery)
    return {
        "value": size_of(bond) * (straight + rights),
        "accrued": size_of(bond) * accrued,
        "clean_price": FACE * (straight + rights - accrued),
        "dirty_price": FACE * (straight + rights),
        "straight_price": FACE * (straight - accrued),
    }
