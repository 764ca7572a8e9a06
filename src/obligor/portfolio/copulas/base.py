"""What all copulas share: a single-name model, and the step from a hazard to a default time."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from obligor.models.base import Model
from obligor.models.default_time import DefaultTimeModel, cumulative_hazards, require_default_time
from obligor.numerics.chunks import Draws, draw_chunk, map_chunks, slices
from obligor.numerics.compiled import dense, kernel
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import TIME, Floats, Ints, extremes, require
from obligor.numerics.values import as_column
from obligor.portfolio.dependence import Dependence, Sampler

DefaultSampler: TypeAlias = Callable[[int, np.random.Generator], tuple[Ints, Floats]]
"""The defaults in a chunk: their rising flat places in (names, scenarios), and a figure for each.

The figure is a time or a trigger. A name defaults when its cumulative hazard reaches its trigger,
a standard exponential variable.
"""

_NAMES_A_BLOCK = 128
_NUMBERS_A_PAGE = 512
_PAGES_AT_ONCE = 2048


@dataclass(frozen=True, kw_only=True)
class Copula(Dependence):
    """Base of the copulas: P(every name i defaults by tᵢ) = C(p₁(t₁), p₂(t₂), ...) (Giesecke 3.3).

    `model` holds the names, and gives each its own default probability pᵢ.
    """

    model: Model

    def _check(self) -> None:
        if len(self.shape) > 1:
            raise InputError(f"a copula needs names along one axis, not the shape {self.shape}")

    def default_probability(self, t: Floats) -> Floats:
        return self._probabilities(t).reshape(self.size, *np.shape(t))

    def _require_times(self, purpose: str) -> None:
        require_default_time(self.model, purpose)

    def _sampler(self, horizon: float) -> Sampler:
        return partial(_all_times, self._default_sampler(horizon), self.size)

    def _fill(
        self, times: Floats, horizon: float, chunks: list[Draws], executor: Executor | None
    ) -> None:
        draw = partial(draw_chunk, self._default_sampler(horizon))
        starts = np.cumsum([0] + [size for size, _ in chunks]).tolist()
        # The first touch of each page of fresh memory is slow, so the threads share it evenly.
        pages = times.reshape(-1)[::_NUMBERS_A_PAGE]
        list(map_chunks(lambda part: pages[part].fill(0), slices(len(pages), _PAGES_AT_ONCE)))

        def write(k: int, drawn: tuple[Ints, Floats]) -> None:
            _spread(dense(drawn[0], np.int64), dense(drawn[1]), times, starts[k], chunks[k][0])

        if executor is None:
            list(map_chunks(lambda k: write(k, draw(chunks[k])), range(len(chunks))))
            return
        # Most times are infinite, so only the defaults are passed back from the workers.
        for k, drawn in enumerate(map_chunks(draw, chunks, executor)):
            write(k, drawn)

    def _default_sampler(self, horizon: float) -> DefaultSampler:
        column = require_default_time(self._members, "a simulation of default times")
        triggers = self._trigger_sampler(self.default_probability(horizon))
        return partial(_default_times, triggers, _Curves.of(column, horizon))

    @cached_property
    def _members(self) -> Model:
        """The column form of `model`, with a row for each name."""
        return as_column(self.model, (self.size,))

    def _probabilities(self, t: Floats) -> Floats:
        """`default_probability` as (names, times), refused where a model has left its range."""
        found = self._members.default_probability(TIME.convert("t", t).reshape(1, -1))
        least, greatest = extremes(found) if found.size else (0, 0)
        if not 0 <= least <= greatest <= 1:
            rule = "from 0 to 1 to serve in a copula"
            require((found >= 0) & (found <= 1), "the model's default probability", found, rule)
        return found

    def _trigger_sampler(self, probabilities: Floats) -> DefaultSampler:
        """The sampler of the triggers of the defaults that come within these `probabilities`."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True, eq=False)
class _Curves:
    """The corners of every name's cumulative hazard, end to end. Name i's begin at `starts[i]`."""

    times: Floats
    levels: Floats
    starts: Ints

    @classmethod
    def of(cls, column: DefaultTimeModel, horizon: float) -> "_Curves":
        blocks = map_chunks(
            lambda rows: _corners(*cumulative_hazards(column[rows], horizon)),
            slices(len(column), _NAMES_A_BLOCK),
        )
        times, levels, counts = map(np.concatenate, zip(*blocks, strict=True))
        return cls(times=times, levels=levels, starts=np.append(0, np.cumsum(counts)))


def _corners(times: Floats, levels: Floats) -> tuple[Floats, Floats, Ints]:
    """The points that are not on a straight line with their neighbours, and the count in a row."""
    widths, rises = np.diff(times), np.diff(levels)
    bend = np.abs(rises[:, :-1] * widths[:, 1:] - rises[:, 1:] * widths[:, :-1])
    kept = np.ones(times.shape, dtype=bool)
    kept[:, 1:-1] = bend >= 2e-15 * levels[:, 2:] * (widths[:, 1:] + widths[:, :-1])
    # A time that is listed twice hides its bend.
    kept[:, 1:] |= widths < 1e-9 * times[:, 1:]
    return times[kept], levels[kept], kept.sum(axis=1)


def _default_times(
    triggers: DefaultSampler, curves: _Curves, scenarios: int, random: np.random.Generator
) -> tuple[Ints, Floats]:
    places, reached = triggers(scenarios, random)
    tables = dense(curves.times), dense(curves.levels), dense(curves.starts, np.int64)
    _invert(*tables, scenarios, places, reached)
    return places, reached


def _all_times(
    defaults: DefaultSampler, names: int, scenarios: int, random: np.random.Generator
) -> tuple[Floats, None]:
    times = np.empty((names, scenarios))
    _spread(*defaults(scenarios, random), times, 0, scenarios)
    return times, None


@kernel
def _invert(
    times: Floats, levels: Floats, starts: Ints, scenarios: int, places: Ints, triggers: Floats
) -> None:
    """Replace each trigger by the time at which its name's cumulative hazard reaches it."""
    name = 0
    for k in range(len(places)):
        while places[k] >= (name + 1) * scenarios:
            name += 1
        at, span = starts[name], starts[name + 1] - starts[name] - 1
        while span > 1:
            half = span >> 1
            at += half * (levels[at + half] < triggers[k])
            span -= half
        rise = levels[at + 1] - levels[at]
        share = max((triggers[k] - levels[at]) / rise, 0.0) if rise > 0 else 0.0
        triggers[k] = min(times[at] + min(share, 1.0) * (times[at + 1] - times[at]), times[at + 1])


@kernel
def _spread(places: Ints, times: Floats, out: Floats, start: int, scenarios: int) -> None:
    """Write a chunk's default times into the columns of `out` from `start`."""
    k = 0
    for name in range(len(out)):
        row = out[name, start : start + scenarios]
        for j in range(scenarios):
            row[j] = np.inf
        while k < len(places) and places[k] < (name + 1) * scenarios:
            row[places[k] - name * scenarios] = times[k]
            k += 1
