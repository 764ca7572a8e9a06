"""The legs of a CDS under any law of the default time.

The law F is replaced by a few polynomials, so that a costly model is asked for few values. The legs
are then integrated by parts, ∫ w dF = [w·F] - ∫ w'·F dt, which a singular density does not harm.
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
from obligor.numerics.approximation import Panels
from obligor.numerics.compiled import dense, inlined, kernel
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.quadrature import gauss_legendre

# Exact for the polynomials of `approximate`, and so for all but the slow discount factor.
_NODES, _WEIGHTS = (tuple(part.tolist()) for part in gauss_legendre(6))


class Integrals(NamedTuple):
    """The parts of the legs, each (names, contracts). All but the last are linear in F."""

    protection: Floats
    accrual: Floats
    """The premium accrued at default."""
    lost: Floats
    """The coupons that default cancels."""
    promised: Floats
    """All the coupons, less the accrued premium that the buyer gets back."""


def integrals(schedule: Schedule, law: Panels, names: Ints) -> Integrals:
    """Integrate the contracts of each row against the function of `law` that `names` picks."""
    parts = np.empty((4, len(names), schedule.terms.shape[1]))
    starts, ends = law.starts * DAYS_A_YEAR, law.ends * DAYS_A_YEAR
    ends[law.first[1:] - 1] *= 1 + 1e-13
    first = dense(law.first[names], np.int64)
    _integrate(*schedule.arrays, first, starts, ends, dense(law.coefficients), parts)
    parts[3] -= schedule.accrued * schedule.settlement
    return Integrals(*parts)


@inlined
def _chebyshev(coefficients: Floats, panel: int, x: float) -> float:
    """Clenshaw's recurrence."""
    near = far = 0.0
    for n in range(coefficients.shape[1] - 1, 0, -1):
        near, far = 2 * x * near + (coefficients[panel, n] - far), near
    return float(x * near + coefficients[panel, 0] - far)


@kernel
def _integrate(
    terms: Any,
    coupons: Floats,
    ends: Floats,
    forwards: Floats,
    first: Ints,
    panel_starts: Floats,
    panel_ends: Floats,
    coefficients: Floats,
    parts: Floats,
) -> None:
    for row in range(parts.shape[1]):
        own, curve = min(row, len(terms) - 1), min(row, len(ends) - 1)
        for k in range(parts.shape[2]):
            term = terms[own, k]
            origin, coupon, piece, panel = term.origin, term.next_coupon, 0, first[row]
            t = before = protection = accrual = lost = promised = 0.0
            discount = 1.0
            while t < term.maturity:
                close = period_close(term, coupons, coupon)
                stop = min(close, ends[curve, piece], panel_ends[panel])
                stop = min(stop, term.begin) if t < term.begin else stop
                length, forward, accrued = stop - t, forwards[curve, piece], t - origin + HALF_DAY
                scale = 2 / (panel_ends[panel] - panel_starts[panel])
                left = (t - panel_starts[panel]) * scale - 1
                plain = linear = 0.0
                for n in range(len(_NODES)):
                    s = length * _NODES[n]
                    value = _chebyshev(coefficients, panel, left + s * scale)
                    value *= _WEIGHTS[n] * length * discount * math.exp(-forward * s)
                    plain, linear = plain + value, linear + (accrued + s) * value
                discount *= math.exp(-forward * length)
                after = discount * _chebyshev(coefficients, panel, left + length * scale)
                if t >= term.begin:
                    protection += after - before + forward * plain
                    accrual += (accrued + length) * after - accrued * before
                    accrual += forward * linear - plain
                t, before = stop, after
                if t >= ends[curve, piece]:
                    piece += 1
                if t >= panel_ends[panel]:
                    panel += 1
                if t >= close:
                    amount = (close - origin) * payment_delay(term, close, forwards[curve, piece])
                    lost, promised = lost + amount * after, promised + amount * discount
                    origin, coupon = close, coupon + 1
            parts[0, row, k], parts[1, row, k] = protection, accrual / ACCRUAL_YEAR
            parts[2, row, k], parts[3, row, k] = lost / ACCRUAL_YEAR, promised / ACCRUAL_YEAR
