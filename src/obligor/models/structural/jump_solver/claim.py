"""What is paid on default, in the form that the solvers take."""

from typing import NamedTuple

import numpy as np

from obligor.models.payoffs import Payoff
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.special import standard_score


class Claim(NamedTuple):
    """`creeping` is paid if the assets diffuse to the barrier, and `payoff` if they jump past it.

    Both have one row a name. No `payoff` means 1.
    """

    creeping: Floats
    payoff: Payoff | None = None

    def of(self, rows: Ints | slice) -> "Claim":
        return Claim(self.creeping[rows], None if self.payoff is None else self.payoff[rows])

    def on_jump(self, mean: Floats, std: Floats) -> Floats:
        """The mean payment when ln(assets/barrier) lands at a normal place; nothing above zero."""
        if self.payoff is not None:
            return self.payoff.normal_mean(mean, std)
        from scipy.special import ndtr

        return ndtr(-standard_score(mean, std))

    def kinks(self, jump_mean: Floats) -> Floats:
        """The distances from which a jump of the mean size lands where the payoff bends."""
        if self.payoff is None:
            return np.empty((len(self.creeping), 0))
        with np.errstate(divide="ignore"):
            return np.log(self.payoff.kinks[:, 0]) - jump_mean
