"""Baskets and tranches in one form: layers of a total that each default adds to."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from obligor.instruments.cds.schedule import Schedule
from obligor.instruments.cds.smooth_legs import integrals
from obligor.models.payoffs import Payoff
from obligor.numerics.approximation import Panels
from obligor.numerics.kinds import Floats, Ints


class PoolLegs(NamedTuple):
    """Today's values for a notional of 1, one a trade, as in a CDS's `Legs`."""

    protection: Floats
    annuity: Floats
    covariance: Floats
    """Of the errors in the two, if they were simulated: (2, 2, trades)."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Layers:
    """Trades on one pool, each covering a total from `low` to `high`.

    That total is the number of defaults if `counted`, and otherwise the loss. `sizes` are the
    members' notionals, and `recovery` is their column of payoffs.
    """

    schedule: Schedule
    low: Floats
    high: Floats
    counted: bool
    sizes: Floats
    recovery: Payoff

    @property
    def horizon(self) -> float:
        return float(self.schedule.years.max())

    @property
    def losses(self) -> Floats | None:
        """What each member loses on default, if that is known beforehand."""
        fixed = self.recovery.constant
        return None if fixed is None else self.sizes * (1 - fixed[:, 0])

    def take(self, rows: Ints) -> "Layers":
        schedule = self.schedule.take(rows)
        return replace(self, schedule=schedule, low=self.low[rows], high=self.high[rows])

    def from_below(self, total: Floats, rows: Ints | slice | int = slice(None)) -> Floats:
        """The share of each layer that `total` fills, with the layers along a last axis."""
        return np.clip((total - self.low[rows]) / (self.high - self.low)[rows], 0, 1)

    def from_above(self, recovered: Floats, rows: Ints | slice | int = slice(None)) -> Floats:
        """The share of each layer that `recovered` pays down from the top of the pool."""
        return np.clip((recovered - (1 - self.high[rows])) / (self.high - self.low)[rows], 0, 1)


def legs_against(schedule: Schedule, curves: Panels, paid: Ints, retired: Ints) -> Floats:
    """The protection and the annuity (2, rows), given which of `curves` is, for each row, the mean
    amount paid by each time and the mean share of the notional that no longer earns a coupon.
    """
    premium = integrals(schedule, curves, retired)
    annuity = premium.promised - premium.lost + premium.accrual
    return np.stack([integrals(schedule, curves, paid).protection[:, 0], annuity[:, 0]])
