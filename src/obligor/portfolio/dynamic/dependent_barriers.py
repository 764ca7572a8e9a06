"""I² firms whose hidden barriers are dependent (Giesecke 2004, section 4.2)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, Self

import numpy as np

from obligor.models.incomplete.unknown_barrier import UnknownBarrier, barrier_trend
from obligor.models.structural.assets import log_drift
from obligor.models.structural.first_passage import passage_probability, passage_times
from obligor.numerics.chunks import slices
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import TIME, Bools, Floats, Fraction, Number, Positive, require
from obligor.numerics.roots import find_root
from obligor.numerics.values import as_column, common_shape, unwrapped
from obligor.portfolio.dependence import Conditional, Sampler
from obligor.portfolio.dynamic.asset_paths import AssetPaths
from obligor.portfolio.dynamic.base import Dynamic, Steps

_Flag = Annotated[Any, Number(at_least=0, at_most=1, whole=True)]
# Normal scores of a survivor's barrier, among the levels at which it may still be.
_STEP = 0.025
_SCORES = np.arange(-320, 321) * _STEP
_MOST_STATES = 1500
_TERMS_A_BLOCK = 1 << 21


@dataclass(frozen=True, kw_only=True)
class DependentBarriers(Dynamic):
    """`UnknownBarrier` firms whose barriers have a one-factor Gaussian copula with `correlation`.

    Until anything is observed, each firm keeps the curve of its `model`. A default reveals one
    barrier, and a low that is survived bounds one, so both move the curves of the other firms.
    `assets`, `historical_low` and `defaulted` hold what has been seen since `model`, and `observe`
    sets them.

    The assets share one factor with `asset_correlation`, drawn on a grid of `steps`.
    """

    model: UnknownBarrier
    correlation: Annotated[Floats, Number(at_least=0, at_most=0.99)]
    asset_correlation: Fraction = 0.0
    assets: Positive | None = None
    historical_low: Positive | None = None
    defaulted: _Flag = 0
    steps: Steps = 1024

    def _check(self) -> None:
        super()._check()
        require(self.model.volatility > 0, "volatility", self.model.volatility, "above 0")
        assets, low, dead = self._seen()
        require(low <= assets, "historical_low", low, "at most assets")
        trend = barrier_trend(as_column(self.model, self.shape), np.log(low))
        require(np.isfinite(trend), "historical_low", low, "a level that the barrier can be below")
        rule = "a level at which its barrier can be, so below its historical low and ceiling"
        require(~dead | (trend > 0), "the low of a firm that defaulted", low, rule)

    def observe(
        self, *, assets: Floats, historical_low: Floats | None = None, defaulted: Bools = False
    ) -> Self:
        """These firms later on, with their `assets` then and their `historical_low` in between.

        A firm that has `defaulted` did so at its low. It stays in the pool, in default from time 0.
        """
        assets = Number(above=0).convert("assets", assets)
        low = assets if historical_low is None else historical_low
        low = Number(above=0).convert("historical_low", low)
        defaulted = Number(at_least=0, at_most=1, whole=True).convert("defaulted", defaulted)
        given = {"assets": assets.shape, "historical_low": low.shape, "defaulted": defaulted.shape}
        if common_shape({"the firms": self.shape} | given) != self.shape:
            raise InputError(f"observe needs one entry for each of the {self.size} firms")
        require(low <= assets, "historical_low", low, "at most assets")
        before, lowest, dead = (seen.reshape(self.shape) for seen in self._seen())
        return replace(
            self,
            assets=np.where(dead, before, assets),
            historical_low=np.where(dead, lowest, np.minimum(low, lowest)),
            defaulted=dead | defaulted,
        )

    def default_probability(self, t: Floats) -> Floats:
        t, belief = TIME.convert("t", t), self._belief()
        result = np.empty((self.size, t.size))
        for names in belief.blocks(t.size):
            masses = (belief.weights @ belief.masses(names))[:, None]
            result[names] = (masses @ belief.passages(names, t.ravel()))[:, 0]
        return unwrapped(np.minimum(result, 1).reshape(self.shape + t.shape))

    def _conditionals(self, t: Floats, nodes: int | None = None) -> Iterable[Conditional] | None:
        """The states are values of the barriers' factor. Their number is always chosen here."""
        if np.any(self.asset_correlation):
            return None
        t, belief = TIME.convert("t", t).ravel(), self._belief()
        given = [belief.masses(part) @ belief.passages(part, t) for part in belief.blocks(t.size)]
        return (
            Conditional(weights=belief.weights, probabilities=probabilities)
            for probabilities in np.minimum(np.concatenate(given), 1).T
        )

    def _sampler(self, horizon: float) -> Sampler:
        belief = self._belief()
        paths = AssetPaths(
            horizon=horizon,
            steps=self.steps,
            drift=belief.drift[:, 0],
            volatility=belief.volatility[:, 0],
            loadings=np.sqrt(self.asset_correlation).reshape(-1, 1),
        )
        return partial(belief.draw, paths)

    def _seen(self) -> tuple[Floats, Floats, Bools]:
        """The assets, their low, and who has defaulted, each as a column."""
        assets = self.model.assets if self.assets is None else self.assets
        low = (
            np.minimum(assets, self.model.assets)
            if self.historical_low is None
            else self.historical_low
        )
        seen = (assets, low, self.defaulted == 1)
        assets, low, dead = (np.broadcast_to(x, self.size)[:, None] for x in seen)
        return assets, low, dead

    def _belief(self) -> "_Belief":
        from scipy.special import log_ndtr

        firms, (assets, low, dead) = as_column(self.model, self.shape), self._seen()
        trend = barrier_trend(firms, np.log(low))

        def excess(log_depth: Floats) -> Floats:
            reached = barrier_trend(firms, np.log(low) - np.exp(log_depth))
            return np.minimum(reached - trend, 1e3) + log_ndtr(_SCORES)

        # A barrier that may be zero has no finite depth, and is put out of reach.
        log_depths = np.nan_to_num(find_root(excess, -50.0, 6.5, tolerance=1e-10), nan=6.5)
        loading = np.sqrt(self.correlation).reshape(-1, 1)
        states, weights = _posterior(trend, loading, dead)
        return _Belief(
            states=states,
            weights=weights,
            loading=loading,
            trend=trend,
            dead=dead,
            height=np.log(assets / low),
            log_depths=log_depths,
            drift=log_drift(firms),
            volatility=firms.volatility,
        )


