"""CDS spreads from a few default probabilities, for the inner loop of a fit.

Both legs are linear in the law of the default time. With that law interpolated between fixed times,
each leg is a weighted sum of its values there, and the weights serve every step of the search.
"""

from dataclasses import dataclass

import numpy as np

from obligor.calibration.cds.strip import Strip
from obligor.instruments.cds.legs import Legs
from obligor.instruments.cds.smooth_legs import integrals
from obligor.models.base import Model
from obligor.numerics.approximation import cardinal_basis
from obligor.numerics.distinct import distinct_rows
from obligor.numerics.kinds import Floats, Ints

_ORDER = 8
# Each panel ends at this multiple of its start.
_GROWTH = 4.0
_FIRST_PANEL_YEARS = 0.2


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimator:
    """A `Predict` that calls `default_probability` once, on one row of times."""

    strip: Strip
    times: Floats
    group: Ints
    """For each name, its place among the distinct pairs of date and discount curve."""
    weights: Floats
    """(groups, times, 2 × contracts): the protection, then the annuity."""
    promised: Floats
    """The annuity with no default, (groups, contracts)."""

    @classmethod
    def of(cls, strip: Strip, horizon: float) -> "Estimator":
        panels = max(int(np.ceil(np.log(horizon / _FIRST_PANEL_YEARS) / np.log(_GROWTH))), 2)
        edges = np.append(0.0, horizon * _GROWTH ** np.arange(-panels, 1.0))
        times, basis = cardinal_basis(edges, _ORDER)
        schedule = strip.schedule
        first, group = distinct_rows(schedule.terms["today"], schedule.ends, schedule.forwards)
        pairs = schedule.take(np.repeat(first, len(times)))
        parts = integrals(pairs, basis, np.tile(np.arange(len(times)), len(first)))
        weights = np.hstack([parts.protection, parts.accrual - parts.lost])
        return cls(
            strip=strip,
            times=times[None],
            group=np.broadcast_to(group, len(strip.spreads)),
            weights=weights.reshape(len(first), len(times), -1),
            promised=parts.promised[:: len(times)],
        )

    def __call__(self, model: Model, rows: Ints, recovery: Floats) -> Floats:
        if model.depends_on_rates:
            return self.strip.predict(model, rows, recovery)
        group = self.group[rows] if len(self.weights) > 1 else slice(None)
        # Not a matrix product, whose rounding would depend on the other rows in the batch.
        sums = np.einsum("nt,ntk->nk", model.default_probability(self.times), self.weights[group])
        protection, annuity = np.split(sums, 2, axis=1)
        legs = Legs(protection, annuity + self.promised[group])
        return self.strip.as_given(self.strip.as_spreads(legs, rows, 1 - recovery))
