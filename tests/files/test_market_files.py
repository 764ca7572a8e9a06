"""Real exports, each read as it is."""

import numpy as np
import polars as pl
import pytest

import obligor as ob
from obligor.files.options import ReadOptions
from obligor.files.quotes import load_quotes
from obligor.files.rates import load_rates
from tests.files.samples import said
from tests.shared_data import shared_file


def load(name, **options):
    reading = load_quotes(shared_file(name), ReadOptions(**options))
    assert not reading.rejected
    return reading


@pytest.mark.parametrize(
    ("name", "count", "first", "five_year_bp"),
    [
        ("cds/cdx_ig36_2021-04-22.csv", 125, "027A8A", 37.528),
        ("cds/CDX_NA_IG_S7_SPREADS.csv", 125, "ACE", 24.44),
        ("cds/markit_composite.csv", 6, "A", 83.25610621869631),
        ("cds/unicredit_2017-01-23.csv", 1, "unicredit_2017-01-23", 160),
        ("isda/creditr_bloomberg_2014.csv", 8, "Caesars", 12354.529),
        ("isda/USD_20090521.csv", 5572, "line 2", np.nan),
        ("layouts/history_wide.csv", 3, "ALFA", 151),
        ("layouts/history_percent.csv", 4, "BRAV", 370),
        ("layouts/names_in_columns.csv", 2, "northland", 18.7),
        ("layouts/long.csv", 1, "Société Charlie", 112.5),
    ],
)
def test_cds_files(name, count, first, five_year_bp):
    quotes = load(name).value
    assert (len(quotes), quotes.name[0]) == (count, first)
    np.testing.assert_allclose(1e4 * quotes.spreads[0, quotes.tenors == "5Y"], five_year_bp)


def test_the_layouts_give_their_right_readings():
    wide, percent = load("layouts/history_wide.csv"), load("layouts/history_percent.csv")
    assert said(wide, "repeats exactly")
    assert np.isnan(wide.value.spreads[2, 0])
    assert percent.value.recovery.tolist()[:2] == [0.4, 0.175]
    assert np.isnan(percent.value.spreads[3]).all()
    fund = load("layouts/fund_holdings.csv")
    assert (fund.value.prices.tolist(), str(fund.value.date[0])) == (
        [[98.7, 93.1, 97]],
        "2024-05-03",
    )
    assert said(fund, "cash")


def test_rate_files():
    treasury = ob.read_rates(shared_file("rates/treasury_2024H1.csv"), date="2024-06-25")
    assert treasury.discount(183 / 365) == pytest.approx(1 / (1 + 0.0537 / 2))
    ecb = ob.read_rates(shared_file("rates/ecb_aaa_spot.csv"))
    assert ecb[0].zero_rate(1) == pytest.approx(0.037581)
    path = shared_file("isda/USD_20090521_discount.csv")
    factors = pl.read_csv(path)["discount_factor"].to_numpy()
    np.testing.assert_allclose(ob.read_rates(path).factors, factors[1:], rtol=1e-14)
    quotes = load("isda/creditr_bloomberg_2014.csv")
    rates = load_rates(
        shared_file("isda/creditr_rates_2014-04.csv"),
        ReadOptions(),
        dates=quotes.value.date,
        currencies=quotes.currencies,
    )
    by_currency = dict(zip(quotes.currencies, rates.value.zero_rate(5), strict=True))
    assert 0 < by_currency["JPY"] < 0.005 < by_currency["EUR"] < 0.015 < by_currency["USD"] < 0.02


@pytest.mark.parametrize(
    ("name", "worst"),
    [
        ("JLT", 0.2319),
        ("sp_1981-2016_one_year", 26.78 / (100 - 15.39)),
        ("sp_1996_cumulative_default", 0.1979),
        ("sp_1996_one_year_as_printed", 0.1979),
        ("sp_2000_counts", 19 / 110),
    ],
)
def test_rating_files(name, worst):
    chain = ob.read_ratings(shared_file(f"ratings/{name}.csv"))
    assert len(chain) == 7
    assert chain.default_probability(1)[-1] == pytest.approx(worst, abs=1e-3)


def test_equity_and_portfolio_files():
    assert load("equity/RSHCQ.csv", debt=1042e6, shares=1e8).value.equity[0, -1] == 25e6
    assert load("equity/SIVB.csv", debt=1, shares=1).value.equity[0, -1] == 106.040001
    book = ob.read_book(shared_file("portfolio/gcpm_portfolio_pois.csv"))
    assert (len(book), book.pd[0], book.sector[0], book.loadings) == (3000, 0.337867086, "C", None)
