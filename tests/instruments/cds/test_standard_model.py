"""The standard model against ISDA's grid, Markit's figures and QuantLib."""

import json

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import obligor as ob
from tests.instruments.cds import quantlib_peer as peer
from tests.instruments.cds.plain_legs import plain_legs
from tests.shared_data import shared_file

TODAY = "2024-04-25"
MODEL = ob.HazardCurve(times=np.array([200, 700, 1900]) / 365, hazards=[0.01, 0.04, 0.025])


def curve_on(date):
    tenors, rates = ["1M", "1Y", "2Y", "5Y", "10Y"], [0.05, 0.03, -0.005, 0.02, 0.035]
    return ob.DiscountCurve.from_zero_rates(tenors, rates, date=date)


@pytest.fixture
def markit():
    return json.loads(shared_file("isda/markit_cases.json").read_text())


def test_isda_grid():
    grid = pd.read_csv(shared_file("isda/USD_20090521.csv"), dtype={"Maturity Date": str})
    factors = pd.read_csv(shared_file("isda/USD_20090521_discount.csv"))
    rates = ob.DiscountCurve(dates=factors.date, factors=factors.discount_factor, date="2009-05-21")
    maturity = pd.to_datetime(grid["Maturity Date"])
    cds = ob.CDS(trade_date="2009-05-21", maturity=maturity, coupon=grid.Coupon / 1e4, notional=1e9)
    spread = grid["Quoted Spread"] / 1e4
    upfront = ob.upfront_from_spread(cds, spread, rates, grid.Recovery)
    accrued = ob.price(cds, MODEL, rates).accrued
    assert len(grid) == 5572
    assert np.abs(upfront - accrued - grid.Upfront).max() < 1e-12 * 1e9
    np.testing.assert_allclose(accrued, grid["Accrued Premium"], rtol=1e-14)
    back = ob.spread_from_upfront(cds, upfront, rates, grid.Recovery)
    np.testing.assert_allclose(back, spread, rtol=1e-10)


def test_markit_upfronts(markit):
    usd, cases = markit["usd"], pd.DataFrame(markit["usd"]["cases"])
    date = usd["trade_date"]
    rates = ob.DiscountCurve.from_deposits_and_swaps(usd["deposits"], usd["swaps"], date=date)
    cds = ob.CDS(trade_date=date, maturity=cases.maturity, coupon=0.01, notional=usd["notional"])
    upfront = ob.upfront_from_spread(cds, cases.spread, rates, cases.recovery)
    np.testing.assert_allclose(upfront, cases.upfront, rtol=0, atol=0.002)


def test_markit_trade_with_negative_rates(markit):
    eur = markit["eur"]
    date, terms = (
        eur["trade_date"],
        {name: eur[name] for name in ("maturity", "coupon", "notional")},
    )
    rates = ob.DiscountCurve.from_deposits_and_swaps(
        eur["deposits"], eur["swaps"], date=date, frequency=1
    )
    quotes = ob.CDSQuotes(date=date, tenors=[eur["maturity"]], spreads=[eur["spread"]])
    mark = ob.price(ob.CDS(trade_date=date, **terms), ob.fit("hazard", quotes, rates).model, rates)
    assert mark.accrued == pytest.approx(eur["accrued"], abs=1e-9)
    today = mark.upfront * rates.discount(3 / 365)
    assert today == pytest.approx(eur["npv_incl_accrual_rebate"], abs=0.05)


def test_markit_accruals(markit):
    dates, accrued = zip(*markit["accrual"]["by_trade_date"].items(), strict=True)
    cds = ob.CDS(trade_date=dates, maturity="2014-06-20", coupon=0.01, notional=1e7)
    np.testing.assert_allclose(ob.price(cds, MODEL, 0.02).accrued, accrued, rtol=0, atol=0.005)


def test_maturity_rolls():
    dates = ["2016-03-19", "2016-03-20", "2015-12-19", "2015-12-20", "2015-06-20"]
    maturities = ob.CDS(trade_date=dates, maturity="5Y", coupon=0.01).maturity_date
    expected = ["2020-12-20", "2021-06-20", "2020-12-20", "2021-03-20", "2020-09-20"]
    assert maturities.astype(str).tolist() == expected


