"""The solution for many names: which method takes which name and time."""

import math
from typing import NamedTuple

import numpy as np

from obligor.models.structural.jump_solver.claim import Claim
from obligor.models.structural.jump_solver.curve import (
    LEVELS,
    PROBES,
    first_level,
    level_edges,
    refine,
)
from obligor.models.structural.jump_solver.elements import nodes_of
from obligor.models.structural.jump_solver.front import behind_front
from obligor.models.structural.jump_solver.instant import longest_instant, one_jump
from obligor.models.structural.jump_solver.jumps import pieces_of
from obligor.models.structural.jump_solver.mesh import far_edge
from obligor.models.structural.jump_solver.motion import (
    Motion,
    RandomRate,
    direct_passages,
    motion_at,
    sign_error,
)
from obligor.models.structural.jump_solver.one_sided import one_sided
from obligor.models.structural.jump_solver.problem import Problem
from obligor.models.structural.jump_solver.random_rate import Discount, with_random_rate
from obligor.numerics.chunks import map_chunks, slices
from obligor.numerics.compiled import dense, kernel
from obligor.numerics.kinds import Bools, Floats, Ints

_NAMES_A_CHUNK = 64
# With a larger error than this, taking jumps to have one sign is not worth a try.
_ROUGHEST = 1e-2
# Times are probed over at least this ratio, since errors at close times tell the same story.
_LEAST_RANGE = 15.0
# The rows of `errors` that `refine` starts from.
_UNSOLVED, _NOT_NEEDED = np.array([[math.inf, 0.0], [0.0, 1.0]])
# One mesh and one reduced system serve the times between two neighbouring bounds.
_BANDS = np.array([math.inf, 2.0**-7, 2.0**-17, 2.0**-27, 2.0**-37, 0.0])


class Request(NamedTuple):
    """E[claim; default by t], or its `density` in time.

    `motions` has a row for each name, and `t` has one too or a single row for all. So has `rates`,
    whose columns are those of `RandomRate`, if the rate moves.
    """

    motions: Floats
    rates: Floats | None
    t: Floats
    claim: Claim
    tolerance: float
    density: bool = False
    discount: Discount = "none"

    def of(self, rows: Ints | slice) -> "Request":
        return self._replace(
            motions=self.motions[rows],
            rates=None if self.rates is None else self.rates[rows],
            t=self.t if len(self.t) == 1 else self.t[rows],
            claim=self.claim.of(rows),
        )


def solve(request: Request) -> tuple[Floats, Floats]:
    """The result for each name and time, and its estimated error."""
    names, size = len(request.motions), _NAMES_A_CHUNK if request.rates is None else 1
    if names <= size:
        return _solve_chunk(request)
    chunks = [request.of(rows) for rows in slices(names, size)]
    values, errors = zip(*map_chunks(_solve_chunk, chunks), strict=True)
    return np.vstack(values), np.vstack(errors)


def _solve_chunk(request: Request) -> tuple[Floats, Floats]:
    motions, rates, t, claim, tolerance, density, discount = request
    moving = rates is not None and (RandomRate(*rates[0]).moves or discount == "to default")
    spans, band_of, bands, any_instant = _plan(motions, t, tolerance, moving)
    values = claim.creeping * direct_passages(motions, t, density)
    errors = np.zeros(values.shape)
    if any_instant:
        brief = np.flatnonzero((band_of == -1).any(axis=0))
        jumped = one_jump(motions, t[:, brief], claim, density)
        values[:, brief] += np.where(band_of[:, brief] == -1, jumped, 0.0)
    for band in range(bands):
        inside = band_of == band
        if moving:
            found, error = np.zeros(values.shape), np.where(spans[band, :, 1:] > 0, np.inf, 0.0)
        else:
            found, error = _by_elements(request, spans[band])
        if error.max() > tolerance:
            for row in np.flatnonzero(error > tolerance):
                better, bound = _alone(request.of(slice(row, row + 1)), inside[row], moving)
                if not bound > error[row, 0]:
                    found[row, inside[row]], error[row] = better, bound
            found[~np.isfinite(found)] = 0.0
        np.add(values, found, out=values, where=inside)
        np.copyto(errors, error, where=inside)
    return values, errors


