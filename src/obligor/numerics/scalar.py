"""Special functions of one number, for use inside kernels."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from obligor.numerics.compiled import inlined, kernel

_SQRT_HALF = math.sqrt(0.5)
_LOG_SQRT_TWO_PI = 0.5 * math.log(2 * math.pi)
_LOG_TWO_HIGH = 0.693147180369123816490
_LOG_TWO_LOW = 1.90821492927058770002e-10
_TAYLOR = tuple(1 / math.factorial(n) for n in range(13, -1, -1))


def _float_from_bits(context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate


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
def normal_pdf(x: float) -> float:
    return math.exp(-0.5 * x * x - _LOG_SQRT_TWO_PI)


@inlined
def normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * _SQRT_HALF)


@kernel
def log_normal_cdf(x: float) -> float:
    if x > 0:
        return math.log1p(-normal_cdf(-x))
    if x > -35:
        return math.log(normal_cdf(x))
    # Mills' ratio by its asymptotic series, where erfc underflows.
    u = 1 / (x * x)
    series = u * (-1 + u * (3 + u * (-15 + u * (105 - 945 * u))))
    return -0.5 * x * x - _LOG_SQRT_TWO_PI - math.log(-x) + math.log1p(series)
