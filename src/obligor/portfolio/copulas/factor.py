"""Copulas under which names are independent given a few common variables.

Name i has the latent variable (loadingsᵢ · factors + residualᵢ · noiseᵢ) / scale, and defaults if
that is at most its threshold. The factors and the scale are written as functions of independent
standard normal *drivers*, so that one quadrature and one importance sampler serve every family.
"""

from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np

from obligor.numerics.chunks import slices
from obligor.numerics.compiled import dense, kernel
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Ints
from obligor.portfolio.copulas.base import Copula, DefaultSampler
from obligor.portfolio.copulas.law import BLOCK, FactorLaw, accumulate
from obligor.portfolio.copulas.states import driver_rule
from obligor.portfolio.dependence import Conditional

_MOST_PROBABILITIES = 1 << 27


class FactorCopula(Copula):
    """Base of the factor copulas. A subclass supplies the pieces of its latent variable."""

    def _factor_law(self, probabilities: Floats) -> FactorLaw:
        loadings, residual = self._weights
        coefficients = np.empty((loadings.shape[1] + 1, self.size))
        coefficients[:-1], coefficients[-1] = -loadings.T, self._thresholds(probabilities)
        # A name with no noise of its own gets so little that its probability is a step.
        with np.errstate(over="ignore"):
            coefficients /= np.maximum(residual, 1e-100)
        return FactorLaw(
            drivers=self._drivers(),
            coefficients=coefficients,
            factors=self._factors,
            link=self._link,
        )

    def _conditionals(self, t: Floats, nodes: int | None = None) -> Iterable[Conditional] | None:
        if self._weights[0].shape[1] > 1:
            return None
        columns = self._probabilities(t).T
        return (self._conditional(probabilities, nodes) for probabilities in columns)

    def _conditional(self, probabilities: Floats, nodes: int | None) -> Conditional:
        law = self._factor_law(probabilities)
        drivers, weights = driver_rule(law, nodes)
        if len(weights) * self.size > _MOST_PROBABILITIES:
            raise InputError(
                f"{self.size:,} names in {len(weights):,} states of the factors are too many to "
                "hold. Use simulation."
            )
        return Conditional(weights=weights, probabilities=law.probabilities(drivers))

    def _trigger_sampler(self, probabilities: Floats) -> DefaultSampler:
        loadings, residual = map(dense, self._weights)
        return partial(self._triggers, loadings, residual, dense(self._thresholds(probabilities)))

    def _triggers(
        self,
        loadings: Floats,
        residual: Floats,
        thresholds: Floats,
        scenarios: int,
        random: np.random.Generator,
    ) -> tuple[Ints, Floats]:
        factors, scale = self._factors(random.standard_normal((scenarios, self._drivers())))
        factors, scale = dense(factors.T), scale + np.zeros(scenarios)
        places, latents = [], []
        for rows in slices(self.size, max(BLOCK // scenarios, 1)):
            latent = self._noise(random, (rows.stop - rows.start, scenarios))
            accumulate(dense(loadings[rows]), factors, dense(residual[rows]), latent)
            found, values = _at_most(latent, dense(thresholds[rows]), scale)
            places.append(found + rows.start * scenarios)
            latents.append(values)
        return np.concatenate(places), self._trigger(np.concatenate(latents))

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        return self._loadings()

    def _loadings(self) -> tuple[Floats, Floats]:
        """The loadings (names, factors), and the residual of each name."""
        raise NotImplementedError

    def _drivers(self) -> int:
        raise NotImplementedError

    def _factors(self, drivers: Floats) -> tuple[Floats, Floats]:
        """The factors (rows, factors) and the scale. A high first driver is bad news."""
        raise NotImplementedError

    def _noise(self, random: np.random.Generator, shape: tuple[int, int]) -> Floats:
        raise NotImplementedError

    def _link(self, noise: Floats) -> Floats:
        """The distribution function of the noise. It may overwrite its argument."""
        raise NotImplementedError

    def _thresholds(self, probabilities: Floats) -> Floats:
        """The quantiles of the latent variable."""
        raise NotImplementedError

    def _trigger(self, latent: Floats) -> Floats:
        """Minus the logarithm of the chance that the latent variable is above `latent`."""
        raise NotImplementedError


def factor_law(copula: FactorCopula, probabilities: Floats) -> FactorLaw:
    """The law, given the drivers, of defaults that have these `probabilities` on average."""
    return copula._factor_law(probabilities)


@kernel
def _at_most(latent: Floats, thresholds: Floats, scale: Floats) -> tuple[Ints, Floats]:
    """The flat places and values of `latent` / `scale` that are at most their row's threshold."""
    width, flat = latent.shape[1], latent.reshape(-1)
    found, count = np.empty(width + 1, dtype=np.uint64), 0
    places = np.empty(latent.size, dtype=np.int64)
    for row in range(len(latent)):
        own, threshold, hits = latent[row], thresholds[row], np.uint64(0)
        # Writing every place and keeping only the hits avoids a branch that cannot be predicted.
        for j in range(width):
            found[hits] = j
            hits += np.uint64(own[j] <= threshold * scale[j])
        for k in range(np.int64(hits)):
            places[count] = row * width + np.int64(found[k])
            flat[count] = own[found[k]] / scale[found[k]]
            count += 1
    return places[:count].copy(), flat[:count].copy()
