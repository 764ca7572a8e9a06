import json

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import obligor as ob
from obligor.market.curve import rates_on
from tests.instruments.cds.quantlib_peer import CALENDAR, day
from tests.shared_data import shared_file

TODAY = "2024-04-25"
TIMES = [0.0, 0.1, 0.7, 3.0, 9.0, 40.0]
TENORS = ["1M", "6M", "18M", "5Y", "10Y"]


def assert_same_factors(curve, helpers):
    peer = ql.PiecewiseLogLinearDiscount(day(curve.date), helpers, ql.Actual365Fixed())
    peer.enableExtrapolation()
    np.testing.assert_allclose(curve.discount(TIMES), list(map(peer.discount, TIMES)), rtol=1e-9)


def test_flat_and_given_factors():
    flat = ob.DiscountCurve.flat([0.04, -0.01], date=TODAY)
    np.testing.assert_allclose(flat.zero_rate(TIMES), [[0.04] * 6, [-0.01] * 6], rtol=1e-13)
    dates = [TODAY, "2025-04-25", "2026-04-25"]
    curve = ob.DiscountCurve(dates=dates, factors=[1, 0.9, 0.72], date=TODAY)
    assert curve.discount([0.5, 1.5, 3]) == pytest.approx([0.9**0.5, 0.9 * 0.8**0.5, 0.576])
    assert curve.knots.tolist() == [1.0]


@pytest.mark.parametrize(
    ("compounding", "factor"),
    [
        ("continuous", np.exp(-0.1)),
        ("annual", 1.05**-2),
        ("semiannual", 1.025**-4),
        ("simple", 1 / 1.1),
    ],
)
def test_zero_rates_in_any_order(compounding, factor):
    curve = ob.DiscountCurve.from_zero_rates(
        [2, 1], [0.05, -0.01], date=TODAY, compounding=compounding
    )
    assert curve.discount(2) == pytest.approx(factor, rel=1e-14)


@pytest.mark.parametrize("shift", [0.0, -0.055])
def test_sofr_swaps_match_quantlib(shift):
    rates = np.array([0.053, 0.052, 0.049, 0.044, 0.042]) + shift
    ql.Settings.instance().evaluationDate = day(TODAY)
    index = ql.OvernightIndex("made up", 0, ql.USDCurrency(), CALENDAR, ql.Actual360())
    helpers = [
        ql.OISRateHelper(2, ql.Period(tenor), ql.QuoteHandle(ql.SimpleQuote(rate)), index)
        for tenor, rate in zip(TENORS, rates, strict=True)
    ]
    assert_same_factors(ob.DiscountCurve.from_sofr_swaps(TENORS, rates, date=TODAY), helpers)


def test_deposits_and_swaps_give_isdas_discount_factors():
    usd = json.loads(shared_file("isda/markit_cases.json").read_text())["usd"]
    isda = pd.read_csv(shared_file("isda/USD_20090521_discount.csv"), parse_dates=["date"])
    curve = ob.DiscountCurve.from_deposits_and_swaps(
        usd["deposits"], usd["swaps"], date="2009-05-21"
    )
    years = (isda.date - isda.date[0]).dt.days / 365
    np.testing.assert_allclose(curve.discount(years), isda.discount_factor, rtol=1e-10)


def test_par_yields_price_their_bonds_at_par():
    curve = ob.DiscountCurve.from_par_yields(["3M", "1Y", "7Y"], [0.054, 0.051, 0.042], date=TODAY)
    assert curve.discount(91 / 365) == pytest.approx(1 / (1 + 0.054 * 91 / 365), rel=1e-14)
    for years, coupon in ((1, 0.051), (7, 0.042)):
        days = [
            day(TODAY) + ql.Period(6 * n, ql.Months) - day(TODAY) for n in range(1, 2 * years + 1)
        ]
        factors = curve.discount(np.array(days) / 365)
        assert coupon / 2 * factors.sum() + factors[-1] == pytest.approx(1, rel=1e-13)


