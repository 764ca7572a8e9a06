"""Common shocks: the Marshall-Olkin copula, under which names can default at the same instant."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from obligor.numerics.kinds import Floats, Ints, Number, require
from obligor.portfolio.copulas.base import Copula, DefaultSampler
from obligor.portfolio.dependence import Outcomes, OutcomeSampler, new_instants


@dataclass(frozen=True, kw_only=True)
class CommonShocks(Copula):
    """Each name defaults at the first of its own shock and some common ones (Giesecke 3.3).

    `shares[i, k]` is the part of name i's hazard that is due to shock k, and the rest is its own.
    So log P(all survive) = -Σᵢ ownᵢ·Hᵢ - Σₖ maxᵢ shares[i, k]·Hᵢ, for cumulative hazards H. A shock
    that arrives at the rate λ strikes at one instant all names with share × hazard = λ.
    """

    shares: Annotated[Floats, Number(at_least=0, at_most=1, axes=1)]

    def _check(self) -> None:
        super()._check()
        common = self.shares.sum(axis=-1)
        require(common <= 1 + 1e-9, "the sum of a name's shares", common, "at most 1")

    def _outcome_sampler(self, horizon: float) -> OutcomeSampler:
        return partial(self._outcomes, _hazards(self.default_probability(horizon)))

    def _default_sampler(self, horizon: float) -> DefaultSampler:
        return partial(_with_exact_ties, super()._default_sampler(horizon))

    def _trigger_sampler(self, probabilities: Floats) -> DefaultSampler:
        return partial(self._reached, _hazards(probabilities))

    def _outcomes(
        self, hazards: Floats, scenarios: int, random: np.random.Generator, rows: Ints | slice
    ) -> Outcomes:
        return Outcomes(defaulted=self._triggers(scenarios, random).T[rows] < hazards)

    def _reached(
        self, hazards: Floats, scenarios: int, random: np.random.Generator
    ) -> tuple[Ints, Floats]:
        triggers = self._triggers(scenarios, random)
        places = np.flatnonzero(triggers < hazards[:, None])
        return places, triggers.ravel()[places]

    def _triggers(self, scenarios: int, random: np.random.Generator) -> Floats:
        shares = np.broadcast_to(self.shares, (self.size, self.shares.shape[-1]))
        triggers = random.standard_exponential((self.size, scenarios))
        triggers /= np.maximum(1 - shares.sum(axis=1, keepdims=True), 1e-100)
        for share in shares.T:
            struck = np.flatnonzero(share > 1e-100)
            shock = random.standard_exponential(scenarios)
            triggers[struck] = np.minimum(triggers[struck], shock / share[struck, None])
        return triggers


def _with_exact_ties(
    defaults: DefaultSampler, scenarios: int, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """Give the names that one shock strikes the very same time."""
    places, times = defaults(scenarios, random)
    scenario = places % scenarios
    order = np.lexsort((times, scenario))
    first = new_instants(scenario[order], times[order])
    times[order] = times[order[first]][np.cumsum(first) - 1]
    return places, times


def _hazards(probabilities: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return -np.log1p(-probabilities)
