"""Calls and puts on risky bonds."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, TypeAlias

import numpy as np

from obligor.instruments.batches import in_batches
from obligor.instruments.bonds.bond import FixedRate, lengths_of
from obligor.instruments.bonds.gaussian import Hedged, european, ratio
from obligor.instruments.bonds.schedule import SAME_TIME, schedule_of
from obligor.instruments.lattice.lattice import STEPS, TRADES_A_BATCH, Lattice, require_lattice
from obligor.instruments.lattice.rollback import AFTER, CLAIM, RISKY, SAFE, VULNERABLE
from obligor.instruments.pricing import prices
from obligor.instruments.terms import (
    FACE,
    Right,
    When,
    as_flag,
    size_of,
    valuation_date,
    years_until,
)
from obligor.instruments.writer import Writer, as_writer, share_paid
from obligor.market.rate_tree import RateTree
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.default_time import DefaultTimeModel
from obligor.models.recovery import Recovery, RecoveryOfMarket
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Positive, Texts, Word, require
from obligor.numerics.table import Result
from obligor.numerics.values import as_column

Exercise: TypeAlias = Annotated[Texts, Word(choices=("european", "bermudan", "american"))]


@dataclass(frozen=True, kw_only=True)
class BondOption(FixedRate):
    """The right to buy or sell a fixed-rate bond at the clean `strike`, for 100 of face.

    It outlives the issuer's default. If "bermudan", it may be exercised on coupon dates too.

    `right` is "call" or "put", and `exercise` "european", "bermudan" or "american". `expiry` is a
    date, a tenor or plain years. `side` says whether the option is bought; the other terms are
    those of the `Bond`. `price` takes a `writer` that may default, with its `writer_recovery`.
    """

    expiry: When
    strike: Positive
    right: Right = "call"
    exercise: Exercise = "european"


@dataclass(frozen=True, kw_only=True, eq=False)
class BondOptionMark(Result):
    """`value` is money and `price` is for 100 of face. The hedge replicates the position."""

    value: Floats
    price: Floats
    hedge_bond: Floats
    """The face of the underlying bond."""
    hedge_zero: Floats
    """The face of the issuer's zero that matures at the lattice's first step."""
    hedge_riskless: Floats
    """The face of a riskless bond with the same payments."""
    hedge_cash: Floats
    """Money in the money market."""


@prices(BondOption)
def _price(
    option: BondOption,
    model: Model,
    rates: Rates,
    recovery: Recovery,
    *,
    writer: Model | None = None,
    writer_recovery: Recovery | None = None,
    defaulted: bool = False,
    steps: int = STEPS,
) -> BondOptionMark:
    require_lattice(model, rates, recovery, "an option on a bond")
    if isinstance(recovery, RecoveryOfMarket):
        raise InputError(
            "RecoveryOfMarket does not say what a bond is worth at an expiry after default. Use a "
            "number, RecoveryOfFace or RecoveryOfTreasury."
        )
    arguments = option, model, rates, recovery, as_writer(writer, writer_recovery, len(option))
    closed = np.all(option.exercise == "european") and not isinstance(rates, RateTree)
    mark = partial(_mark, defaulted=as_flag("defaulted", defaulted), steps=steps)
    return in_batches(
        mark, arguments, lengths_of(option, rates), TRADES_A_BATCH * (8 if closed else 1)
    )


def _mark(
    option: BondOption,
    model: DefaultTimeModel,
    rates: Rates,
    recovery: Recovery,
    writer: Writer | None,
    *,
    defaulted: bool,
    steps: int,
) -> BondOptionMark:
    today = valuation_date(rates)
    schedule, expiry = schedule_of(option, today), years_until("expiry", option.expiry, today)
    in_time = (expiry >= 0) & (expiry < schedule.maturity[:, 0] - SAME_TIME)
    require(in_time, "expiry", option.expiry, "from the valuation date on, and before maturity")
    early, honoured = (option.exercise != "european") & (expiry > 0), share_paid(writer, expiry)
    on_lattice = partial(_on_lattice, defaulted=defaulted, steps=steps)
    figures = np.zeros((len(Hedged._fields), len(option)))
    if not isinstance(rates, RateTree):
        coupon = option.coupon[:, None]
        figures[:] = honoured * np.array(
            european(
                schedule,
                coupon * schedule.fractions + schedule.principal,
                as_column(model),
                as_column(rates),
                as_column(recovery),
                expiry=expiry[:, None],
                strike=option.strike[:, None] / FACE + coupon * schedule.accrued(expiry[:, None]),
                sign=sign_of(option.right),
                defaulted=defaulted,
            )
        )
    elif (rows := ~early).any():
        found = np.array(on_lattice(option[rows], model[rows], rates[rows], recovery[rows], None))
        figures[:, rows] = honoured[rows] * found
    if early.any():
        parts = option[early], model[early], rates[early], recovery[early]
        found = np.array(on_lattice(*parts, writer and writer[early]))
        # The lattice's own error must not make the right to exercise early look like a loss.
        found[0] = np.maximum(found[0], figures[0, early])
        figures[:, early] = found
    hedged = Hedged(*(size_of(option) * figures))
    return BondOptionMark(
        value=hedged.value,
        price=FACE * figures[0],
        hedge_bond=hedged.bond,
        hedge_zero=hedged.zero,
        hedge_riskless=hedged.riskless,
        hedge_cash=hedged.value - hedged.cost,
    )


def sign_of(right: Texts) -> Floats:
    """A column of 1 for each call and -1 for each put."""
    return np.where(right == "call", 1.0, -1.0)[:, None]


def _on_lattice(
    option: BondOption,
    model: Model,
    rates: Rates,
    recovery: Recovery,
    writer: Writer | None,
    defaulted: bool,
    steps: int,
) -> Hedged:
    today = valuation_date(rates)
    schedule = schedule_of(option, today)
    expiry, sign = years_until("expiry", option.expiry, today)[:, None], sign_of(option.right)
    terms = {
        "recovery": as_column(recovery),
        "schedule": schedule,
        "coupon": option.coupon[:, None],
    }
    lattice = Lattice.build(
        as_column(model), as_column(rates), expiry, schedule.maturity, steps, **terms
    )
    start = np.where(option.exercise[:, None] == "american", 0.0, np.nan)
    strike = lattice.exercise_prices(
        option.strike[:, None] / FACE, start, expiry, option.exercise, sign=sign
    )
    found = lattice.roll({"strike": strike}, embedded=False, sign=sign, writer=writer)
    row = CLAIM if writer is None else VULNERABLE
    after = found[:, row + AFTER - CLAIM]
    return _replicated(lattice, found, after if defaulted else found[:, row], after)


def _replicated(lattice: Lattice, found: Floats, claim: Floats, after: Floats) -> Hedged:
    """Equations 22, solved by differences between the four states of the first step."""
    safe, recovered = found[:, SAFE], lattice.recovered[:, :1]
    bond = lattice.treasury * safe + found[:, RISKY]
    claim_falls, bond_falls = (claim - after)[:, 1:], found[:, RISKY, 1:] - recovered
    zero_falls = (1 - lattice.treasury - recovered)[:, 0]
    # If default costs the bond the same at both rates, the bond alone hedges it.
    bonds = np.where(
        np.abs(np.diff(bond_falls)[:, 0]) > 1e-9,
        ratio(np.diff(claim_falls), np.diff(bond_falls))[:, 0],
        ratio(claim_falls, bond_falls)[:, 0],
    )
    zeros = ratio(claim_falls[:, 0] - bonds * bond_falls[:, 0], zero_falls)
    riskless = ratio(np.diff((claim - bonds[:, None] * bond)[:, 1:]), np.diff(safe[:, 1:]))[:, 0]
    zero = lattice.zeros[:, 1] * (1 - (1 - lattice.survivals[:, 1]) * zero_falls)
    cost = bonds * bond[:, 0] + zeros * zero + riskless * safe[:, 0]
    return Hedged(claim[:, 0], bonds, zeros, riskless, cost)
