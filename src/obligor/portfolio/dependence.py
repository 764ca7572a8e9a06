"""The interface of every dependence model: a joint law for the default times of many names."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from obligor.models.default_time import HORIZON
from obligor.models.simulation import Simulation
from obligor.numerics.chunks import Draws, draw_chunk, map_chunks, seeded_chunks
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Floats, Ints, Number
from obligor.numerics.over_time import OverTime
from obligor.numerics.values import gaps

Sampler: TypeAlias = Callable[[int, np.random.Generator], tuple[Floats, Floats | None]]
"""`sampler(scenarios, random)`: default times, and assets over barrier at default if known.

Each has the shape (names, scenarios). A time is infinite where no default comes by the horizon.
A sampler is picklable, and may be called from several threads at once.
"""


_DRAWS_A_CHUNK = 1 << 19
_MOST_DRAWS = 10**9
_SCENARIOS = Number(at_least=1000, at_most=10**8, whole=True, per_name=False)
_USUAL_SCENARIOS = 100_000
# Each name's time comes from its own curve, so one instant differs between names by rounding.
_ONE_INSTANT = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False)
class Conditional:
    """States of the world, given each of which the names default independently by some time.

    `weights` (states,) adds up to 1, and `probabilities` has the shape (states, names).
    """

    weights: Floats
    probabilities: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcomes:
    """Who defaults by a horizon, one row a scenario, with each scenario's likelihood ratio."""

    defaulted: Bools
    assets: Floats | None = None
    weights: Floats = 1.0


OutcomeSampler: TypeAlias = Callable[[int, np.random.Generator, Ints | slice], Outcomes]
"""`sampler(scenarios, random, rows)`: those `rows` of the scenarios that `random` determines."""


class Dependence(OverTime):
    """Base of all dependence models. Its `shape` is (names,).

    A subclass supplies `default_probability`, and `_draw` or, if it has tables to prepare,
    `_sampler`. One whose names are independent given a factor also supplies `_conditionals`.
    """

    @property
    def size(self) -> int:
        """The number of names."""
        return math.prod(self.shape)

    def default_probability(self, t: Floats) -> Floats:
        """Each name's own probability of default within `t` years: (names,) + t.shape."""
        raise NotImplementedError

    def simulate(
        self, horizon: float, *, scenarios: int, seed: int, executor: Executor | None = None
    ) -> Simulation:
        """Draw joint default times up to `horizon` years, with the shape (names, scenarios)."""
        horizon = float(HORIZON.convert("horizon", horizon))
        require_dependence(self, "a simulation")
        limits = Number(at_least=1, at_most=_MOST_DRAWS // self.size, whole=True, per_name=False)
        scenarios = int(limits.convert("scenarios", scenarios))
        times, chunks = (
            np.empty((self.size, scenarios)),
            scenario_chunks(self.size, scenarios, seed),
        )
        assets = self._fill(times, horizon, chunks, executor)
        return Simulation(times=times, assets=assets, horizon=horizon)

    def _require_times(self, purpose: str) -> None:
        """Only a model that gives no times has anything to refuse."""

    def _sampler(self, horizon: float) -> Sampler:
        return partial(self._draw, horizon)

    def _outcome_sampler(self, horizon: float) -> OutcomeSampler:
        return partial(_outcomes_from_times, self._sampler(horizon), horizon)

    def _conditionals(self, t: Floats, nodes: int | None = None) -> Iterable[Conditional] | None:
        return None

    def _fill(
        self, times: Floats, horizon: float, chunks: list[Draws], executor: Executor | None
    ) -> Floats | None:
        """Draw `chunks` into `times`, and return the assets at default if they are known."""
        assets, start = None, 0
        for drawn, left in map_chunks(
            partial(draw_chunk, self._sampler(horizon)), chunks, executor
        ):
            part = slice(start, start + drawn.shape[1])
            times[:, part], start = drawn, part.stop
            if left is not None:
                assets = np.empty_like(times) if assets is None else assets
                assets[:, part] = left
        return assets

    def _draw(
        self, horizon: float, scenarios: int, random: np.random.Generator
    ) -> tuple[Floats, Floats | None]:
        raise NotImplementedError


def require_times(model: Dependence, purpose: str) -> None:
    """Raise `InputError` if `model` says only who defaults by a horizon, and not when."""
    model._require_times(purpose)


def time_sampler(model: Dependence, horizon: float) -> Sampler:
    """The function that draws a chunk of joint default times up to `horizon` years."""
    return model._sampler(horizon)


def outcome_sampler(model: Dependence, horizon: float) -> OutcomeSampler:
    """The function that draws who defaults by `horizon`, where the times do not matter."""
    return model._outcome_sampler(horizon)


def conditionals_of(
    model: Dependence, t: Floats, nodes: int | None = None
) -> Iterable[Conditional] | None:
    """A `Conditional` for each of the times `t`, or None if `model` has no such form.

    `nodes` fixes the number of points on each factor, in place of a rule that adapts.
    """
    return model._conditionals(t, nodes)


def require_dependence(model: object, purpose: str) -> Dependence:
    """`model`, or an error that says why it cannot serve for `purpose` (such as "a basket")."""
    if not isinstance(model, Dependence):
        raise InputError(
            f"{purpose} needs a joint law of defaults, such as "
            f"ob.GaussianCopula(model=model, correlation=0.3), not {model!r:.80}"
        )
    if len(model.shape) > 1 or not model.size:
        raise InputError(f"{purpose} needs names along one axis, not the shape {model.shape}")
    if (missing := gaps(model)) is not None:
        raise InputError(
            f"{purpose} needs a model for every name, but the fit failed for the name at index "
            f"{np.argmax(missing)}. Leave it out, or mend its quotes."
        )
    return model


def scenario_count(scenarios: int | None) -> int:
    """The number of scenarios for an estimate, checked; None stands for the usual."""
    return (
        _USUAL_SCENARIOS if scenarios is None else int(_SCENARIOS.convert("scenarios", scenarios))
    )


def scenario_chunks(names: int, scenarios: int, seed: int) -> list[Draws]:
    """The size and seed of each chunk of scenarios, small enough to hold as names × scenarios."""
    return seeded_chunks(scenarios, min(max(_DRAWS_A_CHUNK // names, 1), 1 << 14), seed)


def new_instants(scenario: Ints, time: Floats) -> Bools:
    """Which defaults, sorted by scenario and then time, do not coincide with the one before."""
    later = np.diff(time, prepend=-1) > _ONE_INSTANT * time
    return later | (np.diff(scenario, prepend=-1) != 0)


def _outcomes_from_times(
    sampler: Sampler,
    horizon: float,
    scenarios: int,
    random: np.random.Generator,
    rows: Ints | slice,
) -> Outcomes:
    times, assets = sampler(scenarios, random)
    return Outcomes(
        defaulted=times.T[rows] <= horizon, assets=None if assets is None else assets.T[rows]
    )
