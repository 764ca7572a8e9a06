"""What Giesecke (2.6, 3.2 and 4.1) says of the spread as the maturity goes to zero."""

import numpy as np
import pytest
from scipy.special import ndtr

import obligor as ob

FIRM = {"assets": 1.5, "barrier": 1.0, "volatility": 0.2, "rate": 0.05}
AN_HOUR = 1e-4


def test_a_diffusion_has_none():
    assert ob.BlackCox(**FIRM).credit_spread(AN_HOUR) < 1e-100
    merton = ob.Merton(assets=1.5, debt=1.0, volatility=0.2, rate=0.05)
    assert merton.credit_spread(AN_HOUR) < 1e-100


def test_jumps_give_the_rate_of_jumps_past_the_barrier():
    firm = ob.JumpDiffusion(**FIRM, jump_rate=0.1, jump_mean=-0.3, jump_std=0.3)
    fatal = 0.1 * ndtr((0.3 - np.log(1.5)) / 0.3)
    # Jumps that land just short of the barrier add a term in √t, which an hour leaves at 0.4%.
    assert firm.credit_spread(AN_HOUR / 100) == pytest.approx(fatal, rel=1e-3)


def test_an_intensity_gives_itself():
    process = {"intensity": 0.02, "reversion": 0.5, "level": 0.04, "volatility": 0.05}
    firm = ob.FirmValueHazard(
        base=0.015, asset_loading=0.03, rate_loading=0.1, assets=1, volatility=0.2, rate=0.05
    )
    for model in (ob.AffineIntensity(**process), ob.GaussianIntensity(**process), firm):
        assert model.credit_spread([0, AN_HOUR]) == pytest.approx(0.02, rel=1e-3)


def test_noisy_assets_give_one_only_while_there_is_noise():
    noisy, clear = ob.NoisyAssets(**FIRM, age=2, report=1.5, noise=[0.3, 0])
    assert noisy.intensity > 0.01
    assert noisy.credit_spread(AN_HOUR) == pytest.approx(noisy.intensity, rel=0.02)
    assert clear.credit_spread(AN_HOUR) < 1e-100


def test_an_unknown_barrier_gives_one_only_at_the_historical_low():
    at_low, above = ob.UnknownBarrier(volatility=0.2, rate=0.06, historical_low=[1, 0.9])
    assert at_low.credit_spread(AN_HOUR) == pytest.approx(0.2 * np.sqrt(2 / np.pi / 1e-4), rel=0.01)
    assert above.credit_spread(AN_HOUR) < 1e-100
