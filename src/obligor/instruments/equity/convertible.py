"""A bond that converts into shares that fall to zero on default."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from obligor.instruments.batches import in_batches
from obligor.instruments.black import black
from obligor.instruments.bonds.bond import interest_of, lengths_of
from obligor.instruments.bonds.callable_bond import (
    CallableBond,
    CallableBondMark,
    bond_figures,
    bond_lattice,
    call_and_put,
)
from obligor.instruments.bonds.payments import fraction_of
from obligor.instruments.bonds.schedule import Schedule, schedule_of
from obligor.instruments.equity.share import (
    OnShare,
    deviation,
    prepaid,
    require_known_rates,
    require_share_model,
    share_tree,
    value_and_slope,
)
from obligor.instruments.lattice.lattice import STEPS, TRADES_A_BATCH, require_lattice
from obligor.instruments.lattice.rollback import CLAIM
from obligor.instruments.pricing import prices
from obligor.instruments.terms import FACE, as_flag, size_of, valuation_date
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.recovery import Recovery, RecoveryOfFace, RecoveryOfMarket, RecoveryOfTreasury
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Positive
from obligor.numerics.values import as_column

_PURPOSE = "a convertible bond"


@dataclass(frozen=True, kw_only=True)
class ConvertibleBond(OnShare, CallableBond):
    """A bond whose holder may at any time take one share for each `conversion_price` of face.

    Conversion forfeits the accrued interest, and at maturity the last coupon. A holder may answer
    a call by converting.

    The terms of the share are as for `EquityOption`, and the rest as for `CallableBond`.
    """

    conversion_price: Positive


@dataclass(frozen=True, kw_only=True, eq=False)
class ConvertibleBondMark(CallableBondMark):
    parity: Floats
    """What the shares for 100 of face are worth today."""
    delta: Floats
    """The slope of `value` in the spot: a number of shares."""


@prices(ConvertibleBond)
def _price(
    bond: ConvertibleBond,
    model: Model,
    rates: Rates,
    recovery: Recovery,
    *,
    defaulted: bool = False,
    steps: int = STEPS,
) -> ConvertibleBondMark:
    require_share_model(model, rates, _PURPOSE)
    require_lattice(model, rates, recovery, _PURPOSE)
    if isinstance(recovery, RecoveryOfMarket):
        raise InputError(f"{_PURPOSE} takes a number, RecoveryOfFace or RecoveryOfTreasury")
    if as_flag("defaulted", defaulted):
        return _after_default(bond, rates, recovery)
    arguments = bond, model, rates, recovery
    return in_batches(
        partial(_mark, steps=steps), arguments, lengths_of(bond, rates), TRADES_A_BATCH
    )


def _mark(
    bond: ConvertibleBond, model: Model, rates: Rates, recovery: Recovery, *, steps: int
) -> ConvertibleBondMark:
    """Conversion at maturity is a call by equation 67. The lattice adds what acting early does."""
    schedule = schedule_of(bond, valuation_date(rates))
    lattice = bond_lattice(bond, schedule, model, rates, recovery, steps)
    t, count = schedule.maturity, 1 / bond.conversion_price
    shares = count[:, None] * prepaid(bond, t)
    redemption = (
        _last_payment(bond, schedule) * lattice.rates.discount(t) * lattice.model.survival(t)
    )
    value, slope = black(shares, redemption, deviation(bond, lattice.rates, t), 1.0)
    figures = np.hstack([value, slope * shares / bond.spot[:, None]]).T

    # With no dividend, call or put, to wait is never worse than to convert.
    early = bond.dividend_yield > 0
    for price in (bond.call_price, bond.put_price):
        early = early | (price is not None and ~np.isnan(price))
    if early.any():
        figures[:, early] += _early(bond[early], model[early], rates[early], recovery[early], steps)
    return ConvertibleBondMark(
        **bond_figures(bond, schedule, lattice, figures[0]),
        parity=FACE * count * bond.spot,
        delta=size_of(bond) * figures[1],
    )


def _after_default(bond: ConvertibleBond, rates: Rates, recovery: Recovery) -> ConvertibleBondMark:
    """The shares are worthless, and the recovery trades without accrued interest."""
    schedule, curve = schedule_of(bond, valuation_date(rates)), as_column(rates)
    amounts = interest_of(bond, schedule, curve) + schedule.principal
    riskless = np.sum(amounts * curve.discount(schedule.ends), axis=1)
    left = (
        fraction_of(recovery, RecoveryOfFace) + fraction_of(recovery, RecoveryOfTreasury) * riskless
    )
    figures = dict.fromkeys(("clean_price", "dirty_price", "straight_price"), FACE * left)
    figures |= dict.fromkeys(("accrued", "parity", "delta"), np.zeros(len(bond)))
    return ConvertibleBondMark(value=size_of(bond) * left, **figures)


def _last_payment(bond: ConvertibleBond, schedule: Schedule) -> Floats:
    last = np.sum(schedule.fractions * schedule.principal, axis=1, keepdims=True)
    return 1 + bond.coupon[:, None] * last


def _early(
    bond: ConvertibleBond, model: Model, rates: Rates, recovery: Recovery, steps: int
) -> Floats:
    """What all the rights add to conversion at maturity: in value, and in delta."""
    today = valuation_date(rates)
    schedule = schedule_of(bond, today)
    lattice = bond_lattice(bond, schedule, model, rates, recovery, steps)
    require_known_rates(lattice.rates, f"{_PURPOSE} with a dividend, a call or a put")
    count = 1 / bond.conversion_price
    tree = share_tree(bond, lattice, count[:, None])
    last = np.arange(lattice.times.shape[1]) == lattice.steps
    at_maturity = np.where(last, _last_payment(bond, schedule), np.nan)
    anytime = np.where(last, at_maturity, 0.0)
    whole = lattice.roll(
        tree | call_and_put(bond, lattice, today) | {"conversion": anytime}, embedded=True
    )
    added = (whole - lattice.roll(tree | {"conversion": at_maturity}, embedded=True))[:, CLAIM]
    return value_and_slope(added, tree) * np.stack([np.ones(len(bond)), count])
