import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import ndtr, ndtri

import obligor as ob


def curves(pd):
    return ob.HazardCurve.flat(-np.log1p(-np.asarray(pd)))


@pytest.mark.parametrize(("names", "correlation"), [(125, 0.3), (125, 0.95), (1500, 0.1)])
def test_equal_names_give_a_mixture_of_binomials(names, correlation):
    copula = ob.GaussianCopula(model=curves(np.full(names, 0.02)), correlation=correlation)
    found = ob.loss_distribution(
        ob.Book(exposure=np.ones(names), lgd=1), copula, method="recursion"
    )
    z, counts = np.linspace(-9, 9, 6001), np.arange(0, names, names // 25)
    p = ndtr((ndtri(0.02) + np.sqrt(correlation) * z) / np.sqrt(1 - correlation))
    mixed = stats.binom.pmf(counts[:, None], names, np.maximum(p, 1e-200)) * stats.norm.pdf(z)
    expected = integrate.trapezoid(mixed, z)
    np.testing.assert_allclose(found.probabilities[counts], expected, rtol=1e-7, atol=1e-13)


def test_fifty_nodes_are_close_to_the_adaptive_rule():
    copula = ob.GaussianCopula(model=curves(np.linspace(0.02, 0.1, 125)), correlation=0.3)
    book = ob.Book(exposure=np.ones(125), recovery=0.4)
    rough, fine = (ob.loss_distribution(book, copula, nodes=nodes) for nodes in (50, None))
    np.testing.assert_allclose(rough.probabilities, fine.probabilities, atol=1e-6)


def test_shortfall_and_contributions_of_a_discrete_loss():
    exposure, pd, level = np.array([1.0, 2, 3, 3]), np.array([0.3, 0.1, 0.05, 0.02]), 0.95
    picks = np.array(list(itertools.product([0, 1], repeat=4)))
    chance, loss = np.where(picks, pd, 1 - pd).prod(axis=1), picks @ exposure
    var = min(x for x in loss if chance[loss <= x].sum() >= level)
    at_var = (chance[loss <= var].sum() - level) / chance[loss == var].sum()
    parts = (chance * ((loss > var) + at_var * (loss == var))) @ (picks * exposure) / (1 - level)

    book = ob.Book(exposure=exposure, lgd=1, sector=["y", "x", "y", "x"])
    found = ob.loss_distribution(
        book, ob.GaussianCopula(model=curves(pd), correlation=0), level=level
    )
    assert (found.var.value, found.var.standard_error) == (var, 0)
    assert found.expected_shortfall.value == pytest.approx(parts.sum(), rel=1e-12)
    np.testing.assert_allclose(found.contributions()["es_contribution"], parts)
    np.testing.assert_allclose(found.contributions()["expected_loss"], pd * exposure)
    by_sector = found.contributions("sector")
    assert by_sector["sector"].tolist() == ["y", "x"]
    np.testing.assert_allclose(by_sector["es_contribution"], parts.reshape(2, 2).sum(axis=0))


def test_a_level_that_equals_a_cumulative_probability_takes_the_lower_loss():
    copula = ob.GaussianCopula(model=curves(0.01), correlation=0.2)
    found = ob.loss_distribution(ob.Book(exposure=100, lgd=1), copula, level=[0.98, 0.99, 0.995])
    assert found.var.value.tolist() == [0, 0, 100]
    np.testing.assert_allclose(found.expected_shortfall.value, [50, 100, 100])


def test_positions_on_one_name_default_together():
    copula = ob.GaussianCopula(model=curves([0.1, 0.2]), correlation=0)
    book = ob.Book(name=["a", "b", "a"], exposure=[2, 1, 4], recovery=[0.5, 0, 0.75])
    found = ob.loss_distribution(book, copula)
    np.testing.assert_allclose(found.probabilities, [0.72, 0.18, 0.08, 0.02])


def test_the_large_pool_is_vasiceks():
    pd, rho, level = 0.01, 0.2, 0.999
    book, copula = ob.Book(exposure=1, lgd=1), ob.GaussianCopula(model=curves(pd), correlation=rho)
    found = ob.loss_distribution(book, copula, level=level, method="large-pool")

    def quantile(u):
        return ndtr((ndtri(pd) + np.sqrt(rho) * ndtri(u)) / np.sqrt(1 - rho))

    shortfall = integrate.quad(quantile, level, 1, epsabs=1e-14)[0] / (1 - level)
    assert found.var.value == pytest.approx(quantile(level), rel=1e-12)
    assert found.expected_shortfall.value == pytest.approx(shortfall, rel=1e-9)
    assert found.contributions()["es_contribution"][0] == pytest.approx(shortfall, rel=1e-9)
    assert found.exceedance(quantile(0.95)).value == pytest.approx(0.05, rel=1e-10)
    assert found.probabilities @ found.losses == pytest.approx(pd, rel=1e-10)


def test_many_small_names_approach_the_large_pool():
    copula = ob.ClaytonCopula(model=curves(np.linspace(0.01, 0.05, 1000)), theta=0.3)
    book = ob.Book(exposure=np.ones(1000), lgd=1)
    finite, limit = (
        ob.loss_distribution(book, copula, method=method).expected_shortfall.value
        for method in ("recursion", "large-pool")
    )
    assert np.all((limit < finite) & (finite < 1.003 * limit))


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(st.integers(0, 9), st.sampled_from([0, 1e-12, 0.999]) | st.floats(1e-6, 0.9)),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from([0.0, 1.0]) | st.floats(0, 1),
    st.floats(0.01, 0.9999),
    st.sampled_from(["recursion", "large-pool", "importance-sampling"]),
)
def test_measures_are_ordered_add_up_and_scale_with_money(names, correlation, level, method):
    exposure, pd = np.array(names).T
    copula = ob.GaussianCopula(model=curves(pd), correlation=correlation)
    options = {"level": level, "method": method, "scenarios": 2000}
    found, scaled = (
        ob.loss_distribution(ob.Book(exposure=unit * exposure, lgd=1), copula, **options)
        for unit in (1, 2.0**40)
    )
    shortfall, parts = found.expected_shortfall.value, found.contributions()
    assert found.probabilities.min() >= 0
    assert found.probabilities.sum() == pytest.approx(1, abs=1e-12)
    assert found.var.value - 1e-9 <= shortfall <= exposure.sum() + 1e-9
    assert found.expected_loss.value == pytest.approx(pd @ exposure, rel=1e-5, abs=1e-12)
    assert parts["es_contribution"].sum() == pytest.approx(shortfall, rel=1e-9, abs=1e-12)
    assert np.all(parts["es_contribution"] <= exposure + 1e-6)
    assert scaled.expected_shortfall.value == pytest.approx(2.0**40 * shortfall, rel=1e-12)


