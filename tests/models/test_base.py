"""What every model inherits, checked on the one whose answers are elementary."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.integrate import quad

import obligor as ob

CURVE = ob.HazardCurve(times=[1, 3, 5], hazards=[0.01, 0.05, 0.2])


def test_survival_is_piecewise_exponential_and_extends_flat():
    assert -CURVE.log_survival([0, 0.5, 3, 7]) == pytest.approx([0, 0.005, 0.11, 0.91])
    assert CURVE.hazard([0, 1, 1.5, 9]).tolist() == [0.01, 0.01, 0.05, 0.2]


def test_tiny_probabilities_keep_their_relative_accuracy():
    tiny = ob.HazardCurve.flat(1e-13)
    assert tiny.default_probability(2) == pytest.approx(2e-13, rel=1e-12, abs=0)
    assert tiny.credit_spread(2, 0.4) == pytest.approx(6e-14, rel=1e-9, abs=0)


def test_each_recovery_scheme_prices_as_its_definition():
    rates = ob.Vasicek(rate=-0.01, reversion=0.5, level=0.05, volatility=0.01)
    survives = CURVE.survival(6) * rates.discount(6)
    paid, _ = quad(
        lambda s: CURVE.hazard(s) * CURVE.survival(s) * rates.discount(s), 0, 6, points=[1, 3]
    )
    expected = {
        ob.RecoveryOfFace(0.4): survives + 0.4 * paid,
        ob.RecoveryOfTreasury(0.4): survives
        + 0.4 * CURVE.default_probability(6) * rates.discount(6),
        ob.RecoveryOfMarket(0.4): CURVE.survival(6) ** 0.6 * rates.discount(6),
    }
    for scheme, price in expected.items():
        assert CURVE.zero_price(6, scheme, rates) == pytest.approx(price, rel=1e-10)
        spread = np.log(rates.discount(6) / price) / 6
        assert CURVE.credit_spread(6, scheme, rates) == pytest.approx(spread, rel=1e-9)
    assert CURVE.zero_price(6, 0.4, rates) == CURVE.zero_price(6, ob.RecoveryOfFace(0.4), rates)


def test_the_short_spread_is_the_hazard_times_the_loss():
    assert CURVE.credit_spread(0, 0.4, 0.05) == pytest.approx(0.006, rel=1e-6)


def test_a_scheme_that_needs_the_assets_is_refused_without_them():
    with pytest.raises(ob.InputError, match="JumpDiffusion"):
        CURVE.credit_spread(1, ob.Writedown(1.4, 1.0))


def test_knots_must_increase_and_match_the_hazards():
    with pytest.raises(ob.InputError, match="times must be increasing"):
        ob.HazardCurve(times=[2, 1], hazards=[0.1, 0.1])
    with pytest.raises(ob.InputError, match="one entry for each knot"):
        ob.HazardCurve(times=[1, 2], hazards=[0.1])


def test_a_simulation_matches_the_law_and_ignores_the_number_of_workers():
    with ThreadPoolExecutor(1) as one:
        alone = CURVE.simulate(6, paths=100_000, seed=1, executor=one)
    assert np.array_equal(alone.times, CURVE.simulate(6, paths=100_000, seed=1).times)
    found = alone.default_probability([1, 4, 6])
    assert np.all(
        abs(found.value - CURVE.default_probability([1, 4, 6])) < 4 * found.standard_error
    )
