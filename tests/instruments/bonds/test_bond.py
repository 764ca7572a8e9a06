import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import obligor as ob
from tests.instruments.bonds.markets import (
    ACT_365,
    CURVE,
    FIRM,
    SAFE,
    TODAY,
    day,
    their_curve,
    their_firm,
    their_schedule,
)

DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/360": ql.Actual360(),
    "ACT/365": ACT_365,
}
SCHEDULES = [
    ("2020-03-15", "2031-03-15", 2, None),
    ("2021-08-31", "2029-08-31", 2, None),
    ("2022-02-28", "2027-02-28", 4, None),
    ("2019-05-03", "2044-05-03", 1, None),
    ("2023-06-15", "2024-06-15", 12, None),
    ("2024-04-10", "2030-09-15", 2, None),
    ("2024-01-10", "2030-09-15", 2, "2024-09-15"),
    ("2024-04-10", "2030-09-15", 2, "2025-03-15"),
    ("2023-01-10", "2030-08-30", 2, "2023-08-30"),
    ("2024-07-01", "2029-09-15", 2, None),
]
FIRM_VALUE = ob.BlackCox(assets=1.6, barrier=1, volatility=0.25, rate=0.04)


def both(issue, maturity, frequency, first, day_count):
    ours = ob.Bond(
        maturity=maturity,
        coupon=0.0575,
        frequency=frequency,
        day_count=day_count,
        issue_date=issue,
        first_coupon_date=first,
        notional=100,
    )
    schedule = their_schedule(issue, maturity, frequency, first)
    theirs = ql.FixedRateBond(0, 100, schedule, [0.0575], DAY_COUNTS[day_count], ql.Unadjusted)
    theirs.setPricingEngine(ql.DiscountingBondEngine(their_curve()))
    return ours, theirs


@pytest.mark.parametrize("day_count", DAY_COUNTS)
@pytest.mark.parametrize("terms", SCHEDULES)
def test_cash_flows_accrued_and_riskless_price_are_quantlibs(terms, day_count):
    ours, theirs = both(*terms, day_count)
    coupons = [flow for flow in theirs.cashflows()[:-1] if flow.date() > day(TODAY)]
    flows, mark = ours.cash_flows(CURVE), ob.price(ours, SAFE, CURVE)
    assert [day(date) for date in flows["date"]] == [flow.date() for flow in coupons]
    assert flows["interest"] == pytest.approx([flow.amount() for flow in coupons], abs=1e-12)
    assert mark.accrued == pytest.approx(theirs.accruedAmount(), abs=1e-12)
    assert mark.value == pytest.approx(theirs.NPV(), abs=1e-11)


@pytest.mark.parametrize("day_count", DAY_COUNTS)
@pytest.mark.parametrize("terms", SCHEDULES[:7])
def test_yield_duration_and_z_spread_are_quantlibs(terms, day_count):
    ours, theirs = both(*terms, day_count)
    mark = ob.price(ours, FIRM, CURVE)
    clean = ql.BondPrice(mark.clean_price, ql.BondPrice.Clean)
    convention = DAY_COUNTS[day_count], ql.Compounded, terms[2]
    their_yield = theirs.bondYield(clean, *convention, day(TODAY), 1e-13)
    assert mark.yield_to_maturity == pytest.approx(their_yield, abs=1e-10)
    duration = ql.BondFunctions.duration(theirs, their_yield, *convention, ql.Duration.Modified)
    assert mark.duration == pytest.approx(duration, abs=1e-9)
    spread = ql.QuoteHandle(ql.SimpleQuote(mark.z_spread))
    shifted = ql.YieldTermStructureHandle(ql.ZeroSpreadedTermStructure(their_curve(), spread))
    theirs.setPricingEngine(ql.DiscountingBondEngine(shifted))
    assert theirs.NPV() == pytest.approx(mark.value, abs=1e-9)


