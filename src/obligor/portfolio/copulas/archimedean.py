"""The Clayton and Gumbel copulas, by Marshall and Olkin's frailty.

Name i's uniform variable is ψ(Eᵢ/V), where the Eᵢ are exponential and V has the Laplace transform
ψ. Everything is done in logarithms, because V spans thousands of decades when theta is large.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from obligor.numerics.kinds import Floats, Number
from obligor.portfolio.copulas.factor import FactorCopula
from obligor.portfolio.copulas.gamma import log_gamma_quantile


@dataclass(frozen=True, kw_only=True)
class _Archimedean(FactorCopula):
    """The latent variable is log(V/E), or with `survival` its negative."""

    survival: bool = False

    def _loadings(self) -> tuple[Floats, Floats]:
        return np.ones((self.size, 1)), np.ones(self.size)

    def _factors(self, drivers: Floats) -> tuple[Floats, Floats]:
        sign = -1 if self.survival else 1
        return sign * self._log_frailty(-sign * drivers)[:, None], 1.0

    def _noise(self, random: np.random.Generator, shape: tuple[int, int]) -> Floats:
        noise = np.log(np.maximum(random.standard_exponential(shape), 1e-300))
        return noise if self.survival else -noise

    def _link(self, noise: Floats) -> Floats:
        if self.survival:
            return -np.expm1(-np.exp(np.clip(noise, -600, 6.5))) * (noise > -600)
        return np.exp(-np.exp(-np.clip(noise, -6.5, 600))) * (noise > -6.5)

    def _thresholds(self, probabilities: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            if self.survival:
                return self._log_inverse(0.0 - np.log1p(-probabilities))
            return -self._log_inverse(0.0 - np.log(probabilities))

    def _trigger(self, latent: Floats) -> Floats:
        if self.survival:
            return self._exponent(latent)
        exponent = np.maximum(self._exponent(-latent), 1e-300)
        with np.errstate(divide="ignore"):
            near, far = np.log(-np.expm1(-exponent)), np.log1p(-np.exp(-exponent))
        return -np.where(exponent < 1, near, far)

    def _log_frailty(self, drivers: Floats) -> Floats:
        """log V, which rises with the first driver."""
        raise NotImplementedError

    def _exponent(self, log_argument: Floats) -> Floats:
        """-log ψ at exp(`log_argument`)."""
        raise NotImplementedError

    def _log_inverse(self, exponent: Floats) -> Floats:
        """The inverse of `_exponent`."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class ClaytonCopula(_Archimedean):
    """ψ(s) = (1 + s)^(-1/theta): early defaults come together. Kendall's τ is theta/(theta + 2).

    With `survival`, the copula joins the probabilities of survival instead of those of default.
    """

    theta: Annotated[Floats, Number(at_least=0, at_most=1e6, per_name=False)]

    @property
    def _shape_of_frailty(self) -> float:
        # Independence is the limit at zero.
        return 1 / max(float(self.theta), 1e-14)

    def _drivers(self) -> int:
        return 1

    def _log_frailty(self, drivers: Floats) -> Floats:
        return log_gamma_quantile(self._shape_of_frailty, drivers[:, 0])

    def _exponent(self, log_argument: Floats) -> Floats:
        return np.logaddexp(0, log_argument) * self._shape_of_frailty

    def _log_inverse(self, exponent: Floats) -> Floats:
        power = exponent / self._shape_of_frailty
        return power + np.log(-np.expm1(-power))


@dataclass(frozen=True, kw_only=True)
class GumbelCopula(_Archimedean):
    """ψ(s) = exp(-s^(1/theta)): late defaults come together. Kendall's τ is 1 - 1/theta.

    With `survival`, the copula joins the probabilities of survival instead of those of default,
    and it is early defaults that come together.
    """

    theta: Annotated[Floats, Number(at_least=1, at_most=1e6, per_name=False)]

    def _drivers(self) -> int:
        return 2

    def _log_frailty(self, drivers: Floats) -> Floats:
        """Kanter's positive stable variable, from a uniform angle and an exponential variable."""
        from scipy.special import log_ndtr, ndtr

        if self.theta == 1:
            return np.zeros(len(drivers))
        # The quadrature adapts along the first driver, so that is the one with the sharper effect.
        theta = float(self.theta)
        angle, wait = np.clip(drivers, -30, 30).T[:: 1 if theta < 1.5 else -1]
        below, above = ndtr(angle), ndtr(-angle)

        def log_sine(part: float, rest: float) -> Floats:
            """log sin(part·angle), from whichever end of the half turn is nearer."""
            return np.log(np.sin(np.pi * np.minimum(part * below, rest + part * above)))

        near, far = 1 / theta, (theta - 1) / theta
        ratio = log_sine(far, near) - np.log(-log_ndtr(wait))
        return log_sine(near, far) - theta * log_sine(1, 0) + (theta - 1) * ratio

    def _exponent(self, log_argument: Floats) -> Floats:
        return np.exp(np.minimum(log_argument / self.theta, 700))

    def _log_inverse(self, exponent: Floats) -> Floats:
        return self.theta * np.log(exponent)
