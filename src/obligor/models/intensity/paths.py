"""Intensities that can be simulated path by path."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from obligor.models.default_time import HORIZON, DefaultTimeModel
from obligor.models.simulation import draw_paths
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import COUNT, Floats
from obligor.numerics.table import Result, Table

Steps: TypeAlias = Iterator[tuple[Floats, Floats]]
"""For each step of a grid: the intensity at its end and its integral over it, (names, paths)."""

_STEPS_A_YEAR = 12
_FEWEST_STEPS = 16
_PATHS_A_CHUNK = 1 << 13
_MOST_POINTS = 3 * 10**8


@dataclass(frozen=True, kw_only=True, eq=False)
class IntensityPaths(Result):
    """An intensity and its integral, the `trend`, with the shape `model.shape + (paths, times)`."""

    times: Floats
    intensity: Floats
    trend: Floats

    def table(self) -> Table:
        path = np.arange(self.trend.shape[-2])[:, None]
        return Table(
            {"path": path, "time": self.times, "intensity": self.intensity, "trend": self.trend}
        )


class PathIntensity(DefaultTimeModel):
    """A model whose intensity has paths. A subclass supplies `_steps`."""

    def simulate_intensity(
        self,
        horizon: float,
        *,
        paths: int,
        seed: int,
        steps: int | None = None,
        executor: Executor | None = None,
    ) -> IntensityPaths:
        """Draw the intensity on an even grid of `steps` (monthly by default) to `horizon` years."""
        times = even_grid(float(HORIZON.convert("horizon", horizon)), steps)
        paths = int(COUNT.convert("paths", paths))
        if math.prod(self.shape) * paths * len(times) > _MOST_POINTS:
            raise InputError(
                f"names × paths × steps must be at most {_MOST_POINTS:,}. Ask for fewer, or use "
                "simulate, which keeps only the default times."
            )
        draw = partial(PathIntensity._paths_chunk, times=times)
        intensity, trend = draw_paths(
            self, draw, paths, chunk=_PATHS_A_CHUNK, seed=seed, executor=executor
        )
        return IntensityPaths(times=times, intensity=intensity, trend=trend)

    def _paths_chunk(
        self, paths: int, random: np.random.Generator, *, times: Floats
    ) -> tuple[Floats, Floats]:
        intensity, trend = np.zeros((2, len(self), paths, len(times)))
        intensity[..., 0] = self.hazard(0.0)
        steps = self._steps(times, paths, random)
        for k, (level, integral) in enumerate(steps, start=1):
            intensity[..., k], trend[..., k] = level, trend[..., k - 1] + integral
        return intensity, trend

    def _steps(self, times: Floats, paths: int, random: np.random.Generator) -> Steps:
        raise NotImplementedError


def even_grid(horizon: float, steps: int | None = None) -> Floats:
    """Times from 0 to `horizon`, about a month apart unless `steps` is given."""
    if steps is None:
        steps = max(_FEWEST_STEPS, math.ceil(_STEPS_A_YEAR * horizon))
    limited = int(COUNT.convert("steps", steps))
    if limited > _MOST_POINTS:
        raise InputError(f"steps must be at most {_MOST_POINTS:,}, not {limited}")
    return np.linspace(0, horizon, limited + 1)


def bridge_integral(
    start: Floats, end: Floats, reversion: Floats, level: Floats, step: Floats
) -> Floats:
    """The integral of a reverting path over a step, from its two ends.

    This is the trapezoid rule, bent so that it is exact for the mean of any path whose drift is
    reversion·(level - x), however long the step.
    """
    half = np.maximum(reversion * step / 2, 1e-150)
    return step * (level + ((start + end) / 2 - level) * (np.tanh(half) / half))
