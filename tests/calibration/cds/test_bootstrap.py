import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import obligor as ob
from obligor.market.curve import rates_on
from tests.instruments.cds import quantlib_peer as peer
from tests.shared_data import shared_file

TODAY = "2024-04-25"
TENORS = ["6M", "1Y", "3Y", "5Y", "10Y"]
SPREADS = np.array([40, 50, 90, 130, 170]) / 1e4
RATES = ob.DiscountCurve.from_zero_rates([0.5, 2, 7], [0.05, 0.0, 0.04], date=TODAY)
STRIP = ob.CDS(trade_date=TODAY, maturity=TENORS, coupon=0.05)
MILLIONTH_BP = 1e-10


def fitted(floor=False, **quotes):
    quotes = ob.CDSQuotes(**{"date": TODAY, "tenors": TENORS} | quotes)
    return ob.fit(ob.HazardCurve, quotes, RATES, floor=floor)


def test_recovery_of_face_serves_wherever_a_number_does():
    scheme = ob.RecoveryOfFace(0.25)
    assert fitted(spreads=SPREADS, recovery=scheme).recovery == 0.25
    upfronts = ob.upfront_from_spread(STRIP, SPREADS, RATES, scheme)
    assert ob.spread_from_upfront(STRIP, upfronts, RATES, 0.25) == pytest.approx(SPREADS)
    with pytest.raises(ob.InputError, match="recovery must be a number"):
        fitted(spreads=SPREADS, recovery=ob.RecoveryOfTreasury(0.25))


def test_a_real_market_reprices():
    table = pd.read_csv(shared_file("cds/cdx_ig36_2021-04-22.csv"))
    tenors = list(table.columns[2:10])
    quotes = ob.CDSQuotes(date=table.date, tenors=tenors, spreads=table[tenors] / 1e4)
    fit = ob.fit(ob.HazardCurve, quotes, 0.012)
    cds = ob.CDS(trade_date="2021-04-22", maturity=tenors, coupon=0.01)
    assert (fit.status == "ok").all()
    spreads = ob.price(cds, fit.model[:, None], 0.012).par_spread
    assert np.abs(spreads - quotes.spreads).max() < MILLIONTH_BP


def test_quantlib_reprices_the_quotes_on_the_curve():
    discount, curve = (
        peer.discount_curve(RATES),
        peer.hazard_curve(TODAY, fitted(spreads=SPREADS).model),
    )
    for maturity, spread in zip(STRIP.maturity_date, SPREADS, strict=True):
        swap = peer.standard_cds(TODAY, peer.day(maturity), spread)
        swap.setPricingEngine(ql.IsdaCdsEngine(curve, 0.4, discount))
        assert swap.fairUpfront() == pytest.approx(0, abs=1e-8)


@given(
    hazards=st.lists(st.one_of(st.just(0.0), st.floats(1e-8, 1.0)), min_size=5, max_size=5),
    recovery=st.floats(0, 0.95),
    days=st.integers(0, 2000),
)
def test_a_curve_is_recovered_from_its_own_spreads(hazards, recovery, days):
    date = np.datetime64(TODAY) + np.timedelta64(days, "D")
    cds, rates = replace(STRIP, trade_date=date), rates_on(RATES, date)
    truth = ob.HazardCurve(times=(cds.maturity_date - date).astype(int) / 365, hazards=hazards)
    spreads = ob.price(cds, truth, rates, recovery).par_spread
    fit = fitted(date=date, spreads=spreads, recovery=recovery)
    assert fit.status == "ok"
    np.testing.assert_allclose(fit.model.hazards, hazards, rtol=1e-7, atol=1e-9)
    assert (
        np.abs(ob.price(cds, fit.model, rates, recovery).par_spread - spreads).max() < MILLIONTH_BP
    )


def test_every_day_reprices_down_to_a_contract_that_ends_tomorrow():
    dates, tenors = np.datetime64(TODAY) + np.arange(730), ["3M", "6M", "9M", "1Y", "5Y"]
    fit = fitted(date=dates, tenors=tenors, spreads=SPREADS)
    cds = ob.CDS(trade_date=dates[:, None], maturity=tenors, coupon=0.01)
    marks = ob.price(cds, fit.model[:, None], rates_on(RATES, dates)[:, None])
    assert fit.model.times.min() == 1 / 365
    assert np.abs(marks.par_spread - SPREADS).max() < MILLIONTH_BP


@pytest.mark.parametrize("spread", [0.0, 1e-12, 1.2, 8.0, 100.0])
@pytest.mark.filterwarnings("ignore:figures are decimals")
def test_no_cap_or_floor_on_the_size_of_a_spread(spread):
    fit = fitted(tenors=["6M"], spreads=[spread])
    assert ob.price(STRIP[0], fit.model, RATES).par_spread == pytest.approx(spread, rel=1e-12)


def test_quoted_spreads_and_upfronts_give_one_curve():
    upfronts = ob.upfront_from_spread(STRIP, SPREADS, RATES)
    half = np.where([True, False, True, False, False], upfronts, np.nan)
    fits = [
        fitted(spreads=SPREADS, coupon=0.05, convention="quoted"),
        fitted(upfronts=upfronts, coupon=0.05),
        fitted(spreads=SPREADS, upfronts=half, coupon=0.05, convention="quoted"),
    ]
    for fit in fits:
        np.testing.assert_allclose(ob.price(STRIP, fit.model, RATES).upfront, upfronts, atol=1e-13)
        for column in ("quote_bp", "model_bp"):
            np.testing.assert_allclose(fit.residual_table()[column], 1e4 * SPREADS, rtol=1e-9)
    assert np.abs(fits[0].model.hazards - fitted(spreads=SPREADS).model.hazards).max() > 1e-4


