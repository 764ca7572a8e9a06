"""The law of a sum of independent defaults, one name at a time (Andersen, Sidenius and Basu).

Every step adds products of probabilities and subtracts nothing, so none can turn negative.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from obligor.numerics.chunks import map_chunks, slices
from obligor.numerics.compiled import dense, inlined, kernel
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.rows import LANES, aligned_rows, blend_rows
from obligor.numerics.vector import folded_sum
from obligor.portfolio.dependence import Conditional

_STEPS_A_CHUNK = 1 << 24
_SLACK = 1e-11
# Probabilities this small are dropped, before they become denormal numbers, which are slow.
_NEGLIGIBLE = 1e-200


@dataclass(frozen=True, kw_only=True, eq=False)
class Lattice:
    """Each name's loss as a number of `steps` of size `unit`.

    A loss between two points is shared between them so that its mean is kept.
    """

    unit: float
    steps: Floats

    @classmethod
    def of(cls, losses: Floats, points: int = 1 << 14) -> "Lattice":
        """The coarsest lattice that holds `losses` exactly, or else one of about `points`."""
        steps = np.empty(len(losses))
        return cls(unit=_common_unit(dense(losses), points, steps), steps=steps)

    @property
    def exact(self) -> bool:
        return self._extent[0]

    @property
    def points(self) -> int:
        return self._extent[1]

    @property
    def losses(self) -> Floats:
        """The loss at each point."""
        return self.unit * np.arange(self.points)

    def distribution(self, conditional: Conditional) -> Floats:
        """The probability of each of `losses`."""
        work = partial(_distribution, dense(self.steps), self.points)
        return sum(map_chunks(work, self._parts(conditional)))

    def shares(self, conditional: Conditional, payoff: Floats) -> Floats:
        """E[a name's loss × `payoff` at the total loss], for each name."""
        work = partial(_shares, dense(self.steps), dense(payoff))
        return self.unit * sum(map_chunks(work, self._parts(conditional)))

    @cached_property
    def _extent(self) -> tuple[bool, int]:
        return _extent(dense(self.steps))

    def _parts(self, conditional: Conditional) -> list[tuple[Floats, Floats]]:
        states = LANES * max(1, _STEPS_A_CHUNK // (LANES * len(self.steps) * self.points))
        weights, probabilities = conditional.weights, conditional.probabilities
        return [(weights[part], probabilities[part]) for part in slices(len(weights), states)]


@kernel
def _common_unit(losses: Floats, points: int, steps: Floats) -> float:
    """Euclid's algorithm on all the losses at once. `steps` receives them in the unit found."""
    total, unit = 0.0, math.inf
    for i in range(len(losses)):
        total, steps[i] = total + losses[i], 0.0
        unit = min(unit, losses[i]) if losses[i] > 0 else unit
    if total == 0:
        return 1.0
    while total / unit <= max(points, len(losses)) + 0.5:
        count, least = 0.0, math.inf
        for i in range(len(losses)):
            steps[i] = np.rint(losses[i] / unit)
            count, rest = count + steps[i], abs(losses[i] - steps[i] * unit)
            least = min(least, rest) if rest > _SLACK * total else least
        if least == math.inf:
            return total / count
        unit = least
    for i in range(len(losses)):
        steps[i] = losses[i] * (points / total)
    return total / points


@kernel
def _extent(steps: Floats) -> tuple[bool, int]:
    """Whether all `steps` are whole, and the points from no loss to the greatest."""
    whole, points = True, 1
    for step in steps:
        whole, points = whole and step == math.ceil(step), points + math.ceil(step)
    return whole, points


def _distribution(steps: Floats, points: int, part: tuple[Floats, Floats]) -> Floats:
    total = np.zeros(points)
    _mix(dense(part[0]), dense(part[1]), steps, steps.argsort(kind="stable"), total)
    return total


def _shares(steps: Floats, payoff: Floats, part: tuple[Floats, Floats]) -> Floats:
    shares = np.zeros(len(steps))
    _attribute(dense(part[0]), dense(part[1]), steps, payoff, int(steps.max()) + 1, shares)
    return shares


@inlined
def _blend(
    laws: Floats,
    into: int,
    source: int,
    count: int,
    shifts: tuple[int, int],
    chances: tuple[float, float, float],
) -> None:
    """Write `count` points at `into`: a mix of those at `source` and those two `shifts` from it."""
    # Unsigned places need no check for wrapping around, which would stop the loop vectorising.
    out, a = np.uint64(into), np.uint64(source)
    b, c = np.uint64(source + shifts[0]), np.uint64(source + shifts[1])
    for j in range(np.uint64(count)):
        mixed = chances[0] * laws[a + j] + chances[1] * laws[b + j] + chances[2] * laws[c + j]
        laws[out + j] = mixed if abs(mixed) > _NEGLIGIBLE else 0.0


@inlined
def _kept(p: float) -> float:
    return p if p > 1e-50 else 0.0


@inlined
def _chances(p: float, step: float) -> tuple[float, float, float]:
    """The chances of no loss, of the point at or below `step`, and of the point above it."""
    p, part = _kept(p), step - int(step)
    return 1 - p, p * (1 - part), p * part


@kernel
def _mix(weights: Floats, probabilities: Floats, steps: Floats, order: Ints, total: Floats) -> None:
    """Add each state's law to `total`. Taking names in `order` of size keeps the laws short.

    A row of `law` is one point in `LANES` states, which one instruction updates together.
    """
    names, pad = len(steps), 4 * int(steps[order[-1]]) + 1
    law, mixed = aligned_rows(pad + len(total))[pad:], aligned_rows(len(total))
    own, chances, shares = aligned_rows(names), aligned_rows(6), aligned_rows(1)
    for first in range(0, len(weights), LANES):
        for lane in range(LANES):
            state = min(first + lane, len(weights) - 1)
            shares[0, lane] = weights[state] if state == first + lane else 0.0
            # Adding a negligible chance at each step keeps denormals away at no cost.
            law[0, lane], chances[0, lane] = 1.0, _NEGLIGIBLE
            for i in range(names):
                own[i, lane] = _kept(probabilities[state, np.uint64(order[i])])
        used, i = 1, 0
        while i < names:
            step, k = steps[order[i]], int(steps[order[i]])
            if i + 3 < names and steps[order[i + 3]] == step == k:
                _count_four(own, i, chances)
                used, i = used + 4 * k, i + 4
                if k == 1:
                    # With constant shifts, neighbouring rows stay in registers.
                    blend_rows(law, used, (0, 1, 2, 3, 4), chances)
                else:
                    blend_rows(law, used, (0, k, 2 * k, 3 * k, 4 * k), chances)
            else:
                for lane in range(LANES):
                    a, b, c = _chances(own[i, lane], step)
                    chances[1, lane], chances[2, lane], chances[3, lane] = a, b, c
                used, i = used + k + (step > k), i + 1
                if step == k:
                    blend_rows(law, used, (0, k), chances)
                else:
                    blend_rows(law, used, (0, k, k + 1), chances)
        for j in range(len(total)):
            for lane in range(LANES):
                mixed[j, lane] += shares[0, lane] * law[j, lane]
                law[j, lane] = 0.0
    for j in range(len(total)):
        chance = 0.0
        for lane in range(LANES):
            chance += mixed[j, lane]
        total[j] += chance if chance > 2 * names * _NEGLIGIBLE else 0.0


@inlined
def _count_four(own: Floats, first: int, chances: Floats) -> None:
    """Put in rows 1 to 5 the chances that 0 to 4 of the four names from `first` default."""
    for lane in range(LANES):
        a, b, c, d, e = 1.0, 0.0, 0.0, 0.0, 0.0
        for i in range(4):
            p = own[np.uint64(first + i), lane]
            q = 1 - p
            a, b, c, d, e = q * a, q * b + p * a, q * c + p * b, q * d + p * c, q * e + p * d
        chances[1, lane], chances[2, lane], chances[3, lane] = a, b, c
        chances[4, lane], chances[5, lane] = d, e


@kernel
def _dot(a: Floats, b: Floats, work: Floats) -> float:
    for j in range(len(work)):
        work[j] = a[j] * b[j]
    return folded_sum(work)


@kernel
def _attribute(
    weights: Floats, probabilities: Floats, steps: Floats, payoff: Floats, pad: int, shares: Floats
) -> None:
    """Meet the law of the names before each one with the mean payoff over the names after it.

    Only the law at the start of each block of names is kept, and those within a block are rebuilt
    on the way back. `laws` holds both kinds and two payoffs, with `pad` zeros between neighbours.
    """
    names, points, size = len(steps), len(payoff), len(payoff) + pad
    stride = int(np.sqrt(names)) + 1
    blocks = (names + stride - 1) // stride
    laws = np.zeros((blocks + stride + 3) * size + pad)
    scratch, later = pad + (blocks + 1) * size, pad + (blocks + stride + 1) * size
    sooner, work = later + size, np.empty(points)
    laws[pad] = 1.0
    for state in range(len(weights)):
        p = probabilities[state]
        for j in range(points):
            laws[later + j] = payoff[j]
        for turn in range(2 * blocks - 1):
            block = min(turn, 2 * blocks - 2 - turn)
            first, kept = block * stride, pad + block * size
            count = min(stride, names - first)
            for i in range(count):
                k, chances = int(steps[first + i]), _chances(p[first + i], steps[first + i])
                source = scratch + i * size if i else kept
                into = scratch + (i + 1) * size if i + 1 < count else kept + size
                _blend(laws, into, source, points, (-k, -k - 1), chances)
            if turn < blocks - 1:
                continue
            for i in range(count - 1, -1, -1):
                k, chances = int(steps[first + i]), _chances(p[first + i], steps[first + i])
                source = scratch + i * size if i else kept
                for up in range(1 + (chances[2] > 0)):
                    mean = _dot(laws[source:], laws[later + k + up :], work)
                    shares[first + i] += weights[state] * chances[1 + up] * (k + up) * mean
                _blend(laws, sooner, later, points, (k, k + 1), chances)
                sooner, later = later, sooner
