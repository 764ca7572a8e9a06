"""Importance sampling for factor copulas (after Glasserman and Li, 2005).

The drivers are shifted toward the likeliest way to reach each level's loss, and the default
probabilities given them are twisted toward that loss. Two things are added. Some scenarios are
left unshifted and untwisted, which bounds every likelihood ratio, so the body of the law is right
too. And each group of scenarios is stratified along the shifts.
"""

import math
from dataclasses import dataclass

import numpy as np

from obligor.numerics.compiled import dense, kernel, summing_kernel
from obligor.numerics.kinds import Bools, Floats, Ints
from obligor.numerics.scalar import vector_exp
from obligor.numerics.streams import stream_keys, uniform_at
from obligor.numerics.vector import total, vector_log
from obligor.portfolio.copulas.law import FactorLaw
from obligor.portfolio.dependence import Outcomes

GROUP = 32
"""Scenarios are stratified in runs of this many. The runs are independent of each other."""

_UNSHIFTED = 0.25
_SIDE_ROUTES = 0.15
_MOST_SIDE_ROUTES = 32
# With less of the variance than this due to single names, twisting costs more than it saves.
_WORTH_TWISTING = 0.01
# The most by which a twist may raise the log odds of the largest name.
_MOST_TWIST = 200.0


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
        return cls(
            law=law,
            amounts=amounts,
            shifts=shifts,
            shares=np.array(shares + [aside / len(sides) for _ in sides]),
            directions=directions,
            target=float(min(targets)) if max(own) > _WORTH_TWISTING else 0.0,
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
            _draw(keys[part], chances, *twist, defaulted[part])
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

    The names' own noise counts as one more normal variable, and its share of the variance of the
    loss is returned too. Each step turns toward the gradient (Hasofer and Lind's iteration).
    """
    point = np.zeros(law.drivers)
    for turn in range(12):
        # Wide differences see past the steps that a correlation of 1 makes.
        for reach in (0.5, radius + 1):
            moves = reach * np.vstack([np.eye(law.drivers), -np.eye(law.drivers)])
            up, down = np.split(law.mean_loss(point + moves, amounts), 2)
            slope = (up - down) / (2 * reach)
            if slope.any():
                break
        chances = law.probabilities(point[None])[0]
        variance = np.sum(amounts**2 * chances * (1 - chances))
        deviation = math.sqrt(variance + np.square(slope).sum()) + 1e-150
        move = radius * slope / deviation - point
        if np.abs(move).max() < 0.02:
            break
        point = point + move * (1 if turn == 0 else 0.7)
    target = np.sum(amounts * chances) + radius * variance / deviation
    return point, min(target, 0.95 * amounts.sum()), variance / deviation**2


def _side_routes(law: FactorLaw, amounts: Floats, point: Floats, radius: float) -> Floats:
    """Shifts of one driver alone that lose nearly as much as `point`, but lie far from it."""
    routes = radius * np.vstack([np.eye(law.drivers), -np.eye(law.drivers)])
    losses = law.mean_loss(np.vstack([routes, point, 0 * point]), amounts)
    gains, main = losses[:-2] - losses[-1], losses[-2] - losses[-1]
    worthy = (gains > 0.5 * max(main, 0.1 * losses[-1])) & (np.square(routes - point).sum(1) > 4)
    return routes[worthy][np.argsort(-gains[worthy], kind="stable")[:_MOST_SIDE_ROUTES]]


@summing_kernel
def _moments(chances: Floats, amounts: Floats, theta: float) -> tuple[float, float]:
    """The mean and variance of the loss when the odds of default are raised by exp(θ·amount)."""
    mean = variance = 0.0
    for i in range(len(chances)):
        raised = chances[i] * vector_exp(theta * amounts[i])
        chance = raised / (1 - chances[i] + raised)
        mean += amounts[i] * chance
        variance += amounts[i] * amounts[i] * chance * (1 - chance)
    return mean, variance


@kernel
def _twist(chances: Floats, amounts: Floats, target: float) -> float:
    """A θ ≥ 0 that brings the mean loss near `target`. It need not be exact to be unbiased."""
    theta, low, high = 0.0, 0.0, _MOST_TWIST
    for _ in range(16):
        mean, variance = _moments(chances, amounts, theta)
        if (mean - target) ** 2 <= 0.05 * variance or (theta == 0 and not 0 < mean < target):
            break
        low, high = (theta, high) if mean < target else (low, theta)
        theta += math.log(target / mean) * mean / variance
        theta = theta if low < theta < high else (low + high) / 2
    return theta


@kernel
def _draw(
    keys: Ints,
    chances: Floats,
    amounts: Floats,
    target: float,
    twisted: Bools,
    log_twist: Floats,
    defaulted: Bools,
) -> None:
    """Draw who defaults, and the log of the twisted law's likelihood over the true one's."""
    for row in range(len(keys)):
        key, own, out = keys[row], chances[row], defaulted[row]
        theta = _twist(own, amounts, target) if target > 0 else 0.0
        if theta == 0:
            for i in range(len(own)):
                out[i] = uniform_at(key, i) < own[i]
            continue
        lifted = twisted[row]
        for i in range(len(own)):
            raised = own[i] * vector_exp(theta * amounts[i])
            whole = 1 - own[i] + raised
            out[i] = uniform_at(key, i) < (raised / whole if lifted else own[i])
            own[i] = theta * amounts[i] * out[i] - vector_log(whole)
        log_twist[row] = total(own)
