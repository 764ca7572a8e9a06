from dataclasses import replace

import numpy as np
import pytest

import obligor as ob
from tests.models.structural.jump_solver.firms import WRITEDOWN, ZHOU_RATE, assert_simulated, firm

WILD_RATE = ob.Vasicek(rate=0.01, reversion=0.3, level=0.08, volatility=0.05)


def test_the_spreads_of_zhous_figure_12():
    model = firm(rate=ZHOU_RATE, rate_correlation=[-0.5, 0, 0.5])
    expected = [[30.85887, 33.47099], [31.93349, 41.11466], [33.28224, 49.65178]]
    assert 1e4 * model.credit_spread([2, 10], WRITEDOWN) == pytest.approx(
        np.array(expected), abs=1e-3
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"rate_correlation": -0.8},
        {"rate_correlation": 1, "jump_rate": 0},
        {"rate": replace(WILD_RATE, reversion=0, volatility=0.02), "payout": 0.05},
        {"rate": replace(WILD_RATE, volatility=0), "payout": 0.08},
    ],
)
def test_probabilities_agree_with_the_simulator(changes):
    model = firm(**{"assets": 1.5, "rate": WILD_RATE, "tolerance": 1e-5} | changes)
    assert_simulated(model, [1, 2, 5], paths=30_000)


@pytest.mark.parametrize("paid", ["default", "maturity"])
def test_discounting_agrees_with_zhous_scheme(paid):
    """The scheme checks at discrete times, which acts as a barrier lower by 0.5826·σ·√step."""
    model = firm(assets=1.4, rate=WILD_RATE, rate_correlation=0.7, jump_rate=0.2, tolerance=1e-5)
    recovery = ob.RecoveryOfFace(1.0) if paid == "default" else ob.RecoveryOfTreasury(1.0)
    drawn = model.simulate_steps(8, steps=200, paths=100_000, seed=2).recovery_value(recovery)
    watched = replace(model, barrier=np.exp(-0.5826 * 0.15 * np.sqrt(8 / 200)))
    value = watched.recovery_value(8, recovery)
    assert abs(value - drawn.value) < 4 * drawn.standard_error
    if paid == "maturity":
        independent = WILD_RATE.discount(8) * watched.default_probability(8)
        assert abs(independent - drawn.value) > 20 * drawn.standard_error


@pytest.mark.parametrize("volatility", [0, 1e-9])
def test_a_rate_that_stands_still_is_a_constant_rate(volatility):
    rate = ob.Vasicek(rate=0.05, reversion=0.5, level=0.05, volatility=volatility)
    model, t = firm(rate=rate, rate_correlation=0.5), [0, 1e-9, 1, 5]
    assert model.hazard(t) == pytest.approx(firm().hazard(t), abs=1e-6)
    for recovery in (WRITEDOWN, replace(WRITEDOWN, paid="default")):
        expected = firm().zero_price(t, recovery)
        assert model.zero_price(t, recovery) == pytest.approx(expected, abs=1e-7)


def test_a_firm_at_its_barrier_recovers_the_riskless_zero():
    model = firm(assets=[1, 1 + 1e-9], rate=ZHOU_RATE, rate_correlation=0.5, tolerance=1e-6)
    value = model.zero_price(3, ob.RecoveryOfTreasury(0.4))
    assert value == pytest.approx(0.4 * ZHOU_RATE.discount(3), abs=1e-6)
