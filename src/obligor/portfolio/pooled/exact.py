"""The legs of baskets and tranches without simulation, from the law of the pool at each time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from obligor.market.dates import DAYS_A_YEAR
from obligor.numerics.approximation import approximate
from obligor.numerics.compiled import dense, kernel
from obligor.numerics.interpolation import step_integral
from obligor.numerics.kinds import Floats, Ints
from obligor.portfolio.dependence import Conditional, Dependence, conditionals_of
from obligor.portfolio.pooled.layers import Layers, PoolLegs, legs_against
from obligor.portfolio.recursion import Lattice

_LADDER = np.array([0, 1 / 8, 1.5, 10, 30, 100, np.inf])
_MOST_KNOTS = 24
# For unequal losses, a lattice has this many points for each name, and never fewer in all.
_POINTS_A_NAME, _FEWEST_POINTS = 16, 2048
# A thin or low tranche asks for more, or sharing a loss between two points would blur its edges.
_POINTS_BELOW_A_TOP, _POINTS_A_LAYER, _MOST_POINTS = 64, 4, 1 << 16
_RECOVERY_POINTS = 256
# Beyond these many names, or steps of the recursion at one time, simulation is much quicker.
_QUICK_NAMES, _QUICK_STEPS = 5000, 6e8
# The cost of finding one conditional probability, in such steps.
_STEPS_A_PROBABILITY = 300
_CELLS = 128


class NotExactError(Exception):
    """These trades must be simulated under this model. The message says why."""


def exact_legs(layers: Layers, model: Dependence, *, patient: bool) -> PoolLegs:
    """The legs by recursion. Unless `patient`, a pool that is quicker to simulate is declined."""
    losses = layers.losses
    if losses is None:
        raise NotExactError("the recovery depends on the assets at default")
    if not patient and _is_slow(layers, model, losses):
        raise NotExactError("the recursion would be slow")
    trades = np.arange(len(layers.low))
    scale = _mean_payout(layers, model, losses) if layers.counted else 1.0
    means = _Means(layers, model, losses)
    curves = approximate(
        means.at,
        np.tile(_edges(model, layers.horizon), (2 * len(trades), 1)),
        relative=1e-5,
        absolute=1e-10,
        narrow=0.25,
    )
    protection, annuity = legs_against(layers.schedule, curves, trades, trades + len(trades))
    return PoolLegs(scale * np.maximum(protection, 0), annuity, np.zeros((2, 2, len(trades))))


def _lattice(layers: Layers, losses: Floats) -> Lattice:
    points = max(_POINTS_A_NAME * len(losses), _FEWEST_POINTS)
    if layers.counted:
        return Lattice.of(np.ones(len(losses)), points)
    thinnest = np.min(layers.high - layers.low)
    unit = min(layers.high.min() / _POINTS_BELOW_A_TOP, thinnest / _POINTS_A_LAYER)
    needed = losses.sum() / unit
    lattice = Lattice.of(losses, max(points, int(min(needed, _MOST_POINTS))))
    if not lattice.exact and needed > max(points, _MOST_POINTS):
        raise NotExactError("the tranche is too thin for a lattice of these members' losses")
    return lattice


def _is_slow(layers: Layers, model: Dependence, losses: Floats) -> bool:
    if model.size > _QUICK_NAMES:
        return True
    steps = model.size * (_lattice(layers, losses).points / 2 + _STEPS_A_PROBABILITY)
    states = conditionals_of(model, np.array([layers.horizon])) or ()
    return any(len(last.weights) * steps > _QUICK_STEPS for last in states)


def _edges(model: Dependence, horizon: float) -> Floats:
    """Times between which the pool's law is smooth. Many knots are left to the refinement."""
    knots = np.unique(getattr(getattr(model, "model", None), "knots", ()))
    knots = knots[knots < horizon - 1 / DAYS_A_YEAR]
    edges = np.concatenate([_LADDER, knots if len(knots) <= _MOST_KNOTS else ()])
    return np.unique(np.clip(edges, 0, horizon))


@dataclass
class _Means:
    """The mean share of each layer that is filled, and then of each that is retired, by a time."""

    layers: Layers
    model: Dependence
    losses: Floats
    known: dict[float, Floats] = field(default_factory=dict)

    def at(self, rows: Ints, t: Floats) -> Floats:
        """Curve `rows[i]` at the times `t[i]`. One recursion at a time serves all the curves."""
        times, place = np.unique(t, return_inverse=True)
        fresh = [time for time in times.tolist() if time not in self.known]
        if fresh:
            self.known.update(zip(fresh, self._found(np.array(fresh)), strict=True))
        table = np.array([self.known[time] for time in times.tolist()])
        return table[place.reshape(t.shape), rows[:, None]]

    def _found(self, times: Floats) -> Iterable[Floats]:
        layers, lost = self.layers, _lattice(self.layers, self.losses)
        parts = [(lost, layers.from_below(lost.losses[:, None]))]
        left = layers.sizes - self.losses
        if not layers.counted and layers.from_above(left.sum()).any():
            recovered = Lattice.of(left, _RECOVERY_POINTS)
            parts.append((recovered, layers.from_above(recovered.losses[:, None])))
        for laws in _laws(self.model, times, [lattice for lattice, _ in parts]):
            means = [law @ payoff for law, (_, payoff) in zip(laws, parts, strict=True)]
            yield np.concatenate([means[0], sum(means)])


