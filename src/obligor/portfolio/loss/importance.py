"""Importance sampling for factor copulas (after Glasserman and Li, 2005).

The drivers are shifted toward the likeliest way to reach each level's loss, and the default
probabilities given them are twisted toward that loss. Two things are added. Some scenarios are
left unshifted and untwisted, which bounds every likelihood ratio, so the body of the law is right
too. And each group of scenarios is stratified along the shifts.
"""

from dataclasses import dataclass

import numpy as np

from obligor.numerics.compiled import dense
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.streams import stream_keys
from obligor.portfolio.copulas.law import FactorLaw
from obligor.portfolio.dependence import Outcomes
from obligor.portfolio.loss.twisting import draw_defaults, twisted_mean

GROUP = 32
"""Scenarios are stratified in runs of this many. The runs are independent of each other."""

_UNSHIFTED = 0.25
_SIDE_ROUTES = 0.15
_MOST_SIDE_ROUTES = 32
# With less of the variance than this due to single names, twisting costs more than it saves.
_WORTH_TWISTING = 0.01
_SPLITS = np.array([1, 0.996, 0.985, 0.96, 0.92, 0.86, 0.78, 0.68, 0.55, 0.4, 0.2, 0])


@dataclass(frozen=True, kw_only=True, eq=False)
class FactorSampler:
    """An `OutcomeSampler` that draws the drivers around `shifts[j]` with the chance `shares[j]`.

    The first shift is zero. Those after it also twist toward the loss `target`, in units in which
    the largest of `amounts` is 1. With no `directions` to stratify along, sampling is plain.
    """

    law: FactorLaw
    amounts: Floats
    shifts: Floats
    shares: Floats
    directions: Floats | None = None
    target: float = 0.0

    @classmethod
    def plain(cls, law: FactorLaw) -> "FactorSampler":
        zero = np.zeros((1, law.drivers))
        return cls(law=law, amounts=np.zeros(law.size), shifts=zero, shares=np.ones(1))

    @classmethod
    def aimed(cls, law: FactorLaw, amounts: Floats, levels: Floats) -> "FactorSampler":
        """The sampler for the tails beyond `levels`, where the names lose `amounts`."""
        from scipy.special import ndtri

        amounts = amounts / max(amounts.max(), 1e-300)
        radii = np.maximum(ndtri(np.unique(levels)), 0.5)
        points, targets, own = zip(*(_design(law, amounts, r) for r in radii), strict=True)
        sides = _side_routes(law, amounts, points[-1], radii[-1])
        aside = _SIDE_ROUTES if len(sides) else 0.0
        shares = [_UNSHIFTED] + [(1 - _UNSHIFTED - aside) / len(points)] * len(points)
        shifts = np.vstack([points[0], *points, sides])
        lengths = np.linalg.norm(shifts, axis=1, keepdims=True)
        axis = np.eye(1, law.drivers)
        directions = np.where(lengths > 1e-9, shifts / np.maximum(lengths, 1e-9), axis)
        shifts[0] = 0
        # One twist serves all levels, and that of a far lower one would miss a rare, large name.
        target = np.min(targets, where=radii > radii[-1] - 1, initial=np.inf)
        return cls(
            law=law,
            amounts=amounts,
            shifts=shifts,
            shares=np.array(shares + [aside / len(sides) for _ in sides]),
            directions=directions,
            target=float(target) if max(own) > _WORTH_TWISTING else 0.0,
        )

    def __call__(self, scenarios: int, random: np.random.Generator, rows: Ints | slice) -> Outcomes:
        keys = stream_keys(random, scenarios)[rows]
        drivers, chosen = (part[rows] for part in self._drivers(scenarios, random))
        state, twisted = self.law.state(drivers), chosen > 0
        defaulted = np.empty((len(keys), self.law.size), dtype=np.bool_)
        log_twist = np.zeros(len(keys))
        for part in self.law.blocks(len(keys)):
            chances = self.law.given(state[part])
            twist = dense(self.amounts), self.target, twisted[part], log_twist[part]
            draw_defaults(keys[part], chances, *twist, defaulted[part])
        shifts = self.shifts[1:]
        log_shift = np.einsum("sd,jd->sj", drivers, shifts) - np.square(shifts).sum(axis=1) / 2
        ratios = np.exp(np.minimum(log_shift + log_twist[:, None], 600))
        density = self.shares[0] + np.einsum("sj,j->s", ratios, self.shares[1:])
        return Outcomes(defaulted=defaulted, weights=1 / density)

    def _drivers(self, scenarios: int, random: np.random.Generator) -> tuple[Floats, Ints]:
        """The drivers of each scenario, and which of the shifts it was drawn around."""
        from scipy.special import ndtri

        drivers = random.standard_normal((scenarios, self.law.drivers))
        if self.directions is None:
            return drivers, np.zeros(scenarios, dtype=np.int64)
        group, stratum = np.divmod(np.arange(scenarios), GROUP)
        spot = (stratum + random.random(scenarios)) / np.minimum(scenarios - group * GROUP, GROUP)
        starts = np.cumsum(self.shares) - self.shares
        chosen = np.searchsorted(starts[1:], spot, side="right")
        within = np.clip((spot - starts[chosen]) / self.shares[chosen], 1e-16, 1 - 1e-16)
        direction = self.directions[chosen]
        along = ndtri(within) - np.einsum("sd,sd->s", drivers, direction)
        return drivers + along[:, None] * direction + self.shifts[chosen], chosen


