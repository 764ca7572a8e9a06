from dataclasses import replace

import numpy as np
import pytest

import obligor as ob
from obligor.numerics.table import Table
from obligor.report import fit_charts
from obligor.report import fit_page as module
from tests.report.pages import (
    DATE,
    MARKUP,
    RUN,
    cds_quotes,
    data_of,
    fitted,
    listing_of,
    page_of,
    points_of,
)

PROBABILITY = "Default probability (%)"


def test_the_curves_are_those_of_the_chosen_name():
    fits = fitted(cds_quotes(["A", "B", "C"], [0.01, 0.02, 0.03]))
    page, model = page_of(fits), fits["hazard"]["B"].model
    t, percent = points_of(page, PROBABILITY, "hazard", "B")
    assert percent == pytest.approx(100 * model.default_probability(t), rel=1e-5)
    t, hazards = points_of(page, "Hazard (% a year)", "hazard", "B")
    assert np.unique(hazards) == pytest.approx(np.sort(100 * model.hazards), rel=1e-6)
    assert np.diff(t)[np.diff(hazards) != 0].max() < 1e-4, "each step is upright"
    t, quotes = points_of(page, "CDS spread (bp)", "quotes", "B")
    assert (list(t), list(quotes)) == ([1, 3, 5, 10], [100, 160, 200, 240])


def test_no_text_becomes_markup_and_the_page_may_fetch_nothing():
    page = page_of(fitted(cds_quotes([MARKUP], [0.01])))
    assert "<img src=x" not in page
    assert data_of(page)["names"] == [MARKUP]
    assert "default-src &#39;none&#39;" in page


def test_the_jump_charts_agree_with_exact_paths():
    fits = fitted(cds_quotes(["A"], [0.03]), ob.JumpDiffusion)
    drawn = fits["jump-diffusion"].model[0].simulate(5, paths=100_000, seed=1)
    assets = drawn.assets[drawn.times <= 5]
    edges = [0, 0.2, 0.4, 0.6, 0.8, 1 - 1e-12, 1]
    expected = np.histogram(assets, edges)[0] / len(assets)
    error = 4 * np.sqrt(0.25 / len(assets))
    page = page_of(fits)
    _, law = points_of(page, "Share of defaults (%)", "jump-diffusion", "A")
    assert law / 100 == pytest.approx(expected, abs=error)
    t, shares = points_of(page, "Share of defaults so far (%)", "jump-diffusion", "A")
    assert shares[t == 5] / 100 == pytest.approx(1 - expected[-1], abs=error)


def test_failures_come_first_with_those_that_the_reader_rejected():
    fits = fitted(cds_quotes(["Sound", "Partly"], [0.01, 0.02]))
    unread = {"name": ["Partly", "Unread", "Unread", ""], "model": "hazard", "status": "failed"}
    status = Table.stack([fits.table(), Table(unread | {"reason": "line 9: not a number"})])
    page = module.fit_page(fits, status, RUN)
    names = listing_of(page, "names")
    assert list(names["Name"]) == ["Unread", "(no name)", "Partly", "Sound"]
    assert names["Reason"][2] == "1 other row of this name failed"
    assert len(listing_of(page, "troubles")["Reason"]) == 4


def test_a_fit_in_which_every_name_failed_still_shows_the_quotes():
    quotes = ob.CDSQuotes(name=["A"], date=DATE, tenors=["1Y", "5Y"], spreads=[[0.09, 0.001]])
    page = page_of(fitted(quotes))
    assert list(listing_of(page, "names")["Status"]) == ["failed"]
    assert list(points_of(page, "CDS spread (bp)", "quotes", "A")[1]) == [900, 10]


@pytest.mark.parametrize(("most", "drawn"), [(100, [3, 2, 1, 0]), (4, [2, 0])])
def test_a_history_is_drawn_in_order_of_date_and_keeps_its_last(monkeypatch, most, drawn):
    monkeypatch.setattr(fit_charts, "MOST_HISTORY_POINTS", most)
    dates = np.repeat(np.datetime64(DATE) - 7 * np.arange(4), 2)
    fits = fitted(cds_quotes(["A", "B"] * 4, np.linspace(0.01, 0.03, 8), dates))
    page, percent = page_of(fits), 100 * fits["hazard"]["B"].model.default_probability(5)
    x, y = points_of(page, "5-year default probability (%)", "hazard", "B")
    assert list(x) == list(dates[::2][drawn].astype(str))
    assert y == pytest.approx(percent[drawn], rel=1e-6)
    assert listing_of(page, "names")["5y (%)"][1] == pytest.approx(percent[0], rel=1e-6)
    assert ("Summarised" in page) == (most == 4)


def test_one_fit_to_an_equity_history_gives_a_probability_for_each_day():
    equity = 50 * np.exp(np.random.default_rng(0).normal(0, 0.04, 60).cumsum())
    debt = np.linspace(80, 100, 60)
    days = np.busday_offset(DATE, np.arange(60))
    history = ob.EquityHistory(name="A", dates=days, equity=equity, debt=debt)
    fits = fitted(history, ob.Merton)
    model = fits["merton"].model
    daily = replace(model, assets=history.implied_assets(model), debt=debt)
    _, percent = points_of(page_of(fits), "1-year default probability (%)", "merton", "A")
    assert percent == pytest.approx(100 * daily.default_probability(1), rel=1e-5)


def test_bonds_are_drawn_by_years_to_maturity():
    quotes = ob.BondQuotes(
        name="A", date=DATE, maturities=["2029-04-25", "2026-04-25"], coupons=[0.05, 0.04],
        prices=[97, 98],
    )  # fmt: skip
    t, prices = points_of(page_of(fitted(quotes)), "Bond price (per 100 of face)", "quotes", "A")
    assert t == pytest.approx([2, 5], abs=0.01)
    assert list(prices) == [98, 97]


def test_a_larger_file_is_summarised_and_keeps_its_failures():
    count = module.MOST_NAMES + 500
    quotes = cds_quotes([f"Firm {k}" for k in range(count)], np.linspace(0.002, 0.05, count))
    spreads = quotes.spreads.copy()
    spreads[-1, 0] = 0.9
    page = page_of(fitted(replace(quotes, spreads=spreads)))
    names = listing_of(page, "names")["Name"]
    assert (len(names), names[0]) == (5_000, f"Firm {count - 1}")
    assert "shows 5,000 of the 5,500 names" in page
    assert len(page.encode()) < 10e6
