"""What all copulas share: a single-name model, and the step from a hazard to a default time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from obligor.models.base import Model
from obligor.models.default_time import DefaultTimeModel, cumulative_hazards, require_default_time
from obligor.numerics.chunks import slices
from obligor.numerics.compiled import dense, kernel
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.values import as_column, flattened
from obligor.portfolio.dependence import Dependence, Sampler

TriggerSampler: TypeAlias = Callable[[int, np.random.Generator], tuple[Ints, Floats]]
"""The defaults in a chunk: their rising flat places in (names, scenarios), and their triggers.

A name defaults when its cumulative hazard reaches its trigger, a standard exponential variable.
"""

_NAMES_A_BLOCK = 32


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
        return np.broadcast_to(self.model.default_probability(t), (self.size, *np.shape(t)))

    def require_times(self, purpose: str) -> None:
        require_default_time(self.model, purpose)

    def sampler(self, horizon: float) -> Sampler:
        model = require_default_time(self.model, "a simulation of default times")
        curves = _Curves.of(flattened(model, (self.size,)), horizon)
        triggers = self._trigger_sampler(self.default_probability(horizon))
        return partial(_default_times, triggers, curves)

    def _trigger_sampler(self, probabilities: Floats) -> TriggerSampler:
        """The sampler of the defaults that come within these `probabilities`."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True, eq=False)
class _Curves:
    """The corners of every name's cumulative hazard, end to end. Name i's begin at `starts[i]`."""

    times: Floats
    levels: Floats
    starts: Ints

    @classmethod
    def of(cls, model: DefaultTimeModel, horizon: float) -> "_Curves":
        column = as_column(model)
        blocks = [
            _corners(*cumulative_hazards(column[rows], horizon))
            for rows in slices(len(column), _NAMES_A_BLOCK)
        ]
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
    triggers: TriggerSampler, curves: _Curves, scenarios: int, random: np.random.Generator
) -> tuple[Floats, None]:
    places, reached = triggers(scenarios, random)
    times = np.full((len(curves.starts) - 1, scenarios), np.inf)
    tables = dense(curves.times), dense(curves.levels), dense(curves.starts, np.int64)
    _place(*tables, places, reached, times)
    return times, None


@kernel
def _place(
    times: Floats, levels: Floats, starts: Ints, places: Ints, triggers: Floats, out: Floats
) -> None:
    name, scenarios = 0, out.shape[1]
    for k in range(len(places)):
        while places[k] >= (name + 1) * scenarios:
            name += 1
        at, span = starts[name], starts[name + 1] - starts[name] - 1
        while span > 1:
            half = span >> 1
            at += half * (levels[at + half] < triggers[k])
            span -= half
        rise = levels[at + 1] - levels[at]
        share = min(max((triggers[k] - levels[at]) / rise, 0.0), 1.0) if rise > 0 else 0.0
        time = min(times[at] + share * (times[at + 1] - times[at]), times[at + 1])
        out[name, places[k] - name * scenarios] = time
