"""Quadrature over one or two normal drivers, fine enough for the whole law of the defaults.

The law of n names moves with a driver about √n times faster than one name's probability does, and
at a correlation near 1 it moves in steps. So no fixed rule serves, and panels are halved until the
law at one end of each is close to the law at the other.
"""

import math
from functools import lru_cache

import numpy as np

from obligor.numerics.errors import warn
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.quadrature import gauss_legendre
from obligor.portfolio.copulas.law import FactorLaw

REACH = 8.5
"""A standard normal variable is beyond ±REACH with a probability of 2e-17."""

_EDGES = np.array([-REACH, -6, -4, -2, 0, 2, 4, 6, REACH])
_ORDER = 10
_WIDEST = 4.0
_LIGHTEST = 1e-13
_MOST_PANELS = 1 << 15
_PROBABILITIES = 1 << 25
_PROBES = np.linspace(-6, 6, 17)
_FINE_PROBES = np.linspace(-6.5, 6.5, 131)


def driver_rule(law: FactorLaw, nodes: int | None = None) -> tuple[Floats, Floats]:
    """Values of the drivers (states, drivers) and their weights, which add up to 1."""
    if nodes is not None:
        return _even_rule(nodes, law.drivers)
    others = np.empty((1, 0)) if law.drivers == 1 else _second_driver(law)[:, None]
    return panel_rule(law, _EDGES, others, together=True)


@lru_cache(maxsize=4)
def _even_rule(nodes: int, drivers: int) -> tuple[Floats, Floats]:
    """The trapezoid rule, which resolves narrow features better than Gauss-Hermite's does."""
    line = np.linspace(-1, 1, nodes) * min(0.85 * math.sqrt(nodes), REACH)
    points = line[np.indices((nodes,) * drivers).reshape(drivers, -1).T]
    weights = np.exp(-0.5 * np.square(points).sum(axis=1))
    return points, weights / weights.sum()


def panel_rule(
    law: FactorLaw, edges: Floats, others: Floats, together: bool
) -> tuple[Floats, Floats]:
    """Gauss-Legendre panels on the first driver, for each row of evenly spaced `others`.

    The panels resolve each name's probability and, with `together`, the joint law too.
    """
    share = np.exp(-0.5 * np.square(others).sum(axis=1))
    share /= share.sum()
    row = np.repeat(np.arange(len(others)), len(edges) - 1)
    start, width = np.tile(edges[:-1], len(others)), np.tile(np.diff(edges), len(others))
    done: list[tuple[Ints, Floats, Floats]] = []
    room = min(max(_PROBABILITIES // (_ORDER * law.size), 256), _MOST_PANELS)
    while len(row):
        nearest = np.clip(0, start, start + width)
        mass = share[row] * width * np.exp(-0.5 * nearest**2)
        left, right = (np.column_stack([x, others[row]]) for x in (start, start + width))
        split = (_distance(law, left, right, together) > _WIDEST) & (mass > _LIGHTEST)
        room -= int(split.sum())
        split &= room > 0
        kept = ~split & (mass > 1e-5 * _LIGHTEST)
        done.append((row[kept], start[kept], width[kept]))
        row, start, width = (np.repeat(part[split], 2) for part in (row, start, width / 2))
        start[1::2] += width[1::2]
    if room <= 0:
        warn(
            "the quadrature over the factors ran out of room before it resolved the law of the "
            "defaults, so the result is approximate. Check it by simulation."
        )
    row, start, width = map(np.concatenate, zip(*done, strict=True))
    places, sizes = gauss_legendre(_ORDER)
    first = start[:, None] + width[:, None] * places
    weights = ((share[row] * width)[:, None] * sizes * np.exp(-0.5 * first**2)).ravel()
    points = np.column_stack([first.ravel(), np.repeat(others[row], _ORDER, axis=0)])
    return points, weights / weights.sum()


def _distance(law: FactorLaw, left: Floats, right: Floats, together: bool) -> Floats:
    """How far the law moves from each row of `left` to that of `right`, in standard deviations."""
    from scipy.special import ndtri

    distances = np.empty(len(left))
    for rows in law.blocks(len(left)):
        p = np.stack([law.probabilities(left[rows]), law.probabilities(right[rows])])
        scores = ndtri(np.clip(p, 1e-15, 1 - 1e-15))
        # A name's own probability needs narrower panels where its noise is not normal.
        distances[rows] = 1.5 * np.abs(scores[1] - scores[0]).max(axis=1)
        if together:
            angles = 2 * np.arcsin(np.sqrt(p))
            fisher = np.sqrt(np.square(angles[1] - angles[0]).sum(axis=1))
            distances[rows] = np.maximum(distances[rows], fisher)
    return distances


def _second_driver(law: FactorLaw) -> Floats:
    """Evenly spaced values of the second driver.

    Taking the mean over the first blurs each feature along the second to a known width, and the
    trapezoid rule is exact to rounding once its step is a fraction of that.
    """
    probes = _PROBES[np.indices((len(_PROBES),) * 2).reshape(2, -1).T]
    # With few degrees of freedom, a rare default's whole rise can fall between two of the grid.
    line = np.column_stack([np.zeros(len(_FINE_PROBES)), _FINE_PROBES])
    probes = np.vstack([probes[np.square(probes).sum(axis=1) < 40], line])
    here, *moved = (law.limits(law.state(probes + move)) for move in 1e-3 * np.eye(3, 2, -1))
    with np.errstate(all="ignore"):
        first, second = np.abs(np.array(moved) - here) / 1e-3
        widths = np.hypot(first, 1 / math.sqrt(law.size)) / second
        within_reach = np.abs(here) < 4 + 2 * first
    step = np.clip(0.8 * np.min(widths, where=within_reach, initial=1), 0.02, 0.4)
    return step * np.arange(-(REACH // step), REACH // step + 1)
