import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import obligor as ob
from tests.models.structural.jump_solver.firms import REGIMES, assert_simulated, firm


@pytest.mark.parametrize("regime", REGIMES)
def test_each_regime_agrees_with_the_simulator(regime):
    model = firm(**REGIMES[regime])
    assert_simulated(model, [0.1, 1, 3, 5], paths=2_000 if model.jump_rate > 10 else 60_000)


@pytest.mark.parametrize("regime", REGIMES)
def test_each_regime_obeys_walds_identity(regime):
    """E[exp(-qτ)·X^-θ] is today's X^-θ if q is its exponent: time and overshoot at once."""
    model = firm(**REGIMES[regime])
    rate, mean, variance = model.jump_rate, model.jump_mean, model.jump_std**2
    drift = model.rate - model.payout - model.volatility**2 / 2
    drift -= rate * math.expm1(mean + variance / 2)

    def exponent(power):
        jumps = rate * math.expm1(-power * mean + power**2 * variance / 2)
        return -power * drift + (power * model.volatility) ** 2 / 2 + jumps

    discount = 1.0
    power = brentq(lambda power: exponent(power) - discount, 0, 30)
    recovery = ob.RecoveryOfAssets(lambda x: np.maximum(x, 0.01) ** -power, paid="default")
    found = replace(model, tolerance=1e-6).recovery_value(16, recovery, rates=discount)
    assert found == pytest.approx(model.assets**-power, abs=2e-7)


def test_a_seeded_sweep_of_wide_ranges_agrees_with_the_simulator():
    random = np.random.default_rng(7)

    def spread(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    for seed in range(60):
        jump_rate = spread(0.01, 100)
        size = min(1, 0.5 / math.sqrt(jump_rate))
        model = firm(
            assets=math.exp(spread(1e-3, 2.5)),
            volatility=spread(0.005, 1.2) * (seed % 8 > 0),
            rate=random.uniform(-0.02, 0.1),
            payout=random.choice([0, 0.05, 0.15]),
            jump_rate=jump_rate,
            jump_mean=size * random.uniform(-1.5, 0.5),
            jump_std=size * spread(0.1, 1),
            tolerance=1e-5,
        )
        horizon = min(random.choice([1 / 365, 1, 5, 10, 50]), 100 / jump_rate)
        paths = int(np.clip(1e5 / (jump_rate * horizon), 2_000, 20_000))
        assert_simulated(model, horizon * np.array([0.05, 0.3, 1]), paths, seed)


@pytest.mark.parametrize("regime", ["plain", "no diffusion, falling", "lattice, rising"])
def test_the_hazard_is_the_slope_of_log_survival(regime):
    model, t = firm(**REGIMES[regime], tolerance=1e-9), np.array([0.3, 2.2, 6.1])
    before, after = model.log_survival([t - 1e-3, t + 1e-3])
    assert model.hazard(t) == pytest.approx((before - after) / 2e-3, rel=1e-5)


@pytest.mark.parametrize(
    ("limit", "near"),
    [
        ("no diffusion, rising", {"volatility": 1e-6}),
        ("no diffusion, falling", {"volatility": 1e-7}),
        ("constant jumps", {"jump_std": 1e-6}),
        ("no jumps", {"jump_rate": 1e-9}),
    ],
)
def test_limits_are_reached_continuously(limit, near):
    model, t = firm(**REGIMES[limit]), [0.5, 2, 5]
    expected = model.default_probability(t)
    assert replace(model, **near).default_probability(t) == pytest.approx(expected, abs=1e-7)


def test_with_no_diffusion_the_drift_reaches_the_barrier_with_an_atom():
    model = firm(**REGIMES["no diffusion, falling"])
    (knot,) = model.knots
    before, after = model.default_probability(knot * np.array([1 - 1e-9, 1 + 1e-9]))
    assert knot == pytest.approx(math.log(2) / (0.15 + 0.3 * math.expm1(0.125)))
    assert after - before == pytest.approx(math.exp(-0.3 * knot), abs=1e-7)
    assert firm().knots.shape == (0,)


def test_each_atom_of_a_lattice_is_a_knot():
    model = firm(**REGIMES["lattice, upward jumps"])
    knots = model.knots[:5]
    before, after = model.default_probability([knots * (1 - 1e-9), knots * (1 + 1e-9)])
    assert np.all(after > before + 1e-3)
    assert before[1:] == pytest.approx(after[:-1], abs=1e-15)


def test_the_estimate_bounds_the_error():
    random = np.random.default_rng(3)
    model = firm(
        assets=random.uniform(1.3, 10, 100),
        volatility=random.uniform(0.05, 0.4, 100),
        jump_rate=np.exp(random.uniform(-5, 0, 100)),
        jump_mean=random.uniform(-1.5, 0, 100),
        jump_std=random.uniform(0.2, 1, 100),
        tolerance=1e-5,
    )
    t = np.linspace(0.5, 10, 20)
    exact = replace(model, tolerance=1e-8).default_probability(t)
    errors, estimates = np.abs(model.default_probability(t) - exact), model.solver_error(t)
    assert estimates.max() <= 1e-5
    assert errors.max() <= 1e-5
    assert np.percentile(errors.max(axis=1), 90) <= 1e-6
    assert np.mean(errors <= estimates) > 0.99


def test_a_single_time_is_not_settled_by_two_orders_that_agree_by_chance():
    assert firm(payout=0.8).default_probability(40) == pytest.approx(1, abs=1e-7)


def test_a_missed_tolerance_is_reported():
    model = firm(volatility=0, payout=0.2, jump_rate=1, jump_std=1e-3)
    with pytest.warns(ob.ModelWarning, match="missed its tolerance of 1e-07: the error may be"):
        model.default_probability([4.6, 5])
