"""Loops that vectorise, and special functions with no call or branch to put inside them."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from obligor.numerics.compiled import inlined, kernel
from obligor.numerics.kinds import Floats

_LOG_TWO_HIGH = 0.693147180369123816490
_LOG_TWO_LOW = 1.90821492927058770002e-10
_TAYLOR = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_SQRT_HALF_BITS = int(np.array(math.sqrt(0.5)).view(np.int64))
_ARCTANH = np.array([2 / (2 * n + 1) for n in range(9, -1, -1)])
# Φ(-x)·exp(x²/2)/t on 0 ≤ x ≤ 38, where t = 5/(5 + x), as a Chebyshev fit in powers of 2t - 1.
_MILLS = np.array(
    [
        2.6684178782098466e-09,
        -9.831054960895498e-09,
        -1.2202144958457428e-08,
        8.393601402972793e-08,
        7.223229986108302e-08,
        -5.531807157810189e-07,
        -7.994542031727282e-07,
        3.3365465589997092e-06,
        9.953826128066593e-06,
        -1.187540545291095e-05,
        -0.00010898010382954353,
        -0.00015957380404120692,
        0.0005986753932048275,
        0.004159013349252427,
        0.01382372773841719,
        0.03300407323479328,
        0.06270663133435546,
        0.09906112319397743,
        0.1330765005780104,
        0.15383860995001267,
    ]
)
_FARTHEST = 37.0


def _float_from_bits(context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate


def _bits_of_float(context: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return types.int64(types.float64), generate


_bits = intrinsic(_bits_of_float)
float_from_bits = intrinsic(_float_from_bits)


@inlined
def vector_exp(x: float) -> float:
    """exp(x) to two units in the last place, with no call or branch, so that loops vectorise.

    The argument is clamped to ±708, so the result is never 0 or infinite.
    """
    x = -708.0 if x < -708.0 else x
    x = 708.0 if x > 708.0 else x
    k = math.floor(x * (1 / math.log(2)) + 0.5)
    r = x - k * _LOG_TWO_HIGH - k * _LOG_TWO_LOW
    c = _TAYLOR
    p = ((((((c[0] * r + c[1]) * r + c[2]) * r + c[3]) * r + c[4]) * r + c[5]) * r + c[6]) * r
    p = ((((((p + c[7]) * r + c[8]) * r + c[9]) * r + c[10]) * r + c[11]) * r + c[12]) * r + c[13]
    scale: float = float_from_bits((k + 1023) << 52)
    return p * scale


@inlined
def vector_log(x: float) -> float:
    """log(x) to a few units in the last place, for a finite x above 1e-307."""
    power = (_bits(x) - _SQRT_HALF_BITS) >> 52
    fraction = float_from_bits(_bits(x) - (power << 52))
    s = (fraction - 1) / (fraction + 1)
    series = 0.0
    for n in range(10):
        series = series * (s * s) + _ARCTANH[n]
    logarithm: float = power * math.log(2) + s * series
    return logarithm


@kernel
def normal_cdf_in_place(x: Floats) -> None:
    """Replace each of a flat `x` by Φ(x), which is accurate in relative terms and 0 below -37."""
    for i in range(len(x)):
        size = _FARTHEST if abs(x[i]) > _FARTHEST else abs(x[i])
        t = 5 / (5 + size)
        u = 2 * t - 1
        # Two short chains of multiply-adds keep the processor busier than one long one.
        odd, even = _MILLS[0], _MILLS[1]
        for n in range(1, 10):
            odd = odd * (u * u) + _MILLS[2 * n]
            even = even * (u * u) + _MILLS[2 * n + 1]
        tail = (odd * u + even) * t * vector_exp(-0.5 * size * size)
        tail = 0.0 if size == _FARTHEST else tail
        x[i] = 1 - tail if x[i] > 0 else tail


@kernel
def folded_sum(terms: Floats) -> float:
    """The sum of a flat array, which is overwritten. Folding it in halves fixes the order."""
    count = len(terms)
    while count > 15:
        half = count >> 1
        count -= half
        upper = terms[count:]
        for i in range(half):
            terms[i] += upper[i]
    result = 0.0
    for i in range(count):
        result += terms[i]
    return result
