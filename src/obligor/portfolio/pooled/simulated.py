"""The legs of baskets and tranches from simulated default times, with their sampling errors."""

from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from obligor.instruments.cds.schedule import Schedule
from obligor.market.dates import DAYS_A_YEAR
from obligor.numerics.approximation import Panels
from obligor.numerics.chunks import Draws, draw_chunk, map_chunks
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Ints
from obligor.portfolio.dependence import (
    Dependence,
    Sampler,
    new_instants,
    scenario_chunks,
    time_sampler,
)
from obligor.portfolio.pooled.layers import Layers, PoolLegs, legs_against

# A default that comes at once, as under CreditGrades, is drawn within the first cell of a grid.
_FIRST_HOUR = 1 / (24 * DAYS_A_YEAR)


class _Defaults(NamedTuple):
    """Every default in a chunk, in order of scenario and then of time."""

    scenario: Ints
    time: Floats
    lost: Floats
    recovered: Floats

    def running(self, amounts: Floats) -> tuple[Floats, Floats]:
        """Each scenario's total of `amounts` just before and just after each default."""
        totals = np.append(0.0, np.cumsum(amounts))
        start = totals[np.searchsorted(self.scenario, self.scenario)]
        return totals[:-1] - start, totals[1:] - start

    def shared_losses(self) -> Floats:
        """`lost`, averaged over defaults at one instant, any of which may count as the nth."""
        instant = np.cumsum(new_instants(self.scenario, np.maximum(self.time, _FIRST_HOUR))) - 1
        return (np.bincount(instant, self.lost) / np.bincount(instant))[instant]


def simulated_legs(
    layers: Layers, model: Dependence, scenarios: int, seed: int, executor: Executor | None
) -> PoolLegs:
    """The legs' means over `scenarios`. Each default is taken to fall at midday."""
    trades = range(len(layers.low))
    by_day = [_legs_by_day(layers.schedule.take(slice(k, k + 1))) for k in trades]
    # Legs are summed as changes from those with no default, which keeps their variance exact.
    changes = [legs - legs[:, -1:] for legs in by_day]
    work = partial(_moments, layers, time_sampler(model, layers.horizon), changes)
    chunks = scenario_chunks(model.size, scenarios, seed)
    moments = np.sum(list(map_chunks(work, chunks, executor)), axis=0) / scenarios
    means, squares = moments[0], moments[1:]
    untouched = np.array([legs[1, -1] for legs in by_day])
    covariance = (squares - means[:, None] * means) / (scenarios - 1)
    return PoolLegs(means[0], untouched + means[1], covariance)


def _legs_by_day(schedule: Schedule) -> Floats:
    """One trade's legs if all of it defaults at midday on each day of its life, and then never."""
    days = round(float(schedule.years[0, 0]) * DAYS_A_YEAR)
    time = (np.arange(days + 1) + 0.5) / DAYS_A_YEAR
    steps = Panels(
        first=2 * np.arange(days + 2),
        starts=np.column_stack([0 * time, time]).ravel(),
        ends=np.column_stack([time, 0 * time + time[-1] + 1]).ravel(),
        coefficients=np.tile([[0.0], [1.0]], (days + 1, 1)),
    )
    return legs_against(schedule, steps, np.arange(days + 1), np.arange(days + 1))


def _moments(layers: Layers, sampler: Sampler, changes: list[Floats], chunk: Draws) -> Floats:
    """The sums over a chunk of the two legs, and then of their products: (3, 2, trades)."""
    defaults = _defaults(layers, *draw_chunk(sampler, chunk))
    below = defaults.running(np.ones(len(defaults.time)) if layers.counted else defaults.lost)
    above = defaults.running(defaults.recovered)
    payout = defaults.shared_losses() if layers.counted else 1.0
    day = (defaults.time * DAYS_A_YEAR).astype(np.int64)
    sums = np.empty((3, 2, len(changes)))
    for k, change in enumerate(changes):
        filled = retired = layers.from_below(below[1], k) - layers.from_below(below[0], k)
        if not layers.counted:
            retired = filled + layers.from_above(above[1], k) - layers.from_above(above[0], k)
        flows = change.take(day, axis=1, mode="clip") * [filled * payout, retired]
        legs = np.array([np.bincount(defaults.scenario, flow) for flow in flows])
        sums[0, :, k], sums[1:, :, k] = legs.sum(axis=1), np.einsum("is,js->ij", legs, legs)
    return sums


def _defaults(layers: Layers, times: Floats, assets: Floats | None) -> _Defaults:
    defaulted = np.isfinite(times)
    name, scenario = np.nonzero(defaulted)
    order = np.lexsort((times[name, scenario], scenario))
    name, scenario = name[order], scenario[order]
    if (fixed := layers.recovery.constant) is not None:
        recovery = fixed[name, 0]
    elif assets is not None:
        recovery = layers.recovery(np.where(defaulted, assets, 1.0))[name, scenario]
    else:
        raise InputError(
            "this dependence model does not say what the assets are worth at default. Give a "
            "number for recovery, or use CorrelatedFirms."
        )
    recovered = layers.sizes[name] * recovery
    return _Defaults(scenario, times[name, scenario], layers.sizes[name] - recovered, recovered)
