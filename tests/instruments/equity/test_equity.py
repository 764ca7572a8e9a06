from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import obligor as ob
from tests.instruments.bonds.markets import (
    ACT_365,
    CURVE,
    FIRM,
    SAFE,
    TODAY,
    day,
    their_curve,
    their_schedule,
)

RIGHTS = {"call": ql.Option.Call, "put": ql.Option.Put}
MARKET = {"spot": 50, "volatility": 0.3, "dividend_yield": 0.02}
OPTION = ob.EquityOption(expiry="730D", strike=55, **MARKET)


def flat(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(day(TODAY), rate, ACT_365))


def their_share(curve):
    volatility = ql.BlackConstantVol(day(TODAY), ql.NullCalendar(), 0.3, ACT_365)
    spot = ql.QuoteHandle(ql.SimpleQuote(50))
    return ql.BlackScholesMertonProcess(
        spot, flat(0.02), curve, ql.BlackVolTermStructureHandle(volatility)
    )


def their_option(right, engine, american=False):
    expiry = day(TODAY) + 730
    exercise = ql.AmericanExercise(day(TODAY), expiry) if american else ql.EuropeanExercise(expiry)
    option = ql.VanillaOption(ql.PlainVanillaPayoff(RIGHTS[right], 55), exercise)
    option.setPricingEngine(engine)
    return option


@pytest.mark.parametrize("right", RIGHTS)
def test_with_no_default_options_are_quantlibs(right):
    option, share = replace(OPTION, right=right), their_share(their_curve())
    mark, theirs = (
        ob.price(option, SAFE, CURVE),
        their_option(right, ql.AnalyticEuropeanEngine(share)),
    )
    assert (mark.value, mark.delta) == pytest.approx((theirs.NPV(), theirs.delta()), abs=1e-12)

    rates = ob.HullWhite(curve=CURVE, volatility=0.03, reversion=0.1)
    engine = ql.AnalyticBSMHullWhiteEngine(-0.4, share, ql.HullWhite(their_curve(), 0.1, 0.03))
    value = ob.price(replace(option, rate_correlation=-0.4), SAFE, rates).value
    assert value == pytest.approx(their_option(right, engine).NPV(), abs=1e-11)

    theirs = their_option(right, ql.FdBlackScholesVanillaEngine(share, 800, 400), american=True)
    mark = ob.price(replace(option, exercise="american"), SAFE, CURVE)
    assert (mark.value, mark.delta) == pytest.approx((theirs.NPV(), theirs.delta()), abs=4e-3)


def test_a_call_is_black_scholes_at_the_rate_plus_the_hazard():
    their_curve()
    firm, share = ob.HazardCurve.flat(0.03), their_share(flat(0.07))
    theirs = their_option("call", ql.AnalyticEuropeanEngine(share))
    assert ob.price(OPTION, firm, 0.04).value == pytest.approx(theirs.NPV(), abs=1e-12)
    theirs = their_option("call", ql.QdFpAmericanEngine(share), american=True)
    american = ob.price(replace(OPTION, exercise="american"), firm, 0.04)
    assert american.value == pytest.approx(theirs.NPV(), abs=1e-3)


def test_an_american_put_agrees_with_a_tree_of_another_design():
    steps, dt = 1500, 2 / 1500
    up, survives = np.exp(0.3 * np.sqrt(dt)), np.exp(-0.08 * dt)
    odds = (np.exp(0.02 * dt) / survives - 1 / up) / (up - 1 / up)
    put = np.zeros(steps + 2)
    for i in range(steps, -1, -1):
        held = survives * (odds * put[1:] + (1 - odds) * put[:-1]) + (1 - survives) * 55 * (
            i < steps
        )
        put = np.maximum(np.exp(-0.04 * dt) * held, 55 - 50 * up ** np.arange(-i, i + 1, 2))
    option = replace(OPTION, right="put", exercise="american")
    assert ob.price(option, ob.HazardCurve.flat(0.08), 0.04).value == pytest.approx(
        put[0], abs=3e-3
    )


