"""What a bond's payments are, and what they are worth if the issuer can default."""

import numpy as np

from obligor.instruments.bonds.schedule import SAME_TIME, Schedule
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.recovery import Recovery, RecoveryOfMarket, paid_at_default, payoff_of
from obligor.numerics.kinds import Floats
from obligor.numerics.quadrature import gauss_legendre

_PANEL_ENDS = np.array([0, 0.25, 1, 2, 3.5, 5, 7, 10, 15, 20, 30, 50, 100, 1000])
_ORDER = 6


def floating_interest(schedule: Schedule, rates: Rates, fixing: Floats | None) -> Floats:
    """The forward value of each period's interest at the riskless rate, for a face of 1.

    A period that has begun pays `fixing`, or else the rate for what is left of it.
    """
    starts = np.maximum(schedule.starts, 0)
    growth = np.expm1(rates.log_discount(starts) - rates.log_discount(schedule.ends))
    growth[:, 0] *= ((schedule.ends - schedule.starts)[:, 0]) / (schedule.ends - starts)[:, 0]
    if fixing is not None:
        fixed = ~np.isnan(fixing) & (starts[:, 0] < SAME_TIME)
        growth[:, 0] = np.where(fixed, fixing * schedule.fractions[:, 0], growth[:, 0])
    return growth


def accrued_interest(schedule: Schedule, interest: Floats) -> Floats:
    """The part of the first period's `interest` that has accrued by today."""
    whole = schedule.fractions[:, 0]
    part = schedule.accrued(np.zeros((len(whole), 1)))[:, 0]
    return interest[:, 0] * part / np.where(whole > 0, whole, 1)


def payment_values(model: Model, t: Floats, rates: Rates, recovery: Recovery) -> Floats:
    """Today's value of each unit that a bond promises at `t`, apart from `face_recovery`.

    A recovery that is paid when due applies to every payment (Jarrow and Turnbull's 19), and so
    does one of market value.
    """
    return model.zero_price(t, 0.0 if _of_face(recovery) else recovery, rates)


def face_recovery(model: Model, maturity: Floats, rates: Rates, recovery: Recovery) -> Floats:
    """Today's value of a recovery paid at default, which is a claim on the face alone."""
    if _of_face(recovery):
        return model.recovery_value(maturity, recovery, rates)
    return np.zeros(maturity.shape)


def risky_value(
    schedule: Schedule, amounts: Floats, model: Model, rates: Rates, recovery: Recovery
) -> Floats:
    """Today's value of each bond with a face of 1. The last three arguments are columns."""
    promised = np.sum(amounts * payment_values(model, schedule.ends, rates, recovery), axis=1)
    return promised + face_recovery(model, schedule.maturity, rates, recovery)[:, 0]


def fraction_of(recovery: Recovery, scheme: type[Recovery] = Recovery) -> Floats:
    """The fixed fraction that `recovery` pays if it is of that `scheme`, and otherwise zero."""
    fraction = payoff_of(recovery).constant
    return fraction if isinstance(recovery, scheme) else np.zeros(recovery.shape)


def time_nodes(end: Floats, knots: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights for an integral from 0 to each `end`, smooth but for its `knots`."""
    ladder = np.broadcast_to(_PANEL_ENDS, (len(end), len(_PANEL_ENDS)))
    edges = np.sort(np.minimum(np.hstack([ladder, knots]), end), axis=1)
    edges = edges[:, : np.sum(edges < end, axis=1).max() + 1, None]
    nodes, weights = gauss_legendre(_ORDER)
    widths = np.diff(edges, axis=1)
    times = edges[:, :-1] + widths * nodes
    return times.reshape(len(end), -1), (widths * weights).reshape(len(end), -1)


def flat_spread(values: Floats, t: Floats, price: Floats) -> tuple[Floats, Floats]:
    """The rate s at which Σ values·exp(-s·t) is `price`, and the mean of `t` under those terms.

    The logarithm of the sum is convex in s, so Newton's method settles from any start.
    """
    spread, duration = np.zeros(len(values)), np.zeros(len(values))
    with np.errstate(all="ignore"):
        moving = np.ones(len(values), dtype=bool)
        for _ in range(100):
            terms = values * np.exp(-spread[:, None] * t)
            total = terms.sum(axis=1)
            duration = np.where(moving, np.sum(terms * t, axis=1) / total, duration)
            miss = np.log(total / price)
            spread = np.where(moving, spread + miss / duration, spread)
            moving &= np.abs(miss) > 1e-12
            if not moving.any():
                break
    return np.where(price == 0, np.inf, spread), np.where(price == 0, 0.0, duration)


def _of_face(recovery: Recovery) -> bool:
    return paid_at_default(recovery) and not isinstance(recovery, RecoveryOfMarket)
