from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import obligor as ob
from tests.models.intensity.checks import (
    assert_hazard_is_the_log_slope,
    assert_is_a_law,
    assert_mean,
    lowest_point,
    wide,
    wide_or_zero,
)

USUAL = ob.CreditGrades(equity=10, debt=40, equity_volatility=0.45)
EXACT = replace(USUAL, exact=True)
D = 1.5 * np.exp(0.09)


@pytest.mark.parametrize("t", [1e-4, 1, 5, 30])
def test_both_published_formulas(t):
    a, log_d = np.sqrt(0.15**2 * t + 0.09), np.log(D)
    usual = ndtr(log_d / a - a / 2) - D * ndtr(-log_d / a - a / 2)
    assert USUAL.survival(t) == pytest.approx(usual, abs=1e-14)
    same, opposed = (ql.BivariateCumulativeNormalDistributionWe04DP(r / a) for r in (0.3, -0.3))
    exact = same(log_d / 0.3 - 0.15, log_d / a - a / 2)
    exact -= D * opposed(log_d / 0.3 + 0.15, -log_d / a - a / 2)
    assert EXACT.survival(t) == pytest.approx(exact, abs=1e-10)


def test_the_exact_form_agrees_with_a_simulated_barrier():
    random = np.random.default_rng(1)
    barrier = 40 * 0.5 * np.exp(0.3 * random.standard_normal(400_000) - 0.045)
    low = 30 * np.exp(lowest_point(-(0.15**2) / 2, 0.15, 2, len(barrier), random)[1])
    assert_mean(low <= barrier, EXACT.default_probability(2))
    alive = replace(EXACT, conditional=True)
    assert_mean((low <= barrier)[barrier < 30], alive.default_probability(2))


def test_the_usual_form_agrees_with_a_simulated_early_start():
    t = 2 + 0.09 / 0.15**2
    low = lowest_point(-(0.15**2) / 2, 0.15, t, 400_000, np.random.default_rng(2))[1]
    assert_mean(low <= -np.log(D), USUAL.default_probability(2))


def test_the_exact_form_is_an_unknown_barrier():
    twin = ob.UnknownBarrier(
        volatility=0.15, rate=0, assets=30, barrier_law=lambda x: ndtr(np.log(x / 20) / 0.3 + 0.15)
    )
    alive, kept = replace(EXACT, conditional=True), ob.RecoveryOfMarket(0.4)
    assert alive.survival([1, 5]) == pytest.approx(twin.survival([1, 5]), abs=1e-10)
    assert alive.zero_price(5, kept) == pytest.approx(twin.zero_price(5, kept), abs=1e-10)
    assert EXACT.zero_price(5, ob.RecoveryOfMarket(0)) == pytest.approx(EXACT.survival(5))
    with pytest.raises(ob.InputError, match="exact=True"):
        USUAL.zero_price(5, kept)


@pytest.mark.parametrize("firm", [USUAL, EXACT], ids=["usual", "exact"])
def test_a_known_barrier_is_black_cox(firm):
    plain = ob.BlackCox(assets=30, barrier=20, volatility=0.15, rate=0)
    known = replace(firm, barrier_std=0)
    assert known.log_survival([0.1, 5]) == pytest.approx(plain.log_survival([0.1, 5]), rel=1e-9)
    assert known.hazard(0) == 0
    assert_hazard_is_the_log_slope(firm)


def test_a_reference_price_holds_the_asset_volatility():
    assert replace(USUAL, equity=5, reference_equity=10).asset_volatility == pytest.approx(0.15)


@given(wide(1e-4, 1e4), wide(1e-3, 5), wide_or_zero(1e-9, 3), st.booleans(), st.booleans())
def test_any_parameters_give_a_law(equity, volatility, std, exact, conditional):
    firm = ob.CreditGrades(
        equity=equity,
        debt=1,
        equity_volatility=volatility,
        barrier_std=std,
        exact=exact,
        conditional=conditional,
    )
    assert_is_a_law(firm, slack=1e-8)
