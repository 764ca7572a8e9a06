from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from scipy.integrate import solve_ivp

import obligor as ob
from tests.models.intensity.checks import (
    assert_hazard_is_the_log_slope,
    assert_is_a_law,
    assert_mean,
    wide_or_zero,
)

GIESECKE = ob.AffineIntensity(
    intensity=0.01, reversion=0.6, level=0.02, volatility=0.141, jump_rate=0.2, jump_mean=0.1
)


def test_giesecke_example():
    expected = [0.0200973170, 0.1671150673, 0.3414315028]
    assert GIESECKE.default_probability([1, 5, 10]) == pytest.approx(expected, abs=1e-10)
    assert_hazard_is_the_log_slope(GIESECKE)


def test_without_jumps_survival_is_quantlibs_cir_bond():
    bond = ql.CoxIngersollRoss(0.01, 0.02, 0.6, 0.141).discountBond(0, 7, 0.01)
    assert replace(GIESECKE, jump_rate=0).survival(7) == pytest.approx(bond, rel=1e-13)


@pytest.mark.parametrize("reversion", [0, 1e-9, 0.6, 20])
@pytest.mark.parametrize("volatility", [0, 1e-9, 0.141, 3])
@pytest.mark.parametrize("loss", [0.6, 1])
def test_closed_form_solves_the_riccati_equations(reversion, volatility, loss):
    def slopes(_, y):
        b = y[0]
        jumps = 0.2 * 0.1 * b / (1 + 0.1 * b)
        return [loss - reversion * b - volatility**2 * b**2 / 2, reversion * 0.02 * b + jumps]

    b, a = solve_ivp(slopes, (0, 4), [0, 0], method="DOP853", rtol=1e-12, atol=1e-15).y[:, -1]
    model = replace(GIESECKE, reversion=reversion, volatility=volatility)
    spread = model.credit_spread(4, ob.RecoveryOfMarket(1 - loss))
    assert spread == pytest.approx((a + 0.01 * b) / 4, rel=1e-10)


def test_a_tiny_probability_keeps_its_digits():
    model = replace(GIESECKE, intensity=0, jump_rate=0)
    assert model.default_probability(1e-7) == pytest.approx(0.6 * 0.02 * 1e-14 / 2, rel=1e-7, abs=0)


@pytest.mark.parametrize("volatility", [0.141, 0.8], ids=["feller holds", "feller fails"])
def test_paths_give_the_closed_form_under_each_recovery(volatility):
    model, rate, kept = replace(GIESECKE, volatility=volatility), 0.04, 0.4
    paths = model.simulate_intensity(5, paths=30_000, seed=1)
    assert paths.intensity.min() >= 0
    assert_mean(paths.intensity[:, -1], 0.01 + (0.02 + 0.02 / 0.6 - 0.01) * -np.expm1(-3))
    alive = np.exp(-paths.trend)
    assert_mean(alive[:, [12, 60]], model.survival([1, 5]))

    discount, middle = np.exp(-5 * rate), np.exp(-rate * (paths.times[1:] - 1 / 24))
    prices = {
        ob.RecoveryOfFace(kept): discount * alive[:, -1] - kept * (np.diff(alive) * middle).sum(1),
        ob.RecoveryOfTreasury(kept): discount * (kept + (1 - kept) * alive[:, -1]),
        ob.RecoveryOfMarket(kept): discount * alive[:, -1] ** (1 - kept),
    }
    for recovery, samples in prices.items():
        assert_mean(samples, model.zero_price(5, recovery, rate))


def test_one_long_step_has_the_exact_law():
    from scipy.stats import kstest, ncx2

    model = ob.AffineIntensity(intensity=0.05, reversion=0.3, level=0.04, volatility=0.4)
    ends = model.simulate_intensity(2, paths=20_000, seed=2, steps=1).intensity[:, -1]
    scale = 0.16 * -np.expm1(-0.6) / 1.2
    law = ncx2(4 * 0.3 * 0.04 / 0.16, 0.05 * np.exp(-0.6) / scale, scale=scale)
    assert kstest(ends, law.cdf).pvalue > 0.01


def test_paths_with_no_volatility_follow_the_mean():
    model = replace(GIESECKE, volatility=[0, 1e-12], jump_rate=0)
    paths = model.simulate_intensity(3, paths=2, seed=0, steps=3)
    assert paths.trend.shape == (2, 2, 4)
    assert paths.trend[:, 0] == pytest.approx(-model.log_survival(paths.times), rel=1e-9)


def test_default_times_follow_the_curve():
    estimate = GIESECKE.simulate(5, paths=50_000, seed=3).default_probability(5)
    assert abs(estimate.value - 0.1671150673) < 4 * estimate.standard_error


def test_recovery_of_market_is_not_survival_to_the_power_of_the_loss():
    price = GIESECKE.zero_price(10, ob.RecoveryOfMarket(0.4))
    assert price < GIESECKE.survival(10) ** 0.6 - 0.005


def test_a_constant_intensity_gives_giesecke_27_to_31():
    model = ob.AffineIntensity(intensity=0.03, reversion=0, level=0, volatility=0)
    paid_at_default = np.exp(-0.4) + 0.4 * 0.03 / 0.08 * -np.expm1(-0.4)
    prices = {
        0.0: np.exp(-0.4),
        0.4: paid_at_default,
        ob.RecoveryOfTreasury(0.4): np.exp(-0.25) * (1 + 0.6 * np.expm1(-0.15)),
        ob.RecoveryOfMarket(0.4): np.exp(-0.25 - 0.6 * 0.15),
    }
    for recovery, price in prices.items():
        assert model.zero_price(5, recovery, 0.05) == pytest.approx(price, rel=1e-12)


@pytest.mark.filterwarnings("ignore:figures are decimals")
@given(*[wide_or_zero(1e-12, 30)] * 4, wide_or_zero(1e-6, 500), wide_or_zero(1e-12, 10))
def test_any_parameters_give_a_law(intensity, reversion, level, volatility, jump_rate, jump_mean):
    assert_is_a_law(
        ob.AffineIntensity(
            intensity=intensity,
            reversion=reversion,
            level=level,
            volatility=volatility,
            jump_rate=jump_rate,
            jump_mean=jump_mean,
        )
    )


def test_too_many_points_are_refused():
    with pytest.raises(ob.InputError, match="paths × steps"):
        GIESECKE.simulate_intensity(10, paths=10**8, seed=0)
