from dataclasses import replace

import numpy as np
import pytest

import obligor as ob
from tests.models.intensity.checks import assert_hazard_is_the_log_slope, assert_mean

RATE = ob.Vasicek(rate=0.05, reversion=0.5, level=0.06, volatility=0.02)
FIRM = ob.FirmValueHazard(
    base=0.04,
    asset_loading=0.0334,
    rate_loading=0.1,
    assets=1.5,
    volatility=0.1,
    rate=RATE,
    rate_correlation=-0.3,
)
JUMPS = {"jump_rate": 1.0, "jump_mean": 0.4, "jump_std": 0.15}
MATURITIES = [1, 2, 3, 5, 7, 10]
# Every term matters here: the rate is wild, and the intensity leans on it and on the assets.
WILD = {
    "base": 0.3,
    "rate_loading": 0.8,
    "rate": ob.Vasicek(rate=0.03, reversion=0.4, level=0.06, volatility=0.08),
    "rate_correlation": -0.7,
    "jump_rate": 0.5,
    "jump_mean": -0.3,
    "jump_std": 0.2,
}
WILD_FIRM = ob.FirmValueHazard(asset_loading=0.15, assets=1.3, volatility=0.35, **WILD)
WILD_INDEX = ob.FirmValueHazard.from_index(index_loading=-0.06, **WILD)


def test_whole_spread_with_and_without_jumps():
    assert 1e4 * FIRM.credit_spread([2, 10]) == pytest.approx([301.859949, 233.068452], abs=1e-6)
    spreads = 1e4 * replace(FIRM, **JUMPS).credit_spread([2, 10])
    assert spreads == pytest.approx([336.797931, 379.205052], abs=1e-6)


def test_spread_added_by_jumps():
    firm = replace(FIRM, **JUMPS)
    assert 1e4 * firm.jump_spread([2, 10]) == pytest.approx([34.937982, 146.136601], abs=1e-6)
    low_rated = replace(firm, asset_loading=0.0078)
    assert 1e4 * low_rated.jump_spread(10) == pytest.approx(40.525274, abs=1e-6)
    kept = ob.RecoveryOfMarket(0.4)
    added = firm.credit_spread(5, kept) - FIRM.credit_spread(5, kept)
    assert firm.jump_spread([0, 5], recovery=ob.RecoveryOfMarket(0.4)) == pytest.approx(
        [0, added], rel=1e-12
    )


@pytest.mark.parametrize(
    ("jump_rate", "variance", "printed"),
    [
        (0.2, 0.025 / 0.2, [6.1883, 12.16, 17.91, 28.729, 38.611, 51.594]),
        # Printed as a jump rate of 0.5.
        (0.6, 0.05, [12.779, 25.081, 36.897, 59.046, 79.166, 105.4]),
        # 43.722 is printed at 2 years, and 41.186 at 3.
        (0.8, 0.025 / 0.8, [15.156, 29.7, 43.722, 69.908, 93.649, 124.53]),
    ],
)
def test_table_1(jump_rate, variance, printed):
    firm = replace(FIRM, jump_rate=jump_rate, jump_mean=0.4, jump_std=variance**0.5)
    assert 1e4 * firm.jump_spread(MATURITIES) == pytest.approx(printed, rel=0.003)


@pytest.mark.parametrize(
    ("jump_rate", "jump_mean", "printed"),
    [
        (0.8, 0.125, [2.7509, 5.3871, 7.9078, 12.599, 16.819, 22.249]),
        (0.5, 0.2, [2.8894, 5.6611, 8.3139, 13.259, 17.716, 23.469]),
        (0.1, 0.77, [6.8179, 13.401, 19.744, 31.692, 42.618, 56.997]),
        (0.05, 1.2, [9.5516, 18.821, 27.8, 44.848, 60.619, 81.694]),
    ],
)
def test_table_2(jump_rate, jump_mean, printed):
    firm = replace(FIRM, jump_rate=jump_rate, jump_mean=jump_mean, jump_std=0.15)
    assert 1e4 * firm.jump_spread(MATURITIES) == pytest.approx(printed, rel=0.003)


