"""A gamma variable as a function of a normal one."""

import math

import numpy as np

from obligor.numerics.kinds import Floats


def log_gamma_quantile(shape: float, score: Floats) -> Floats:
    """The logarithm of the gamma law's quantile at Φ(`score`), even where that underflows."""
    from scipy.special import gammainccinv, gammaincinv, log_ndtr, ndtr

    # Near zero the distribution function is x**shape / Γ(shape + 1).
    logarithm = (log_ndtr(score) + math.lgamma(shape + 1)) / shape
    tail = np.maximum(ndtr(-np.abs(score)), 1e-300)
    sizeable = logarithm > -40
    for side, inverse in ((score <= 0, gammaincinv), (score > 0, gammainccinv)):
        logarithm[side & sizeable] = np.log(inverse(shape, tail[side & sizeable]))
    return logarithm