@pytest.mark.parametrize("maturity", ["2027-05-03", "2034-05-03"])
def test_risky_price_is_quantlibs_as_far_as_its_midpoint_rule_allows(maturity):
    for frequency, recovery, tolerance in [(2, 0.0, 1e-11), (2, 0.4, 2e-3), (12, 0.4, 3e-4)]:
        ours, theirs = both(TODAY, maturity, frequency, None, "30/360")
        theirs.setPricingEngine(ql.RiskyBondEngine(their_firm(), recovery, their_curve()))
        value = ob.price(ours, FIRM, CURVE, recovery).value
        assert value == pytest.approx(theirs.NPV(), abs=tolerance)
    # Its midpoints are whole days. Its own curves, summed over fine steps, close the gap.
    curve, firm = their_curve(), their_firm()
    t = np.linspace(0, (day(maturity) - day(TODAY)) / 365, 20_001)
    defaults = np.diff([firm.defaultProbability(s) for s in t])
    recovered = 40 * np.sum(defaults * [curve.discount(s) for s in t[1:] - t[1] / 2])
    theirs.setPricingEngine(ql.RiskyBondEngine(firm, 0.0, curve))
    assert value == pytest.approx(theirs.NPV() + recovered, abs=1e-8)


def test_each_recovery_scheme_matches_its_closed_form():
    bond, firm = ob.Bond(maturity=5, coupon=0.06), ob.HazardCurve.flat(0.03)
    t = np.arange(1, 11) / 2

    def at(rate):
        return 0.03 * np.exp(-rate * t).sum() + np.exp(-rate * 5)

    expected = {
        ob.RecoveryOfFace(0.4): at(0.07) + 0.4 * 0.03 / 0.07 * (1 - np.exp(-0.35)),
        ob.RecoveryOfTreasury(0.4): 0.4 * at(0.04) + 0.6 * at(0.07),
        ob.RecoveryOfMarket(0.4): at(0.04 + 0.6 * 0.03),
    }
    for scheme, value in expected.items():
        assert ob.price(bond, firm, 0.04, scheme).value == pytest.approx(value, abs=1e-13)


def test_a_structural_model_prices_a_coupon_bond_by_its_density():
    t = np.arange(1.0, 6)
    alive = np.exp(-0.04 * t) * FIRM_VALUE.survival(t)
    paid, _ = quad(
        lambda s: np.exp(-0.04 * s) * FIRM_VALUE.hazard(s) * FIRM_VALUE.survival(s), 0, 5
    )
    value = ob.price(ob.Bond(maturity=5, coupon=0.06, frequency=1), FIRM_VALUE, 0.04).value
    assert value == pytest.approx(0.06 * alive.sum() + alive[-1] + 0.4 * paid, abs=1e-9)


def test_merton_prices_a_zero_and_refuses_a_coupon():
    firm = ob.Merton(assets=100, debt=70, volatility=0.2, rate=0.05)
    debt = ob.price(ob.Bond(maturity=5, notional=70), firm, 0.05, ob.Writedown(1, 1)).value
    equity = ql.blackFormula(ql.Option.Call, 70, 100 * np.exp(0.25), 0.2 * 5**0.5, np.exp(-0.25))
    assert debt == pytest.approx(100 - equity, abs=1e-10)
    with pytest.raises(ob.InputError, match="BlackCox or JumpDiffusion"):
        ob.price(ob.Bond(maturity=5, coupon=0.05), firm, 0.05)


def test_a_floating_bond_is_quantlibs():
    curve, calendar = their_curve(), ql.NullCalendar()
    conventions = 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, ql.Actual360(), curve
    index = ql.IborIndex("made-up", ql.Period("3M"), *conventions)
    index.addFixing(day("2024-03-15"), 0.053, True)
    schedule = their_schedule("2023-03-15", "2029-03-15", 4)
    theirs = ql.FloatingRateBond(
        0, 100, schedule, index, ql.Actual360(), ql.Unadjusted, spreads=[0.012]
    )
    theirs.setPricingEngine(ql.RiskyBondEngine(their_firm(), 0.0, curve))
    ours = ob.FloatingBond(maturity="2029-03-15", margin=0.012, fixing=0.053, notional=100)
    mark = ob.price(ours, FIRM, CURVE, 0.0)
    assert mark.value == pytest.approx(theirs.NPV(), abs=1e-10)
    assert mark.accrued == pytest.approx(theirs.accruedAmount(), abs=1e-12)


