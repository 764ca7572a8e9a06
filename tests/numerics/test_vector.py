import math

import numpy as np
import pytest

from obligor.numerics.vector import folded_sum


@pytest.mark.parametrize("count", [0, 1, 15, 16, 17, 31, 125, 100_003])
def test_a_folded_sum_counts_each_term_once(count):
    terms = np.random.default_rng(count).lognormal(size=count)
    assert folded_sum(terms.copy()) == pytest.approx(math.fsum(terms), rel=1e-15)
