"""The constant-rate solution for many names: which method takes which name and time."""

import math
from functools import partial

import numpy as np

from obligor.models.structural.first_passage import passage_probability
from obligor.models.structural.jump_solver.claim import Claim
from obligor.models.structural.jump_solver.curve import (
    LEVELS,
    PROBES,
    first_level,
    level_edges,
    refine,
)
from obligor.models.structural.jump_solver.elements import nodes_of
from obligor.models.structural.jump_solver.mesh import far_edge
from obligor.models.structural.jump_solver.motion import direct_passages, motion_at
from obligor.numerics.chunks import map_chunks, slices
from obligor.numerics.compiled import dense, kernel
from obligor.numerics.kinds import Floats

_NAMES_A_CHUNK = 32
# One mesh and one reduced system serve the times between two neighbouring bounds.
_BANDS = np.array([math.inf, 2.0**-7, 2.0**-17, 2.0**-27, 2.0**-37, 0.0])


def solve(
    motions: Floats, t: Floats, claim: Claim, tolerance: float, density: bool = False
) -> tuple[Floats, Floats]:
    """E[claim; default by t], or its `density` in time, and the estimated error of each.

    `motions` has a row for each name, and `t` has one too or a single row for all.
    """
    solve_chunk = partial(_solve_chunk, motions, dense(t), claim, tolerance, density)
    if len(motions) <= _NAMES_A_CHUNK:
        return solve_chunk(None)
    values, errors = zip(
        *map_chunks(solve_chunk, slices(len(motions), _NAMES_A_CHUNK)), strict=True
    )
    return np.vstack(values), np.vstack(errors)


def _solve_chunk(
    motions: Floats, t: Floats, claim: Claim, tolerance: float, density: bool, rows: slice | None
) -> tuple[Floats, Floats]:
    if rows is not None:
        motions, t, claim = motions[rows], t if len(t) == 1 else t[rows], claim.of(rows)
    spans, band_of, bands, any_instant = _plan(motions, t, tolerance)
    values = claim.creeping * direct_passages(motions, t, density)
    errors = np.zeros(values.shape)
    if any_instant:
        values += np.where(band_of == -1, _one_jump(motions, t, claim, density), 0.0)
    for band in range(bands):
        found, error = _by_elements(motions, t, spans[band], claim, tolerance, density)
        inside = band_of == band
        np.add(values, found, out=values, where=inside)
        np.copyto(errors, error, where=inside)
    return values, errors


@kernel
def _plan(motions: Floats, t: Floats, tolerance: float) -> tuple[Floats, Floats, int, bool]:
    """Each band's first and last time for each name, and each time's band.

    The band is -1 for a time so short that one jump is all that matters, and -2 if none does.
    """
    spans = np.zeros((len(_BANDS) - 1, len(motions), 2))
    band_of = np.empty((len(motions), t.shape[1]))
    bands, any_instant = 0, False
    for row in range(len(motions)):
        x, drift, volatility, jump_rate, mean, std = motion_at(motions, row)
        # Within an instant the diffusion must be small beside the distance and the jumps' spread.
        room = min(x / 8, max(std, abs(x + mean) / 8) / 300)
        instant = min((room / (volatility + 1e-100)) ** 2, room / (abs(drift) + 1e-100), 2.0**-17)
        instant = max(min(instant, 1e-5 / jump_rate), min(1e-3 * tolerance / jump_rate, 1e-7))
        for i in range(t.shape[1]):
            time, band = t[min(row, len(t) - 1), i], -2
            if x > 0 and jump_rate > 0 and (std > 0 or mean != 0) and time <= instant:
                band, any_instant = -1, True
            elif x > 0 and jump_rate > 0:
                band = 0
                while time <= _BANDS[band + 1] and band < len(_BANDS) - 2:
                    band += 1
                last = spans[band, row, 1]
                spans[band, row, 0] = min(spans[band, row, 0] if last else math.inf, 0.8 * time)
                spans[band, row, 1], bands = max(last, time), max(bands, band + 1)
            band_of[row, i] = band
    return spans, band_of, bands, any_instant


def _one_jump(motions: Floats, t: Floats, claim: Claim, density: bool) -> Floats:
    """The paths with one jump, over a time too short for much else to happen.

    A jump that lands within a Brownian excursion's mean depth of the barrier ends in default too.
    """
    x, drift, volatility, jump_rate, mean, std = motions.T[:, :, None]
    share = 1.0 if density else 0.5
    mean, std = x + mean + share * drift * t, np.sqrt(std**2 + share * volatility**2 * t)
    depth = volatility * np.sqrt(2 * t / math.pi) * (1.0 if density else 2 / 3)
    unit = Claim(claim.creeping)
    near = claim.creeping * (unit.on_jump(mean - depth, std) - unit.on_jump(mean, std))
    alive = 1 - passage_probability(x, drift, volatility, t)
    return alive * jump_rate * (1.0 if density else t) * (claim.on_jump(mean, std) + near)


def _by_elements(
    motions: Floats, t: Floats, spans: Floats, claim: Claim, tolerance: float, density: bool
) -> tuple[Floats, Floats]:
    values = np.full((len(motions), t.shape[1] + PROBES), np.nan)
    errors = np.full((len(motions), 2), np.inf)
    errors[:, 1] = spans[:, 1] == 0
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
    """The nodes of each unfinished name at one level, with zeros after them."""
    found, most = [np.empty(0)], 1
    for row in range(len(motions)):
        x = found[0]
        if not errors[row, 1]:
            motion, earliest, horizon = motion_at(motions, row), spans[row, 0], spans[row, 1]
            far = far_edge(motion, horizon, tolerance)
            edges = level_edges(motion, earliest, horizon, far, kinks[row], level)
            x = nodes_of(edges, LEVELS[level, 0])[0]
        found.append(x)
        most = max(most, len(x))
    nodes = np.zeros((len(motions), most))
    for row in range(len(motions)):
        for i in range(len(found[row + 1])):
            nodes[row, i] = found[row + 1][i]
    return nodes
