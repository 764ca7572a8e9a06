from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

import obligor as ob
from obligor.portfolio.dependence import conditionals_of
from tests.portfolio.dynamic.checks import assert_share

FIRMS = ob.UnknownBarrier(volatility=[0.2, 0.3], rate=0.06)


@pytest.mark.parametrize("correlation", [0, 0.5, 0.99])
def test_before_any_news_each_firm_keeps_its_curve(correlation):
    found = ob.DependentBarriers(model=FIRMS, correlation=correlation).default_probability
    expected = [0.0706494875, 0.1259791432, 0.2176245132]
    np.testing.assert_allclose(found([0.25, 1, 5])[0], expected, atol=1e-8)
    shaped = replace(FIRMS, historical_low=0.8, barrier_alpha=3, barrier_beta=[2, 0.5])
    found = ob.DependentBarriers(model=shaped, correlation=correlation).default_probability
    np.testing.assert_allclose(found([0, 1, 5]), shaped.default_probability([0, 1, 5]), atol=1e-8)


@pytest.mark.parametrize("level", [0.9, 0.2])
def test_a_default_moves_the_survivor_as_bayes_rule_says(level):
    rho = 0.6
    pool = ob.DependentBarriers(model=FIRMS, correlation=rho)
    later = pool.observe(
        assets=[level, 0.95], historical_low=[level, 0.85], defaulted=[True, False]
    )
    mean, std = rho * ndtri(level), np.sqrt(1 - rho**2)

    def defaults(z):
        firm = ob.BlackCox(assets=0.95, barrier=ndtr(z), volatility=0.3, rate=0.06)
        return firm.default_probability(2) * np.exp(-(((z - mean) / std) ** 2) / 2)

    top = ndtri(0.85)
    expected = quad(defaults, -9, top)[0] / (std * np.sqrt(2 * np.pi) * ndtr((top - mean) / std))
    np.testing.assert_allclose(later.default_probability(2), [1, expected], atol=1e-8)
    unmoved = replace(later, correlation=0).default_probability(2)[1]
    assert (expected > unmoved) == (level > 0.5)


@pytest.mark.parametrize("asset_correlation", [0, 0.5])
def test_simulation_matches_the_curves_after_news(asset_correlation):
    firms = ob.UnknownBarrier(volatility=[0.2, 0.3, 0.4], rate=0.03, barrier_alpha=2)
    pool = ob.DependentBarriers(
        model=firms, correlation=0.7, asset_correlation=asset_correlation, steps=64
    ).observe(assets=[0.8, 0.9, 1.1], historical_low=[0.8, 0.7, 1], defaulted=[1, 0, 0])
    defaulted = pool.simulate(3, scenarios=40_000, seed=1).times <= 3
    assert_share(defaulted, pool.default_probability(3))
    (state,) = conditionals_of(replace(pool, asset_correlation=0), [3])
    together = state.weights @ state.probabilities.prod(axis=1)
    if asset_correlation:
        assert conditionals_of(pool, [3]) is None
        assert defaulted.all(axis=0).mean() > together + 0.02
    else:
        assert_share(defaulted.all(axis=0), together)


def test_news_accumulates():
    pool = ob.DependentBarriers(model=FIRMS, correlation=0.5)
    twice = pool.observe(assets=0.7, defaulted=[True, False]).observe(assets=1.2)
    assert twice == pool.observe(assets=[0.7, 1.2], historical_low=0.7, defaulted=[True, False])


def test_impossible_news_is_refused():
    pool = ob.DependentBarriers(model=replace(FIRMS, historical_low=0.8), correlation=0.5)
    with pytest.raises(ob.InputError, match="historical low"):
        pool.observe(assets=0.9, defaulted=[True, False])
    with pytest.raises(ob.InputError, match="at most assets"):
        pool.observe(assets=0.5, historical_low=0.6)
