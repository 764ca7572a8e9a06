# ruff: noqa: E501 (a trade reads best on one line)
import io

import numpy as np
import pytest

import obligor as ob

DATE = "2024-04-25"
RATES = ob.DiscountCurve.flat(0.04, date=DATE)
QUOTES = ob.CDSQuotes(
    date=DATE,
    tenors=["1Y", "5Y"],
    spreads=[[0.005, 0.01], [0.02, 0.03], [0.5, 0.01]],
    name=["A", "B", "BROKEN"],
    recovery=[0.4, 0.25, 0.4],
)
FIT = ob.fit(ob.HazardCurve, QUOTES, RATES)
A, B, BOTH = FIT.model[0], FIT.model[1], FIT.model[:2]
DYNAMICS = ob.HullWhite(curve=RATES, volatility=0.01, reversion=0.1)
SWAP = {"trade_date": DATE, "maturity": "5Y", "coupon": 0.01, "notional": 1e6}
BOND = {"maturity": "2030-03-15", "coupon": 0.05, "notional": 1e6}
COPULA = ob.GaussianCopula(model=BOTH, correlation=0.3)

# Each row as it is in a file, and the call that it stands for.
MIXED = {
    "type=cds name=B side=sell maturity=5Y coupon_bp=100": (ob.CDS(**SWAP, side="sell"), B, RATES, 0.25),
    "type=cds name=a maturity=5Y coupon_bp=100 trade_date=2021-01-05 recovery=10%": (
        ob.CDS(**SWAP | {"trade_date": "2021-01-05"}), A, RATES, 0.1),
    "type=cds name=A maturity=5Y coupon_bp=100 start=2025-01-01 digital=100%": (
        ob.CDS(**SWAP, start="2025-01-01", digital=1), A, RATES, 0.4),
    "type=cds-option name=A maturity=5Y expiry=6M strike=120bp volatility=50%": (
        ob.CDSOption(trade_date=DATE, maturity="5Y", expiry="6M", strike=0.012, volatility=0.5, notional=1e6), A, RATES, 0.4),
    "type=cds-index name=IX members=A;B weights=1;3 maturity=5Y coupon_bp=100": (
        ob.CDSIndex(**SWAP, weights=[1, 3]), BOTH, RATES, [0.4, 0.25]),
    "type=basket name=FTD members=A;B nth=1 correlation=30% maturity=5Y coupon_bp=100": (
        ob.Basket(**SWAP), COPULA, RATES, [0.4, 0.25]),
    "type=tranche name=EQ members=A;B attachment=0% detachment=35% correlation=30% maturity=5Y coupon_bp=100": (
        ob.Tranche(**SWAP, attachment=0, detachment=0.35), COPULA, RATES, [0.4, 0.25]),
    "type=bond name=B maturity=2030-03-15 coupon_bp=500": (ob.Bond(**BOND), B, RATES, 0.25),
    "type=bond name=A maturity=2030-03-15 coupon_bp=500 frequency=1": (ob.Bond(**BOND, frequency=1), A, RATES, 0.4),
    "type=floating-bond name=A maturity=3Y margin=80bp": (
        ob.FloatingBond(maturity="3Y", margin=0.008, notional=1e6), A, RATES, 0.4),
    "type=cln name=A maturity=2030-03-15 coupon_bp=500": (ob.CreditLinkedNote(**BOND), A, RATES, 0.4),
    "type=callable-bond name=A maturity=2030-03-15 coupon_bp=500 call_price=101 rate_volatility=1% rate_reversion=0.1": (
        ob.CallableBond(**BOND, call_price=101), A, DYNAMICS, 0.4),
    "type=bond-option name=A maturity=2030-03-15 coupon_bp=500 expiry=1Y strike=99 right=put rate_volatility=1% rate_reversion=0.1": (
        ob.BondOption(**BOND, expiry="1Y", strike=99, right="put"), A, DYNAMICS, 0.4),
    "type=equity-option name=B expiry=1Y strike=50 spot=45 volatility=30% right=call": (
        ob.EquityOption(expiry="1Y", strike=50, spot=45, volatility=0.3, right="call", notional=1e6), B, RATES, 0.25),
    "type=convertible name=A maturity=2030-03-15 coupon_bp=500 spot=45 conversion_price=60 volatility=30%": (
        ob.ConvertibleBond(**BOND, spot=45, conversion_price=60, volatility=0.3), A, RATES, 0.4),
    "type=swap name=B maturity=2030-03-15 coupon_bp=500": (ob.Swap(**BOND), B, RATES, 0.25),
}  # fmt: skip


