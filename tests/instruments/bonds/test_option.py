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
    day,
    their_curve,
    their_schedule,
)

RATES = ob.HullWhite(curve=CURVE, volatility=0.012, reversion=0.08)
TWO_FACTORS = ob.HullWhite(curve=CURVE, volatility=[0.008, 0.02], reversion=[0.02, 0.9])
TREASURY = ob.RecoveryOfTreasury(0.35)
RIGHTS = {"call": ql.Option.Call, "put": ql.Option.Put}
BOND_BASIS = ql.Thirty360(ql.Thirty360.BondBasis)


@pytest.mark.parametrize("right", RIGHTS)
@pytest.mark.parametrize("strike", [70, 80, 85])
def test_with_no_default_an_option_on_a_zero_is_quantlibs(right, strike):
    option = ob.BondOption(maturity=7, expiry=2, strike=strike, right=right)
    vasicek = ob.Vasicek(rate=0.03, reversion=0.3, level=0.05, volatility=0.02)
    for ours, theirs in [
        (RATES, ql.HullWhite(their_curve(), 0.08, 0.012)),
        (TWO_FACTORS, ql.G2(their_curve(), 0.02, 0.008, 0.9, 0.02, 0.0)),
        (vasicek, ql.Vasicek(0.03, 0.3, 0.05, 0.02)),
    ]:
        expected = theirs.discountBondOption(RIGHTS[right], strike / 100, 2, 7)
        assert ob.price(option, SAFE, ours).value == pytest.approx(expected, abs=1e-13)


def test_with_no_default_an_option_on_a_coupon_bond_is_quantlibs_swaption():
    curve, schedule = their_curve(), their_schedule("2026-05-15", "2033-05-15", 1)
    conventions = 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, ACT_365, curve
    index = ql.IborIndex("made-up-1y", ql.Period("1Y"), *conventions)
    legs = schedule, 0.045, ACT_365, schedule, index, 0.0, ACT_365
    swaption = ql.Swaption(
        ql.VanillaSwap(ql.Swap.Receiver, 1, *legs), ql.EuropeanExercise(day("2026-05-15"))
    )
    call = ob.BondOption(
        maturity="2033-05-15",
        coupon=0.045,
        frequency=1,
        day_count="ACT/365",
        expiry="2026-05-15",
        strike=100,
    )
    for rates, engine in [
        (RATES, ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.08, 0.012))),
        (TWO_FACTORS, ql.G2SwaptionEngine(ql.G2(curve, 0.02, 0.008, 0.9, 0.02, 0.0), 9, 400)),
    ]:
        swaption.setPricingEngine(engine)
        assert ob.price(call, SAFE, rates).value == pytest.approx(swaption.NPV(), abs=1e-8)


@pytest.mark.parametrize("right", RIGHTS)
@pytest.mark.parametrize("strike", [0.28, 0.74])
def test_equations_54_and_56_from_quantlibs_riskless_options(right, strike):
    def riskless(level):
        return ql.HullWhite(their_curve(), 0.08, 0.012).discountBondOption(
            RIGHTS[right], level, 2, 7
        )

    firm, survives = ob.HazardCurve.flat(0.03), np.exp(-0.06)
    ratio = 0.35 + 0.65 * np.exp(-0.15)
    after = 0.35 * riskless(strike / 0.35)
    before = (1 - survives) * after + ratio * survives * riskless(strike / ratio)
    option = ob.BondOption(maturity=7, expiry=2, strike=100 * strike, right=right)
    assert ob.price(option, firm, RATES, TREASURY).value == pytest.approx(before, abs=1e-13)
    defaulted = ob.price(option, firm, RATES, TREASURY, defaulted=True)
    assert defaulted.value == pytest.approx(after, abs=1e-13)
    writer = ob.BlackCox(assets=1.5, barrier=1, volatility=0.2, rate=0.04)
    vulnerable = ob.price(option, firm, RATES, TREASURY, writer=writer, writer_recovery=0.2)
    share = writer.zero_price(2, ob.RecoveryOfTreasury(0.2), CURVE) / CURVE.discount(2)
    assert vulnerable.value == pytest.approx(share * before, abs=1e-13)