def test_quantlib_on_random_dates_weekends_and_roll_dates():
    random = np.random.default_rng(1)
    months = np.datetime64("2009-06") + 3 * random.integers(0, 86, 300).astype("m8[M]")
    dates = np.datetime64("2009-04-08") + random.integers(0, 7900, 300).astype("m8[D]")
    dates = np.append(dates, months + (19 + random.integers(-3, 4, 300)).astype("m8[D]"))
    tenors = random.choice(["6M", "1Y", "3Y", "5Y", "10Y", "30Y"], len(dates))
    cds, rates = ob.CDS(trade_date=dates, maturity=tenors, coupon=0.05), curve_on(dates)
    marks = ob.price(cds, MODEL, rates)
    for i, (date, maturity) in enumerate(zip(dates, cds.maturity_date, strict=True)):
        end = ql.cdsMaturity(peer.day(date), ql.Period(str(tenors[i])), peer.roll_rule(date))
        assert end == peer.day(maturity)
        discount, swap = peer.discount_curve(rates[i]), peer.standard_cds(date, end, 0.05)
        swap.setPricingEngine(ql.IsdaCdsEngine(peer.hazard_curve(date, MODEL), 0.4, discount))
        assert marks.upfront[i] == pytest.approx(swap.fairUpfront(), abs=1e-7), (date, maturity)
        assert marks.protection[i] == pytest.approx(swap.defaultLegNPV(), abs=1e-12)


def test_holidays_move_coupons_and_settlement():
    holidays, calendar = ["2024-03-20", "2024-04-29", "2024-06-20"], ql.BespokeCalendar("made up")
    for weekend in (ql.Saturday, ql.Sunday):
        calendar.addWeekend(weekend)
    for holiday in holidays:
        calendar.addHoliday(peer.day(holiday))
    discount = peer.discount_curve(curve_on(TODAY))
    swap = peer.standard_cds(TODAY, peer.day("2029-06-20"), 0.05, calendar)
    swap.setPricingEngine(ql.IsdaCdsEngine(peer.hazard_curve(TODAY, MODEL), 0.4, discount))
    cds = ob.CDS(trade_date=TODAY, maturity="5Y", coupon=0.05, holidays=holidays)
    mark = ob.price(cds, MODEL, curve_on(TODAY))
    assert mark.accrued == pytest.approx(0.05 * 36 / 360)
    assert mark.upfront == pytest.approx(swap.fairUpfront(), abs=1e-8)


@pytest.mark.parametrize(
    ("maturity", "start"),
    [
        ("2026-06-20", None),
        ("2024-04-26", None),
        ("2025-02-07", None),
        ("2026-06-22", "2025-01-15"),
        ("2026-06-20", "2024-12-20"),
        ("2026-06-20", "2024-04-10"),
        ("2026-06-20", "2023-01-10"),
    ],
)
def test_odd_dates_and_forward_starts_by_quadrature(maturity, start):
    rates = curve_on(TODAY)
    protection, annuity = plain_legs(
        TODAY,
        maturity,
        lambda t: MODEL.hazard(t) * MODEL.survival(t),
        MODEL.survival,
        rates.discount,
        start,
        [*MODEL.times, *rates.knots],
    )
    cds = ob.CDS(trade_date="2022-11-01", maturity=maturity, coupon=0.01, start=start)
    mark = ob.price(cds, MODEL, rates, recovery=0.25)
    assert (mark.protection, mark.annuity) == pytest.approx((0.75 * protection, annuity), abs=1e-13)


def test_a_seasoned_trade_is_worth_a_fresh_one_with_its_maturity():
    old = ob.CDS(trade_date="2021-01-11", maturity="5Y", coupon=0.01)
    fresh = ob.CDS(trade_date=TODAY, maturity="2025-12-20", coupon=0.01)
    assert vars(ob.price(old, MODEL, curve_on(TODAY))) == vars(
        ob.price(fresh, MODEL, curve_on(TODAY))
    )


