"""Special functions of one number, for use inside kernels."""

import math

from obligor.numerics.compiled import inlined, kernel
from obligor.numerics.special import LOG_SQRT_TWO_PI, SQRT_HALF


@inlined
def normal_pdf(x: float) -> float:
    return math.exp(-0.5 * x * x - LOG_SQRT_TWO_PI)


@inlined
def normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x * SQRT_HALF)


@kernel
def log_normal_cdf(x: float) -> float:
    if x > 0:
        return math.log1p(-normal_cdf(-x))
    if x > -35:
        return math.log(normal_cdf(x))
    # Mills' ratio by its asymptotic series, where erfc underflows.
    u = 1 / (x * x)
    series = u * (-1 + u * (3 + u * (-15 + u * (105 - 945 * u))))
    return -0.5 * x * x - LOG_SQRT_TWO_PI - math.log(-x) + math.log1p(series)
