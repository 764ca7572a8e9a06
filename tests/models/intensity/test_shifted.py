from dataclasses import replace

import numpy as np
import pytest

import obligor as ob
from tests.models.intensity.checks import assert_mean
from tests.models.intensity.test_affine import GIESECKE
from tests.models.intensity.test_firm_hazard import WILD_FIRM

CURVE = ob.HazardCurve(times=[1, 3, 5], hazards=[0.04, 0.07, 0.06])


@pytest.mark.parametrize(
    "model",
    [GIESECKE, ob.UnknownBarrier(volatility=0.2, rate=0.03, historical_low=0.8)],
    ids=lambda model: type(model).__name__,
)
def test_the_shift_makes_up_the_gap_to_the_curve(model):
    shifted = ob.Shifted(model=model, curve=CURVE)
    t = (np.arange(5000) + 0.5) / 1000
    total = shifted.shift(t).sum() / 1000 - model.log_survival(5)
    assert total == pytest.approx(0.3, abs=1e-7)
    assert shifted.zero_price(5, 0.4, 0.03) == pytest.approx(CURVE.zero_price(5, 0.4, 0.03))


def test_recovery_of_market_keeps_the_models_randomness():
    shifted = ob.Shifted(model=GIESECKE, curve=CURVE)
    trend = GIESECKE.simulate_intensity(5, paths=40_000, seed=4).trend[:, -1]
    trend += 0.3 + GIESECKE.log_survival(5)
    price = shifted.zero_price(5, ob.RecoveryOfMarket(0.5))
    assert_mean(np.exp(-0.5 * trend), price)
    assert price < CURVE.zero_price(5, ob.RecoveryOfMarket(0.5)) - 0.002


@pytest.mark.parametrize("recovery", [0.4, ob.RecoveryOfTreasury(0.4), ob.RecoveryOfMarket(0.4)])
def test_a_constant_shift_under_a_random_rate_is_a_higher_base(recovery):
    higher = replace(WILD_FIRM, base=[0.35, 0.5])
    shifted = ob.Shifted(model=WILD_FIRM, curve=higher)
    assert shifted.depends_on_rates
    expected = higher.zero_price([1, 4], recovery)
    assert shifted.zero_price([1, 4], recovery) == pytest.approx(expected, rel=1e-10)


def test_a_model_with_no_default_time_is_refused():
    with pytest.raises(ob.InputError, match="BlackCox or JumpDiffusion"):
        ob.Shifted(model=ob.Merton(assets=2, debt=1, volatility=0.2, rate=0.0), curve=CURVE)