def test_sides_digitals_and_money():
    terms = {"trade_date": TODAY, "maturity": "5Y", "coupon": 0.01}
    unit = ob.price(ob.CDS(**terms), MODEL, 0.03)
    sold = ob.price(ob.CDS(**terms, side="sell", notional=1e12), MODEL, 0.03)
    for name in ("value", "upfront", "accrued", "cash_amount", "protection"):
        assert getattr(sold, name) == pytest.approx(-1e12 * getattr(unit, name), rel=1e-14)
    assert sold.par_spread == unit.par_spread
    digital = ob.price(ob.CDS(**terms, digital=[1.0, np.nan]), MODEL, 0.03)
    assert digital.par_spread == pytest.approx([unit.par_spread / 0.6, unit.par_spread])


def test_a_large_batch_equals_its_trades_alone():
    random = np.random.default_rng(2)
    count = 40_000
    models = ob.HazardCurve(times=MODEL.times, hazards=random.uniform(0, 0.2, (count, 3)))
    tenors = random.choice(["1Y", "5Y", "2031-01-07"], count)
    tenors[7] = "7Y"
    cds = ob.CDS(trade_date=TODAY, maturity=tenors, coupon=0.01)
    values = ob.price(cds, models, curve_on(TODAY)).value
    for i in (0, 7, 20_001, count - 1):
        assert values[i] == ob.price(cds[i], models[i], curve_on(TODAY)).value
    assert ob.price(cds[:0], models[:0], 0.03).value.shape == (0,)


@pytest.mark.filterwarnings("ignore:figures are decimals", "ignore:upfront is money")
@given(
    spread=st.one_of(st.just(0.0), st.floats(1e-9, 30.0)),
    coupon=st.floats(0, 0.1),
    rate=st.floats(-0.05, 0.3),
    recovery=st.floats(0, 0.8),
    tenor=st.sampled_from(["3M", "1Y", "5Y", "30Y"]),
)
def test_spread_to_upfront_and_back(spread, coupon, rate, recovery, tenor):
    cds = ob.CDS(trade_date=TODAY, maturity=tenor, coupon=coupon, notional=1e7)
    upfront = ob.upfront_from_spread(cds, spread, rate, recovery)
    back = ob.spread_from_upfront(cds, upfront, rate, recovery)
    assert ob.upfront_from_spread(cds, back, rate, recovery) == pytest.approx(upfront, abs=1e-4)
    if rate >= 0 and spread < 1:
        assert back == pytest.approx(spread, rel=1e-7, abs=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda cds: ob.spread_from_upfront(cds, 0.7, 0.03), r"upfront .* nearest is 0\.6"),
        (lambda cds: ob.spread_from_upfront(cds, -0.2, 0.03), r"nearest is -0\.04"),
        (lambda cds: ob.upfront_from_spread(cds, 500, 0.03), "spread must be a decimal"),
        (lambda cds: ob.upfront_from_spread(cds, 0.01, 0.03, 1.0), "recovery"),
        (lambda cds: ob.price(cds, MODEL, curve_on("2024-04-24")), "trade_date must be on or"),
        (lambda cds: ob.price(cds, MODEL, curve_on("2029-06-20")), "after the valuation date"),
        (lambda cds: ob.price(cds, MODEL, 0.03, ob.RecoveryOfMarket(0.4)), "recovery of face"),
        (lambda cds: ob.price(cds, MODEL, 0.03, ob.Writedown(1.4, 1)), "JumpDiffusion"),
        (lambda _: ob.CDS(trade_date=TODAY, maturity="2024-01-01", coupon=0), "after the trade"),
        (lambda _: ob.CDS(trade_date=TODAY, maturity="10D", coupon=0), "number of months"),
        (lambda _: ob.CDS(trade_date=TODAY, maturity=1, coupon=0, start="2030-01-01"), "start"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ob.InputError, match=message):
        call(ob.CDS(trade_date=TODAY, maturity="5Y", coupon=0.01))
