import pickle

import numpy as np
import pytest

import obligor as ob
from tests.instruments.bonds.markets import CURVE


@pytest.mark.parametrize(
    ("rates", "options"),
    [
        (CURVE, {"volatility": 0.25}),
        (CURVE, {"volatility": 0.0}),
        (CURVE, {"yield_volatility": 0.1}),
        (ob.HullWhite(curve=CURVE, volatility=0.01, reversion=2.0), {}),
        (ob.Vasicek(rate=-0.01, reversion=0.2, level=0.02, volatility=0.01), {}),
    ],
)
def test_a_fitted_tree_reprices_its_curve(rates, options):
    tree, t = ob.RateTree.fit(rates, horizon=10, steps=40, **options), np.arange(41) / 4
    assert tree.discount(t) == pytest.approx(rates.discount(t), abs=1e-14)
    assert pickle.loads(pickle.dumps(tree)) == tree


def test_yield_volatilities_are_met_by_rolling_each_zero_back():
    years, wanted = np.arange(1, 6), [0.2, 0.19, 0.18, 0.17, 0.16]
    yields = [0.10, 0.11, 0.12, 0.125, 0.13]
    curve = ob.DiscountCurve.from_zero_rates(years, yields, date="2001-01-01", compounding="annual")
    tree = ob.RateTree.fit(curve, horizon=5, steps=5, yield_volatility=wanted)
    assert 1 / tree.factors[1, :2] - 1 == pytest.approx([0.0979, 0.1432], abs=5e-5)
    for maturity in years[1:]:
        zero = np.ones(maturity + 1)
        for i in range(maturity - 1, 0, -1):
            zero = (zero[:-1] + zero[1:]) / 2 * tree.factors[i, : i + 1]
        low, high = zero ** (-1 / (maturity - 1)) - 1
        assert np.log(high / low) / 2 == pytest.approx(wanted[maturity - 1], abs=1e-10)


def test_implied_probabilities_recover_those_of_a_fitted_tree():
    factors = ob.RateTree.fit(CURVE, horizon=3, steps=6, volatility=0.2).factors
    tree = ob.RateTree.implied(CURVE, factors=factors, step=0.5)
    assert tree.probabilities == pytest.approx(np.full(6, 0.5), abs=1e-11)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ob.RateTree(factors=[[0.9], [0.9, 0.8, 0.7]]), "2 nodes at step 1"),
        (lambda: ob.RateTree(factors=[0.9, 0.8]), "the nodes of each step"),
        (lambda: ob.RateTree(factors=[[0.9]], probabilities=[0.5, 0.5]), "tree's 1 steps"),
        (lambda: ob.RateTree.fit(-0.01, horizon=1, steps=2, volatility=0.2), "positive forward"),
        (lambda: ob.HullWhite(curve=0.04, volatility=[0.1, 0.1], reversion=[1, 2, 3]), "factor"),
    ],
)
def test_bad_trees_are_refused(build, message):
    with pytest.raises(ob.InputError, match=message):
        build()
