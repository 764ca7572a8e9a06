"""Exponential twisting: the odds of each name's default are raised by exp(θ × its loss).

Losses are in units in which the largest is 1.
"""

import math

import numpy as np

from obligor.numerics.compiled import kernel, summing_kernel
from obligor.numerics.kinds import Bools, Floats, Ints
from obligor.numerics.streams import uniform_at
from obligor.numerics.vector import folded_sum, vector_exp, vector_log

_MOST_TWIST = 200.0


@kernel
def _moments(chances: Floats, amounts: Floats, theta: float, work: Floats) -> tuple[float, float]:
    """The mean and variance of the loss when the odds of default are raised by exp(θ·amount)."""
    means, variances = work[0], work[1]
    for i in range(len(chances)):
        raised = chances[i] * vector_exp(theta * amounts[i])
        chance = raised / (1 - chances[i] + raised)
        means[i] = amounts[i] * chance
        variances[i] = amounts[i] * amounts[i] * chance * (1 - chance)
    return folded_sum(means), folded_sum(variances)


@summing_kernel
def twisted_mean(chances: Floats, amounts: Floats, entropy: float) -> float:
    """The mean loss under the twist whose relative entropy, θψ' - ψ, is `entropy`."""
    theta, step, mean = math.sqrt(_MOST_TWIST * 1e-5), (_MOST_TWIST / 1e-5) ** 0.25, 0.0
    for _ in range(14):
        mean = cumulant = 0.0
        for i in range(len(chances)):
            raised = chances[i] * vector_exp(theta * amounts[i])
            mean += amounts[i] * raised / (1 - chances[i] + raised)
            cumulant += vector_log(1 - chances[i] + raised)
        theta = theta * step if theta * mean - cumulant < entropy else theta / step
        step = math.sqrt(step)
    return mean


@kernel
def _twist(chances: Floats, amounts: Floats, target: float, work: Floats) -> float:
    """A θ ≥ 0 that brings the mean loss near `target`. It need not be exact to be unbiased."""
    theta, low, high = 0.0, 0.0, _MOST_TWIST
    for _ in range(16):
        mean, variance = _moments(chances, amounts, theta, work)
        if (mean - target) ** 2 <= 0.05 * variance or (theta == 0 and not 0 < mean < target):
            break
        low, high = (theta, high) if mean < target else (low, theta)
        theta += math.log(target / mean) * mean / variance
        theta = theta if low < theta < high else (low + high) / 2
    return theta


@kernel
def draw_defaults(
    keys: Ints,
    chances: Floats,
    amounts: Floats,
    target: float,
    twisted: Bools,
    log_twist: Floats,
    defaulted: Bools,
) -> None:
    """Draw who defaults, and the log of the twisted law's likelihood over the true one's."""
    work = np.empty((2, len(amounts)))
    for row in range(len(keys)):
        key, own, out = keys[row], chances[row], defaulted[row]
        theta = _twist(own, amounts, target, work) if target > 0 else 0.0
        if theta == 0:
            for i in range(len(own)):
                out[i] = uniform_at(key, i) < own[i]
            continue
        lifted = twisted[row]
        for i in range(len(own)):
            raised = own[i] * vector_exp(theta * amounts[i])
            whole = 1 - own[i] + raised
            out[i] = uniform_at(key, i) < (raised / whole if lifted else own[i])
            own[i] = theta * amounts[i] * out[i] - vector_log(whole)
        log_twist[row] = folded_sum(own)
