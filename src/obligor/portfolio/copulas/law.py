"""Default probabilities given the common variables of a factor copula."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from obligor.numerics.chunks import slices
from obligor.numerics.compiled import dense, kernel
from obligor.numerics.kinds import Floats

BLOCK = 1 << 18
"""The numbers worked on at once: near the size of a cache, and enough to seldom need the GIL."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FactorLaw:
    """The probabilities of default by one horizon, as a function of `drivers` normal variables.

    `coefficients` (factors + 1, names) take the factors and the scale to the most noise with which
    each name defaults, and `link` is the noise's distribution function, which works in place.
    """

    drivers: int
    coefficients: Floats
    factors: Callable[[Floats], tuple[Floats, Floats]]
    link: Callable[[Floats], Floats]

    @property
    def size(self) -> int:
        return int(self.coefficients.shape[1])

    def state(self, drivers: Floats) -> Floats:
        """The factors and then the scale, for each row of `drivers`."""
        factors, scale = self.factors(drivers)
        state = np.empty((len(drivers), len(self.coefficients)))
        state[:, :-1], state[:, -1] = factors, scale
        return state

    def limits(self, state: Floats) -> Floats:
        """The most noise with which each name defaults in each row of `state`: (rows, names)."""
        limits = np.empty((len(state), self.size))
        accumulate(state, dense(self.coefficients), np.zeros(len(state)), limits)
        return limits

    def given(self, state: Floats) -> Floats:
        """Each name's probability of default in each row of `state`."""
        return self.link(self.limits(state))

    def probabilities(self, drivers: Floats) -> Floats:
        return self.given(self.state(drivers))

    def blocks(self, rows: int) -> list[slice]:
        """Runs of rows whose probabilities make one block."""
        return slices(rows, max(BLOCK // self.size, 1))

    def mean_loss(self, drivers: Floats, amounts: Floats) -> Floats:
        """The mean loss given each row of `drivers`, if the names lose `amounts`."""
        state = self.state(drivers)
        parts = (self.given(state[rows]) for rows in self.blocks(len(state)))
        return np.concatenate([np.einsum("sn,n->s", part, amounts) for part in parts])


@kernel
def accumulate(left: Floats, right: Floats, keep: Floats, out: Floats) -> None:
    """out = keep·out + left·right, row by row. BLAS might round differently on another worker."""
    for row in range(len(out)):
        own, kept, first = out[row], keep[row], left[row, 0]
        if kept == 0:
            for j in range(len(own)):
                own[j] = first * right[0, j]
        else:
            for j in range(len(own)):
                own[j] = kept * own[j] + first * right[0, j]
        for k in range(1, len(right)):
            weight = left[row, k]
            if weight != 0:
                for j in range(len(own)):
                    own[j] += weight * right[k, j]