def test_a_riskless_floater_is_at_par_and_a_risky_one_splits_by_recovery_of_treasury():
    bond = ob.FloatingBond(maturity="7Y")
    assert ob.price(bond, SAFE, CURVE).value == pytest.approx(1, abs=1e-14)
    split = 0.3 + 0.7 * ob.price(bond, FIRM, CURVE, 0.0).value
    assert ob.price(bond, FIRM, CURVE, ob.RecoveryOfTreasury(0.3)).value == pytest.approx(split)


def test_the_basis_is_the_cds_spread_less_the_markets_z_spread():
    bonds = ob.Bond(maturity="2029-06-20", coupon=0.05, quote=[95.0, 98.0, np.nan])
    mark = ob.price(bonds, FIRM, CURVE)
    cds = ob.price(ob.CDS(trade_date=TODAY, maturity="2029-06-20", coupon=0.01), FIRM, CURVE)
    assert mark.basis[:2] == pytest.approx(cds.par_spread - mark.z_spread[:2], abs=1e-14)
    assert mark.basis[0] < 0 < mark.basis[1]
    assert np.isnan(mark.basis[2])
    assert np.ptp(mark.value) == 0
    assert abs(ob.price(ob.Bond(maturity=5, quote=75), FIRM, 0.04).basis) < 0.01


def test_a_batch_gives_what_each_bond_gives_alone():
    random = np.random.default_rng(1)
    bonds = ob.Bond(
        maturity=np.datetime64(TODAY) + random.integers(1, 11_000, 2500),
        coupon=random.uniform(0, 0.1, 2500),
        frequency=random.choice([1, 2, 4], 2500),
        day_count=random.choice(list(DAY_COUNTS), 2500),
        side=random.choice(["buy", "sell"], 2500),
    )
    firms = ob.HazardCurve.flat(random.uniform(0, 0.2, 2500))
    together = ob.price(bonds, firms, CURVE)
    assert np.array_equal(together.value < 0, bonds.side == "sell")
    for i in range(0, 2500, 311):
        for name, alone in vars(ob.price(bonds[i], firms[i], CURVE)).items():
            if alone is not None:
                assert getattr(together, name)[i] == pytest.approx(alone, rel=1e-11)
    maturities = np.where(np.arange(2500) == 2222, np.datetime64("2020-01-01"), bonds.maturity)
    with pytest.raises(ob.InputError, match=r"not 2020-01-01 \(at index 2222\)"):
        ob.price(ob.Bond(maturity=maturities), FIRM, CURVE)


@settings(max_examples=40)
@given(
    st.floats(0.01, 60), st.floats(0, 0.2), st.floats(0, 5), st.floats(-0.03, 0.2), st.floats(0, 1)
)
def test_prices_lie_between_the_recovery_and_the_riskless_price(years, coupon, hazard, rate, kept):
    bond = ob.Bond(maturity=years, coupon=coupon, notional=1e9)
    riskless = ob.price(bond, SAFE, rate).value
    mark = ob.price(bond, ob.HazardCurve.flat(hazard), rate, ob.RecoveryOfTreasury(kept))
    assert kept * riskless * (1 - 1e-12) <= mark.value <= riskless * (1 + 1e-12)
    assert -1e-10 <= mark.z_spread <= hazard + 1e-10
    assert np.isfinite([mark.yield_to_maturity, mark.duration]).all()


@pytest.mark.parametrize(
    ("terms", "rates", "message"),
    [
        ({"maturity": "2030-01-01"}, 0.04, "the rates need one too"),
        ({"maturity": TODAY}, CURVE, "after the valuation date"),
        ({"maturity": "soon"}, CURVE, "must be a tenor"),
        ({"maturity": "5Y", "frequency": 5}, CURVE, "frequency must be 1, 2"),
        ({"maturity": "5Y", "day_count": "act/360"}, CURVE, "Did you mean 'ACT/360'"),
        ({"maturity": 5, "issue_date": TODAY}, CURVE, "issue_date must be left out"),
        ({"maturity": "5Y", "first_coupon_date": "2024-11-03"}, CURVE, "given with issue_date"),
        (
            {"maturity": "5Y", "issue_date": TODAY, "first_coupon_date": "2024-10-01"},
            CURVE,
            "a whole number of periods",
        ),
    ],
)
def test_bad_terms_are_refused(terms, rates, message):
    with pytest.raises(ob.InputError, match=message):
        ob.price(ob.Bond(**terms), FIRM, rates)
