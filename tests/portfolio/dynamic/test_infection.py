from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import obligor as ob
from tests.portfolio.dynamic.checks import assert_share


def like_names(size, probability, infection):
    model = ob.HazardCurve.flat(np.full(size, -np.log1p(-probability)))
    return ob.Infection(model=model, infection=infection)


def test_counts_follow_davis_and_los_formula():
    n, p, q = 12, 0.1, 0.15

    def term(k, i):
        spared = (1 - q) ** i
        return comb(k, i) * p**i * (1 - p) ** (n - i) * (1 - spared) ** (k - i) * spared ** (n - k)

    expected = [comb(n, k) * sum(term(k, i) for i in range(k + 1)) for k in range(n + 1)]
    np.testing.assert_allclose(like_names(n, p, q).count_distribution(1), expected, rtol=1e-12)


@pytest.mark.parametrize("infection", [0, 0.2, 1])
def test_simulation_of_unlike_names_matches_the_closed_form(infection):
    pool = ob.Infection(model=ob.HazardCurve.flat([0.02, 0.1, 0.3, 0]), infection=infection)
    defaulted = pool.simulate(5, scenarios=40_000, seed=1).times <= 2
    assert_share(defaulted, pool.default_probability(2))
    assert_share(defaulted.sum(axis=0) == np.arange(5)[:, None], pool.count_distribution(2))


@given(st.lists(st.floats(0, 50), min_size=1, max_size=40), st.floats(0, 1), st.floats(0, 30))
def test_counts_add_up_and_have_the_mean_of_the_margins(hazards, infection, t):
    pool = ob.Infection(model=ob.HazardCurve.flat(hazards), infection=infection)
    law = pool.count_distribution(t)
    assert law.sum() == pytest.approx(1, abs=1e-11)
    assert law @ np.arange(len(law)) == pytest.approx(pool.default_probability(t).sum(), rel=1e-10)