def test_missing_and_unsorted_tenors():
    order = [3, 0, 4, 2, 1]
    spreads = np.where([False, True, False, True, False], SPREADS, np.nan)
    fit = fitted(tenors=np.array(TENORS)[order], spreads=spreads[order])
    alone = fitted(tenors=["1Y", "5Y"], spreads=SPREADS[[1, 3]]).model
    times = np.linspace(0, 12, 25)
    np.testing.assert_allclose(fit.model.survival(times), alone.survival(times), rtol=1e-13)
    np.testing.assert_allclose(fit.fitted, spreads[order], rtol=1e-12)
    assert fit.residual_table()["tenor"].tolist() == ["5Y", "1Y"]


def test_each_bad_name_fails_alone_with_its_reason():
    rows = np.tile(SPREADS, (6, 1))
    rows[1], rows[2, 1], rows[3, 3], rows[4, 4] = np.nan, -0.001, 0.002, 0.5
    fit = fitted(spreads=rows)
    assert fit.status.tolist() == ["ok", *["failed"] * 4, "ok"]
    assert "no quotes" in fit.reason[1]
    assert "1Y spread is negative" in fit.reason[2]
    assert "5Y spread of 20 bp needs a negative hazard" in fit.reason[3]
    assert "10Y spread of 5,000 bp is more than any hazard gives" in fit.reason[4]
    assert fit.model[5] == fitted(spreads=SPREADS).model
    for row, k, beyond in ((3, 3, -0.001), (4, 4, 0.001)):
        nearest = float(re.search(r"works is ([\d,.]+) bp", fit.reason[row])[1].replace(",", ""))
        for quote, status in ((nearest, "ok"), (nearest + beyond, "failed")):
            rows[row, k] = quote / 1e4
            assert fitted(spreads=rows[row]).status == status


def test_other_quotes_that_cannot_be_fitted():
    assert "highest that works is 60" in fitted(upfronts=[0.7] * 5, coupon=0.05).reason
    falling = fitted(tenors=[1, 5], upfronts=[0.3, 0.1], coupon=0.05)
    assert "5Y upfront of 10 points needs a negative hazard" in falling.reason
    assert "running coupon" in fitted(upfronts=[0.1] * 5, coupon=np.nan).reason
    expired = fitted(date="2024-07-01", tenors=["0M", "5Y"], spreads=[[0.01, 0.01], [np.nan, 0.01]])
    assert expired.reason.tolist() == ["the 0M contract has matured: leave it out", ""]


def test_floor_reports_the_miss_and_fits_the_rest():
    spreads = np.where(np.arange(5) == 3, 0.002, SPREADS)
    fit = fitted(spreads=spreads, floor=True)
    misses = ob.price(STRIP, fit.model, RATES).par_spread - spreads
    assert (fit.status, fit.model.hazards[3]) == ("warning", 0)
    assert (
        f"5Y hazard is floored at zero, and misses the quote by {1e4 * misses[3]:.4g}" in fit.reason
    )
    np.testing.assert_allclose(fit.residuals, misses, atol=1e-14)
    assert np.abs(np.delete(misses, 3)).max() < MILLIONTH_BP


def test_a_long_history_equals_its_days_alone():
    dates = np.datetime64("2012-01-01") + np.arange(6000) // 2
    zeros = np.linspace([0.0, 0.02], [0.05, 0.03], len(dates[::14]))
    rates = ob.DiscountCurve.from_zero_rates([1, 10], zeros, date=dates[::14])
    spreads = SPREADS * np.linspace(0.5, 5, 6000)[:, None]
    spreads[17] = np.nan
    quotes = ob.CDSQuotes(date=dates, tenors=TENORS, spreads=spreads)
    fit = ob.fit(ob.HazardCurve, quotes, rates)
    cds = ob.CDS(trade_date=dates[:, None], maturity=TENORS, coupon=0.01)
    marks = ob.price(cds, fit.model[:, None], rates_on(rates, dates)[:, None])
    np.testing.assert_allclose(marks.par_spread, spreads, rtol=0, atol=MILLIONTH_BP)
    for i in (0, 2999, 5999):
        assert fit.model[i] == ob.fit(ob.HazardCurve, quotes[i], rates).model


@pytest.mark.parametrize(
    ("quotes", "message"),
    [
        ({}, "need spreads or upfronts"),
        ({"spreads": [0.01]}, "one entry for each of the 5 tenors"),
        ({"spreads": [0.01, 0.01], "tenors": ["12M", "1Y"]}, "all different"),
        ({"spreads": [0.01, 0.01], "tenors": ["1Y", "2030-06-20"]}, "all tenors or all dates"),
        ({"spreads": SPREADS, "convention": "quoted"}, "give coupon="),
        ({"spreads": SPREADS, "recovery": 1}, "recovery"),
        ({"spreads": SPREADS + np.inf}, "spreads must be a finite"),
    ],
)
def test_bad_quotes(quotes, message):
    with pytest.raises(ob.InputError, match=message):
        fitted(**quotes)