def _posterior(trend: Floats, loading: Floats, dead: Bools) -> tuple[Floats, Floats]:
    """Points and weights for the factor, given each barrier at (`dead`) or below its low.

    A barrier's uniform rank at the low is exp(-trend). Even points are exact for so smooth a law
    once they resolve the sharpest function of the factor, which is the pool's number of defaults.
    """
    from scipy.special import log_ndtr, ndtri_exp

    score, residual = np.minimum(ndtri_exp(-trend), 40), np.sqrt(1 - loading**2)
    step = min(0.3, 0.8 / math.sqrt(1 + np.sum((loading / residual) ** 2)))

    def log_density(states: Floats) -> Floats:
        own = (score - loading * states) / residual
        return np.where(dead, -(own**2) / 2, log_ndtr(own)).sum(axis=0) - states**2 / 2

    # The density is log-concave, so each pass closes in on where it matters.
    low, high = -100.0, 100.0
    for _ in range(3):
        states = np.linspace(low, high, 101)
        logs = log_density(states)
        kept = np.flatnonzero(logs > logs.max() - 32)
        low, high = states[max(kept[0] - 1, 0)], states[min(kept[-1] + 1, len(states) - 1)]
    states = np.linspace(low, high, min(int((high - low) / step) + 2, _MOST_STATES))
    logs = log_density(states)
    weights = np.exp(logs - logs.max())
    return states, weights / weights.sum()


@dataclass(frozen=True, kw_only=True, eq=False)
class _Belief:
    """What is known of the barriers. `states` and `weights` are the factor's; the rest are columns.

    `height` is ln(assets/low), and `log_depths` is ln ln(low/barrier) at each of the scores.
    """

    states: Floats
    weights: Floats
    loading: Floats
    trend: Floats
    dead: Bools
    height: Floats
    log_depths: Floats
    drift: Floats
    volatility: Floats

    def blocks(self, times: int) -> list[slice]:
        size = _TERMS_A_BLOCK // (len(_SCORES) * max(len(self.states), times))
        return slices(len(self.trend), max(size, 1))

    def masses(self, names: slice) -> Floats:
        """The law of a barrier's score given the factor: (names, states, scores)."""
        from scipy.special import log_ndtr, ndtri_exp, softmax

        latent = ndtri_exp(log_ndtr(_SCORES) - self.trend[names])[:, None]
        loading = self.loading[names, None]
        own = (latent - loading * self.states[:, None]) ** 2 / (1 - loading**2)
        return softmax((latent**2 - _SCORES**2 - own) / 2, axis=2)

    def passages(self, names: slice, t: Floats) -> Floats:
        """The probability of reaching the barrier at each score by `t`: (names, scores, times)."""
        distances = (self.height[names] + np.exp(self.log_depths[names]))[..., None]
        motion = self.drift[names, None], self.volatility[names, None]
        return np.where(self.dead[names, None], 1.0, passage_probability(distances, *motion, t))

    def draw(
        self, paths: AssetPaths, scenarios: int, random: np.random.Generator
    ) -> tuple[Floats, None]:
        from scipy.special import log_ndtr, ndtri_exp

        size = (len(self.trend), scenarios)
        common = self.loading * random.choice(self.states, scenarios, p=self.weights)
        residual = np.sqrt(1 - self.loading**2)
        room = log_ndtr((ndtri_exp(-self.trend) - common) / residual)
        latent = common + residual * ndtri_exp(room - random.standard_exponential(size))
        score = ndtri_exp(np.minimum(log_ndtr(latent) + self.trend, 0))
        place = np.clip((score - _SCORES[0]) / _STEP, 0, len(_SCORES) - 1.001)
        below, above = (
            np.take_along_axis(self.log_depths, place.astype(np.int64) + k, axis=1) for k in (0, 1)
        )
        depths = np.exp(below + (above - below) * (place % 1))
        distances = np.where(self.dead, 0.0, self.height + depths)
        if paths.loadings.any():
            return paths.draw(distances, scenarios, random)[0], None
        draws = random.standard_normal(size), random.random(size)
        times = passage_times(distances, self.drift, self.volatility, *draws)
        return np.where(times <= paths.horizon, times, np.inf), None
