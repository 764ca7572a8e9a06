from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

import obligor as ob
from tests.instruments.bonds.markets import CURVE, FIRM, SAFE, their_curve, their_schedule


@pytest.mark.parametrize(
    ("firm", "tolerance"),
    [(FIRM, 1e-12), (ob.BlackCox(assets=1.8, barrier=1, volatility=0.25, rate=0.04), 2e-6)],
)
def test_a_note_is_the_integral_of_what_it_pays(firm, tolerance):
    writer = ob.HazardCurve.flat(0.015)

    def alive(t):
        return np.exp(-0.055 * t) * firm.survival(t)

    def paid(t, start):
        return alive(t) * (firm.hazard(t) * (0.4 + 0.07 * (t - start)) + 0.015 * 0.25)

    expected = alive(3.6)
    for start, end in [(-0.4, 0.6), (0.6, 1.6), (1.6, 2.6), (2.6, 3.6)]:
        expected += 0.07 * alive(end) + quad(paid, max(start, 0), end, (start,), points=[1, 3])[0]
    note = ob.CreditLinkedNote(maturity=3.6, coupon=0.07, frequency=1)
    mark = ob.price(note, firm, 0.04, writer=writer, writer_recovery=0.25)
    assert mark.value == pytest.approx(expected, abs=tolerance)


def test_a_note_at_its_fair_rate_is_at_par_and_a_floating_one_earns_about_the_cds_spread():
    terms = {"maturity": "2029-06-20", "frequency": 4, "day_count": "ACT/360"}
    notes = ob.CreditLinkedNote(coupon=[0.05, 0], margin=[np.nan, 0.01], **terms)
    fixed, margin = ob.price(notes, FIRM, CURVE).fair_rate
    fair = replace(notes, coupon=[fixed, 0], margin=[np.nan, margin])
    assert ob.price(fair, FIRM, CURVE).clean_price == pytest.approx(100, abs=1e-11)
    cds = ob.CDS(trade_date=CURVE.date, maturity="2029-06-20", coupon=0.01)
    assert margin == pytest.approx(ob.price(cds, FIRM, CURVE).par_spread, abs=5e-5)


def test_a_note_with_no_coupon_is_a_zero_under_a_writedown_too():
    firm = ob.JumpDiffusion(
        assets=2, barrier=1, volatility=0.15, rate=0.05, jump_rate=0.05, jump_mean=0, jump_std=0.5
    )
    writedown = ob.Writedown(1.4, 1.0, paid="default")
    value = ob.price(ob.CreditLinkedNote(maturity=5), firm, 0.05, writedown).value
    assert value == pytest.approx(firm.zero_price(5, writedown), abs=1e-6)
    with pytest.raises(ob.InputError, match="settles at default"):
        ob.price(ob.CreditLinkedNote(maturity=5), FIRM, 0.05, ob.RecoveryOfTreasury(0.4))


def test_a_riskless_swap_is_quantlibs_and_a_risky_one_is_nothing_at_its_fair_rate():
    curve, schedule = their_curve(), their_schedule("2024-09-16", "2031-09-16", 2)
    basis = ql.Thirty360(ql.Thirty360.BondBasis)
    conventions = 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, basis, curve
    index = ql.IborIndex("made-up-6m", ql.Period("6M"), *conventions)
    theirs = ql.VanillaSwap(ql.Swap.Payer, 1e6, schedule, 0.04, basis, schedule, index, 0, basis)
    theirs.setPricingEngine(ql.DiscountingSwapEngine(curve))
    swap = ob.Swap(issue_date="2024-09-16", maturity="7Y", coupon=0.04, notional=1e6)
    assert ob.price(swap, SAFE, CURVE).fair_rate == pytest.approx(theirs.fairRate(), abs=1e-13)
    mark = ob.price(swap, FIRM, CURVE)
    assert mark.riskless_value == pytest.approx(theirs.NPV(), abs=1e-7)
    assert mark.credit_loss == pytest.approx(mark.riskless_value - mark.value, abs=1e-7)
    fair = ob.price(replace(swap, coupon=mark.fair_rate), FIRM, CURVE)
    assert fair.value == pytest.approx(0, abs=1e-7)
