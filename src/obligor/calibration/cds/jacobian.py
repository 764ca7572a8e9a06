"""Sensitivities to CDS quotes from sensitivities to hazards, by the bootstrap's Jacobian.

The bootstrap solves g(h, s) = 0, where g holds the values of the quoted contracts. So for a value
V(h), dV/ds = -λ·∂g/∂s with (∂g/∂h)ᵀ·λ = ∂V/∂h, and that system is triangular.
"""

import numpy as np

from obligor.calibration.cds.strip import Strip
from obligor.instruments.cds.conversion import to_upfronts
from obligor.instruments.cds.legs import hazard_rows
from obligor.instruments.cds.standard_model import hazard_legs
from obligor.models.intensity.hazard_curve import HazardCurve
from obligor.numerics.compiled import dense, kernel
from obligor.numerics.kinds import Floats, Ints

# A hazard of zero that misses its quote by more than this was floored, and does not move with it.
_FLOORED = 1e-10


def by_quote(strip: Strip, curves: HazardCurve, names: Ints, by_hazard: Floats) -> Floats:
    """Derivatives in each spread, for trades on `names` with these derivatives in each hazard."""
    protection, annuity = hazard_legs(strip.schedule, *hazard_rows(curves), slopes=True)
    values = strip.loss[..., None] * protection - strip.coupons[..., None] * annuity
    effects = annuity[..., 0]
    if strip.by_upfront.any():
        quoted = np.where(strip.by_upfront, strip.spreads, np.nan)
        _, _, slopes = to_upfronts(strip.schedule, quoted, strip.coupons, strip.loss)
        effects = np.where(strip.by_upfront, slopes * strip.schedule.settlement, effects)
    miss = values[..., 0] - strip.upfronts * strip.schedule.settlement
    floored = (curves.hazards == 0) & (miss > _FLOORED)
    effects = np.where(np.isnan(strip.spreads), np.nan, np.where(floored, 0.0, effects))
    ladders = np.array(by_hazard, order="C")
    _substitute_back(dense(values), dense(effects), dense(names, np.int64), ladders)
    return strip.as_given(ladders)


@kernel
def _substitute_back(values: Floats, effects: Floats, names: Ints, ladders: Floats) -> None:
    """`values[name, k, 1 + j]` is ∂g_k/∂h_j, and `effects` is -∂g_k/∂s_k, NaN with no quote."""
    for trade in range(len(names)):
        name, last = names[trade], ladders.shape[1] - 1
        for k in range(last, -1, -1):
            if np.isnan(effects[name, k]):
                continue
            # The quote sets the hazards of the missing tenors before it, and past the last quote.
            first = k
            while first > 0 and np.isnan(effects[name, first - 1]):
                first -= 1
            wanted = slope = 0.0
            for j in range(first, last + 1):
                wanted, slope = wanted + ladders[trade, j], slope + values[name, k, 1 + j]
                ladders[trade, j] = 0.0
            weight = wanted / slope if slope != 0 and effects[name, k] != 0 else 0.0
            for j in range(first):
                ladders[trade, j] -= weight * values[name, k, 1 + j]
            ladders[trade, k], last = weight * effects[name, k], first - 1
