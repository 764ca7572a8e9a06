"""Intensities that share an affine factor (Giesecke 2004, section 3.3)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from obligor.models.default_time import time_to_reach
from obligor.models.intensity.affine import AffineIntensity, affine_steps, log_transform
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import MAX_YEARS, TIME, Floats, NonNegative, Number, Years
from obligor.numerics.values import as_column, unwrapped
from obligor.portfolio.dependence import Conditional, Sampler
from obligor.portfolio.dynamic.affine_integral import integral_rule, riccati_step
from obligor.portfolio.dynamic.base import Dynamic, HazardTables, Steps, independent_times

_TIME_A_NAME = Number(at_least=0, at_most=MAX_YEARS, axes=1)


@dataclass(frozen=True, kw_only=True)
class FactorIntensity(Dynamic):
    """Each name's intensity is that of its own `model` plus `loading` times a common `factor`.

    The own parts are independent of each other and of the factor.

    A simulation draws the factor on a grid of `steps` to its horizon.
    """

    factor: AffineIntensity
    loading: NonNegative = 1.0
    steps: Steps = 128

    def _check(self) -> None:
        super()._check()
        if self.factor.shape:
            raise InputError(
                f"factor must be a single intensity, not one of shape {self.factor.shape}. "
                "Let loading vary by name."
            )

    def default_probability(self, t: Years) -> Floats:
        common = log_transform(self.factor, t, self.loading)
        return 0.0 - np.expm1(self.model.log_survival(t) + common)

    def joint_survival(self, t: Floats) -> Floats:
        """The probability that every name survives to its own time, in closed form.

        `t` is one time for all, or has a time for each name along its last axis (0 leaves it out).
        """
        t = _TIME_A_NAME.convert("t", t)
        if t.shape[-1] not in (1, self.size):
            raise InputError(
                f"t must have one time, or one for each of the {self.size} names, along its last "
                f"axis, not {t.shape[-1]}. For several common horizons pass a column, t[:, None]."
            )
        times = np.broadcast_to(t, (*t.shape[:-1], self.size)).reshape(-1, self.size)
        total = self._members().log_survival(times.T).sum(axis=0)
        # Back from the latest time, the factor counts once more for each name that is passed.
        order = np.argsort(-times, axis=1)
        spans = -np.diff(np.take_along_axis(times, order, axis=1), append=0.0)
        loads, slope = np.cumsum(self._loadings()[order], axis=1), np.zeros(len(times))
        for k in np.flatnonzero(spans.any(axis=0)):
            fixed, slope = riccati_step(self.factor, spans[:, k], loads[:, k], slope)
            total -= fixed
        survival = np.exp(np.minimum(total - slope * self.factor.intensity, 0))
        return unwrapped(survival.reshape(t.shape[:-1]))

    def _conditionals(self, t: Floats, nodes: int | None = None) -> Iterable[Conditional] | None:
        """The states are values of the factor's integral. Their number is always chosen here."""
        t, loadings = TIME.convert("t", t).ravel(), self._loadings()
        rules = []
        for time in t:
            if (rule := integral_rule(self.factor, float(time), float(loadings.sum()))) is None:
                return None
            rules.append(rule)
        return (
            Conditional(weights=weights, probabilities=-np.expm1(own - np.outer(trends, loadings)))
            for (trends, weights), own in zip(rules, self._members().log_survival(t).T, strict=True)
        )

    def _sampler(self, horizon: float) -> Sampler:
        grid = np.linspace(0, horizon, self.steps + 1)
        return partial(_draw, self._hazard_tables(horizon), self.factor, self._loadings(), grid)

    def _loadings(self) -> Floats:
        return np.broadcast_to(self.loading, self.size)


def _draw(
    tables: HazardTables,
    factor: AffineIntensity,
    loadings: Floats,
    grid: Floats,
    scenarios: int,
    random: np.random.Generator,
) -> tuple[Floats, None]:
    """A sum of intensities strikes at the earlier of the times at which its parts do."""
    trend = np.zeros((len(grid), scenarios))
    for k, (_, integral) in enumerate(affine_steps(as_column(factor), grid, scenarios, random)):
        trend[k + 1] = trend[k] + integral[0]
    thresholds = random.standard_exponential((scenarios, len(loadings)))
    common = time_to_reach(grid[None], trend.T, thresholds / np.maximum(loadings, 1e-200))
    return np.minimum(independent_times(tables, scenarios, random), common.T), None