def _laws(model: Dependence, times: Floats, lattices: list[Lattice]) -> Iterable[list[Floats]]:
    """For each time, the law of the total on each lattice."""
    counts: Callable[[Floats], Floats] | None = getattr(model, "count_distribution", None)
    if counts is not None and all(np.all(own.steps == 1) for own in lattices):
        yield from ([law] * len(lattices) for law in counts(times))
        return
    for conditional in _conditionals(model, times):
        first = lattices[0].distribution(conditional)
        yield [
            first if np.array_equal(own.steps, lattices[0].steps) else own.distribution(conditional)
            for own in lattices
        ]


def _conditionals(model: Dependence, t: Floats, nodes: int | None = None) -> Iterable[Conditional]:
    conditionals = conditionals_of(model, t, nodes)
    if conditionals is None:
        raise NotExactError(
            f"the names of this {type(model).__name__} are not independent given one factor"
        )
    return conditionals


def _mean_payout(layers: Layers, model: Dependence, losses: Floats) -> Floats:
    """What each basket pays if it is triggered, as a mean weighted by the value of paying then.

    In a state, member i is the nth to default at the rate dpᵢ·P(n - 1 of the others have), which is
    summed over short cells of time. That needs states that stay the same from one time to the next.
    """
    if np.ptp(losses) == 0:
        return losses[0]
    years, ranks = layers.schedule.years[:, 0], layers.high.astype(np.int64)
    early, late = _conditionals(model, np.array([0.5, 1]) * layers.horizon, 64)
    if not np.array_equal(early.weights, late.weights):
        raise NotExactError("the members' losses differ, and the model does not say which is nth")
    times = np.union1d(layers.horizon * np.linspace(0, 1, _CELLS + 1) ** 2, years)
    # With one factor there is room for many more nodes.
    states = _conditionals(model, times, 400 if len(late.weights) == 64 else 64)
    rates = np.zeros((len(times) - 1, 3, ranks.max()))
    for cell, (before, after) in enumerate(pairwise(states)):
        ends = dense(before.probabilities), dense(after.probabilities)
        _nth_rates(dense(after.weights), *ends, dense(losses), rates[cell])
    triggered, paid, exact = rates[:, :, ranks - 1].transpose(1, 2, 0)
    inside = times[1:] <= years[:, None]
    missed = np.abs(np.sum(inside * (triggered - exact), axis=1))
    if np.any(missed > 0.01 * np.sum(inside * exact, axis=1) + 1e-12):
        raise NotExactError("the members' losses differ, and their defaults nearly coincide")
    value = inside * _discounts(layers, (times[1:] + times[:-1]) / 2)
    paid, triggered = np.sum(value * paid, axis=1), np.sum(value * triggered, axis=1)
    return np.divide(paid, triggered, out=np.full(len(paid), losses.mean()), where=triggered > 0)


def _discounts(layers: Layers, t: Floats) -> Floats:
    ends, forwards = layers.schedule.ends, layers.schedule.forwards
    return np.exp(-step_integral(ends, forwards, t[None] * DAYS_A_YEAR))


@kernel
def _nth_rates(weights: Floats, before: Floats, after: Floats, losses: Floats, out: Floats) -> None:
    """For each n, over one cell: the chance of the nth default by the midpoint rule, that times its
    loss, and the chance itself. The first two are derivatives of the recursion for the count.
    """
    laws = np.empty((5, out.shape[1]))
    for state in range(len(weights)):
        for row in range(5):
            for k in range(laws.shape[1]):
                laws[row, k] = 1.0 if row >= 2 and k == 0 else 0.0
        for i in range(len(losses)):
            start, end = before[state, i], after[state, i]
            for row in range(5):
                p = start if row == 3 else end if row == 4 else (start + end) / 2
                gain = (end - start) * (1.0 if row == 0 else losses[i] if row == 1 else 0.0)
                for k in range(laws.shape[1] - 1, -1, -1):
                    fewer = laws[row, k - 1] if k else 0.0
                    laws[row, k] += p * (fewer - laws[row, k]) + gain * laws[2, k]
        passed = 0.0
        for k in range(laws.shape[1]):
            passed += laws[3, k] - laws[4, k]
            out[0, k] += weights[state] * laws[0, k]
            out[1, k] += weights[state] * laws[1, k]
            out[2, k] += weights[state] * passed