@settings(max_examples=25)
@given(
    st.floats(0, 2),
    st.floats(0, 0.04),
    st.floats(1, 160),
    st.floats(0, 1),
    st.floats(0, 9.9),
    st.sampled_from([ob.RecoveryOfFace, ob.RecoveryOfTreasury]),
)
def test_put_call_parity(hazard, volatility, strike, kept, expiry, scheme):
    firm, recovery = ob.HazardCurve.flat(hazard), scheme(kept)
    rates = ob.HullWhite(curve=CURVE, volatility=[volatility, 0.003], reversion=[0, 0.5])
    options = ob.BondOption(maturity=10, expiry=expiry, strike=strike, right=["call", "put"])
    mark = ob.price(options, firm, rates, recovery)
    forward = firm.zero_price(10, recovery, CURVE)
    if scheme is ob.RecoveryOfFace:
        held = kept * firm.default_probability(expiry) * CURVE.discount(expiry)
        forward += held - firm.recovery_value(expiry, recovery, CURVE)
    expected = forward - strike / 100 * CURVE.discount(expiry)
    assert mark.value[0] - mark.value[1] == pytest.approx(expected, abs=1e-7)
    assert np.all(mark.value >= 0)
    assert np.isfinite([mark.hedge_bond, mark.hedge_riskless, mark.hedge_cash]).all()


@pytest.mark.parametrize("recovery", [TREASURY, ob.RecoveryOfFace(0.35)])
@pytest.mark.parametrize("right", RIGHTS)
def test_the_hedge_follows_the_option_through_a_move_in_rates_and_through_default(right, recovery):
    terms = {"maturity": 7, "coupon": 0.06}
    option, bond = ob.BondOption(expiry=2.2, strike=96, right=right, **terms), ob.Bond(**terms)
    rates = ob.Vasicek(
        rate=[0.04, 0.04 - 1e-6, 0.04 + 1e-6], reversion=0.2, level=0.05, volatility=0.015
    )
    mark, twin = ob.price(option, FIRM, rates, recovery), ob.price(bond, SAFE, rates).value

    def held(price):
        return mark.hedge_bond[0] * price + mark.hedge_riskless[0] * twin + mark.hedge_cash[0]

    assert held(ob.price(bond, FIRM, rates, recovery).value) == pytest.approx(mark.value, abs=1e-10)
    after = ob.price(option, FIRM, rates[0], recovery, defaulted=True).value
    assert held(0.35 * twin if recovery is TREASURY else 0.35)[0] == pytest.approx(after, abs=1e-10)


@pytest.mark.parametrize("recovery", [TREASURY, 0.35])
@pytest.mark.parametrize("defaulted", [False, True])
def test_a_lattice_with_one_exercise_date_gives_the_closed_form(recovery, defaulted):
    tree = ob.RateTree.fit(RATES, horizon=2555 / 365, steps=511)
    options = ob.BondOption(
        maturity="2031-04-15", coupon=0.06, expiry="600D", strike=[[36], [99]], right=list(RIGHTS)
    )
    exact, found = (
        ob.price(options, FIRM, r, recovery, defaulted=defaulted) for r in (RATES, tree)
    )
    # With 120 steps to expiry a binomial price is off by up to 1/(4·120) of the time value.
    assert found.price == pytest.approx(exact.price, abs=6e-3)


def test_more_exercise_dates_are_worth_more_and_a_batch_changes_nothing():
    options = ob.BondOption(
        maturity=[["2031-04-15"], ["2054-01-31"]],
        coupon=0.06,
        expiry=[["3Y"], ["1M"]],
        strike=99,
        right="put",
        exercise=["european", "bermudan", "american"],
    )
    prices = ob.price(options, FIRM, RATES, steps=100).price
    assert np.all(np.diff(prices) >= 0)
    assert prices[0, 0] + 0.1 < prices[0, 1]
    assert ob.price(options[0, 2], FIRM, RATES, steps=100).price == pytest.approx(prices[0, 2])
    call = ob.BondOption(maturity=7, expiry=2, strike=72, exercise=["european", "american"])
    european, american = ob.price(call, FIRM, RATES, TREASURY).price
    assert american == pytest.approx(european, abs=5e-3)


