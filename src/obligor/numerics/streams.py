"""Random numbers that are a function of a key and a position (Steele, Lea and Flood's SplitMix64).

No state passes from one draw to the next. So loops over draws vectorise, and any one scenario can
be drawn again without those before it.
"""

import math

import numpy as np

from obligor.numerics.compiled import inlined, kernel
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.vector import float_from_bits, vector_log

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_ONE = np.uint64(0x3FF << 52)
_SINE = np.array([(-1) ** n / math.factorial(2 * n + 1) for n in range(7, -1, -1)])
_COSINE = np.array([(-1) ** n / math.factorial(2 * n) for n in range(8, -1, -1)])
# The positions set aside for one gamma variable; it would take 85 rejections to exhaust them.
_GAMMA_SPAN = 256


def stream_keys(random: np.random.Generator, count: int) -> Ints:
    """The keys of `count` independent streams."""
    return random.integers(-(2**63), 2**63, count, dtype=np.int64)


@inlined
def uniform_at(key: int, position: int) -> float:
    """A uniform variable with 52 random bits, never 0 or 1."""
    z = np.uint64(key) + np.uint64(position) * _STEP
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    z = z ^ (z >> np.uint64(31))
    above_one: float = float_from_bits(np.int64((z >> np.uint64(12)) | _ONE))
    return above_one - (1 - 2.0**-53)


@inlined
def _radius(uniform: float) -> float:
    return math.sqrt(-2 * vector_log(uniform))


@inlined
def _direction(uniform: float) -> tuple[float, float]:
    """The sine and cosine of a uniform angle."""
    # A quarter of the angle, where short series suffice; it is then doubled twice.
    x = (uniform - 0.5) * (math.pi / 2)
    sine, cosine = 0.0, _COSINE[0]
    for n in range(8):
        sine = sine * (x * x) + _SINE[n]
        cosine = cosine * (x * x) + _COSINE[n + 1]
    sine *= x
    sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
    return 2 * sine * cosine, 1 - 2 * sine * sine


@kernel
def fill_normal(keys: Ints, out: Floats) -> None:
    """Fill each row of `out` with standard normal variables from its own stream (Box-Muller)."""
    half = (out.shape[1] + 1) // 2
    radii, angles = np.empty(half), np.empty(half)
    for row in range(len(keys)):
        key, first, second = keys[row], out[row, :half], out[row, half:]
        # Separate short loops overlap their iterations better than one long one.
        for j in range(half):
            radii[j], angles[j] = uniform_at(key, 2 * j), uniform_at(key, 2 * j + 1)
        for j in range(half):
            radii[j] = _radius(radii[j])
        for j in range(half):
            sine, angles[j] = _direction(angles[j])
            first[j] = radii[j] * sine
        for j in range(len(second)):
            second[j] = radii[j] * angles[j]


@kernel
def _log_gamma_at(key: int, start: int, shape: float) -> float:
    """The logarithm of a gamma variable, by Marsaglia and Tsang's rejection."""
    log_factor = 0.0
    if shape < 1:
        log_factor, shape = math.log(uniform_at(key, start)) / shape, shape + 1
    d = shape - 1 / 3
    while True:
        x = _radius(uniform_at(key, start + 1)) * _direction(uniform_at(key, start + 2))[0]
        u = uniform_at(key, start + 3)
        v = (1 + x / math.sqrt(9 * d)) ** 3
        if v > 0 and (u < 1 - 0.0331 * x**4 or math.log(u) < x * x / 2 + d * (1 - v + math.log(v))):
            return log_factor + math.log(d * v)
        start += 3


@kernel
def beta_at(key: int, index: int, a: float, b: float) -> float:
    """The `index`-th beta variable of a stream."""
    start = 2 * _GAMMA_SPAN * index
    log_odds = _log_gamma_at(key, start + _GAMMA_SPAN, b) - _log_gamma_at(key, start, a)
    return 1 / (1 + math.exp(log_odds))