@settings(max_examples=40)
@given(
    st.floats(0, 20), st.floats(0, 2), st.floats(1e-3, 1e3), st.floats(0, 30), st.floats(-0.03, 0.2)
)
def test_parity_and_bounds(hazard, volatility, strike, expiry, rate):
    terms = {"spot": 1, "volatility": volatility, "strike": strike, "expiry": expiry}
    firm, discounted = ob.HazardCurve.flat(hazard), strike * np.exp(-rate * expiry)
    options = ob.EquityOption(right=list(RIGHTS), exercise=[["european"], ["american"]], **terms)
    (call, put), american = ob.price(options, firm, rate, steps=100).value
    assert call - put == pytest.approx(1 - discounted, abs=1e-11)
    assert 0 <= call <= 1 + 1e-12
    assert 0 <= put <= discounted * (1 + 1e-12)
    assert np.all(american >= np.array([call, put]) * (1 - 1e-9) - 1e-12)
    assert np.all(american <= np.array([1, max(strike, discounted)]) * (1 + 1e-9))


def test_the_implied_default_rate_returns_the_hazard():
    options = replace(OPTION, right=list(RIGHTS), exercise=[["european"], ["american"]])
    quotes = ob.price(options, ob.HazardCurve.flat([0.004, 0.3]), CURVE, steps=50).price
    implied = ob.implied_hazard(options, quotes, CURVE, steps=50)
    assert implied == pytest.approx(np.array([[0.004, 0.3]] * 2), abs=1e-11)
    assert ob.implied_hazard(OPTION, ob.price(OPTION, SAFE, CURVE).price, CURVE) == 0
    for quote, message in [(1, "with no default"), (50, "default is certain")]:
        with pytest.raises(ob.InputError, match=message):
            ob.implied_hazard(OPTION, quote, CURVE)


@pytest.mark.parametrize("right", RIGHTS)
@pytest.mark.parametrize("correlation", [-1, 0.5])
def test_johnson_and_stulz_agrees_with_a_simulation(right, correlation):
    option = replace(OPTION, right=right, notional=100)
    writer = ob.WriterAssets(assets=1500, volatility=0.4, correlation=correlation)
    random = np.random.default_rng(3)
    z, other = random.standard_normal((2, 400_000)) * np.sqrt(2)
    share = (
        50
        * np.exp(2 * (0.04 + 0.03 - 0.02 - 0.045) + 0.3 * z)
        * (random.random(len(z)) < np.exp(-0.06))
    )
    assets = 1500 * np.exp(
        2 * (0.04 - 0.08) + 0.4 * (correlation * z + np.sqrt(1 - correlation**2) * other)
    )
    owed = 100 * np.maximum((share - 55) * (1 if right == "call" else -1), 0)
    paid = np.exp(-0.08) * np.minimum(owed, assets)
    spots = replace(option, spot=[50, 49.999, 50.001])
    mark = ob.price(spots, ob.HazardCurve.flat(0.03), 0.04, writer=writer)
    assert mark.value[0] == pytest.approx(paid.mean(), abs=3 * paid.std() / np.sqrt(len(z)))
    assert mark.delta[0] == pytest.approx((mark.value[2] - mark.value[1]) / 0.002, rel=1e-5)


def test_writers_in_the_limit():
    free = ob.price(OPTION, FIRM, CURVE).value
    rich = ob.WriterAssets(assets=1e12, volatility=0.2)
    assert ob.price(OPTION, FIRM, CURVE, writer=rich).value == pytest.approx(free, abs=1e-10)
    steady = ob.WriterAssets(assets=10 * CURVE.discount(2), volatility=0)
    spread = free - ob.price(replace(OPTION, strike=65), FIRM, CURVE).value
    assert ob.price(OPTION, FIRM, CURVE, writer=steady).value == pytest.approx(spread, abs=1e-8)
    vulnerable = ob.price(OPTION, FIRM, CURVE, writer=FIRM, writer_recovery=[0, 1]).value
    assert vulnerable == pytest.approx([free * FIRM.survival(2), free], abs=1e-13)


