"""Jarrow and Yu's counterparty contagion (Giesecke 2004, section 3.3)."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from obligor.numerics.compiled import dense, kernel
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import TIME, Floats, Ints, Number, require
from obligor.numerics.special import log_poisson
from obligor.numerics.values import unwrapped
from obligor.portfolio.dependence import Sampler
from obligor.portfolio.dynamic.base import Dynamic, HazardTables

_MOST_STATES = 1 << 14
_MOST_WORK = 2e8
_SIMULATE = "Use simulate(...).default_probability(t)."
# A name with more cumulative hazard than this has defaulted, to within rounding.
_CERTAIN = 50.0


@dataclass(frozen=True, kw_only=True)
class Contagion(Dynamic):
    """λᵢ(t) = hᵢ(t) + Σ aᵢⱼ over the other names j that have defaulted (Jarrow and Yu, 2001).

    h is the hazard of `model`. `hazard_jumps` is the matrix a, whose diagonal is ignored; or one
    number for each defaulting name j; or one for all. Defaults may feed back in loops.
    """

    hazard_jumps: Annotated[Floats, Number(at_least=-100, at_most=100, axes=2, per_name=False)]

    def _check(self) -> None:
        super()._check()
        self._jumps()

    def default_probability(self, t: Floats) -> Floats:
        """Each name's probability of default, from the forward equation of the pool's chain.

        Its state counts the defaults in each group of like names. Too large a chain is refused.
        """
        t = TIME.convert("t", t)
        times, place = np.unique(t, return_inverse=True)
        tables = self._checked_tables(float(times.max(initial=1e-9)))
        first, group = self._groups(tables)
        sizes = np.bincount(group)
        if math.prod(1 + size for size in sizes.tolist()) > _MOST_STATES:
            raise InputError(
                f"with {len(sizes)} kinds of name among {self.size}, Contagion has too many states "
                f"for exact probabilities. {_SIMULATE}"
            )
        grid = np.unique(np.concatenate([tables[0][first].ravel(), times]))
        levels = np.minimum(-self._members()[first].log_survival(grid), _CERTAIN)
        jumps = self._jumps()[np.ix_(first, first)]
        shares = _forward(sizes, jumps, grid, np.maximum.accumulate(levels, axis=1), times)
        return unwrapped(shares[group][:, place.ravel()].reshape(self.shape + t.shape))

    def _sampler(self, horizon: float) -> Sampler:
        times, levels = self._checked_tables(horizon)
        return partial(_draw, dense(times), dense(levels), dense(self.hazard_jumps))

    def _jumps(self) -> Floats:
        if not set(self.hazard_jumps.shape) <= {1, self.size}:
            raise InputError(
                f"hazard_jumps must be a number, {self.size} numbers or a {self.size} by "
                f"{self.size} matrix, not of shape {self.hazard_jumps.shape}"
            )
        return np.broadcast_to(self.hazard_jumps, (self.size, self.size))

    def _checked_tables(self, horizon: float) -> HazardTables:
        times, levels = self._hazard_tables(horizon)
        if self._jumps().min() < 0:
            falls, spans = np.minimum(self._jumps(), 0), np.diff(times)
            long = spans > 1e-9 * horizon
            hazards = np.where(long, np.diff(levels) / np.where(long, spans, 1), np.inf)
            lowest = hazards.min(axis=1) + falls.sum(axis=1) - falls.diagonal()
            require(
                lowest > -1e-8, "a hazard after all its negative hazard_jumps", lowest, "0 or more"
            )
        return times, levels

    def _groups(self, tables: HazardTables) -> tuple[Ints, Ints]:
        """The first name of each group of interchangeable names, and the group of each name."""
        given = self.hazard_jumps
        role = np.arange(self.size) if min(given.shape) > 1 else np.resize(given, self.size)
        _, first, group = np.unique(np.column_stack([role, *tables]), True, True, axis=0)
        return first, group.ravel()


def _forward(sizes: Ints, jumps: Floats, grid: Floats, levels: Floats, times: Floats) -> Floats:
    """The mean share of each group that is in default at each of `times`, which are on `grid`."""
    counts = np.indices(tuple(sizes + 1)).reshape(len(sizes), -1)
    strides = counts.shape[1] // np.cumprod(sizes + 1)
    alive, added = sizes[:, None] - counts, jumps @ counts
    hazards = np.diff(levels) / np.diff(grid)
    # Stretches over which no hazard changes are taken in one step.
    changes = ~np.isclose(hazards[:, 1:], hazards[:, :-1], rtol=1e-9, atol=0).all(axis=0)
    stops = np.flatnonzero(np.r_[True, changes, True][: len(grid)] | np.isin(grid, times))
    law = np.zeros(counts.shape[1])
    law[0], shares = 1.0, [np.zeros(len(sizes))]
    for rise, span in zip(np.diff(levels[:, stops]).T, np.diff(grid[stops]), strict=True):
        law = _advanced(law, alive * np.maximum(rise[:, None] + added * span, 0), strides)
        shares.append(np.minimum(counts @ law / sizes, 1))
    return np.array(shares).T[:, np.searchsorted(grid[stops], times)]


def _advanced(law: Floats, rates: Floats, strides: Ints) -> Floats:
    """`law` after unit time, where the state moves up by `strides[g]` at `rates[g]`.

    The chain is watched at the ticks of one fast Poisson clock, so only positive terms are added.
    """
    leaving = rates.sum(axis=0)
    clock = max(leaving.max(), 1e-300)
    if clock * max(len(law), 1000) > _MOST_WORK:
        raise InputError(f"these hazard_jumps are too large for exact probabilities. {_SIMULATE}")
    ticks = np.arange(int(clock + 9 * math.sqrt(clock)) + 12)
    chances = np.exp(log_poisson(ticks, clock))
    chances = chances[(chances > 1e-18 * min(clock, 1)) | (ticks < clock)]
    stay, move, mixed = 1 - leaving / clock, rates / clock, np.zeros_like(law)
    for chance in chances / chances.sum():
        mixed += chance * law
        flows, law = move * law, stay * law
        for flow, stride in zip(flows, strides, strict=True):
            law[stride:] += flow[:-stride]
    return mixed


def _draw(
    grid: Floats, levels: Floats, jumps: Floats, scenarios: int, random: np.random.Generator
) -> tuple[Floats, None]:
    thresholds = random.standard_exponential((scenarios, len(grid)))
    times = np.empty_like(thresholds)
    _cascade(grid, levels, jumps, thresholds, times)
    return times.T, None


@kernel
def _cascade(
    grid: Floats, levels: Floats, jumps: Floats, thresholds: Floats, times: Floats
) -> None:
    """The total hazard construction: a name defaults when its integrated intensity reaches an
    exponential threshold. After each default the survivors' times are solved again.
    """
    names = len(grid)
    slopes, alive = np.empty(names), np.empty(names, dtype=np.bool_)
    for s in range(len(times)):
        for i in range(names):
            slopes[i], alive[i] = 0.0, True
            times[s, i] = _time_of(grid, levels, i, 0.0, thresholds[s, i])
        while True:
            first, now = -1, math.inf
            for i in range(names):
                if alive[i] and times[s, i] < now:
                    first, now = i, times[s, i]
            if first < 0:
                break
            alive[first] = False
            for i in range(names):
                jump = jumps[min(i, len(jumps) - 1), min(first, jumps.shape[1] - 1)]
                if alive[i] and jump != 0:
                    slopes[i] += jump
                    thresholds[s, i] += jump * now
                    times[s, i] = max(_time_of(grid, levels, i, slopes[i], thresholds[s, i]), now)


@kernel
def _time_of(grid: Floats, levels: Floats, i: int, slope: float, threshold: float) -> float:
    """When name i's cumulative hazard plus slope·t reaches `threshold`; infinite if it does not."""
    low, high = 0, grid.shape[1] - 1
    if levels[i, high] + slope * grid[i, high] < threshold:
        return math.inf
    while high - low > 1:
        middle = (low + high) >> 1
        if levels[i, middle] + slope * grid[i, middle] < threshold:
            low = middle
        else:
            high = middle
    start, span = grid[i, low], grid[i, high] - grid[i, low]
    rise = max(levels[i, high] - levels[i, low] + slope * span, 1e-300)
    time: float = start + span * min(max((threshold - levels[i, low] - slope * start) / rise, 0), 1)
    return time