@pytest.mark.parametrize(("right", "level"), [("call", 101), ("put", 99)])
def test_with_no_default_callable_and_puttable_bonds_are_quantlibs(right, level):
    schedule, rights = their_schedule("2022-03-15", "2032-03-15", 2), ql.CallabilitySchedule()
    kind = ql.Callability.Call if right == "call" else ql.Callability.Put
    for date in list(schedule)[8:-1]:
        rights.append(ql.Callability(ql.BondPrice(level, ql.BondPrice.Clean), kind, date))
    terms = 0, 100, schedule, [0.05], BOND_BASIS, ql.Unadjusted, 100, schedule[0], rights
    theirs = ql.CallableFixedRateBond(*terms)
    model = ql.HullWhite(their_curve(), 0.08, 0.012)
    theirs.setPricingEngine(ql.TreeCallableFixedRateBondEngine(model, 600))
    features = {f"{right}_price": level, f"{right}_from": "2026-03-15", "exercise": "bermudan"}
    mark = ob.price(ob.CallableBond(maturity="2032-03-15", coupon=0.05, **features), SAFE, RATES)
    assert mark.clean_price == pytest.approx(theirs.cleanPrice(), abs=0.01)
    assert abs(mark.clean_price - mark.straight_price) > 1


@pytest.mark.parametrize("recovery", [TREASURY, 0.35])
def test_a_bond_with_one_call_date_is_the_bond_less_a_call(recovery):
    terms = {"maturity": "2032-03-15", "coupon": 0.07}
    bond = ob.CallableBond(call_price=100, call_from="2027-01-20", exercise="european", **terms)
    call = ob.price(ob.BondOption(expiry="2027-01-20", strike=100, **terms), FIRM, RATES, recovery)
    expected = ob.price(ob.Bond(**terms), FIRM, RATES, recovery).clean_price - call.price
    mark = ob.price(bond, FIRM, RATES, recovery, steps=2000)
    assert mark.clean_price == pytest.approx(expected, abs=2e-3)


def test_recovery_of_market_is_a_spread_on_the_curve_and_a_call_caps_the_price():
    bond = ob.CallableBond(maturity=8, coupon=0.06, call_price=100, call_from=2, put_price=92)
    rates = ob.HullWhite(curve=[0.04, 0.052], volatility=0.01, reversion=0.1)
    risky = ob.price(bond, ob.HazardCurve.flat(0.02), rates[0], ob.RecoveryOfMarket(0.4))
    assert risky.value == pytest.approx(ob.price(bond, SAFE, rates[1]).value, abs=1e-7)
    now = ob.CallableBond(maturity="2032-03-15", coupon=0.12, call_price=[102, np.nan])
    mark = ob.price(now, FIRM, RATES)
    assert mark.clean_price == pytest.approx([102, mark.straight_price[1]], abs=1e-4)


def test_pairs_with_no_price_are_refused():
    option = ob.BondOption(maturity=7, expiry=2, strike=80)
    firm = ob.BlackCox(assets=1.5, barrier=1, volatility=0.2, rate=0.04)
    for arguments, message in [
        ((option, firm, RATES), "Use HazardCurve or DefaultTree"),
        ((option, FIRM, RATES, ob.RecoveryOfMarket(0.4)), "RecoveryOfMarket does not say"),
        ((option, FIRM, RATES, ob.Writedown(1, 1)), "needs a fixed recovery"),
        ((replace(option, exercise="american"), FIRM, TWO_FACTORS), "a tree has one factor"),
        ((replace(option, expiry=8), FIRM, RATES), "before maturity"),
    ]:
        with pytest.raises(ob.InputError, match=message):
            ob.price(*arguments)
    with pytest.raises(ob.InputError, match="left out if call_price is"):
        ob.CallableBond(maturity=5, call_from=2)


def test_a_factor_split_in_two_changes_nothing():
    split = ob.HullWhite(curve=CURVE, volatility=[0.012, 0.008, 0.016], reversion=[0.9, 0.02, 0.9])
    options = ob.BondOption(maturity=20, coupon=0.06, expiry=1.3, strike=[90, 100], right="put")
    expected = ob.price(options, FIRM, TWO_FACTORS).value
    assert ob.price(options, FIRM, split).value == pytest.approx(expected, abs=1e-10)
