"""Made-up figures in the layouts that vendors export, and units that a file puts in doubt."""

import numpy as np
import pytest
from typer.testing import CliRunner

import obligor as ob
from obligor.cli.main import app
from obligor.files.books import load_book
from obligor.files.rates import load_rates
from obligor.files.ratings import load_ratings
from obligor.numerics.errors import InputError
from obligor.portfolio.sources import default_probabilities
from tests.files.samples import in_bp, load, stream

CURVES = {
    "Acme,,,Bolt,\nTenor,Spread,,Tenor,Spread\n1Y,31,,3Y,35\n5Y,151,,,\n": {
        "Acme": {"1Y": 31, "5Y": 151},
        "Bolt": {"3Y": 35},
    },
    "Date,3Y Bid,Date,3Y Ask\n2024-04-22,31,2024-04-22,35\n": {"firm": {"3Y": 33}},
    "Date,1Y,Date,5Y\n2024-04-22,31,2024-04-22,151\n": {"firm": {"1Y": 31, "5Y": 151}},
    "Name,A 5Y CDS,A 10Y CDS\nCode,X(SM),Y(SM)\nCURRENCY,U$,U$\n22/04/2024,151,190\n": {
        "A CDS": {"5Y": 151, "10Y": 190}
    },
    "Instrument,Par Mid Spread\nAB5YUSAX=R,151\nAB10YUSAX=R,190\n": {
        "AB USAX=R": {"5Y": 151, "10Y": 190}
    },
    "Name,Spread,1W,3M,1Y\nAcme,151,13,18,25\n": {"Acme": {"5Y": 151}},
    "3Y CDS spreads\nName,Spread\nAcme,88\n": {"Acme": {"3Y": 88}},
    "CDS over the last 3 years\nName,Spread\nAcme,88\n": {"Acme": {"5Y": 88}},
    "name,1Y,5Y\nAcme,900,700\n": {"Acme": {"1Y": 900, "5Y": 700}},
    "name,1Y,5Y,recovery\nAcme,0.003,0.015,40\n": {"Acme": {"1Y": 30, "5Y": 150}},
}


@pytest.mark.parametrize("text", CURVES)
def test_cds_layouts(text):
    assert in_bp(load(text).value) == CURVES[text]


def test_histories_side_by_side_keep_their_own_dates_and_lines():
    read = load(
        "A CDS 3Y,,,B CDS 3Y,\nDate,PX_LAST,,Date,PX_LAST\n"
        "4/22/2024,151,,4/23/2024,64\n4/23/2024,150,,4/25/2024,oops\n"
    )
    assert read.value.name.tolist() == ["A CDS", "A CDS", "B CDS"]
    assert read.value.date.astype(str).tolist() == ["2024-04-22", "2024-04-23", "2024-04-23"]
    assert [(row.line, row.name) for row in read.rejected] == [(4, "B CDS")]


def test_points_are_upfronts():
    quotes = load("Name,Tenor,Points,Coupon\nA,5Y,0.5,100\nB,5Y,-0.8,100\n").value
    assert quotes.upfronts[:, 0] == pytest.approx([0.005, -0.008])


@pytest.mark.parametrize(
    ("text", "loader", "words"),
    [
        ("name,1Y,3Y,5Y\nA,62.5,51,46.3\n", None, "basis points or percent"),
        ("name,1Y,5Y,recovery\nA,0.02,0.06,40\n", None, "percent or decimals"),
        ("CDS\nDate,Price,Open,High,Low\n2024-04-24,301,303,304,300\n", None, "--column spread"),
        ("Date,HY CDS 5Y PRC Corp\n2024-04-22,105.8\n", None, "--column spread"),
        ("name,rating,ead,lgd,pd\nA,AA,1,0.4,0.03\nB,BBB,1,0.4,0.2\n", load_book, "--units pd"),
        ("Rating,1Y,2Y\nAa,0.02,0.06\nBaa,0.16,0.43\n", load_ratings, "--units probability"),
        ("tenor,zero rate\n1M,0.02\n1Y,0.05\n2Y,0.11\n", load_rates, "--units rate"),
    ],
)
def test_doubts_are_refused(text, loader, words):
    with pytest.raises(InputError, match=words):
        load(text, loader) if loader else load(text)


