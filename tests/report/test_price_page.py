import numpy as np
import pytest

import obligor as ob
from obligor.report import price_page as module
from tests.report.pages import RUN, cds_quotes, data_of, fitted, listing_of, points_of

FITS = fitted(cds_quotes(["A", "B"], [0.01, 0.03]))
VALUE = "Value (currency)"
TRADES = {
    "name": ["A", "B", "B", "B"],
    "maturity": ["2029-06-20", "2029-12-20", "2029-03-20", "18M"],
    "coupon": 0.01,
    "notional": [1e6, 2e6, 3e6, 4e6],
}


def test_value_and_risk_add_up_by_name_and_tenor():
    valuation = ob.price_trades(TRADES, FITS)
    page, prices = module.price_page(valuation, RUN), valuation.prices
    value = prices["value"]
    assert listing_of(page, "names")["Value"] == pytest.approx([value[1:].sum(), value[0]])
    assert ["2Y", "2029"] in [chart["categories"] for chart in data_of(page)["charts"]]
    assert points_of(page, VALUE, "hazard", "B")[1] == pytest.approx([value[3], value[1:3].sum()])
    ladder = np.array([prices[f"cs01_{tenor}"] for tenor in ("1Y", "3Y", "5Y", "10Y")])
    for name, rows in ((None, slice(None)), ("B", slice(1, None))):
        drawn = points_of(page, "CS01 (currency for 1 bp)", "hazard", name)[1]
        assert drawn == pytest.approx(ladder[:, rows].sum(axis=1), rel=1e-6)
    assert "Range across models" not in page


def test_a_large_book_lists_its_largest_trades_and_totals_them_all(monkeypatch):
    monkeypatch.setattr(module, "MOST_TRADES", 2)
    valuation = ob.price_trades(TRADES, FITS, risk="none")
    page, value = module.price_page(valuation, RUN), valuation.prices["value"]
    assert sorted(listing_of(page, "trades")["Value"]) == sorted(value)[-2:]
    assert listing_of(page, "names")["Value"].sum() == pytest.approx(value.sum())
    assert "Summarised" in page


def test_a_book_in_which_every_trade_failed_says_why():
    page = module.price_page(ob.price_trades(TRADES | {"name": "Nobody"}, FITS), RUN)
    assert len(listing_of(page, "troubles")["Reason"]) == 4