def _alone(request: Request, inside: Bools, moving: bool) -> tuple[Floats, float]:
    """One name, at the times `inside` one band, by the method that its case needs."""
    motion, t = Motion(*request.motions[0].tolist()), request.t[0, inside]
    problem = Problem(
        motion=motion,
        claim=request.claim,
        t=t,
        earliest=float(min(t.min(), t.max() / _LEAST_RANGE)),
        horizon=float(t.max()),
        tolerance=request.tolerance,
        density=request.density,
    )
    if moving and request.rates is not None:
        return with_random_rate(problem, RandomRate(*request.rates[0].tolist()), request.discount)
    contrary = sign_error(motion, problem.horizon)
    best: tuple[Floats, float] = np.nan, math.inf
    if motion.drift < 0 and contrary > problem.tolerance / 2:
        best = behind_front(problem)
    if best[1] > problem.tolerance and contrary < min(best[1], _ROUGHEST):
        best = min(best, one_sided(problem), key=lambda found: found[1])
    return best


@kernel
def _plan(
    motions: Floats, t: Floats, tolerance: float, moving: bool
) -> tuple[Floats, Floats, int, bool]:
    """Each band's first and last time for each name, and each time's band.

    The band is -1 for a time so short that one jump is all that matters, and -2 if none does.
    """
    spans = np.zeros((len(_BANDS) - 1, len(motions), 2))
    band_of = np.empty((len(motions), t.shape[1]))
    bands, any_instant = 0, False
    for row in range(len(motions)):
        motion = motion_at(motions, row)
        instant = min(longest_instant(motion, tolerance), _BANDS[1])
        needed = motion.distance > 0 and (moving or motion.jump_rate > 0)
        for i in range(t.shape[1]):
            time, band = t[min(row, len(t) - 1), i], -2
            if needed and time <= instant:
                band, any_instant = -1, True
            elif needed:
                band = 0
                while time <= _BANDS[band + 1] and band < len(_BANDS) - 2:
                    band += 1
                last = spans[band, row, 1]
                spans[band, row, 0] = min(spans[band, row, 0] if last else math.inf, time)
                spans[band, row, 1], bands = max(last, time), max(bands, band + 1)
            band_of[row, i] = band
        for band in range(bands):
            spans[band, row, 0] = min(spans[band, row, 0], spans[band, row, 1] / _LEAST_RANGE)
    return spans, band_of, bands, any_instant


def _by_elements(request: Request, spans: Floats) -> tuple[Floats, Floats]:
    motions, _, t, claim, tolerance, density, _ = request
    values = np.full((len(motions), t.shape[1] + PROBES), np.nan)
    errors: Floats = np.where(spans[:, 1:] > 0, _UNSOLVED, _NOT_NEEDED)
    kinks, first = dense(claim.kinks(motions[:, 4:5])), first_level(tolerance)
    if claim.payoff is None:
        levels, paid = (first, len(LEVELS)), dense(claim.creeping)
        refine(motions, t, spans, kinks, paid, levels, tolerance, density, values, errors)
        return values[:, :-PROBES], errors[:, :1]
    for level in range(first, len(LEVELS)):
        if errors[:, 1].all():
            break
        x = _nodes(motions, spans, kinks, level, tolerance, errors)
        paid = np.hstack([claim.creeping, claim.on_jump(x + motions[:, 4:5], motions[:, 5:6])])
        levels = (level, level + 1)
        refine(motions, t, spans, kinks, dense(paid), levels, tolerance, density, values, errors)
    return values[:, :-PROBES], errors[:, :1]


@kernel
def _nodes(
    motions: Floats, spans: Floats, kinks: Floats, level: int, tolerance: float, errors: Floats
) -> Floats:
    """Where each unfinished name needs its payments at one level, with zeros after them."""
    found, most = [np.empty(0)], 1
    for row in range(len(motions)):
        x = found[0]
        if not errors[row, 1]:
            motion, earliest, horizon = motion_at(motions, row), spans[row, 0], spans[row, 1]
            far = far_edge(motion, horizon, tolerance)
            edges = level_edges(motion, earliest, horizon, far, kinks[row], level)
            x = nodes_of(pieces_of(edges, edges, motion, kinks[row]), LEVELS[level, 0])[0]
        found.append(x)
        most = max(most, len(x))
    nodes = np.zeros((len(motions), most))
    for row in range(len(motions)):
        for i in range(len(found[row + 1])):
            nodes[row, i] = found[row + 1][i]
    return nodes
