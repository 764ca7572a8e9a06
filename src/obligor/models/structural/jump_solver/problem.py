"""One name's problem over one band of times, for the methods that take a name at a time."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from obligor.models.structural.jump_solver.claim import Claim
from obligor.models.structural.jump_solver.curve import (
    LEVELS,
    PROBES,
    SAFETY,
    first_level,
    level_edges,
    probed,
    settled,
)
from obligor.models.structural.jump_solver.elements import nodes_of
from obligor.models.structural.jump_solver.jumps import jump_terms, pieces_of
from obligor.models.structural.jump_solver.motion import Motion
from obligor.numerics.compiled import dense
from obligor.numerics.kinds import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """What is sought is the claim's mean, or its `density`, less that of `direct_passages`."""

    motion: Motion
    claim: Claim
    t: Floats
    earliest: float
    horizon: float
    tolerance: float
    density: bool

    @property
    def times(self) -> Floats:
        """`t`, and then the probes."""
        return probed(dense(self.t), self.earliest, self.horizon)

    @property
    def levels(self) -> range:
        """These methods cost so much more at each level that they start one lower."""
        return range(max(first_level(self.tolerance) - 1, 1), len(LEVELS))

    @property
    def _kinks(self) -> Floats:
        return dense(self.claim.kinks(self.motion.jump_mean)[0])

    def edges(self, far: float, level: int) -> Floats:
        return level_edges(self.motion, self.earliest, self.horizon, far, self._kinks, level)

    def jumps(self, starts: Floats, edges: Floats, n: int) -> tuple[Floats, Floats]:
        """`jump_terms` for this claim, with no padding."""
        motion = self.motion
        pieces = pieces_of(starts, edges, motion, self._kinks)
        landing = nodes_of(pieces, n)[0][None] + motion.jump_mean
        paid = dense(self.claim.on_jump(landing, np.full((1, 1), motion.jump_std))[0])
        matrix, source = jump_terms(starts, pieces, edges, n, motion, paid)
        return matrix[:, : (len(edges) - 1) * n], source

    def refined(
        self, solve: Callable[[int], Floats | None], levels: Iterable[int]
    ) -> tuple[Floats, float, int]:
        """The result at `t` of the first level that agrees with the one before, or else the last.

        With it come its error and the level. `solve` gives the result at `times`, or None if the
        level is too large.
        """
        scale = np.minimum(self.times, 1) / 10 if self.density else 1.0
        values, error, reached = np.full(len(self.t) + PROBES, np.nan), math.inf, 0
        for level in levels:
            fresh = solve(level)
            if fresh is None:
                break
            change = SAFETY * float(
                np.nan_to_num(np.max(scale * np.abs(fresh - values)), nan=math.inf)
            )
            done = settled(change, error, float(np.max(scale * np.abs(fresh))), self.tolerance)
            values, error, reached = fresh, change, level
            if done:
                break
        return values[:-PROBES], error, reached