def test_with_no_default_a_convertible_is_quantlibs():
    their_curve()
    schedule, rights = their_schedule(TODAY, "2029-05-03", 2), ql.CallabilitySchedule()
    for date in list(schedule)[4:-1]:
        rights.append(
            ql.Callability(ql.BondPrice(115, ql.BondPrice.Clean), ql.Callability.Call, date + 0)
        )
    exercise = ql.AmericanExercise(day(TODAY), day("2029-05-03"))
    no_spread = ql.QuoteHandle(ql.SimpleQuote(0))
    engine = ql.BinomialConvertibleEngine(their_share(flat(0.04)), "crr", 1826, no_spread)
    for coupon, calls, features in [
        (0.01, ql.CallabilitySchedule(), {}),
        (0.0, rights, {"call_price": 115, "call_from": "2Y", "exercise": "bermudan"}),
    ]:
        terms = day(TODAY), 0, [coupon], ACT_365, schedule, 100
        theirs = ql.ConvertibleFixedCouponBond(exercise, 100 / 60, calls, *terms)
        theirs.setPricingEngine(engine)
        bond = ob.ConvertibleBond(
            maturity="5Y",
            coupon=coupon,
            day_count="ACT/365",
            conversion_price=60,
            **MARKET,
            **features,
        )
        mark = ob.price(bond, SAFE, ob.DiscountCurve.flat(0.04, date=TODAY), steps=2000)
        assert mark.dirty_price == pytest.approx(theirs.NPV(), abs=0.02)


def test_a_risky_convertible_agrees_with_a_tree_of_another_design():
    steps, dt = 2000, 5 / 2000
    up, survives = np.exp(0.3 * np.sqrt(dt)), np.exp(-0.05 * dt)
    odds = (np.exp(0.02 * dt) / survives - 1 / up) / (up - 1 / up)
    value = np.maximum(101.5, 50 / 0.6 * up ** np.arange(-steps, steps + 1, 2))
    for i in range(steps - 1, -1, -1):
        held = survives * (odds * value[1:] + (1 - odds) * value[:-1]) + (1 - survives) * 40
        value, pays = np.exp(-0.04 * dt) * held, i > 0 and i % 200 == 0
        if pays:
            value = np.clip(value, 98 if i >= 1200 else 0, 110 if i >= 800 else np.inf)
        value = np.maximum(value, 50 / 0.6 * up ** np.arange(-i, i + 1, 2)) + 1.5 * pays
    features = {"call_price": 110, "call_from": 2, "put_price": 98, "put_from": 3}
    market = MARKET | {"spot": [50, 49, 51]}
    bond = ob.ConvertibleBond(
        maturity=5, coupon=0.03, conversion_price=60, exercise="bermudan", **features, **market
    )
    mark = ob.price(bond, ob.HazardCurve.flat(0.05), 0.04, steps=2000)
    assert mark.dirty_price[0] == pytest.approx(value[0], abs=0.01)
    assert mark.delta[0] == pytest.approx((mark.value[2] - mark.value[1]) / 2, rel=5e-3)


