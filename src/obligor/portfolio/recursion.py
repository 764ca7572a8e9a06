"""The law of a sum of independent defaults, one name at a time (Andersen, Sidenius and Basu).

Every step adds products of probabilities and subtracts nothing, so none can turn negative.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from obligor.numerics.chunks import map_chunks, slices
from obligor.numerics.compiled import dense, inlined, kernel, summing_kernel
from obligor.numerics.kinds import Floats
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
        total = float(losses.sum())
        if total == 0:
            return cls(unit=1.0, steps=losses)
        unit = float(losses[losses > 0].min())
        # Euclid's algorithm on all the losses at once.
        while total / unit <= max(points, len(losses)) + 0.5:
            steps = np.rint(losses / unit)
            unit = total / float(steps.sum()) if _fits(losses, steps, unit) else unit
            rest = np.abs(losses - steps * unit)
            off = rest > _SLACK * total
            if not off.any():
                return cls(unit=unit, steps=steps)
            unit = float(rest[off].min())
        return cls(unit=total / points, steps=losses * (points / total))

    @property
    def exact(self) -> bool:
        return bool(np.all(self.steps == np.floor(self.steps)))

    @property
    def points(self) -> int:
        return int(np.ceil(self.steps).sum()) + 1

    @property
    def losses(self) -> Floats:
        """The loss at each point."""
        return self.unit * np.arange(self.points)

    def distribution(self, conditional: Conditional) -> Floats:
        """The probability of each of `losses`."""
        order = np.argsort(self.steps, kind="stable")
        work = partial(_distribution, dense(self.steps[order]), self.points, order)
        return sum(map_chunks(work, self._parts(conditional)))

    def shares(self, conditional: Conditional, payoff: Floats) -> Floats:
        """E[a name's loss × `payoff` at the total loss], for each name."""
        work = partial(_shares, dense(self.steps), dense(payoff))
        return self.unit * sum(map_chunks(work, self._parts(conditional)))

    def _parts(self, conditional: Conditional) -> list[tuple[Floats, Floats]]:
        states = max(1, _STEPS_A_CHUNK // (len(self.steps) * self.points))
        weights, probabilities = conditional.weights, conditional.probabilities
        return [(weights[part], probabilities[part]) for part in slices(len(weights), states)]


def _fits(losses: Floats, steps: Floats, unit: float) -> bool:
    return bool(np.abs(losses - steps * unit).max() <= 1e-6 * unit)


def _distribution(steps: Floats, points: int, order: Floats, part: tuple[Floats, Floats]) -> Floats:
    total = np.zeros(points)
    pad = int(steps.max()) + 1
    _mix(dense(part[0]), dense(part[1][:, order]), steps, np.zeros((2, points + pad)), pad, total)
    return total


def _shares(steps: Floats, payoff: Floats, part: tuple[Floats, Floats]) -> Floats:
    pad, stride = int(steps.max()) + 1, int(np.sqrt(len(steps))) + 1
    saved, laws, values = (np.zeros((n, len(payoff) + 2 * pad)) for n in (stride, stride + 1, 2))
    shares = np.zeros(len(steps))
    _attribute(dense(part[0]), dense(part[1]), steps, payoff, saved, laws, values, shares)
    return shares


@inlined
def _blend(out: Floats, a: Floats, b: Floats, c: Floats, p: float, part: float) -> None:
    """Mix `a` with the chance 1 - p, and `b` and `c`, which has the share `part`, with p."""
    stay, near, far = 1 - p, p * (1 - part), p * part
    for j in range(len(out)):
        mixed = stay * a[j] + near * b[j] + far * c[j]
        out[j] = mixed if mixed > _NEGLIGIBLE else 0.0


@kernel
def _add_name(before: Floats, after: Floats, pad: int, used: int, p: float, step: float) -> None:
    """Write the first `used` points of the law with one more name. Both have `pad` zeros first."""
    k = int(step)
    p = p if p > 1e-100 else 0.0
    _blend(
        after[pad : pad + used], before[pad:], before[pad - k :], before[pad - k - 1 :], p, step - k
    )


@kernel
def _mix(
    weights: Floats, probabilities: Floats, steps: Floats, laws: Floats, pad: int, total: Floats
) -> None:
    for state in range(len(weights)):
        for j in range(laws.shape[1]):
            laws[0, j] = laws[1, j] = 0.0
        laws[0, pad], used = 1.0, 1
        for i in range(len(steps)):
            used += int(np.ceil(steps[i]))
            _add_name(laws[i & 1], laws[1 - (i & 1)], pad, used, probabilities[state, i], steps[i])
        last = laws[len(steps) & 1, pad:]
        for j in range(len(total)):
            total[j] += weights[state] * last[j]


@summing_kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@kernel
def _attribute(
    weights: Floats,
    probabilities: Floats,
    steps: Floats,
    payoff: Floats,
    saved: Floats,
    laws: Floats,
    values: Floats,
    shares: Floats,
) -> None:
    """Meet the law of the names before each one with the mean payoff over the names after it.

    Only every `stride`-th law is saved, and those between are rebuilt on the way back.
    """
    names, points, stride = len(steps), len(payoff), len(saved)
    pad = (saved.shape[1] - points) // 2
    saved[0, pad] = 1.0
    blocks = (names + stride - 1) // stride
    for state in range(len(weights)):
        p = probabilities[state]
        for j in range(points):
            values[names & 1, j] = payoff[j]
        for turn in range(2 * blocks - 1):
            block = min(turn, 2 * blocks - 2 - turn)
            first, count = block * stride, min(stride, names - block * stride)
            for j in range(saved.shape[1]):
                laws[0, j] = saved[block, j]
            for i in range(count):
                _add_name(laws[i], laws[i + 1], pad, points, p[first + i], steps[first + i])
            if turn < blocks - 1:
                for j in range(saved.shape[1]):
                    saved[block + 1, j] = laws[count, j]
                continue
            for i in range(first + count - 1, first - 1, -1):
                law, later, k = (
                    laws[i - first, pad : pad + points],
                    values[1 - (i & 1)],
                    int(steps[i]),
                )
                part = steps[i] - k
                share = (1 - part) * k * _dot(law, later[k:])
                if part > 0:
                    share += part * (k + 1) * _dot(law, later[k + 1 :])
                shares[i] += weights[state] * p[i] * share
                _blend(values[i & 1, :points], later, later[k:], later[k + 1 :], p[i], part)