def trades(*lines):
    usual = {"side": "buy", "notional": "1000000"}
    cells = [usual | dict(pair.split("=") for pair in line.split()) for line in lines]
    header = list(dict.fromkeys(name for row in cells for name in row))
    body = [[str(n), *(row.get(name, "") for name in header)] for n, row in enumerate(cells)]
    text = "\n".join(",".join(row) for row in [["id", *header], *body])
    return ob.read_trades(io.BytesIO(text.encode()))


def test_each_row_of_a_mixed_file_is_worth_what_its_contract_is():
    book = ob.price_trades(trades(*MIXED), FIT)
    assert book.status["reason"].tolist() == [""] * len(MIXED)
    expected = [ob.price(*call).value for call in MIXED.values()]
    assert book.prices["value"] == pytest.approx(expected, rel=1e-9)
    assert np.isfinite(book.prices["cs01"]).all()


def test_bad_trades_get_their_own_reasons_and_the_rest_are_priced():
    good = "type=cds name=A maturity=5Y coupon_bp=100"
    bad = {
        "name=NOBODY": "one of the names in the fit, not 'NOBODY'",
        "name=BROKEN": "whose fit did not fail",
        "maturity=2020-06-20": "has matured), not 2020-06-20",
        "maturity=2021-06-20 trade_date=2019-01-01": "after the valuation date",
        "type=cdss": "Did you mean 'cds'",
        "coupon_bp=": "needs a value for coupon",
        "notional=": "needs a value for notional",
        "side=": "needs a value for side",
        "type=basket members=A;B": "needs a correlation",
    }
    book = ob.price_trades(trades(*[good] * 50, *(f"{good} {change}" for change in bad)), FIT)
    assert book.prices["id"].tolist() == [str(n) for n in range(50)]
    for words, reason in zip(bad.values(), book.status["reason"][50:], strict=True):
        assert words in reason
    assert set(book.status["status"][50:]) == {"failed"}


def test_totals_and_ranges_are_taken_over_trades_and_models():
    fits = ob.fit(["hazard", "black-cox"], QUOTES[:2], RATES)
    columns = {
        "name": ["B", "A", "B"],
        "maturity": ["3Y", "2Y", "7Y"],
        "coupon": 0.01,
        "notional": 1e6,
    }
    book = ob.price_trades(columns, fits, risk="none")
    values = book.prices["value"].reshape(3, 2)
    assert book.ranges()["range"] == pytest.approx(abs(values[:, 0] - values[:, 1]))
    totals = book.totals().take(book.totals()["model"] == "hazard")
    assert totals["value"] == pytest.approx([values[1, 0], values[0, 0] + values[2, 0]])


def test_a_model_that_prices_none_of_the_trades_says_so_for_each():
    equity = ob.EquitySnapshot(equity=[3], volatility=0.8, debt=10, name=["A"], date=DATE)
    columns = {"name": ["A"] * 5000, "maturity": "5Y", "coupon": 0.01, "notional": 1.0}
    book = ob.price_trades(columns, ob.fit(ob.Merton, equity, RATES))
    assert (len(book.prices), len(book.totals()), len(book.ranges())) == (0, 0, 0)
    assert all("BlackCox or JumpDiffusion" in reason for reason in book.status["reason"])


def test_a_term_that_the_type_lacks_is_not_dropped_in_silence():
    trades = {"type": "bond", "name": "A", "call_price": [101, np.nan], **BOND}
    status = ob.price_trades(trades, FIT).status
    assert status["status"].tolist() == ["warning", "ok"]
    assert "call_price is not used" in status["reason"][0]
    assert "callable-bond" in status["reason"][0]