def test_a_call_at_any_time_is_an_up_and_out_barrier_with_a_rebate():
    # With no rate, coupon or dividend the issuer calls just when the shares reach the call price.
    their_curve()
    market = MARKET | {"dividend_yield": 0.0}
    volatility = ql.BlackConstantVol(day(TODAY), ql.NullCalendar(), 0.3, ACT_365)
    spot = ql.QuoteHandle(ql.SimpleQuote(50))
    share = ql.BlackScholesProcess(spot, flat(0), ql.BlackVolTermStructureHandle(volatility))
    payoff, expiry = ql.PlainVanillaPayoff(ql.Option.Call, 55), day(TODAY) + 1825
    barrier = ql.BarrierOption(ql.Barrier.UpOut, 66, 11, payoff, ql.EuropeanExercise(expiry))
    barrier.setPricingEngine(ql.AnalyticBarrierEngine(share))
    bond = ob.ConvertibleBond(maturity=5, call_price=120, conversion_price=55, **market)
    for steps in (500, 501, 640):
        price = ob.price(bond, SAFE, 0.0, steps=steps).dirty_price
        assert price == pytest.approx(100 + barrier.NPV() / 0.55, abs=0.02)


@pytest.mark.parametrize("exercise", ["bermudan", "american"])
def test_a_callable_convertible_does_not_depend_on_where_its_coupons_fall_among_steps(exercise):
    features = {"call_price": 105, "call_from": "1Y", "exercise": exercise}
    bond = ob.ConvertibleBond(maturity="5Y", coupon=0.05, conversion_price=55, **features, **MARKET)
    prices = [ob.price(bond, FIRM, CURVE, steps=n).clean_price for n in (500, 501, 520, 4000)]
    assert np.ptp(prices) < 0.05


def test_a_plain_convertible_is_a_bond_and_calls_under_random_rates_too():
    rates = ob.HullWhite(curve=CURVE, volatility=0.02)
    market = {"spot": 50, "volatility": 0.3, "rate_correlation": 0.3}
    bond = ob.ConvertibleBond(maturity=5, coupon=0.04, conversion_price=60, notional=6000, **market)
    calls = ob.EquityOption(expiry=5, strike=61.2, notional=100, **market)
    parts = (ob.Bond(maturity=5, coupon=0.04, notional=6000), calls)
    expected = sum(ob.price(part, FIRM, rates).value for part in parts)
    assert ob.price(bond, FIRM, rates).value == pytest.approx(expected, rel=1e-13)
    with pytest.raises(ob.InputError, match="rates with no volatility"):
        ob.price(replace(bond, dividend_yield=0.01), FIRM, rates)
    with pytest.raises(ob.InputError, match="the spread is random"):
        ob.price(calls, ob.BlackCox(assets=2, barrier=1, volatility=0.2, rate=0.04), CURVE)


@pytest.mark.parametrize("volatility", [1.5, 3.0])
def test_a_lattice_keeps_the_value_of_a_wild_share(volatility):
    share = {"spot": 600, "volatility": volatility}
    call = ob.EquityOption(expiry=30, strike=60, exercise="american", dividend_yield=1e-3, **share)
    assert 590 < ob.price(call, FIRM, CURVE).value < 600
    called = ob.ConvertibleBond(maturity=30, conversion_price=60, call_price=120, **share)
    assert ob.price(called, FIRM, CURVE).clean_price == pytest.approx(1000, abs=0.05)
    with pytest.raises(ob.InputError, match="at most 18 on a lattice"):
        ob.price(replace(call, expiry=200), FIRM, CURVE)


def test_after_default_the_share_is_worthless():
    options = replace(OPTION, right=list(RIGHTS), exercise=[["european"], ["american"]])
    expected = np.array([[0, 55 * CURVE.discount(2)], [0, 55]])
    assert ob.price(options, FIRM, CURVE, defaulted=True).value == pytest.approx(
        expected, abs=1e-12
    )
    bond = ob.ConvertibleBond(maturity=5, coupon=0.04, conversion_price=60, **MARKET)
    assert ob.price(bond, FIRM, CURVE, 0.3, defaulted=True).value == 0.3
    left = ob.price(bond, FIRM, CURVE, ob.RecoveryOfTreasury(0.3), defaulted=True).value
    assert left == pytest.approx(
        0.3 * ob.price(ob.Bond(maturity=5, coupon=0.04), SAFE, CURVE).value
    )