PAIR = ob.GaussianCopula(model=curves([0.1, 0.2]), correlation=0.2)
FACTORS = ob.GaussianCopula(model=PAIR.model, loadings=[0.3, 0.3])
SHOCKS = ob.CommonShocks(model=PAIR.model, shares=[0.3])
BOOK = ob.Book(exposure=[1, 2], lgd=0.5)


@pytest.mark.parametrize(
    ("book", "dependence", "options", "method"),
    [
        (BOOK, PAIR, {}, "recursion"),
        (BOOK, PAIR, {"scenarios": 1000}, "importance-sampling"),
        (ob.Book(exposure=[1, np.pi], lgd=0.5), PAIR, {}, "importance-sampling"),
        (ob.Book(exposure=[1, 2], lgd=0.5, recovery_std=0.1), PAIR, {}, "importance-sampling"),
        (BOOK, FACTORS, {}, "importance-sampling"),
        (BOOK, SHOCKS, {}, "simulation"),
    ],
)
def test_the_method_chosen(book, dependence, options, method):
    assert ob.loss_distribution(book, dependence, **options).method == method


@pytest.mark.parametrize(
    ("book", "dependence", "options", "message"),
    [
        (BOOK, PAIR.model, {}, "joint law of defaults"),
        ([1, 2], PAIR, {}, "must be an ob.Book"),
        (BOOK[:1], PAIR, {}, "the book has 1 names and the dependence model has 2"),
        (BOOK, PAIR, {"level": 99}, "level must be"),
        (BOOK, PAIR, {"level": []}, "level must be"),
        (BOOK, PAIR, {"horizon": 0}, "horizon must be"),
        (BOOK, PAIR, {"scenarios": 10}, "scenarios must be"),
        (BOOK, PAIR, {"method": "recursive"}, "Did you mean 'recursion'"),
        (BOOK, FACTORS, {"method": "recursion"}, "one factor"),
        (BOOK, FACTORS, {"method": "large-pool"}, "one factor"),
        (BOOK, SHOCKS, {"method": "importance-sampling"}, "not CommonShocks"),
        (ob.Book(exposure=[1, 2], recovery=ob.Writedown(1, 1)), PAIR, {}, "assets are worth"),
    ],
)
def test_bad_requests_are_refused(book, dependence, options, message):
    with pytest.raises(ob.InputError, match=message):
        ob.loss_distribution(book, dependence, **options)