def simulated(firm, horizon=4.0, steps=100, paths=30_000):
    """∫r, ∫λ and the value of 1 paid at default, by small steps of equations 2, 4, 6 and 23."""
    random, step, rho = np.random.default_rng(5), horizon / steps, firm.rate_correlation
    rate, log_assets = np.full(paths, firm.rate.rate), np.full(paths, np.log(firm.assets))
    interest, trend, paid = np.zeros((3, paths))
    for _ in range(steps):
        z, w, size = random.standard_normal((3, paths))
        pull = firm.rate.reversion * step
        moved = pull * (firm.rate.level - rate) + firm.rate.volatility * step**0.5 * z
        moved /= 1 + pull / 2
        mean_rate, count = rate + moved / 2, random.poisson(firm.jump_rate * step, paths)
        growth = firm.volatility * step**0.5 * (rho * z + np.sqrt(1 - rho**2) * w)
        growth += count * firm.jump_mean + np.sqrt(count) * firm.jump_std * size
        growth -= firm.jump_rate * np.expm1(firm.jump_mean + firm.jump_std**2 / 2) * step
        if firm.driver == "assets":
            growth += (mean_rate - firm.volatility**2 / 2) * step
        intensity = firm.base - firm.asset_loading * (log_assets + growth / 2)
        intensity += firm.rate_loading * mean_rate
        paid += intensity * step * np.exp(-interest - trend - (mean_rate + intensity) * step / 2)
        interest, trend = interest + mean_rate * step, trend + intensity * step
        rate, log_assets = rate + moved, log_assets + growth
    return interest, trend, paid


@pytest.mark.parametrize("firm", [WILD_FIRM, WILD_INDEX], ids=["assets", "index"])
def test_prices_agree_with_a_simulation(firm):
    interest, trend, paid = simulated(firm)
    assert_mean(np.exp(-trend), firm.survival(4))
    assert_mean(np.exp(-interest - trend), firm.zero_price(4))
    assert_mean(np.exp(-interest - 0.6 * trend), firm.zero_price(4, ob.RecoveryOfMarket(0.4)))
    treasury = np.exp(-interest) * -np.expm1(-trend)
    assert_mean(treasury, firm.recovery_value(4, ob.RecoveryOfTreasury(1.0)))
    assert_mean(paid, firm.recovery_value(4, 1.0))
    assert firm.zero_price(4) > 1.03 * firm.survival(4) * firm.rate.discount(4)
    assert_hazard_is_the_log_slope(firm, t=(0.3, 1.5, 4.0))


@pytest.mark.parametrize("firm", [WILD_FIRM, WILD_INDEX], ids=["assets", "index"])
def test_payment_at_default_obeys_an_identity_when_the_intensity_is_the_rate(firm):
    # When λ = base + r, r + λ = 2λ - base, so the value of 1 at default is (1 - Z + base·∫Z)/2.
    firm = replace(firm, asset_loading=0.0, rate_loading=1.0)
    nodes, weights = np.polynomial.legendre.leggauss(30)
    annuity = 2 * weights @ firm.zero_price(2 + 2 * nodes)
    expected = (1 - firm.zero_price(4) + firm.base * annuity) / 2
    assert firm.recovery_value(4, 1.0) == pytest.approx(expected, rel=1e-11)


def test_the_rate_may_lose_its_reversion_or_its_volatility():
    def spread(**changes):
        return replace(FIRM, rate=replace(RATE, **changes)).credit_spread(5, 0.4)

    assert spread(reversion=1e-10) == pytest.approx(spread(reversion=0), rel=1e-8)
    assert spread(reversion=0.2 - 1e-10) == pytest.approx(spread(reversion=0.2 + 1e-10), rel=1e-8)
    constant = replace(FIRM, rate=0.05).credit_spread(5, 0.4)
    assert spread(volatility=1e-12, level=0.05) == pytest.approx(constant, rel=1e-9)


def test_a_batch_gives_each_name_its_own_price():
    batch = replace(WILD_FIRM, base=[[0.3], [0.4]], rate=replace(RATE, volatility=[0, 0.01, 0.03]))
    prices = batch.zero_price([1, 3], 0.4)
    assert prices[1, 2] == pytest.approx(batch[1, 2].zero_price([1, 3], 0.4), rel=1e-12)
    assert prices[0, 0] == pytest.approx(batch[0, 0].zero_price([1, 3], 0.4), rel=1e-12)


def test_a_negative_hazard_is_reported():
    with pytest.warns(ob.ModelWarning, match="hazard of FirmValueHazard turns negative"):
        FIRM.credit_spread(30)


def test_a_writedown_is_refused():
    with pytest.raises(ob.InputError, match="does not say what the assets are worth"):
        FIRM.zero_price(1, ob.Writedown(1.4, 1.0))


def test_a_spread_that_only_discounting_makes_negative_is_reported():
    rate = ob.Vasicek(rate=0.03, reversion=0, level=0.03, volatility=0.02)
    firm = ob.FirmValueHazard(
        base=0.03, asset_loading=0, rate_loading=0.2, assets=1, volatility=0, rate=rate
    )
    assert firm.hazard(50) > 0
    with pytest.warns(ob.ModelWarning, match="turns negative"):
        assert firm.credit_spread(50) < 0
