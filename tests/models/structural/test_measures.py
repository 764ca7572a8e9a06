import numpy as np
import pytest

import obligor as ob

ASSETS = {"assets": 100.0, "volatility": 0.2, "rate": 0.05}
JUMPS = {"jump_rate": 0.2, "jump_mean": -0.3, "jump_std": 0.2}
FIRMS = [
    ob.Merton(**ASSETS, debt=70),
    ob.MertonJumps(**ASSETS, **JUMPS, debt=70),
    ob.BlackCox(**ASSETS, barrier=70),
    ob.JumpDiffusion(**ASSETS, **JUMPS, barrier=70),
    ob.UnknownBarrier(volatility=0.2, rate=0.05),
    ob.NoisyAssets(**ASSETS, age=1, report=95, noise=0.1, barrier=70),
]


@pytest.mark.parametrize("firm", FIRMS, ids=lambda firm: type(firm).__name__)
def test_a_premium_lowers_the_probability_and_can_be_taken_out_again(firm):
    actual = firm.real_world(growth=0.11)
    assert firm.real_world(price_of_risk=0.3).rate == pytest.approx(0.11)
    assert actual.default_probability(3) < firm.default_probability(3)
    assert actual.market_implied(rate=0.05) == firm
    assert actual.market_implied(price_of_risk=0.3).rate == pytest.approx(0.05)


def test_real_world_paths_weighted_by_giesecke_15_give_the_market_probability():
    firm, price, t = FIRMS[0], 0.4, 3
    shock = np.sqrt(t) * np.random.default_rng(0).standard_normal(400_000)
    defaults = 100 * np.exp((0.05 + 0.2 * price - 0.02) * t + 0.2 * shock) < 70
    weighted = defaults * np.exp(-price * shock - price**2 * t / 2)
    for sample, model in ((defaults, firm.real_world(price_of_risk=price)), (weighted, firm)):
        assert abs(sample.mean() - model.default_probability(t)) < 4 * sample.std() / 400_000**0.5


def test_a_random_rate_is_shifted_as_a_whole():
    rate = ob.Vasicek(rate=0.05, reversion=1, level=0.06, volatility=0.02)
    firm = ob.BlackCox(**ASSETS | {"rate": rate}, barrier=70).real_world(price_of_risk=[0, 0.5])
    np.testing.assert_allclose([firm.rate.rate, firm.rate.level], [[0.05, 0.15], [0.06, 0.16]])


@pytest.mark.parametrize("given", [{}, {"growth": 0.1, "price_of_risk": 0.2}, {"growth": np.nan}])
def test_it_takes_exactly_one_finite_figure(given):
    with pytest.raises(ob.InputError, match="growth"):
        FIRMS[0].real_world(**given)
