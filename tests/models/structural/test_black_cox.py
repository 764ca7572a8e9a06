from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import obligor as ob
from obligor.models.structural import jump_diffusion

FIRM = ob.BlackCox(assets=100, barrier=60, volatility=0.25, rate=0.05, payout=0.02)
NO_JUMPS = {"jump_rate": 0, "jump_mean": 0, "jump_std": 0}


def down_and_out(firm, strike, years):
    """QuantLib's price. A growing barrier is a constant one on assets that pay out more."""
    today, count = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    payout, rate = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, level, count))
        for level in (firm.payout + firm.barrier_growth, firm.rate)
    )
    surface = ql.BlackConstantVol(today, ql.NullCalendar(), firm.volatility, count)
    spot = ql.QuoteHandle(ql.SimpleQuote(firm.assets))
    process = ql.BlackScholesMertonProcess(
        spot, payout, rate, ql.BlackVolTermStructureHandle(surface)
    )
    rise = np.exp(firm.barrier_growth * years)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, strike / rise)
    exercise = ql.EuropeanExercise(today + 365 * years)
    option = ql.BarrierOption(ql.Barrier.DownOut, firm.barrier, 0.0, payoff, exercise)
    option.setPricingEngine(ql.AnalyticBarrierEngine(process))
    return rise * option.NPV()


def test_giesecke_growing_barrier():
    firm = ob.BlackCox(
        assets=100, barrier=70 * np.exp(-0.25), barrier_growth=0.05, volatility=0.2, rate=0.05
    )
    assert firm.default_probability(5) == pytest.approx(0.2332335989, abs=1e-10)
    # A barrier that grows at the riskless rate to the face value makes the debt riskless.
    assert firm.debt_value(5) == pytest.approx(70 * np.exp(-0.25), rel=1e-10)


def test_zhou_without_jumps():
    firm = ob.BlackCox(assets=2, barrier=1, volatility=0.035**0.5, rate=0.05)
    assert firm.default_probability(1) == pytest.approx(0.00010956693, abs=1e-11)
    assert firm.default_probability(10) == pytest.approx(0.11629130, abs=1e-8)
    assert 1e4 * firm.credit_spread(2, ob.Writedown(1.4, 1)) == pytest.approx(9.026064, abs=1e-6)


@pytest.mark.parametrize("growth", [0.0, 0.04, -0.03])
@pytest.mark.parametrize("debt", [40.0, 60.0, 90.0])
def test_equity_is_a_down_and_out_call(growth, debt):
    firm = replace(FIRM, barrier_growth=growth)
    assert firm.equity(3, debt) == pytest.approx(down_and_out(firm, debt, 3), rel=1e-11)
    up, down = (down_and_out(replace(firm, assets=100 + h), debt, 3) for h in (1e-3, -1e-3))
    assert firm.equity_delta(3, debt) == pytest.approx((up - down) / 2e-3, rel=1e-8)


@pytest.mark.parametrize("debt", [50.0, 75.0, 120.0])
def test_the_test_against_face_value_is_the_slope_of_the_call_in_its_strike(debt):
    low, high = (down_and_out(FIRM, debt + h, 3) for h in (-1e-3, 1e-3))
    survives = (low - high) / 2e-3 * np.exp(0.15)
    assert FIRM.default_probability(3, debt) == pytest.approx(1 - survives, abs=1e-8)


def test_a_remote_barrier_leaves_merton():
    merton = ob.Merton(assets=100, debt=80, volatility=0.25, rate=0.05, payout=0.02)
    firm, t = replace(FIRM, barrier=1e-6), [0.02, 1, 10]
    for method in ("default_probability", "equity", "equity_volatility", "debt_value"):
        np.testing.assert_allclose(
            getattr(firm, method)(t, 80), getattr(merton, method)(t), rtol=1e-10
        )


def test_payouts_are_what_equity_and_debt_leave():
    # Equity with next to no debt is the value of the assets of a firm that survives to t.
    payouts = 0.02 * quad(lambda t: FIRM.equity(t, 1e-12), 0, 2)[0]
    assert FIRM.equity(2, 80) + FIRM.debt_value(2, 80) == pytest.approx(100 - payouts, rel=1e-9)


def test_simulation_matches_the_formula():
    estimate = FIRM.simulate(10, paths=100_000, seed=3).default_probability([1, 5, 10])
    miss = estimate.value - FIRM.default_probability([1, 5, 10])
    assert np.all(np.abs(miss) < 4 * estimate.standard_error)


