import numpy as np
import pytest

import obligor as ob
from tests.files.samples import in_bp, load, said

CURVES = {"Acme": {"1Y": 10, "5Y": 50}, "Delta": {"1Y": 20, "5Y": 60}}


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Spread5y,Spread1y,Rating5y\nAcme,0.5%,0.1%,BB\nDelta,0.6%,0.2%,B\n",
        "name,12,60\nAcme,10,50\nDelta,20,60\n",
        "Issuer,Tenor,Spread\nAcme,5 Yr,50\nDelta,12M,20\nAcme,1y,10\nDelta,5,60\n",
        "name,tenor,spread\nAcme,1Y,10\n,5Y,50\nDelta,1Y,20\n,5Y,60\n",
        "name,term (months),bid,ask\nAcme,12,9,11\nAcme,60,48,52\nDelta,12,20,20\nDelta,60,59,61\n",
        "tenor(y),Acme,Delta\n1,10,20\n5,50,60\n",
        "name,Acme,Delta\n1Y,10,20\n5Y,50,60\nrecovery,0.4,0.4\n",
        "Date,Acme 1Y,Acme 5Y,Delta 1Y,Delta 5Y\n2024-04-25,10,50,20,60\n",
        ",Acme,,Delta,\nDate,1Y,5Y,1Y,5Y\n2024-04-25,10,50,20,60\n",
        "Name,Spreads,,Changes,\n,1Y,5Y,1Y,5Y\nAcme,10,50,1,2\nDelta,20,60,3,4\n",
        "Security,PX_LAST\nAcme 1Y,10\nAcme 5Y,50\nDelta 1Y,20\nDelta 5Y,60\n",
        "name,tenor,2024-04-25\nAcme,1Y,10\nAcme,5Y,50\nDelta,1Y,20\nDelta,5Y,60\n",
        "date,name,maturity,spread\n20240425,Acme,20250620,10\n20240425,Acme,20290620,50\n"
        "20240425,Delta,20250620,20\n20240425,Delta,20290620,60\n",
    ],
)
def test_every_arrangement_gives_the_same_quotes(text):
    reading = load(text)
    assert in_bp(reading.value) == CURVES
    assert not reading.rejected


def test_a_terminal_export_takes_its_name_and_tenor_from_above_the_table():
    reading = load(
        "Security,ACME CDS USD SR 3Y Corp\nStart Date,1/1/2024\nPeriod,D\n\n"
        "Date,PX_LAST\n4/25/2024,45\n4/26/2024,46\n"
    )
    assert in_bp(reading.value) == {"ACME CDS USD SR Corp": {"3Y": 46}}


HISTORY = (
    "Date,Ticker,Tier,Ccy,Spread1y,Spread5y,Recovery\n"
    "24-APR-24,ACME,SNRFOR,USD,0.1%,0.5%,40%\n25-APR-24,ACME,SNRFOR,USD,#N/A N/A,0.6%,\n"
    "25-APR-24,ACME,SUBLT2,USD,0.3%,0.9%,20%\n25-APR-24,BOLT,SNRFOR,EUR,,,\n"
)


def test_a_history_keeps_dates_and_tiers_apart():
    reading = load(HISTORY)
    assert reading.value.name.tolist() == ["ACME SNRFOR", "ACME SNRFOR", "ACME SUBLT2", "BOLT"]
    assert reading.value.recovery.tolist() == [0.4, 0.4, 0.2, 0.4]
    assert reading.currencies.tolist() == ["USD", "USD", "USD", "EUR"]
    assert said(reading, "40% is assumed for the 2 curves")
    assert said(reading, "3 missing quotes")


def test_options_pick_dates_and_currencies_and_set_the_recovery():
    assert len(load(HISTORY, date="2024-04-24").value) == 1
    assert len(load(HISTORY, start="2024-04-25", currency="usd").value) == 2
    assert set(load(HISTORY, recovery=0.3).value.recovery) == {0.3}
    with pytest.raises(ob.InputError, match="run from 2024-04-24 to 2024-04-25"):
        load(HISTORY, date="2024-04-26")


def test_a_file_with_no_date_takes_the_option_or_its_own_name(tmp_path):
    path = tmp_path / "quotes_2024-04-25.csv"
    path.write_text("name,5Y\nAcme,50\n")
    assert ob.read_cds_quotes(path).date[0] == np.datetime64("2024-04-25")
    assert ob.read_cds_quotes(path, date="2 May 2024").date[0] == np.datetime64("2024-05-02")
    assert said(load("name,5Y\nAcme,50\n"), "today's")


def test_upfronts_and_quoted_spreads():
    quotes = load("name,tenor,upfront,coupon\nAcme,1Y,-0.5,500\nAcme,5Y,12.5,500\n").value
    assert (quotes.upfronts.tolist(), quotes.coupon.tolist()) == ([[-0.005, 0.125]], [0.05])
    with pytest.raises(ob.InputError, match="--coupon"):
        load("name,Upfront 5Y\nAcme,12.5\n")
    quotes = load("name,tenor,conventional spread\nAcme,5Y,80\nBolt,5Y,700\n").value
    assert (set(quotes.convention), quotes.coupon.tolist()) == ({"quoted"}, [0.01, 0.05])
    quotes = load("name,5Y (%)\nAcme,12.5\n", quote_kind="upfront", coupon=0.05).value
    assert (quotes.spreads, quotes.upfronts[0, 0]) == (None, 0.125)


def test_a_column_may_give_each_row_its_kind_of_quote():
    quotes = load(
        "name,tenor,quote,quote type,coupon\nA,5Y,120,par,100\nB,5Y,35,upfront,500\n"
        "C,5Y,90,conventional,100\n"
    ).value
    np.testing.assert_equal(quotes.spreads[:, 0], [0.012, np.nan, 0.009])
    np.testing.assert_equal(quotes.upfronts[:, 0], [np.nan, 0.35, np.nan])
    assert quotes.convention.tolist() == ["par", "par", "quoted"]


def test_maturities_that_are_not_standard_stay_dates():
    quotes = load("name,maturity,spread\nAcme,2029-05-01,50\n", date="2024-04-25").value
    assert quotes.tenors[0] == np.datetime64("2029-05-01")


def test_a_zero_curve_beside_the_spreads_is_used():
    text = "Maturity,Zero.Curve,Par.spread\n1,-0.002,0.007\n5,0.001,0.016\n"
    rates = load(text, date="2017-01-23").rates
    assert rates.zero_rate([1, 1826 / 365])[0] == pytest.approx([-0.002, 0.001])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,500Y\nAcme,50\n", "limit of 100 years"),
        ("name,tenor,spread\nAcme,3W,50\n", "whole number of months"),
        ("name,1Y,5Y\nAcme,,\n", "no quotes"),
        ("name,5Y,recovery\nAcme,50,100%\n", "no loss"),
        ("name,maturity,yield (%)\nAcme,5,5.2\n", "no column is headed spread"),
        ("1Y,5Y\n10,50\n20,60\n", "--column name="),
    ],
)
def test_refusals(text, message):
    with pytest.raises(ob.InputError, match=message):
        load(text)


def test_a_maturity_may_be_the_month_of_its_roll_date():
    quotes = load("name,maturity,spread\nA,Jun-25,40\nA,Jun-29,120\n", date="2024-04-25").value
    assert in_bp(quotes) == {"A": {"1Y": 40, "5Y": 120}}
