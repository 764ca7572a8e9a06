"""The basic affine intensity: a square-root diffusion with exponential jumps."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from obligor.models.intensity.paths import PathIntensity, Steps, bridge_integral
from obligor.models.search import Prior, Search
from obligor.numerics.kinds import Floats, NonNegative, Years
from obligor.numerics.special import decay, decay_integral

# Past this mean a Poisson count varies by less than a part in ten million, and cannot be drawn.
_LARGEST_COUNT = 1e15

REVERTING_PRIORS = {
    "intensity": Prior(low=1e-7, center=0.003, high=20, width=4),
    "reversion": Prior(low=1e-4, center=0.2, high=20, width=2),
    "level": Prior(low=1e-6, center=0.04, high=20, width=2),
}


def reverting_starts(short: Floats, long: Floats) -> list[dict[str, Floats]]:
    """Where to start the search for an intensity that reverts to a level."""
    level = np.maximum(long + 1.5 * (long - short), long / 4)
    return [{"intensity": short, "level": level}]


@dataclass(frozen=True, kw_only=True)
class AffineIntensity(PathIntensity):
    """dλ = reversion·(level - λ) dt + volatility·√λ dW + dJ (Giesecke 2004, example 3.4).

    λ starts at `intensity`. J jumps `jump_rate` times a year, by exponential amounts with the mean
    `jump_mean`. With no jumps this is the process of Cox, Ingersoll and Ross.
    """

    intensity: NonNegative
    reversion: NonNegative
    level: NonNegative
    volatility: NonNegative
    jump_rate: NonNegative = 0.0
    jump_mean: NonNegative = 0.0

    search: ClassVar[Search] = Search(
        priors={
            **REVERTING_PRIORS,
            "volatility": Prior(low=1e-3, center=0.08, high=3, width=1.5),
        },
        starts=reverting_starts,
    )

    def log_survival(self, t: Years) -> Floats:
        return log_transform(self, t)

    def hazard(self, t: Years) -> Floats:
        speed, bend = _riccati_roots(self, 1.0)
        plain = decay(speed, t)
        duration = plain / (1 - bend * plain)
        jump = self.jump_mean * duration
        return (
            self.intensity * np.exp(-speed * t) / (1 - bend * plain) ** 2
            + self.reversion * self.level * duration
            + self.jump_rate * jump / (1 + jump)
        )

    def _log_market_ratio(self, t: Floats, loss: Floats) -> Floats:
        return log_transform(self, t, loss)

    def _steps(self, times: Floats, paths: int, random: np.random.Generator) -> Steps:
        return affine_steps(self, times, paths, random)


def log_transform(model: AffineIntensity, t: Floats, weight: Floats = 1.0) -> Floats:
    """ln E[exp(-weight·∫₀ᵗ λ)], elementwise in the parameters, `t` and `weight` ≥ 0.

    It is -λ₀·B - ∫(κθ·B + j·νB/(1 + νB)), where B' = weight - κB - σ²B²/2. With D the integral of
    exp(-γs), B = weight·D/(1 - hD), and nothing here divides by κ or σ.
    """
    speed, bend = _riccati_roots(model, weight)
    plain, area = decay(speed, t), decay_integral(speed, t)

    def integral(c: Floats) -> Floats:
        """∫ D/(1 - cD) from 0 to t, for c ≤ γ/2."""
        share = np.where(speed > c, speed, 1.0) / np.where(speed > c, speed - c, 1.0)
        return share * area + (1 - share) * plain**2 * _log_remainder(c * plain)

    total = model.intensity * plain / (1 - bend * plain)
    total = total + model.reversion * model.level * integral(bend)
    if np.any(model.jump_rate):
        total = total + model.jump_rate * model.jump_mean * integral(
            bend - weight * model.jump_mean
        )
    return 0.0 - weight * total


def affine_steps(
    column: AffineIntensity, times: Floats, paths: int, random: np.random.Generator
) -> Steps:
    """Walk independent paths of each name of a `column` along `times`, which start at 0.

    The intensity has its exact law at each time, whether or not the Feller condition holds. A sum
    of square-root processes is another, so each jump is followed on its own to the end of its step.
    """
    reversion, level, volatility = column.reversion, column.level, column.volatility
    current = np.broadcast_to(column.intensity, (len(column), paths))
    for step in np.diff(times):
        following = _diffused(current, reversion, level, volatility, step, random)
        integral = bridge_integral(current, following, reversion, level, step)
        name = np.repeat(
            np.arange(len(column)), random.poisson(column.jump_rate[:, 0] * step * paths)
        )
        where = name, random.integers(paths, size=len(name))
        size, left = random.exponential(column.jump_mean[name, 0]), step * random.random(len(name))
        rest = _diffused(size, reversion[name, 0], 0.0, volatility[name, 0], left, random)
        np.add.at(following, where, rest)
        np.add.at(integral, where, bridge_integral(size, rest, reversion[name, 0], 0.0, left))
        current = following
        yield current, integral


def _diffused(
    start: Floats,
    reversion: Floats,
    level: Floats,
    volatility: Floats,
    step: Floats,
    random: np.random.Generator,
) -> Floats:
    """A square-root process after `step`: a non-central χ², drawn as a Poisson mix of gammas."""
    span = decay(reversion, step)
    kept, pulled = start * np.exp(-reversion * step), reversion * level * span
    scale = volatility**2 * span / 2
    noisy = kept + pulled < _LARGEST_COUNT * scale
    scale = np.where(noisy, scale, 1.0)
    count = random.poisson(noisy * kept / scale)
    return np.where(noisy, scale * random.standard_gamma(count + pulled / scale), kept + pulled)


def _riccati_roots(model: AffineIntensity, weight: Floats) -> tuple[Floats, Floats]:
    """γ = √(κ² + 2σ²·weight) and h = (γ - κ)/2."""
    noise = model.volatility * np.sqrt(2 * weight)
    speed = np.hypot(model.reversion, noise)
    return speed, noise / 2 * (noise / np.where(speed > 0, speed + model.reversion, 1.0))


def _log_remainder(x: Floats) -> Floats:
    """(-ln(1 - x) - x)/x², which is 1/2 at zero."""
    small = np.abs(x) < 0.03
    near, far = np.where(small, x, 0.0), np.where(small, 0.5, x)
    series: Floats = 0.0
    for n in range(11, 1, -1):
        series = series * near + 1 / n
    return np.where(small, series, (-np.log1p(-far) / far - 1) / far)
