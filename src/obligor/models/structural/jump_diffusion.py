"""Zhou's firm, whose assets diffuse and jump, and which defaults on first reaching a barrier."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from obligor.market.vasicek import Vasicek
from obligor.models.payoffs import Payoff
from obligor.models.search import Search
from obligor.models.structural.barrier import BarrierModel
from obligor.models.structural.jump_search import JUMP_SEARCH
from obligor.models.structural.jump_solver.claim import Claim
from obligor.models.structural.jump_solver.paths import draw_defaults
from obligor.models.structural.jump_solver.solve import solve
from obligor.numerics.errors import warn
from obligor.numerics.kinds import Correlation, Floats, NonNegative, Number, Positive, Real, Years


@dataclass(frozen=True, kw_only=True)
class JumpDiffusion(BarrierModel):
    """First passage of assets with lognormal jumps (Zhou, 1997, sections 3 and 6)."""

    assets: Positive
    barrier: Positive
    volatility: NonNegative
    rate: Real | Vasicek
    payout: Real = 0.0
    barrier_growth: Real = 0.0
    jump_rate: NonNegative
    jump_mean: Real
    jump_std: NonNegative
    rate_correlation: Correlation = 0.0
    tolerance: Annotated[float, Number(at_least=1e-10, at_most=1e-2, per_name=False)] = 1e-7

    search: ClassVar[Search] = JUMP_SEARCH

    def default_probability(self, t: Years) -> Floats:
        return np.clip(self._solved(t, Claim(np.ones(self.shape))), 0, 1)

    def hazard(self, t: Years) -> Floats:
        density = np.maximum(self._solved(t, Claim(np.ones(self.shape)), density=True), 0)
        survival = 1 - self.default_probability(t)
        return np.where(survival > 0, density / survival, np.inf)

    def _motions(self) -> Floats:
        columns = self._distance(), self._log_drift(), self.volatility
        return np.concatenate([*columns, self.jump_rate, self.jump_mean, self.jump_std], axis=1)

    def _solved(self, t: Floats, claim: Claim, density: bool = False) -> Floats:
        if isinstance(self.rate, Vasicek):
            raise NotImplementedError
        values, errors = solve(self._motions(), t, claim, self.tolerance, density)
        if errors.max() > self.tolerance:
            warn(f"JumpDiffusion missed its tolerance: the error may be {errors.max():.1g}")
        return values

    def _expected_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        if payoff.constant is not None:
            return payoff.constant * self.default_probability(t)
        return self._solved(t, Claim(payoff(np.ones(self.shape)), payoff))

    def _draw(
        self, horizon: float, paths: int, random: np.random.Generator
    ) -> tuple[Floats, Floats | None]:
        return draw_defaults(self._motions(), None, horizon, paths, random)
