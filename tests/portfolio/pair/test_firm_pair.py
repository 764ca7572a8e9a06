from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import ndtr

import obligor as ob
from obligor.numerics.bivariate import log_bivariate_normal_cdf


def firm(distance, drift=0.0):
    """A first-passage firm, with its distance and log drift in standard deviations a year."""
    assets, rate = np.exp(0.2 * np.asarray(distance)), 0.02 + 0.2 * drift
    return ob.BlackCox(assets=assets, barrier=1, volatility=0.2, rate=rate)


def test_default_correlations_match_the_reference():
    pair = ob.FirmPair(first=firm(3), second=firm(3), correlation=0.4)
    expected = [0.04287661, 0.12217574, 0.21083557, 0.23970268]
    np.testing.assert_allclose(pair.default_correlation([1, 2, 5, 10]), expected, atol=1e-8, rtol=0)


def test_the_method_for_drift_meets_the_bessel_series():
    correlation = np.array([-0.95, -0.3, 0.2, 0.7, 0.999])
    still = ob.FirmPair(first=firm(0.7), second=firm(2.5), correlation=correlation)
    drifting = replace(still, first=firm(0.7, 1e-12))
    np.testing.assert_allclose(
        drifting.joint_default_probability([3, 40]),
        still.joint_default_probability([3, 40]),
        rtol=1e-8,
    )


def survival_by_images(distances, drifts, t):
    """At a correlation of -1/2 the wedge has six mirror images, each a bivariate normal."""
    matrix = np.array([[1, -0.5], [-0.5, 1]])
    mirrors = np.array([[-1, 0], [1, 1]]), np.array([[1, 1], [0, -1]])
    total, image = 0.0, np.array(distances)
    for k in range(6):
        tilt = np.linalg.solve(matrix, drifts) @ (image - distances)
        inside = log_bivariate_normal_cdf(*(image + np.multiply(drifts, t)) / np.sqrt(t), -0.5)
        total, image = total + (-1) ** k * np.exp(tilt + inside), mirrors[k % 2] @ image
    return total


@pytest.mark.parametrize(
    ("distances", "drifts", "t"),
    [((1, 2), (0.3, -0.4), 5), ((0.05, 3), (1.5, -1), 2), ((4, 6), (-3, -4), 1.5)],
)
def test_drift_matches_the_method_of_images(distances, drifts, t):
    first, second = map(firm, distances, drifts)
    joint = ob.FirmPair(first=first, second=second, correlation=-0.5).joint_default_probability(t)
    neither = survival_by_images(distances, drifts, t)
    assert joint == pytest.approx(1 - first.survival(t) - second.survival(t) + neither, abs=1e-9)


def test_rare_joint_defaults_keep_their_relative_accuracy():
    first, second = firm(7, 0.2), firm(5, -0.3)
    pair = ob.FirmPair(first=first, second=second, correlation=1e-12)
    product = first.default_probability(1) * second.default_probability(0.5)
    assert product < 1e-22
    assert pair.joint_default_probability(1, 0.5) == pytest.approx(product, rel=1e-8, abs=0)


def test_perfect_correlation_gives_the_upper_bound():
    pair = ob.FirmPair(first=firm(1, -0.1), second=firm([1, 2], -0.1), correlation=1)
    expected = firm([1, 2], -0.1).default_probability(4)
    np.testing.assert_allclose(pair.joint_default_probability(4), expected, atol=2e-7)
    assert pair[0].rank_correlation(10) == pytest.approx(1, abs=1e-5)


def test_copula_and_rank_correlation_match_simulated_firms():
    firms = ob.BlackCox(assets=[1.3, 1.6], barrier=1, volatility=[0.2, 0.3], rate=[0.05, 0.01])
    pair = ob.FirmPair(first=firms[0], second=firms[1], correlation=0.6)
    pool = ob.CorrelatedFirms(model=firms, correlation=0.6, steps=512)
    times = pool.simulate(8, scenarios=60_000, seed=1).times
    limits = [5, 8]
    ranks = [
        np.where(own <= t, f.default_probability(np.minimum(own, t)), 1 - f.survival(t) / 2)
        for f, own, t in zip(firms, times, limits, strict=True)
    ]
    assert pair.rank_correlation(*limits) == pytest.approx(np.corrcoef(ranks)[0, 1], abs=0.01)
    both = np.mean((ranks[0] <= 0.2) & (ranks[1] <= 0.5))
    assert pair.copula(0.2, 0.5) == pytest.approx(both, abs=0.005)


def test_the_copula_has_uniform_margins_though_a_firm_may_never_default():
    pair = ob.FirmPair(first=firm(1, 0.5), second=firm(2, -0.1), correlation=0.5)
    u = np.array([0, 0.1, 0.9, 1])
    np.testing.assert_allclose([pair.copula(u, 1), pair.copula(1, u)], [u, u], atol=1e-9)
    assert np.all(pair.copula(u[1:3], 0.4) > 0.4 * u[1:3])


def test_merton_with_different_maturities_matches_quadrature():
    first = ob.Merton(assets=100, debt=70, volatility=0.25, rate=0.05)
    second = ob.Merton(assets=50, debt=45, volatility=0.2, rate=0.05)
    pair = ob.FirmPair(first=first, second=second, correlation=0.6)

    def given_first(z):
        """The second firm's Brownian motion at 5 years, given the first's at 2."""
        limit = -second.distance_to_default(5) * np.sqrt(5) - 0.6 * np.sqrt(2) * z
        return ndtr(limit / np.sqrt(3 + 2 * 0.64)) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    expected = quad(given_first, -12, -first.distance_to_default(2), epsabs=1e-14)[0]
    assert pair.joint_default_probability(2, 5) == pytest.approx(expected, abs=1e-12)
    u, v = first.default_probability(2), second.default_probability(5)
    assert pair.copula(u, v, t=2, second_t=5) == pytest.approx(expected, abs=1e-12)
    grid = (np.arange(100) + 0.5) / 100
    integral = pair.copula(grid[:, None], grid).mean()
    assert pair.rank_correlation() == pytest.approx(12 * integral - 3, abs=1e-3)


@pytest.mark.filterwarnings("ignore:figures are decimals")  # The widest drifts need a 102% rate.
@given(
    st.tuples(st.floats(0, 15), st.floats(-5, 5), st.floats(0, 60)),
    st.tuples(st.floats(0, 15), st.floats(-5, 5), st.floats(0, 60)),
    st.floats(-1, 1),
)
def test_joint_default_is_symmetric_and_follows_the_correlation(one, other, correlation):
    first, second = firm(*one[:2]), firm(*other[:2])
    pair = ob.FirmPair(first=first, second=second, correlation=correlation)
    joint = pair.joint_default_probability(one[2], other[2])
    swapped = replace(pair, first=second, second=first).joint_default_probability(other[2], one[2])
    assert joint == pytest.approx(swapped, rel=1e-9, abs=1e-14)
    product = first.default_probability(one[2]) * second.default_probability(other[2])
    assert (joint - product) * correlation >= -1e-7 * product - 1e-100


def test_unsuitable_firms_are_refused():
    merton = ob.Merton(assets=100, debt=70, volatility=0.25, rate=0.05)
    with pytest.raises(ob.InputError, match="both be Merton"):
        ob.FirmPair(first=merton, second=firm(1), correlation=0.3)
    with pytest.raises(ob.InputError, match="second_t"):
        ob.FirmPair(first=merton, second=merton, correlation=0.3).default_correlation(1, -1)
