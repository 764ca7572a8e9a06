from dataclasses import replace

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

import obligor as ob
from tests.models.intensity.checks import (
    assert_hazard_is_the_log_slope,
    assert_is_a_law,
    assert_mean,
    lowest_point,
    wide,
    wide_or_zero,
)

UNIFORM = ob.UnknownBarrier(volatility=0.2, rate=0.06)
FIRM = ob.UnknownBarrier(volatility=0.3, rate=0.04, payout=0.01, assets=100, historical_low=80)
BETA = replace(FIRM, barrier_alpha=3, barrier_beta=2, barrier_ceiling=90)
LOGNORMAL = replace(FIRM, barrier_law=lambda x: ndtr(np.log(x / 60) / 0.3))


def test_giesecke_example():
    expected = [0.0706494875, 0.1259791432, 0.2176245132]
    assert UNIFORM.default_probability([0.25, 1, 5]) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("rate", [0, 1e-13, -1e-13])
def test_equation_36_has_its_limit_at_a_rate_of_zero(rate):
    assert replace(UNIFORM, rate=rate).default_probability(5) == pytest.approx(
        0.3097909560, abs=1e-10
    )


@pytest.mark.parametrize(
    ("volatility", "rate", "low", "power", "t"),
    [
        (0.2, 0.03, 0.25, 1, 1),
        (0.2, 0.002, 0.9, 1, 4),
        (0.01, -0.05, 0.9, 2, 5),
        (0.01, 0.05, 0.99, 2, 5),
        (0.3, 0.045, 0.7, 1e-7, 2),
        (1.5, 0.0, 1, 40, 60),
    ],
)
def test_the_closed_form_keeps_its_relative_accuracy(volatility, rate, low, power, t):
    with mp.workdps(80):
        s, h = volatility * mp.sqrt(t), -mp.log(low)
        mean = (mp.mpf(rate) - mp.mpf(volatility) ** 2 / 2) * t
        a, k = (h + mean) / s, power + 2 * mean / s**2
        tail = mp.exp(power * s * (a + power * s / 2)) * mp.ncdf(-a - power * s)
        image = mp.exp(-2 * mean * h / s**2) * mp.ncdf((mean - h) / s)
        expected = float(mp.log(mp.ncdf(a) + tail - power / k * (image - tail)))
    model = ob.UnknownBarrier(
        volatility=volatility, rate=rate, historical_low=low, barrier_alpha=power
    )
    assert model.log_survival(t) == pytest.approx(expected, rel=1e-9, abs=0)


@given(wide(1e-3, 2), st.floats(-0.1, 0.2), st.floats(0.3, 1), wide(0.05, 10))
def test_quadrature_agrees_with_the_closed_form(volatility, rate, low, power):
    plain = ob.UnknownBarrier(volatility=volatility, rate=rate, historical_low=low)
    closed = replace(plain, barrier_alpha=power)
    general = replace(plain, barrier_law=lambda x: x**power)
    t = [1e-4, 0.5, 10]
    assert general.default_probability(t) == pytest.approx(closed.default_probability(t), abs=1e-10)


@pytest.mark.parametrize(
    ("firm", "draw"),
    [
        (FIRM, lambda random, n: 100 * random.random(n)),
        (BETA, lambda random, n: 90 * random.beta(3, 2, n)),
        (LOGNORMAL, lambda random, n: 60 * np.exp(0.3 * ndtri(random.random(n)))),
    ],
    ids=["uniform", "beta", "lognormal"],
)
def test_a_simulated_barrier_and_low_give_the_curve(firm, draw):
    random = np.random.default_rng(1)
    barrier = draw(random, 300_000)
    barrier = barrier[barrier < 80]
    low = 100 * np.exp(lowest_point(0.03 - 0.045, 0.3, 3, len(barrier), random)[1])
    assert_mean(low <= barrier, firm.default_probability(3))
    trend = firm.trend(low[:, None])[:, 0]
    assert_mean(np.exp(-0.6 * trend - 0.12), firm.zero_price(3, ob.RecoveryOfMarket(0.4)))
    assert_hazard_is_the_log_slope(firm)


def test_the_trend_grows_only_at_new_lows():
    assert FIRM.trend([90, 70, 95, 40]) == pytest.approx(np.log([1, 8 / 7, 8 / 7, 2]))


def test_the_money_unit_does_not_matter():
    billions = replace(BETA, assets=1e11, historical_low=8e10, barrier_ceiling=9e10)
    assert billions.survival([1, 9]) == pytest.approx(BETA.survival([1, 9]), rel=1e-12)


@given(wide_or_zero(1e-9, 5), st.floats(-0.2, 0.5), st.just(1) | wide(1e-6, 1), wide(1e-6, 1e3))
def test_any_parameters_give_a_law(volatility, rate, low, power):
    assert_is_a_law(
        ob.UnknownBarrier(volatility=volatility, rate=rate, historical_low=low, barrier_alpha=power)
    )


def test_the_premium_splits_the_spread():
    split = FIRM.premium(5, growth=0.1, event_premium=1.5, recovery=ob.RecoveryOfMarket(0.4))
    real = replace(FIRM, rate=0.1, barrier_alpha=1 / 2.5)
    kept = ob.RecoveryOfMarket(0.4)
    assert split.spread == pytest.approx(FIRM.credit_spread(5, kept))
    assert split.expected_loss == pytest.approx(real.credit_spread(5, kept))
    assert split.default_probability == pytest.approx(real.default_probability(5))
    assert split.expected_loss + split.diffusion + split.event == pytest.approx(split.spread)
    assert split.price_of_risk == pytest.approx(0.2)
    assert min(split.diffusion, split.event) > 0
    none = FIRM.premium(5, growth=0.04, event_premium=0)
    assert (none.diffusion, none.event) == (0, 0)


@pytest.mark.parametrize("firm", [FIRM, BETA])
def test_a_real_world_probability_settles_the_event_premium(firm):
    premia = [-0.3, 1.5]
    known = firm.premium(5, growth=0.1, event_premium=premia).default_probability
    assert firm.premium(5, growth=0.1, default_probability=known).event_premium == pytest.approx(
        premia
    )
    with pytest.raises(ob.InputError, match="default_probability must be below"):
        firm.premium(5, growth=0.1, default_probability=0.99)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"historical_low": 101}, "at most assets"),
        ({"barrier_law": 0.5}, "distribution function"),
        ({"barrier_law": lambda x: x}, "from 0 to 1"),
        ({"barrier_law": lambda x: 1.0 * (x > 90)}, "chance of a barrier below"),
        ({"barrier_law": np.tanh, "barrier_beta": 2}, "not both"),
    ],
)
def test_bad_parameters_are_explained(changes, message):
    with pytest.raises(ob.InputError, match=message):
        replace(FIRM, **changes)
