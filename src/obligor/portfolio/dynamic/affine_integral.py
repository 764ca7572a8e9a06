"""The law of the time integral of a basic affine intensity."""

import math
from typing import Any

import numpy as np

from obligor.models.intensity.affine import AffineIntensity, log_transform
from obligor.numerics.kinds import Floats
from obligor.numerics.special import decay

_MOST_POINTS = 1 << 16
_MOST_PANELS = 500
# The characteristic function counts as zero below the exponential of this.
_FADED = -27.0
_TOLERANCE = 1e-4


def riccati_step(factor: AffineIntensity, t: Floats, weight: Any, end: Any) -> tuple[Any, Any]:
    """A and B in E[exp(-weight·∫₀ᵗ Y - end·Y(t))] = exp(-A - B·Y(0)). `weight` may be complex.

    B' = weight - κB - σ²B²/2 from B(0) = end, and A' = κθB + jνB/(1 + νB). B is a ratio of
    linear terms in (1 - exp(-γt))/γ, with γ² = κ² + 2σ²·weight, so both parts of A are logarithms.
    """
    reversion, variance, jump = max(factor.reversion, 1e-30), factor.volatility**2, factor.jump_mean
    speed = np.sqrt(reversion**2 + 2 * variance * weight)
    span = -np.expm1(-speed * t) / speed
    limit = 2 * weight / (speed + reversion)
    top, bottom = weight - end * (speed + reversion) / 2, variance * (end - limit) / 2
    area = limit * t + (end - limit) * span * _log_ratio(bottom * span)
    first = 1 + jump * end
    curved = (top - bottom * end) * span / first * _log_ratio((bottom + jump * top) * span / first)
    jumps = jump * (limit * t - curved / (speed + bottom)) / (1 + jump * limit)
    total = factor.reversion * factor.level * area + factor.jump_rate * jumps
    return total, (end + top * span) / (1 + bottom * span)


def integral_rule(factor: AffineIntensity, t: float, load: float) -> tuple[Floats, Floats] | None:
    """Nodes and positive weights for ∫₀ᵗ Y, fine enough for a pool whose loadings add up to `load`.

    None if the rule fails to reproduce the closed-form Laplace transform of the integral.
    """
    if t == 0 or load == 0:
        return np.zeros(1), np.ones(1)
    points, masses = _lattice_law(factor, t)
    nodes, weights = _condensed(np.maximum(points, 0), masses, load)
    # Blurred mass that fell below zero was moved up to it, which adds a little to the mean.
    nodes *= _mean(factor, t) / max(nodes @ weights, 1e-300)
    probes = load * np.array([1e-3, 0.03, 1.0])
    exact = -np.expm1(log_transform(factor, t, probes))
    found = -np.expm1(-np.outer(probes, nodes)) @ weights
    return (nodes, weights) if np.all(np.abs(found - exact) <= _TOLERANCE * exact + 1e-6) else None


def _mean(factor: AffineIntensity, t: float) -> float:
    return -float(log_transform(factor, t, 1e-30)) * 1e30


def _lattice_law(factor: AffineIntensity, t: float) -> tuple[Floats, Floats]:
    """The law on an even lattice, by Fourier inversion.

    A law that is too sharp for the lattice is blurred by a normal of two or three of its cells.
    """
    span, volatility = float(decay(factor.reversion, t)), factor.volatility
    mean = _mean(factor, t)
    jump = factor.jump_mean * span if factor.jump_rate else 0.0
    std = math.sqrt((volatility * span) ** 2 * mean + 2 * factor.jump_rate * t * jump**2)
    if std <= 1e-9 * mean:
        return np.array([mean]), np.ones(1)
    # The tail is exponential, with at most this scale.
    tail = jump + volatility**2 * min(0.21 * t * t, 2 / max(factor.reversion, 1e-30) ** 2)
    high = mean + 8 * std + 25 * tail
    # The margin keeps a blurred edge from wrapping round to the top.
    low = max(mean - 8 * std, 0)
    low -= float(high - low) / 1024
    width = high - low

    def log_characteristic(frequency: Floats | float) -> Any:
        total, slope = riccati_step(factor, t, 1j * frequency, 0.0)
        return 1j * frequency * low - total - slope * factor.intensity

    size = 1 << 11
    while size < _MOST_POINTS and log_characteristic(np.pi * size / width).real > _FADED:
        size *= 2
    share = np.linspace(0, 1, size // 2 + 1)
    blur = min(_FADED - log_characteristic(np.pi * size / width).real, 0) * share**2
    masses = np.fft.irfft(np.exp(log_characteristic(np.pi * size / width * share) + blur))
    return low + width * np.arange(size) / size, np.maximum(masses, 0)


def _condensed(points: Floats, masses: Floats, load: float) -> tuple[Floats, Floats]:
    """Gauss's two-point rule on each of some panels that are even in √z.

    The law of a pool's defaults given z changes on the scale of 1/2 in √(load·z).
    """
    roots = np.sqrt(points) - np.sqrt(points[0])
    panels = min(64 + int(4 * math.sqrt(load) * roots[-1]), _MOST_PANELS)
    panel = (roots * (panels / max(roots[-1], 1e-300))).astype(np.int64)
    mass = np.bincount(panel, masses)

    def means(values: Floats) -> Floats:
        return np.bincount(panel, masses * values) / np.maximum(mass, 1e-300)

    centre = means(points)
    offset = points - centre[panel]
    variance = means(offset**2)
    lean = means(offset**3) / np.maximum(2 * variance, 1e-300)
    reach = np.maximum(np.sqrt(lean**2 + variance), 1e-300)
    nodes = np.concatenate([centre + lean - reach, centre + lean + reach])
    weights = np.concatenate([mass * (1 + lean / reach), mass * (1 - lean / reach)])
    kept = weights > 1e-15
    return np.maximum(nodes[kept], 0), weights[kept] / weights[kept].sum()


def _log_ratio(x: Any) -> Any:
    """ln(1 + x)/x. Dividing by the rounded sum less 1 cancels its rounding, for complex x too."""
    whole = 1 + x
    near = np.abs(x) < 1e-8
    return np.where(near, 1 - x / 2, np.log(whole) / np.where(near, 1, whole - 1))
