"""A CDS under models other than the standard one."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import obligor as ob
from obligor.numerics.kinds import NonNegative, Years
from tests.instruments.cds.plain_legs import plain_legs

TODAY, MATURITY = "2024-04-25", "2029-06-20"
CDS = ob.CDS(trade_date=TODAY, maturity=MATURITY, coupon=0.01)
RATES = ob.DiscountCurve.from_zero_rates([0.5, 2, 7], [0.05, 0.0, 0.04], date=TODAY)
HUNDREDTH_BP = 1e-6


@dataclass(frozen=True, kw_only=True)
class Exponential(ob.DefaultTimeModel):
    intensity: NonNegative

    def log_survival(self, t: Years):
        return -self.intensity * t


@given(hazard=st.floats(-12, 3).map(lambda power: 10**power), days=st.integers(0, 400))
def test_a_flat_hazard_of_any_size_matches_the_standard_model(hazard, days):
    start = np.datetime64(TODAY) + np.timedelta64(days if hazard < 1 else 0, "D")
    cds = ob.CDS(trade_date=TODAY, maturity=["2Y", "30Y"], coupon=0.05, start=start)
    exact = ob.price(cds, ob.HazardCurve.flat(hazard), RATES)
    mark = ob.price(cds, Exponential(intensity=hazard), RATES)
    np.testing.assert_allclose(mark.value, exact.value, rtol=0, atol=1e-10)
    assert np.abs(mark.par_spread - exact.par_spread).max() < HUNDREDTH_BP
    np.testing.assert_allclose(mark.par_spread, exact.par_spread, rtol=1e-7)


@pytest.mark.parametrize(
    ("assets", "volatility", "payout"),
    [(2, 0.25, 0), (1.03, 0.25, 0), (1.0001, 0.3, 0), (1.002, 0.6, 0.3), (1.3, 0.002, 0.12)],
)
def test_first_passage_against_its_density(assets, volatility, payout):
    firm = ob.BlackCox(assets=assets, barrier=1, volatility=volatility, rate=0.03, payout=payout)
    distance, drift = math.log(assets), 0.03 - payout - volatility**2 / 2

    def density(t):
        width = volatility * math.sqrt(t)
        bell = math.exp(-(((distance + drift * t) / width) ** 2) / 2) / math.sqrt(2 * math.pi)
        return distance / (t * width) * bell

    protection, annuity = plain_legs(
        TODAY,
        MATURITY,
        density,
        firm.survival,
        lambda t: math.exp(-0.04 * t),
        breaks=10.0 ** np.arange(-10, 0),
    )
    mark = ob.price(CDS, firm, 0.04)
    assert mark.par_spread == pytest.approx(0.6 * protection / annuity, abs=HUNDREDTH_BP)
    assert mark.protection == pytest.approx(0.6 * protection, abs=1e-9)


def test_a_default_that_is_certain_on_one_day():
    firm = ob.BlackCox(assets=1.3, barrier=1, volatility=1e-9, rate=0.0, payout=0.1)
    paid = 0.6 * RATES.discount(math.log(1.3) / 0.1)
    assert ob.price(CDS, firm, RATES).protection == pytest.approx(paid, abs=1e-9)


def test_smooth_rates():
    rates = ob.Vasicek(rate=0.01, reversion=1, level=0.06, volatility=0.02)
    protection, annuity = plain_legs(
        TODAY,
        MATURITY,
        lambda t: 0.1 * math.exp(-0.1 * t),
        lambda t: math.exp(-0.1 * t),
        rates.discount,
    )
    spread = ob.price(CDS, ob.HazardCurve.flat(0.1), rates).par_spread
    assert spread == pytest.approx(0.6 * protection / annuity, abs=HUNDREDTH_BP / 10)


def test_default_that_depends_on_the_rate():
    rate = ob.Vasicek(rate=0.05, reversion=0.5, level=0.06, volatility=0.02)
    model = ob.FirmValueHazard(
        base=0.04, asset_loading=0.03, rate_loading=0.5, assets=1.5, volatility=0.1, rate=rate
    )
    grid = np.linspace(0, 5.5, 56)
    paid = np.polynomial.Chebyshev.fit(grid, model.recovery_value(grid, 1.0, rate), 14).deriv()
    discount = np.polynomial.Chebyshev.fit(grid, rate.discount(grid), 14)
    protection, annuity = plain_legs(
        TODAY,
        MATURITY,
        lambda t: paid(t) / discount(t),
        lambda t: model.zero_price(t, 0.0, rate) / discount(t),
        discount,
    )
    spread = ob.price(CDS, model, rate).par_spread
    assert spread == pytest.approx(0.6 * protection / annuity, abs=HUNDREDTH_BP / 10)
    times = np.linspace(0.01, 5.5, 550)
    unrelated = ob.HazardCurve(times=times, hazards=model.hazard(times - 0.005))
    assert abs(spread - ob.price(CDS, unrelated, rate).par_spread) > 10 * HUNDREDTH_BP


def test_protection_that_pays_a_function_of_the_assets():
    firm = ob.JumpDiffusion(
        assets=2, barrier=1, volatility=0.15, rate=0.05, jump_rate=0.05, jump_mean=0, jump_std=0.5
    )
    years = 1882 / 365
    scheme = ob.Writedown(1.4, 1.0, paid="default")
    owed = firm.recovery_value(years, 1.0, 0.05) - firm.recovery_value(years, scheme, 0.05)
    for recovery in (ob.Writedown(1.4, 1.0), lambda x: x - 0.4):
        assert ob.price(CDS, firm, 0.05, recovery).protection == pytest.approx(owed, abs=1e-7)


def test_trades_on_one_name_solve_it_once():
    asked = []

    @dataclass(frozen=True, kw_only=True)
    class Counted(Exponential):
        def log_survival(self, t: Years):
            asked.append(len(self))
            return -self.intensity * t

    hazards, names = np.linspace(0.01, 0.1, 300), np.arange(3000) % 300
    cds = ob.CDS(trade_date=TODAY, maturity=np.arange(3000) % 7 + 1, coupon=0.01)
    values = ob.price(cds, Counted(intensity=hazards)[names], RATES).value
    assert sum(asked) == 300
    exact = ob.price(cds, ob.HazardCurve.flat(hazards[names]), RATES).value
    np.testing.assert_allclose(values, exact, rtol=0, atol=1e-12)


def test_a_model_with_no_default_time_is_refused():
    with pytest.raises(ob.InputError, match="BlackCox or JumpDiffusion"):
        ob.price(CDS, ob.Merton(assets=2, debt=1, volatility=0.2, rate=0.03), 0.03)


def test_a_writedown_on_a_safe_firm_prices_without_a_warning():
    firm = ob.JumpDiffusion(
        assets=3, barrier=1, volatility=0.15, rate=0.04, jump_rate=0.1, jump_mean=-0.1, jump_std=0.1
    )
    cds = ob.CDS(trade_date="2024-04-25", maturity="5Y", coupon=0.01)
    written_down = ob.price(cds, firm, 0.04, ob.Writedown(1.4, 1.0)).protection
    assert ob.price(cds, firm, 0.04, 0.6).protection < written_down
    assert written_down < ob.price(cds, firm, 0.04, 0.5).protection
