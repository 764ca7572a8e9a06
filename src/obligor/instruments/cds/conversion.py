"""Quoted spreads and upfronts: each stands for the one flat hazard that gives it."""

from typing import Any

import numpy as np

from obligor.instruments.cds.contract import (
    Protection,
    contract_schedule,
    loss_on_default,
)
from obligor.instruments.cds.schedule import Schedule
from obligor.instruments.cds.standard_model import MET, solve_hazards
from obligor.instruments.pricing import STANDARD_RECOVERY
from obligor.instruments.terms import size_of
from obligor.market.rates import as_rates
from obligor.models.recovery import RecoveryOfFace
from obligor.numerics.errors import InputError, warn
from obligor.numerics.kinds import Bools, Floats, Number, require
from obligor.numerics.slips import warn_of_units
from obligor.numerics.values import common_shape, flattened, unwrapped


class _ShareOfFace(Number):
    def convert(self, name: str, value: Any) -> Any:
        return super().convert(name, value.fraction if isinstance(value, RecoveryOfFace) else value)


RECOVERY = _ShareOfFace(at_least=0, below=1)


def upfront_from_spread(
    contract: Protection, spread: Floats, rates: Any, recovery: Floats = STANDARD_RECOVERY
) -> Floats:
    """The clean upfront, in money, that the holder of `contract` pays at a quoted `spread`.

    As in the ISDA standard model, both stand for one flat hazard, given `rates` and `recovery`.
    Spreads are decimals a year, and all the arguments broadcast.
    """
    spread = Number(at_least=0).convert("spread", spread)
    shape, schedule, coupon, size, loss, spread = _prepared(contract, rates, recovery, spread)
    upfront, met, _ = to_upfronts(schedule, spread, coupon, loss)
    rule = "a decimal that some hazard can give (0.01 for 100 bp)"
    require(met.reshape(shape), "spread", spread.reshape(shape), rule)
    warn_of_units({"spread": spread})
    return unwrapped((size * upfront).reshape(shape))


def spread_from_upfront(
    contract: Protection, upfront: Floats, rates: Any, recovery: Floats = STANDARD_RECOVERY
) -> Floats:
    """The quoted spread at which the holder of `contract` pays a clean `upfront`, in money.

    As in the ISDA standard model, both stand for one flat hazard, given `rates` and `recovery`.
    Spreads are decimals a year, and all the arguments broadcast.
    """
    upfront = Number().convert("upfront", upfront)
    shape, schedule, coupon, size, loss, upfront = _prepared(contract, rates, recovery, upfront)
    if np.all((abs(upfront) >= 1e-3) & (abs(upfront) <= np.minimum(100, 1e-5 * abs(size)))):
        warn(
            f"upfront is money, and {upfront.flat[0]:g} is next to nothing on this notional. "
            "Multiply a share of the notional by the notional."
        )
    spread, met, nearest = to_spreads(schedule, upfront / size, coupon, loss)
    if not met.all():
        limit = (size * nearest)[~met][0]
        rule = f"one that some hazard can give, of which the nearest is {limit:,.8g}"
        require(met.reshape(shape), "upfront", upfront.reshape(shape), rule)
    # At the least upfront, rounding can leave the hazard a hair below zero.
    return unwrapped(np.maximum(spread, 0).reshape(shape))


def to_upfronts(
    schedule: Schedule, spreads: Floats, coupons: Floats, loss: Floats
) -> tuple[Floats, Bools, Floats]:
    """Upfronts for a notional of 1, whether each spread can be met, and d upfront / d spread."""
    solved = solve_hazards(schedule, spreads, 0.0, loss, flat=True)
    protection, annuity, protection_slope, annuity_slope = solved.legs
    upfronts = (loss * protection - coupons * annuity) / schedule.settlement
    with np.errstate(all="ignore"):
        hazard_slope = annuity / (loss * protection_slope - spreads * annuity_slope)
        slopes = hazard_slope * (loss * protection_slope - coupons * annuity_slope)
    return upfronts, solved.outcome == MET, slopes / schedule.settlement


def to_spreads(
    schedule: Schedule, upfronts: Floats, coupons: Floats, loss: Floats
) -> tuple[Floats, Bools, Floats]:
    """Quoted spreads, whether each upfront can be met, and the nearest upfront that can."""
    solved = solve_hazards(schedule, coupons, upfronts, loss, flat=True)
    protection, annuity = loss * solved.legs[0], solved.legs[1]
    nearest = (protection - coupons * annuity) / schedule.settlement
    return protection / annuity, solved.outcome == MET, nearest


def _prepared(contract: Any, rates: Any, recovery: Floats, quote: Floats) -> tuple[Any, ...]:
    """The common shape and the schedule; then the coupon, size, loss and quote, as columns."""
    if not isinstance(contract, Protection) or not hasattr(contract, "coupon"):
        raise InputError(f"contract must be a CDS or a CDSIndex, not {contract!r:.80}")
    rates, recovery = as_rates(rates), RECOVERY.convert("recovery", recovery)
    given = {"contract": contract, "quote": quote, "rates": rates, "recovery": recovery}
    shape = common_shape({name: member.shape for name, member in given.items()})
    if 0 in shape:
        raise InputError("there is no quote to convert")
    schedule = contract_schedule(flattened(contract, shape), flattened(rates, shape))
    if schedule.terms["begin"].any():
        raise InputError("a forward-starting CDS has no quoted spread: price it under a model")
    size = size_of(contract) * getattr(contract, "factor", 1.0)
    figures = contract.coupon, size, loss_on_default(contract, recovery), quote
    require(figures[2] > 0, "digital", figures[2], "above 0 to have a spread")
    return shape, schedule, *(np.broadcast_to(x, shape).reshape(-1, 1) for x in figures)
