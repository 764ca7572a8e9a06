"""The value of a CDS."""

from dataclasses import dataclass, fields

import numpy as np

from obligor.instruments.cds.contract import (
    CDS,
    Protection,
    contract_schedule,
    live_dates,
    loss_on_default,
)
from obligor.instruments.cds.legs import Legs, hazard_rows, recovered, unit_legs
from obligor.instruments.cds.schedule import Schedule
from obligor.instruments.cds.standard_model import hazard_legs
from obligor.instruments.pricing import prices
from obligor.instruments.terms import size_of
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.default_time import DefaultTimeModel, require_default_time
from obligor.models.intensity.hazard_curve import HazardCurve
from obligor.models.recovery import Recovery, RecoveryOfFace
from obligor.numerics.chunks import map_chunks, slices
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats
from obligor.numerics.table import Result

_TRADES_A_CHUNK = 6250


@dataclass(frozen=True, kw_only=True, eq=False)
class CDSMark(Result):
    """Money is as the buyer of protection sees it, and changes sign for a seller."""

    value: Floats
    """Today's value of all future cash flows."""
    upfront: Floats
    """What the holder pays at settlement to enter at the coupon, before accrued premium."""
    accrued: Floats
    """The premium from the start of the period to the step-in date, which the buyer gets back."""
    cash_amount: Floats
    """`upfront` less `accrued`."""
    par_spread: Floats
    """The coupon that needs no upfront."""
    protection: Floats
    """Today's value of the payment at default."""
    annuity: Floats
    """Today's value of a coupon of 1 on a notional of 1, net of accrued premium, in years."""


@prices(CDS)
def price_cds(contract: CDS, model: Model, rates: Rates, recovery: Recovery) -> CDSMark:
    law = require_default_time(model, "a CDS")
    figures = {field.name: np.empty(len(contract)) for field in fields(CDSMark)}

    def mark(rows: slice) -> None:
        trades, curves = contract[rows], rates[rows]
        schedule = contract_schedule(trades, curves)
        legs = paying_legs(schedule, trades, law[rows], curves, recovery[rows])
        for name, figure in mark_figures(schedule, legs, trades.coupon, size_of(trades)).items():
            figures[name][rows] = figure

    # Any other model divides the work by name, so that each name is solved once.
    size = _TRADES_A_CHUNK if type(law) is HazardCurve else max(len(contract), 1)
    try:
        list(map_chunks(mark, slices(len(contract), size)))
    except InputError:
        live_dates(contract, rates)  # Raises it again, with the trade's place in the whole array.
        raise
    return CDSMark(**figures)


def hazard_slopes(
    contract: CDS, curves: HazardCurve, rates: Rates, recovery: RecoveryOfFace
) -> Floats:
    """The derivative of each flat trade's value in each hazard of its curve."""
    schedule = contract_schedule(contract, rates)
    protection, annuity = hazard_legs(schedule, *hazard_rows(curves), slopes=True)[:, :, 0, 1:]
    size, loss = size_of(contract), loss_on_default(contract, recovery.fraction)
    return (size * loss)[:, None] * protection - (size * contract.coupon)[:, None] * annuity


def paying_legs(
    schedule: Schedule,
    contract: Protection,
    model: DefaultTimeModel,
    rates: Rates,
    recovery: Recovery,
) -> Legs:
    """The legs of flat trades, each (trades,), with the protection net of recovery."""
    protection, annuity = (leg[:, 0] for leg in unit_legs(schedule, model, rates))
    if isinstance(recovery, RecoveryOfFace):
        return Legs(protection * loss_on_default(contract, recovery.fraction), annuity)
    net = protection - recovered(schedule, model, rates, recovery)[:, 0]
    digital = getattr(contract, "digital", None)
    digital = np.nan if digital is None else digital
    return Legs(np.where(np.isnan(digital), net, protection * digital), annuity)


def mark_figures(schedule: Schedule, legs: Legs, coupon: Floats, size: Floats) -> dict[str, Floats]:
    """The fields of a `CDSMark` for trades of signed notional `size`."""
    settlement, accrued = schedule.settlement[:, 0], size * coupon * schedule.accrued[:, 0]
    upfront = size * (legs.protection - coupon * legs.annuity) / settlement
    with np.errstate(divide="ignore", invalid="ignore"):
        # The annuity vanishes only for a forward contract that no survivor reaches.
        par_spread = np.where(legs.annuity > 0, legs.protection / legs.annuity, np.inf)
    return {
        "value": (upfront - accrued) * settlement,
        "upfront": upfront,
        "accrued": accrued + 0.0,
        "cash_amount": upfront - accrued,
        "par_spread": par_spread,
        "protection": size * legs.protection,
        "annuity": legs.annuity,
    }