def _design(law: FactorLaw, amounts: Floats, radius: float) -> tuple[Floats, float, float]:
    """The drivers and the loss at the worst point `radius` standard deviations from the center.

    The surprise, radius²/2, is split between shifting the drivers and twisting the names so as to
    give the largest mean loss. The part of it that goes to twisting is returned too.
    """
    points = _SPLITS[:, None] * _worst_point(law, amounts, radius)
    entropies = radius**2 * (1 - _SPLITS**2) / 2
    means = [
        twisted_mean(law.probabilities(point[None])[0], dense(amounts), entropy)
        for point, entropy in zip(points, entropies, strict=True)
    ]
    best = np.argmax(np.array(means) >= max(means) * (1 - 1e-9))
    return points[best], min(means[best], 0.95 * amounts.sum()), 1 - _SPLITS[best] ** 2


def _worst_point(law: FactorLaw, amounts: Floats, radius: float) -> Floats:
    """The drivers of length `radius` with the largest mean loss, by turning toward its gradient."""
    point, axes = np.zeros(law.drivers), np.vstack([np.eye(law.drivers), -np.eye(law.drivers)])
    for turn in range(12):
        # Wide differences see past the flat stretches that a high correlation makes.
        for reach in (0.5, radius, 8.0):
            up, down = np.split(law.mean_loss(point + reach * axes, amounts), 2)
            if np.abs(up - down).max() > 1e-9 * amounts.sum():
                break
        if not np.any(up - down):
            break
        before, point = point, (_unit(point) if turn else 0) + 2 * _unit(up - down)
        point = radius * _unit(point)
        if law.drivers == 1 or np.abs(point - before).max() < 0.02:
            break
    return point


def _unit(vector: Floats) -> Floats:
    vector = vector / np.abs(vector).max()
    return vector / np.sqrt(np.square(vector).sum())


def _side_routes(law: FactorLaw, amounts: Floats, point: Floats, radius: float) -> Floats:
    """Shifts of one driver alone that lose nearly as much as `point`, but lie far from it."""
    routes = radius * np.vstack([np.eye(law.drivers), -np.eye(law.drivers)])
    losses = law.mean_loss(np.vstack([routes, point, 0 * point]), amounts)
    gains, main = losses[:-2] - losses[-1], losses[-2] - losses[-1]
    worthy = (gains > 0.5 * max(main, 0.1 * losses[-1])) & (np.square(routes - point).sum(1) > 4)
    return routes[worthy][np.argsort(-gains[worthy], kind="stable")[:_MOST_SIDE_ROUTES]]
