"""Runs of days of unequal length, held end to end."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from obligor.numerics.kinds import Bools, Floats, Ints

_SERIES = ("time", "equity", "debt", "maturity", "rate")


@dataclass(frozen=True, kw_only=True, eq=False)
class Spans:
    """The usable days of all firms, end to end, and the run that each entry is fitted to."""

    time: Floats
    equity: Floats
    debt: Floats
    maturity: Floats
    rate: Floats | None
    start: Ints
    stop: Ints

    def last(self, series: Floats) -> Floats:
        """Each entry's last value of one of the series; NaN if it has none."""
        return np.append(series, np.nan)[np.where(self.stop > self.start, self.stop - 1, -1)]

    def part(self, rows: slice) -> "Spans":
        """The entries `rows`, with only the stretch of days that they use."""
        start, stop = self.start[rows], self.stop[rows]
        first = start.min()
        return self._with(slice(first, stop.max()), start - first, stop - first)

    def separated(self) -> "Spans":
        """The same runs, each with days of its own, as the members below need."""
        size = self.stop - self.start
        stop = np.cumsum(size)
        return self._with(
            np.arange(stop[-1]) + np.repeat(self.stop - stop, size), stop - size, stop
        )

    @cached_property
    def entry(self) -> Ints:
        """The entry that each day belongs to."""
        return np.repeat(np.arange(len(self.stop)), self.stop - self.start)

    @cached_property
    def steps(self) -> Floats:
        """The years since the day before."""
        return daily_changes(self.time)

    @cached_property
    def later(self) -> Bools:
        """Whether each day follows another of its entry."""
        return daily_changes(self.entry + 1) == 0

    def total(self, changes: Floats) -> Floats:
        """Each entry's sum of `changes` since the day before, so leaving out its first day."""
        return np.bincount(self.entry, np.where(self.later, changes, 0.0), len(self.stop))

    def volatility(self, log_levels: Floats) -> Floats:
        """Each entry's likeliest volatility, if `log_levels` are a Brownian motion with drift."""
        returns = daily_changes(log_levels)
        drift = self.total(returns) / self.total(self.steps)
        squares = self.total((returns - drift[self.entry] * self.steps) ** 2 / self.steps)
        return np.sqrt(squares / (self.stop - self.start - 1))

    def _with(self, days: Ints | slice, start: Ints, stop: Ints) -> "Spans":
        series: dict[str, Any] = {name: getattr(self, name) for name in _SERIES}
        picked: dict[str, Any] = {n: None if x is None else x[days] for n, x in series.items()}
        return Spans(start=start, stop=stop, **picked)


def daily_changes(levels: Floats) -> Floats:
    """Each of `levels` less the one before, with 0 before the first."""
    changes = levels.copy()
    changes[1:] -= levels[:-1]
    return changes


def is_step(changes: Floats) -> Bools:
    """Which daily `changes` in the log debt stand out from their neighbours along the last axis.

    Such a step is a balance sheet being published, not a move in the assets, and a single one can
    swamp a year of returns. Leaving its return out costs an observation and biases nothing.
    """
    size = np.where(np.isfinite(changes), np.abs(changes), 0.0)
    beside = np.zeros_like(size)
    beside[..., 1:] += size[..., :-1]
    beside[..., :-1] += size[..., 1:]
    return size > 4 * beside + 1e-9
