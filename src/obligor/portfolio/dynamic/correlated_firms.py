"""Firms with correlated assets and common jumps (Giesecke 2004, section 2.3; Zhou, 1997)."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from obligor.models.structural.assets import log_drift, log_ratio
from obligor.models.structural.barrier import BarrierModel
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Fraction, Kind, Years
from obligor.numerics.values import Value, flattened
from obligor.portfolio.dependence import Sampler
from obligor.portfolio.dynamic.asset_paths import AssetPaths
from obligor.portfolio.dynamic.base import Dynamic, Steps
from obligor.portfolio.loadings import Loadings, check_loadings, loadings_of


class _Firms(Kind):
    def convert(self, name: str, value: Any) -> BarrierModel:
        if not isinstance(value, BarrierModel):
            raise InputError(f"{name} must be JumpDiffusion or BlackCox firms, not {value!r:.80}")
        return value


@dataclass(frozen=True, kw_only=True)
class CorrelatedFirms(Dynamic):
    """`JumpDiffusion` or `BlackCox` firms that diffuse and jump together, each keeping its own law.

    The diffusions share one factor, with this `correlation`, or several, with these `loadings`
    (names, factors). The share `common_jumps` of each firm's `jump_rate` comes from market events,
    at which the firms' log jumps have the correlation `jump_correlation`.

    `model` holds the firms. A simulation draws the factors on a grid of `steps` to its horizon.
    """

    model: Annotated[BarrierModel, _Firms()]
    correlation: Fraction | None = None
    loadings: Loadings | None = None
    common_jumps: Fraction = 0.0
    jump_correlation: Fraction = 0.0
    steps: Steps = 1024

    def _check(self) -> None:
        super()._check()
        check_loadings("CorrelatedFirms", self.correlation, self.loadings)
        if isinstance(self.model.rate, Value):
            raise InputError("CorrelatedFirms needs constant rates: give rate as a number")

    def default_probability(self, t: Years) -> Floats:
        return self.model.default_probability(t)

    def _sampler(self, horizon: float) -> Sampler:
        firms = flattened(self.model, self.shape)
        jump_rate = getattr(firms, "jump_rate", 0.0)
        paths = AssetPaths(
            horizon=horizon,
            steps=self.steps,
            drift=log_drift(firms),
            volatility=firms.volatility,
            loadings=loadings_of(self.correlation, self.loadings, self.size)[0],
            own_rate=jump_rate * (1 - self.common_jumps),
            common_rate=jump_rate * self.common_jumps,
            jump_mean=getattr(firms, "jump_mean", 0.0),
            jump_std=getattr(firms, "jump_std", 0.0),
            jump_correlation=self.jump_correlation,
        )
        return partial(paths.draw, log_ratio(firms.assets, firms.barrier)[:, None])