@pytest.mark.parametrize("rows", ["X,AA,1,0.0003\nY,BB,1,0.04\n", "X,A,1,0.05\nY,B,1,0.04\n"])
def test_ratings_that_agree_or_are_a_lenders_own_raise_no_doubt(rows):
    assert load("name,rating,ead,pd\n" + rows, load_book).value["pd"][1] == 0.04


@pytest.mark.parametrize(
    "text",
    [
        "To\\From,A,B,D\nA,90,6,0\nB,9,84,0\nD,1,10,100\n",
        "From/to,A,B,D\nA,90,9,1\n,(4.1),(2.1),(0.4)\nB,6,84,10\n,(1.6),(4.6),(1.5)\n",
    ],
)
def test_matrices_by_column_and_with_standard_deviations(text):
    assert load(text, load_ratings).value.default_probability(1) == pytest.approx([0.01, 0.1])


def test_central_banks_rate_tables():
    spot = load("Spot curve\nyears:,1,5\n23 Apr 24,4.7,4.1\n", load_rates).value
    assert spot.discount(5) == pytest.approx(np.exp(-5 * 0.041))
    series = "Time Period,RIFLGFCY01_N.B,RIFLGFCY05_N.B\n2024-04-23,5.14,4.63\n"
    above = "Series,At 1-year,At 5-year\nUnit:,Percent,Percent\nMultiplier:,1,1\nCurrency:,NA,NA\n"
    whole, bare = (load(top + series, load_rates).value for top in (above + "Id:,H,I\n", ""))
    assert whole.discount(5) == bare.discount(5)


def test_a_funds_descriptions_of_one_issuers_bonds():
    names = ["SR UNSECURED 144A 03/27 5.2", "MTN", "SUBORDINATED 09/31 4.75", "REGS"]
    rows = (
        f"ACME {n},{2027 + k}-03-15,5,98,USD,{'USD' if k < 3 else 'EUR'}\n"
        for k, n in enumerate(names)
    )
    text = "Name,Maturity,Coupon,Price,Currency,Market Currency\n" + "".join(rows)
    quotes = load(text, date="2024-04-24").value
    assert quotes.name.tolist() == ["ACME USD", "ACME SUBORDINATED", "ACME EUR"]


def test_crsp_counts_shares_in_thousands():
    rows = "".join(f"2024041{day},12.5,1000\n" for day in range(5, 10))
    assert load("date,PRC,SHROUT\n" + rows, debt=1e7).value.equity.max() == 12.5e6


def test_trades_and_positions_find_a_name_with_several_curves():
    quotes = "ticker,tier,ccy,5Y\nA,SUBLT2,USD,200\nA,SNRFOR,USD,100\nB,SNRFOR,EUR,50\n"
    fit = ob.fit(ob.HazardCurve, load(quotes, date="2024-04-24").value, 0.04)
    rows = "".join(
        f"{key},buy,5Y,100,1m\n" for key in ("A,sublt2,USD", "A,SNRFOR,", "B,SNRFOR,EUR")
    )
    trades = ob.read_trades(stream("name,seniority,ccy,side,maturity,coupon_bp,notional\n" + rows))
    prices = ob.price_trades(trades, fit, risk="none").prices
    assert prices["name"].tolist() == ["A SUBLT2", "A SNRFOR", "B"]
    assert prices["par_spread_bp"] == pytest.approx([200, 100, 50])
    found = default_probabilities(ob.read_book(stream("name,exposure\na,1\nA CO,1\n")), 1, fit)
    assert found.stand_ins == ("A SNRFOR",)
    assert found.probabilities[0] == fit["A SNRFOR"].model.default_probability(1)
    assert np.isnan(found.probabilities[1])


def test_convert_tells_of_a_rate_left_out_by_its_status(tmp_path):
    (file := tmp_path / "zero.csv").write_text("tenor,rate\n1Y,4.5%\n3Y,oops\n5Y,4%\n")
    assert (
        CliRunner().invoke(app, ["convert", "--spread", "90", "--rates", str(file)]).exit_code == 3
    )
