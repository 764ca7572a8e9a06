from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

import obligor as ob
from tests.models.intensity.checks import assert_hazard_is_the_log_slope, assert_mean

MODEL = ob.GaussianIntensity(intensity=0.05, reversion=0.4, level=0.08, volatility=0.06)


def test_survival_is_quantlibs_vasicek_bond():
    bond = ql.Vasicek(0.05, 0.4, 0.08, 0.06).discountBond(0, 7, 0.05)
    assert MODEL.survival(7) == pytest.approx(bond, rel=1e-13)
    assert_hazard_is_the_log_slope(MODEL)


@pytest.mark.parametrize("reversion", [0, 1e-12])
def test_with_no_reversion_the_intensity_is_a_brownian_motion(reversion):
    model = replace(MODEL, reversion=reversion, volatility=0.01)
    assert model.log_survival(6) == pytest.approx(-0.3 + 1e-4 * 6**3 / 6, rel=1e-10)


@pytest.mark.parametrize("steps", [1, 20])
def test_paths_give_the_closed_form_whatever_the_step(steps):
    trend = MODEL.simulate_intensity(10, paths=50_000, seed=1, steps=steps).trend[:, -1]
    assert_mean(np.exp(-trend), MODEL.survival(10))
    assert_mean(np.exp(-0.6 * trend), MODEL.zero_price(10, ob.RecoveryOfMarket(0.4)))


def test_a_negative_hazard_is_reported():
    model = replace(MODEL, reversion=0, volatility=[0.001, 0.06])
    model.survival(5)
    with pytest.warns(ob.ModelWarning, match="turns negative by 5.62 years for 1 of 2 names"):
        model.survival(10)
