"""Davis and Lo's infectious defaults."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from obligor.numerics.chunks import slices
from obligor.numerics.kinds import TIME, Floats, Number, Years
from obligor.portfolio.dependence import Conditional, Sampler
from obligor.portfolio.dynamic.base import Dynamic, HazardTables, independent_times
from obligor.portfolio.recursion import Lattice

_TERMS_A_BLOCK = 1 << 20


@dataclass(frozen=True, kw_only=True)
class Infection(Dynamic):
    """Names default directly, and independently, under `model` (Davis and Lo, 2001).

    Each direct default brings down each other name at once with the chance `infection`. A name that
    was infected infects no one, until the time at which it would have defaulted directly.
    """

    infection: Annotated[float, Number(at_least=0, at_most=1, per_name=False)]

    def default_probability(self, t: Years) -> Floats:
        """1 - (1 - pᵢ)·Π(1 - q·pⱼ) over the other names j."""
        spared = np.log1p(-self.infection * self.model.default_probability(t))
        # Sums from both ends leave each name out with no subtraction, so -inf does no harm.
        others = np.zeros_like(spared)
        others[1:] += np.cumsum(spared[:-1], axis=0)
        others[:-1] += np.cumsum(spared[:0:-1], axis=0)[::-1]
        return 0.0 - np.expm1(self.model.log_survival(t) + others)

    def count_distribution(self, t: Floats) -> Floats:
        """The probability of 0, 1, 2, ... defaults within `t` years, along a last axis.

        Given m direct defaults, each other name is infected with the chance 1 - (1 - q)ᵐ.
        """
        t, size = TIME.convert("t", t), self.size
        lattice, law = Lattice.of(np.ones(size)), np.zeros((t.size, size + 1))
        direct = np.empty_like(law)
        for k, p in enumerate(self._members().default_probability(t.ravel()).T):
            direct[k] = lattice.distribution(Conditional(weights=np.ones(1), probabilities=p[None]))
        possible = np.flatnonzero(direct.any(axis=0))
        for part in slices(len(possible), max(_TERMS_A_BLOCK // size, 1)):
            law += direct[:, possible[part]] @ self._given_direct(possible[part, None])
        return law.reshape(*t.shape, size + 1)

    def _sampler(self, horizon: float) -> Sampler:
        return partial(_draw, self._hazard_tables(horizon), self.infection)

    def _given_direct(self, direct: Floats) -> Floats:
        """The law of all defaults, with a row for each number of direct ones."""
        from scipy.special import gammaln, xlog1py, xlogy

        total = np.arange(self.size + 1)
        infected, spared = np.maximum(total - direct, 0), self.size - total
        ways = gammaln(self.size - direct + 1) - gammaln(infected + 1) - gammaln(spared + 1)
        chance = -np.expm1(xlog1py(direct, -self.infection))
        logs = ways + xlogy(infected, chance) + xlog1py(direct * spared, -self.infection)
        return np.exp(np.where(total >= direct, logs, -np.inf))


def _draw(
    tables: HazardTables, infection: float, scenarios: int, random: np.random.Generator
) -> tuple[Floats, None]:
    """The number of direct defaults that a name withstands is geometric."""
    direct = independent_times(tables, scenarios, random)
    in_order = np.vstack([np.sort(direct, axis=0), np.full(scenarios, np.inf)])
    with np.errstate(divide="ignore", over="ignore"):
        withstood = random.standard_exponential(direct.shape) / np.abs(np.log1p(-infection))
    source = np.minimum(withstood, len(direct)).astype(np.int64)
    return np.minimum(direct, np.take_along_axis(in_order, source, axis=0)), None
