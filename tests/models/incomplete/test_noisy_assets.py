from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import log_ndtr, logsumexp

import obligor as ob
from tests.models.intensity.checks import (
    assert_hazard_is_the_log_slope,
    assert_is_a_law,
    lowest_point,
    wide,
    wide_or_zero,
)

FIRM = ob.NoisyAssets(
    assets=86.3, age=1, report=86.3, noise=0.1, barrier=78, volatility=0.05, rate=0.01125
)


def test_duffie_and_landos_firm():
    expected = [0.0148036911, 0.0677414568, 0.2366511201]
    assert FIRM.default_probability([0.25, 1, 5]) == pytest.approx(expected, abs=1e-10)
    assert_hazard_is_the_log_slope(FIRM)


def test_simulated_firms_weighted_by_their_report_give_the_curve():
    firm, random = replace(FIRM, report=82, noise=0.05), np.random.default_rng(1)
    end, low = lowest_point(0.01, 0.05, 1, 400_000, random)
    today = 86.3 * np.exp(end[86.3 * np.exp(low) > 78])
    weight = np.exp(-((np.log(82 / today) + 0.05**2 / 2) ** 2) / (2 * 0.05**2))
    weight /= weight.sum()
    defaults = today * np.exp(lowest_point(0.01, 0.05, 2, len(today), random)[1]) <= 78
    levels = 78 + (np.arange(4000) + 0.5) / 100
    density = firm.asset_density(levels) / 100
    assert density.sum() == pytest.approx(1, abs=1e-6)
    for samples, expected in ((defaults, firm.default_probability(2)), (today, density @ levels)):
        error = np.linalg.norm(weight * (samples - expected))
        assert abs(weight @ samples - expected) < 4 * error


def test_the_intensity_is_the_densitys_slope_and_the_short_spread():
    slope = 78 * FIRM.asset_density(78 * np.exp(1e-8)) / 1e-8
    assert FIRM.intensity == pytest.approx(0.05**2 / 2 * slope, rel=1e-5)
    assert FIRM.credit_spread(0) == pytest.approx(FIRM.intensity, rel=1e-4)
    assert FIRM.asset_density([70, 78]).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("changes", "known"),
    [({"noise": 0}, 90), ({"noise": 1e-9}, 90), ({"age": 0}, 86.3), ({"age": 1e-14}, 86.3)],
)
def test_full_information_is_black_cox(changes, known):
    firm = replace(FIRM, report=90, **changes)
    plain = ob.BlackCox(assets=known, barrier=78, volatility=0.05, rate=0.01125)
    t = [0.1, 1, 20]
    assert firm.log_survival(t) == pytest.approx(plain.log_survival(t), rel=1e-9, abs=0)
    assert firm.hazard(t) == pytest.approx(plain.hazard(t), rel=1e-9, abs=0)
    assert firm.intensity == 0


@given(
    wide(0.02, 3),
    wide(0.05, 20),
    st.floats(-1, 3),
    wide(0.02, 2),
    wide(0.02, 1),
    st.floats(-0.1, 0.2),
    wide(0.01, 30),
)
def test_the_panels_agree_with_a_dense_rule(known, age, reported, noise, volatility, rate, t):
    nodes, weights = np.polynomial.legendre.leggauss(8)
    edges = np.geomspace(1e-9, 60, 2500)
    half = np.diff(edges)[:, None] / 2
    x, drift, s = (
        edges[:-1, None] + half * (nodes + 1),
        rate - volatility**2 / 2,
        volatility * t**0.5,
    )
    log_weight = np.log(half * weights * -np.expm1(-2 * known * x / (volatility**2 * age)))
    log_weight -= (x - known - drift * age) ** 2 / (2 * volatility**2 * age)
    log_weight -= (reported - x + noise**2 / 2) ** 2 / (2 * noise**2)
    image = -2 * drift * x / volatility**2 + log_ndtr((drift * t - x) / s)
    log_default = np.logaddexp(log_ndtr(-(x + drift * t) / s), image)
    expected = np.exp(logsumexp(log_weight + log_default) - logsumexp(log_weight))
    firm = ob.NoisyAssets(
        assets=np.exp(known),
        age=age,
        report=np.exp(reported),
        noise=noise,
        barrier=1,
        volatility=volatility,
        rate=rate,
    )
    assert firm.default_probability(t) == pytest.approx(expected, rel=1e-8, abs=1e-250)


@given(
    wide(1e-6, 10),
    wide_or_zero(1e-9, 50),
    wide(1e-3, 1e3),
    wide(1e-9, 10),
    wide(1e-6, 3),
    st.floats(-0.2, 0.3),
)
def test_any_parameters_give_a_law(known, age, report, noise, volatility, rate):
    firm = ob.NoisyAssets(
        assets=np.exp(known),
        age=age,
        report=report,
        noise=noise,
        barrier=1,
        volatility=volatility,
        rate=rate,
    )
    assert_is_a_law(firm, slack=1e-8)


def test_the_money_unit_and_the_batch_do_not_matter():
    unit = np.array([1e-3, 1e9])
    batch = replace(FIRM, assets=86.3 * unit, report=86.3 * unit, barrier=78 * unit)
    assert batch.survival(3) == pytest.approx(FIRM.survival(3), rel=1e-13)


def test_impossible_news_is_refused():
    with pytest.raises(ob.InputError, match="assets must be above barrier"):
        replace(FIRM, assets=78)
    with pytest.raises(ob.InputError, match="report must be above barrier if it has no noise"):
        replace(FIRM, report=70, noise=0)
    with pytest.raises(ob.InputError, match="no density"):
        replace(FIRM, noise=0).asset_density(80)
