"""The pages, driven in headless Chromium as a reader would drive them."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import obligor as ob
from obligor.report.loss_page import loss_page
from obligor.report.price_page import price_page
from tests.report.pages import MARKUP, RUN, cds_quotes, fitted, loss_of, page_of

NAMES = ["Acme", MARKUP, *(f"Firm {k}" for k in range(10)), "Broken"]
PLOTS = "[...document.querySelectorAll('.chosen .plot')].map(plot => plot.data.map(one => one.y))"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
    if path is None:
        pytest.skip("there is no Chromium on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, tmp_path):
    """Open a page's text from a file. Any message, error, dialog or request fails the test."""
    tab, troubles, file = browser.new_page(), [], tmp_path / "report.html"
    tab.set_default_timeout(120_000)
    tab.on("console", lambda message: troubles.append(message.text))
    tab.on("pageerror", troubles.append)
    tab.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    tab.on("request", lambda sent: sent.url == file.as_uri() or troubles.append(sent.url))

    def opened(text):
        file.write_text(text, encoding="utf-8")
        tab.goto(file.as_uri())
        tab.wait_for_selector("body[data-ready]")
        return tab

    yield opened
    tab.close()
    assert troubles == []


@pytest.fixture(scope="module")
def fits():
    quotes = cds_quotes(NAMES, 0.002 * np.arange(2, 15))
    spreads = quotes.spreads.copy()
    spreads[-1] = [0.2, 0.001, 0.001, 0.001]
    return fitted(replace(quotes, spreads=spreads), ob.HazardCurve, ob.AffineIntensity)


def column(tab, key, place):
    return tab.locator(f"#{key} tbody td:nth-child({place})").all_text_contents()


def assert_markup_is_text(tab):
    assert tab.locator("main img, main b").count() == 0
    assert MARKUP in tab.locator("main").inner_text()


def assert_fits_a_phone(tab):
    tab.set_viewport_size({"width": 360, "height": 700})
    tab.wait_for_function("() => document.querySelector('.main-svg').clientWidth < 360")
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_reader_picks_sorts_and_searches(visit, fits):
    tab = visit(page_of(fits))
    assert (column(tab, "names", 1)[0], column(tab, "names", 3)[0]) == ("Broken", "failed")

    tab.fill("#names input", "onerror HAZARD")
    assert column(tab, "names", 1) == [MARKUP]
    expected = 100 * fits["hazard"][MARKUP].model.default_probability(5)
    assert float(column(tab, "names", 5)[0]) == pytest.approx(expected, rel=1e-3)
    before = tab.evaluate(PLOTS)
    tab.click("#names tbody button")
    after = tab.evaluate(PLOTS)
    assert all(old != new for old, new in zip(before, after, strict=True))
    assert after[0][-1] == pytest.approx([30, 48, 60, 72])
    assert tab.inner_text("#chosen-name") == MARKUP
    assert column(tab, "quotes", 2) == ["30.000", "48.000", "60.000", "72.000"]
    assert_markup_is_text(tab)

    tab.fill("#names input", "no such name")
    assert "No rows" in tab.inner_text("#names [role=status]")
    tab.fill("#names input", "hazard")
    for order in (False, True):
        tab.click("#names th:nth-child(5) button")
        shown = [float(cell) for cell in column(tab, "names", 5)]
        assert shown == sorted(shown, reverse=order)
    assert column(tab, "names", 1)[0] == "Firm 9"
    tab.click("#names .next")
    assert column(tab, "names", 1) == [MARKUP, "Acme", "Broken"]
    assert_fits_a_phone(tab)


def test_the_keyboard_is_enough_and_print_shows_every_row(visit, fits):
    tab = visit(page_of(fits))
    tab.focus("#names input")
    tab.keyboard.type("firm 3")
    tab.keyboard.press("Enter")
    assert tab.inner_text("#chosen-name") == "Firm 3"
    tab.keyboard.press("ArrowDown")
    assert tab.inner_text("#chosen-name") == "Firm 4"
    tab.focus("figure summary")
    tab.keyboard.press("Enter")
    assert "160.00" in tab.inner_text("figure .numbers table")

    tab.fill("#names input", "")
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert len(column(tab, "names", 1)) == 2 * len(NAMES)
    tab.evaluate("dispatchEvent(new Event('afterprint'))")
    assert len(column(tab, "names", 1)) == 10


def test_the_page_of_prices(visit, fits):
    trades = {"name": ["Acme", MARKUP, "Nobody"], "maturity": "5Y", "coupon": 0.01, "notional": 1e7}
    valuation = ob.price_trades(trades, fits, risk="none")
    tab = visit(price_page(valuation, RUN))
    tab.select_option("#choice", label=MARKUP)
    values = valuation.prices["value"][valuation.prices["name"] == MARKUP]
    assert np.ravel(tab.evaluate(PLOTS)[0]) == pytest.approx(values, rel=1e-6)
    assert column(tab, "trades", 5) == [f"{x:,.0f}".replace("-", "−") for x in values]
    assert column(tab, "troubles", 2) == ["Nobody", "Nobody"]
    assert_markup_is_text(tab)
    assert_fits_a_phone(tab)


def test_the_page_of_a_loss(visit):
    tab = visit(loss_page(loss_of(), RUN))
    assert column(tab, "names", 1)[0] == MARKUP
    assert MARKUP[:16] + "…" + MARKUP[-7:] in tab.locator(".ytick text").all_text_contents()
    assert "VaR 99.9%" in tab.locator(".legendtext").all_text_contents()
    assert_markup_is_text(tab)
    assert_fits_a_phone(tab)
