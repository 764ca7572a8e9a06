"""The Gaussian and Student t copulas, with one factor, many factors or a full matrix."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

from obligor.models.base import Model
from obligor.numerics.correlation import factor_loadings
from obligor.numerics.kinds import Bools, Floats, Fraction, Number
from obligor.numerics.streams import fill_normal, stream_keys
from obligor.numerics.vector import normal_cdf_in_place
from obligor.portfolio.copulas.factor import FactorCopula
from obligor.portfolio.copulas.gamma import log_gamma_quantile
from obligor.portfolio.loadings import Loadings, check_loadings, loadings_of


@dataclass(frozen=True, kw_only=True)
class _Elliptical(FactorCopula):
    correlation: Fraction | None = None
    loadings: Loadings | None = None

    @classmethod
    def from_matrix(
        cls, model: Model, matrix: Floats, *, repair: bool = False, **rest: Any
    ) -> Self:
        """The copula with these asset correlations between the names.

        A `matrix` that is not positive semi-definite is refused with its smallest eigenvalue, or
        with `repair` replaced by the nearest one that is, with a warning.
        """
        return cls(model=model, loadings=factor_loadings(matrix, repair=repair), **rest)

    def _check(self) -> None:
        super()._check()
        check_loadings(type(self).__name__, self.correlation, self.loadings)

    def _loadings(self) -> tuple[Floats, Floats]:
        return loadings_of(self.correlation, self.loadings, self.size)

    def _drivers(self) -> int:
        return 1 if self.loadings is None else int(self.loadings.shape[-1])

    def _noise(self, random: np.random.Generator, shape: tuple[int, int]) -> Floats:
        noise = np.empty(shape)
        fill_normal(stream_keys(random, shape[0]), noise)
        return noise

    def _link(self, noise: Floats) -> Floats:
        normal_cdf_in_place(noise.reshape(-1))
        return noise


@dataclass(frozen=True, kw_only=True)
class GaussianCopula(_Elliptical):
    """Defaults tied by normal asset returns, as in Merton's model (Giesecke 2.3; Li, 2000).

    Give each name's `correlation`, the share of its variance due to one common factor, or its
    `loadings` on independent factors, along a last axis.
    """

    def _factors(self, drivers: Floats) -> tuple[Floats, Floats]:
        return -drivers, 1.0

    def _thresholds(self, probabilities: Floats) -> Floats:
        from scipy.special import ndtri

        return ndtri(probabilities)

    def _trigger(self, latent: Floats) -> Floats:
        return _exponential_quantile(latent > 0, self._link(-np.abs(latent)))


@dataclass(frozen=True, kw_only=True)
class StudentCopula(_Elliptical):
    """The Gaussian copula with all returns divided by one √(χ²/`degrees`), so tails come together.

    Names depend on each other through that scale even where their correlation is zero.

    `model`, `correlation` and `loadings` are as for `GaussianCopula`.
    """

    degrees: Annotated[Floats, Number(at_least=0.5, at_most=1e12, per_name=False)]

    def _drivers(self) -> int:
        return super()._drivers() + 1

    def _factors(self, drivers: Floats) -> tuple[Floats, Floats]:
        half = float(self.degrees) / 2
        log_square = log_gamma_quantile(half, -drivers[:, -1]) - math.log(half)
        return -drivers[:, :-1], np.exp(np.maximum(log_square / 2, -300))

    def _thresholds(self, probabilities: Floats) -> Floats:
        from scipy.special import betainccinv, betaincinv

        half, tails = self.degrees / 2, 2 * np.minimum(probabilities, 1 - probabilities)
        with np.errstate(divide="ignore", over="ignore"):
            ratio = betainccinv(0.5, half, tails) / betaincinv(half, 0.5, tails)
            return np.copysign(np.sqrt(self.degrees * ratio), probabilities - 0.5)

    def _trigger(self, latent: Floats) -> Floats:
        from scipy.special import stdtr

        return _exponential_quantile(latent > 0, stdtr(self.degrees, -np.abs(latent)))


def _exponential_quantile(upper: Bools, tail: Floats) -> Floats:
    """The standard exponential's quantile with `tail` above it where `upper`, else below it."""
    quantile = -np.log1p(-tail)
    quantile[upper] = -np.log(np.maximum(tail[upper], 1e-300))
    return quantile
