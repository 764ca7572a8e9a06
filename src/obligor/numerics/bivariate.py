"""The bivariate normal distribution function, with relative accuracy in its lower tail.

Its derivative in the correlation r is the density (Plackett's identity). With r = tanh s,

    dΦ₂/ds = exp(-(x² + y²)/4 - a·exp(-2s) - b·exp(2s)) / (2π·cosh s),

where a = (x + y)²/8 and b = (x - y)²/8. This is integrated upwards from r = 0, or from r = -1 for a
negative correlation, so that only positive terms are ever added.
"""

import math

import numpy as np

from obligor.numerics.compiled import dense, kernel
from obligor.numerics.kinds import Floats
from obligor.numerics.quadrature import gauss_legendre
from obligor.numerics.scalar import log_normal_cdf

_NODES, _WEIGHTS = gauss_legendre(16)
# The integrand is dropped where its logarithm is this far below its peak.
_NEGLIGIBLE = 40.0


def bivariate_normal_cdf(x: Floats, y: Floats, correlation: Floats) -> Floats:
    """P(X ≤ x, Y ≤ y) for standard normals. The limits may be infinite and the correlation ±1."""
    return np.exp(log_bivariate_normal_cdf(x, y, correlation))


def log_bivariate_normal_cdf(x: Floats, y: Floats, correlation: Floats) -> Floats:
    """The logarithm of `bivariate_normal_cdf`, which holds far beyond where that underflows."""
    arrays = np.broadcast_arrays(x, y, correlation)
    result = np.empty(arrays[0].shape)
    x, y, correlation = (dense(array.flatten()) for array in arrays)
    _fill(x, y, correlation, result.reshape(-1))
    return result[()]


@kernel
def _fill(x: Floats, y: Floats, correlation: Floats, result: Floats) -> None:
    for i in range(len(result)):
        result[i] = _log_cdf(x[i], y[i], correlation[i])


@kernel
def _log_cdf(x: float, y: float, correlation: float) -> float:
    if math.isnan(x) or math.isnan(y) or math.isnan(correlation):
        return math.nan
    x, y = min(x, y), max(x, y)
    if x < -1e150:
        return -math.inf
    margin = log_normal_cdf(x)
    if correlation >= 1 or x > 40 or y > abs(x) + 10:
        return margin
    if correlation >= 0:
        start, known = 0.0, margin + log_normal_cdf(y)
    elif x + y > 0:
        gap = min(log_normal_cdf(-y) - margin, 0.0)
        start, known = -math.inf, margin + math.log(-math.expm1(gap))
    else:
        start, known = -math.inf, -math.inf
    if correlation <= -1 or correlation == 0:
        return known
    added = _log_integral(x, y, start, math.atanh(correlation))
    if added == -math.inf:
        return known
    return min(max(known, added) + math.log1p(math.exp(-abs(known - added))), margin)


@kernel
def _log_integral(x: float, y: float, start: float, end: float) -> float:
    """The logarithm of the integral of dΦ₂/ds from `start` to `end`."""
    a, b = (x + y) ** 2 / 8 + 1e-100, (x - y) ** 2 / 8 + 1e-100
    start = max(start, end - _NEGLIGIBLE)
    peak = math.exp(2 * min(max(math.log(a / b) / 4, start), end))
    least = a / peak + b * peak
    level = least + _NEGLIGIBLE
    root = level + math.sqrt(max(level * level - 4 * a * b, 0.0))
    start, end = max(start, math.log(2 * a / root) / 2), min(end, math.log(root / (2 * b)) / 2)
    if not end > start:
        return -math.inf
    first, last = math.exp(2 * start), math.exp(2 * end)
    fall = min(a / first + b * first + a / last + b * last - 2 * least, 2 * _NEGLIGIBLE)
    panels = 1 + int(end - start + max(fall, 0.0) / 16)
    width = (end - start) / panels
    total = 0.0
    for panel in range(panels):
        for k in range(len(_NODES)):
            grown = math.exp(start + width * (panel + _NODES[k]))
            square = grown * grown
            height = math.exp(min(least - a / square - b * square, 1.0))
            total += _WEIGHTS[k] * height * grown / (1 + square)
    return math.log(total * width / math.pi) - least - (x * x + y * y) / 4