def test_a_history_with_missing_tenors_equals_its_days_alone():
    rates = np.array([0.053, 0.052, 0.049, 0.044, 0.042]) + np.zeros((4, 1))
    rates[[0, 1, 1, 2], [0, 2, 3, 4]] = np.nan
    days = ["2024-01-31", "2024-02-29", "2024-03-02", "2024-05-29"]
    history = ob.DiscountCurve.from_sofr_swaps(TENORS, rates, date=days)
    for curve, row, date in zip(history, rates, days, strict=True):
        given = ~np.isnan(row)
        alone = ob.DiscountCurve.from_sofr_swaps(np.array(TENORS)[given], row[given], date=date)
        np.testing.assert_allclose(curve.discount(TIMES), alone.discount(TIMES), rtol=1e-12)


def test_rates_on_takes_the_latest_curve_and_keeps_its_zero_rates():
    rates, days = [[0.03, 0.05], [0.01, 0.02]], ["2024-02-01", "2024-01-01"]
    history = ob.DiscountCurve.from_zero_rates([1, 5], rates, date=days)
    wanted = ["2024-01-31", "2024-02-01", "2025-01-01"]
    found = rates_on(history, wanted)
    assert found.date.astype(str).tolist() == wanted
    np.testing.assert_allclose(found.zero_rate([1, 5]), np.array(rates)[[1, 0, 0]])
    assert rates_on(history, [days[1]] * 3).shape == (3,)
    with pytest.raises(ob.InputError, match="no rates on or before 2023-12-31"):
        rates_on(history, ["2024-01-31", "2023-12-31"])
    flat = rates_on(ob.DiscountCurve.flat(0.04, date=TODAY), ["2001-01-01", "2030-01-01"])
    assert flat.zero_rate(3) == pytest.approx([0.04, 0.04])


@pytest.mark.parametrize(
    ("tenors", "rates", "message"),
    [
        (["12M", "1Y"], [0.01, 0.02], "must end after the 12M"),
        (["1Y", "2Y"], [0.01], "one entry for each"),
        (["1Y", "2Y"], [np.nan, np.nan], "no rate is given"),
        (["1Y", "30Y"], [0.01, 4.5], "as decimals"),
    ],
)
def test_bad_rates(tenors, rates, message):
    with pytest.raises(ob.InputError, match=message):
        ob.DiscountCurve.from_par_yields(tenors, rates, date=TODAY)


def test_percentages_for_decimals_earn_a_warning_from_every_builder():
    curve = ob.DiscountCurve
    for build in (curve.from_zero_rates, curve.from_par_yields, curve.from_sofr_swaps):
        with pytest.warns(ob.ModelWarning, match="Write 0.051 for 5.1%") as caught:
            build(["1Y", "2Y"], [5.1, 4.2], date=TODAY)
        assert caught[0].filename == __file__
    with pytest.warns(ob.ModelWarning, match="figures are decimals"):
        curve.from_deposits_and_swaps({"6M": 5.1}, {"2Y": 4.2}, date=TODAY)


def test_a_history_marks_a_trade_on_each_day_or_says_how_to_pick_one():
    history = ob.DiscountCurve.flat([0.03, 0.04], date=["2024-04-24", TODAY])
    old, new = (ob.CDS(trade_date=d, maturity="5Y", coupon=0.01) for d in ("2024-04-02", TODAY))
    model = ob.HazardCurve.flat(0.02)
    alone = [ob.price(old, model, curve).value for curve in history]
    assert ob.price(old, model, history).value == pytest.approx(alone)
    for contract, names in ((new, model), (old, ob.HazardCurve.flat([0.02] * 3))):
        with pytest.raises(ob.InputError, match=r"rates are a history.*date="):
            ob.price(contract, names, history)


def test_bad_factors():
    for dates, message in (
        (["2026-01-01", "2025-01-01"], "increasing"),
        (["2024-01-01", "2025-01-01"], "after the curve's date"),
        ([TODAY, "2025-01-01"], "own date must be 1"),
    ):
        with pytest.raises(ob.InputError, match=message):
            ob.DiscountCurve(dates=dates, factors=[0.99, 0.9], date=TODAY)