@settings(max_examples=40)
@given(
    cover=st.sampled_from([1, 1 + 1e-9]) | st.floats(1.001, 100),
    volatility=st.sampled_from([1e-200, 1e-7, 1e-3]) | st.floats(0.01, 3),
    rate=st.floats(-0.05, 0.2),
    barrier_growth=st.floats(-0.1, 0.2),
    debt=st.floats(0.2, 5),
    unit=st.sampled_from([1e-3, 1, 1e12]),
)
def test_debt_is_the_remainder_and_probabilities_rise(cover, debt, unit, **rest):
    firm, t = ob.BlackCox(assets=cover * unit, barrier=unit, **rest), [0, 1 / 365, 1, 10, 50]
    probability = firm.default_probability(t)
    assert probability[0] == 0
    assert np.all(np.diff(probability, append=1) >= -1e-15)
    assert np.all(firm.default_probability(t, debt * unit) >= probability)
    assert np.all(firm.hazard(t) >= 0)
    claims = firm.equity(t, debt * unit) + firm.debt_value(t, debt * unit)
    np.testing.assert_allclose(claims[1:] / unit, cover, rtol=1e-7)


def test_a_firm_below_its_barrier_is_refused():
    with pytest.raises(ob.InputError, match="assets must be at least the barrier"):
        replace(FIRM, assets=59)


def test_a_vasicek_rate_that_stands_still_gives_the_closed_form():
    still = replace(FIRM, rate=ob.Vasicek(rate=0.05, reversion=1, level=0.05, volatility=1e-9))
    assert still.default_probability(3) == pytest.approx(FIRM.default_probability(3), abs=1e-6)
    assert still.hazard(3) == pytest.approx(FIRM.hazard(3), abs=1e-5)
    for recovery in (0.4, ob.Writedown(1.4, 1)):
        assert still.zero_price(3, recovery) == pytest.approx(
            FIRM.zero_price(3, recovery), abs=1e-6
        )
    with pytest.raises(ob.InputError, match="constant rate"):
        still.equity(3)


def test_spreads_rise_with_the_rate_correlation():
    rate = ob.Vasicek(rate=0.05, reversion=1, level=0.06, volatility=0.03)
    firms = replace(FIRM, rate=rate, rate_correlation=[-0.5, 0.5])
    low, high = firms.credit_spread(5, ob.RecoveryOfTreasury(0.4))
    assert high > 1.05 * low


def test_jump_diffusion_equity_has_both_limits():
    firm = replace(FIRM, barrier_growth=0.01)
    fields = {name: getattr(firm, name) for name in firm.__dataclass_fields__ if name != "search"}
    twin = ob.JumpDiffusion(**fields, **NO_JUMPS)
    for method in ("equity", "equity_volatility", "debt_value"):
        assert getattr(twin, method)(3, 55) == pytest.approx(getattr(firm, method)(3, 55), rel=1e-5)
    # Jumps that take everything only add to the rate at which survivors grow and are discounted.
    ruin = replace(twin, jump_rate=0.1, jump_mean=-18.0)
    assert ruin.equity(3, 55) == pytest.approx(replace(firm, rate=0.15).equity(3, 55), rel=1e-5)
    with pytest.raises(ob.InputError, match="at most the barrier at maturity"):
        twin.equity(3, 90)


@pytest.mark.parametrize("shifted", [False, True])
def test_integrals_do_not_chase_the_noise_of_a_random_rate(shifted, monkeypatch):
    solves, solve = [], jump_diffusion.solve

    def counted(request):
        solves.append(request)
        assert len(solves) < 30
        return solve(request)

    monkeypatch.setattr(jump_diffusion, "solve", counted)
    rate = ob.Vasicek(rate=0.03, reversion=0.4, level=0.05, volatility=1e-5)
    firm = ob.BlackCox(assets=1.9, barrier=1, volatility=0.22, rate=rate)
    curve = ob.HazardCurve.flat(0.02)
    model = ob.Shifted(model=firm, curve=curve) if shifted else firm
    cds = ob.CDS(trade_date="2025-02-11", maturity="1Y", coupon=0.01)
    spread = ob.price(cds, model, 0.01).par_spread
    still = curve if shifted else replace(firm, rate=replace(rate, volatility=0))
    assert spread == pytest.approx(ob.price(cds, still, 0.01).par_spread, abs=1e-7)


def test_a_short_quote_alone_is_fitted():
    quotes = ob.CDSQuotes(date="2025-03-19", tenors=["6M"], spreads=[[1e-4], [0.003], [0.05]])
    assert ob.fit(ob.BlackCox, quotes, 0.03).error.max() < 0.01
