from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import obligor as ob
from tests.shared_data import shared_file

TODAY = "2024-04-25"
TENORS = ["5Y", "6M", "1Y", "3Y", "10Y"]
SPREADS = np.array([130, 40, 50, 90, 170]) / 1e4
ZEROS = np.array([0.05, 0.0, 0.04])
RATES = ob.DiscountCurve.from_zero_rates([0.5, 2, 7], ZEROS, date=TODAY)
QUOTES = ob.CDSQuotes(date=TODAY, tenors=TENORS, spreads=SPREADS)
CDS = ob.CDS(trade_date=TODAY, maturity="2030-12-20", coupon=0.05, notional=1e7)
BOOK = ob.CDS(
    trade_date="2023-01-10",
    maturity=["2024-09-20", "2030-12-20", "2040-06-20", "2028-06-20"],
    coupon=0.05,
    notional=1e7,
    side=["buy", "sell", "buy", "buy"],
    start=[None, None, None, "2025-10-01"],
    digital=[np.nan, np.nan, 1.0, np.nan],
)
BOND = ob.Bond(maturity="2030-02-15", coupon=0.05, notional=1e7)


def value_after(contract, quotes, rates=RATES, model=ob.HazardCurve):
    options = {"floor": True} if model is ob.HazardCurve else {"tolerance": 1e-12}
    fit = ob.fit(model, quotes, rates, **options)
    return ob.price(contract, fit.model, rates, quotes.recovery).value


def bump_and_refit(contract, quotes, steps):
    up, down = (replace(quotes, spreads=quotes.spreads + s * steps) for s in (1e-6, -1e-6))
    return (value_after(contract, up) - value_after(contract, down)) * 50


@pytest.mark.parametrize(
    "quotes",
    [
        QUOTES,
        replace(QUOTES, spreads=10 * SPREADS[[2, 0, 0, 3, 2]] + 0.2),
        replace(QUOTES, coupon=0.05, convention="quoted"),
        replace(QUOTES, spreads=np.where([1, 0, 1, 0, 0], SPREADS, np.nan)),
        replace(QUOTES, spreads=np.where([0, 1, 1, 1, 1], SPREADS, 0.002)),
    ],
    ids=["par", "distressed", "quoted", "missing", "floored"],
)
@pytest.mark.parametrize("contract", [BOOK, BOND], ids=["cds", "bond"])
def test_the_jacobian_agrees_with_bump_and_refit(contract, quotes):
    found = ob.risk(contract, ob.fit(ob.HazardCurve, quotes, RATES, floor=True))
    ladder = np.stack([bump_and_refit(contract, quotes, step) for step in np.eye(5)], axis=-1)
    # A bond's derivative in each hazard is itself a difference.
    tolerance = 1e-3 if contract is BOOK else 0.05
    np.testing.assert_allclose(found.cs01_by_tenor, ladder, rtol=0, atol=tolerance)
    np.testing.assert_allclose(found.cs01, bump_and_refit(contract, quotes, 1), atol=tolerance)


@pytest.mark.parametrize(("model", "tolerance"), [(ob.HazardCurve, 1e-4), (ob.BlackCox, 0.01)])
def test_rate_recovery_and_default(model, tolerance):
    fit = ob.fit(model, QUOTES, RATES)
    found, value = ob.risk(CDS, fit), value_after(CDS, QUOTES, RATES, model)
    assert found.value == ob.price(CDS, fit.model, RATES).value
    higher = ob.DiscountCurve.from_zero_rates([0.5, 2, 7], ZEROS + 1e-4, date=TODAY)
    moved = value_after(CDS, QUOTES, higher, model)
    assert found.rate01 == pytest.approx(moved - value, rel=tolerance)
    up, down = (value_after(CDS, replace(QUOTES, recovery=r), RATES, model) for r in (0.401, 0.399))
    assert found.recovery01 == pytest.approx(5 * (up - down), rel=tolerance)
    owed = 1e7 * 0.05 * 37.5 / 360
    assert found.jump_to_default == pytest.approx(6e6 - owed - found.value, abs=0.01)


def test_other_models_are_bumped_and_refitted():
    found = ob.risk(CDS, ob.fit(ob.BlackCox, QUOTES, RATES))
    wider, value = (
        value_after(CDS, replace(QUOTES, spreads=SPREADS + step), model=ob.BlackCox)
        for step in (1e-4, 0)
    )
    assert found.cs01 == pytest.approx(wider - value, rel=0.002)
    assert found.cs01_by_tenor.sum() == pytest.approx(found.cs01, rel=0.02)


def test_upfront_quotes_move_by_their_spreads():
    strip = ob.CDS(trade_date=TODAY, maturity=TENORS, coupon=0.05)
    upfronts = ob.upfront_from_spread(strip, SPREADS, RATES)
    quoted = replace(QUOTES, coupon=0.05, convention="quoted")
    points = replace(quoted, spreads=None, upfronts=upfronts)
    for model in (ob.HazardCurve, ob.BlackCox):
        a, b = (ob.risk(CDS, ob.fit(model, quotes, RATES)) for quotes in (quoted, points))
        np.testing.assert_allclose(a.cs01_by_tenor, b.cs01_by_tenor, rtol=0, atol=0.01)
    pinned = ob.risk(strip[0], ob.fit(ob.HazardCurve, points, RATES))
    assert pinned.recovery01 == pytest.approx(0, abs=1e-12)


def test_a_book_on_many_names_equals_its_trades_alone():
    spreads = SPREADS * np.linspace(0.5, 4, 3000)[:, None]
    spreads[4] = np.nan
    quotes = replace(QUOTES, spreads=spreads, name=[f"N{i}" for i in range(3000)])
    fit = ob.fit(ob.HazardCurve, quotes, 0.03)
    names = np.append([4, 2999], np.random.default_rng(0).integers(0, 3000, 19_998))
    book = BOOK[np.arange(len(names)) % 4]
    table = ob.risk(book, fit, names=names).table()
    assert table.columns[:6] == [
        "value",
        "cs01",
        "rate01",
        "recovery01",
        "jump_to_default",
        "cs01_5Y",
    ]
    assert all(np.isnan(table[column][0]) for column in table.columns)
    for i in (1, 2, 19_999):
        for alone in (ob.risk(book[i], fit[names[i]]), ob.risk(book[i], fit, names=f"N{names[i]}")):
            for column in table.columns:
                assert table[column][i] == pytest.approx(alone.table()[column][0], abs=1e-6)
    dated = ob.DiscountCurve.flat(0.03, date=TODAY)
    assert table["value"][1] == ob.price(book[1], fit.model[2999], dated).value
    with pytest.raises(ob.InputError, match="Did you mean 'N12'"):
        ob.risk(CDS, fit, names="n12")


def test_an_index_has_the_risk_of_its_members():
    fit = ob.fit(ob.HazardCurve, replace(QUOTES, spreads=SPREADS * [[1], [2], [5]]), RATES)
    index = ob.CDSIndex(trade_date=TODAY, maturity="2030-12-20", coupon=0.05, notional=3e7)
    whole, members = ob.risk(index, fit), ob.risk(CDS, fit)
    assert whole.cs01 == pytest.approx(members.cs01.sum(), rel=1e-3)
    np.testing.assert_allclose(whole.cs01_by_tenor, members.cs01_by_tenor.sum(axis=0), rtol=2e-3)
    assert whole.rate01 == pytest.approx(members.rate01.sum())
    assert whole.recovery01 == pytest.approx(members.recovery01.sum())


def test_a_bond_falls_to_its_own_recovery():
    found = ob.risk(BOND, ob.fit(ob.HazardCurve, QUOTES, RATES), recovery=0.25)
    assert found.value + found.jump_to_default == pytest.approx(2.5e6)


def test_options_on_a_share_see_it_become_worthless():
    options = ob.EquityOption(spot=50, volatility=0.3, expiry=1, strike=45, right=["call", "put"])
    found = ob.risk(options, ob.fit(ob.HazardCurve, QUOTES, RATES))
    after = found.value + found.jump_to_default
    assert after == pytest.approx([0, 45 * RATES.discount(1)], abs=1e-6)


@pytest.mark.parametrize("row", range(8))
def test_bloomberg_screens(row):
    screen = pd.read_csv(shared_file("isda/creditr_bloomberg_2014.csv")).iloc[row]
    quoted = pd.read_csv(shared_file("isda/creditr_rates_2014-04.csv"))
    date, spread = screen.trade_date, screen.spread_bp / 1e4
    quoted = quoted[(quoted.date == date) & (quoted.currency == screen.currency)].set_index(
        "expiry"
    )
    short = quoted.index.str.endswith("M") | (quoted.index == "1Y")
    rates, higher = (
        ob.DiscountCurve.from_deposits_and_swaps(
            quoted.rate[short] + step,
            quoted.rate[~short] + step,
            date=date,
            frequency=1 if screen.currency == "EUR" else 2,
        )
        for step in (0, 1e-4)
    )
    cds = ob.CDS(
        trade_date=date, maturity="5Y", coupon=screen.coupon_bp / 1e4, notional=screen.notional
    )
    quotes = ob.CDSQuotes(date=date, tenors=["5Y"], spreads=[spread], recovery=screen.recovery)
    fit = ob.fit(ob.HazardCurve, quotes, rates)
    mark, found = ob.price(cds, fit.model, rates, screen.recovery), ob.risk(cds, fit)
    assert mark.upfront == pytest.approx(screen.principal, abs=1)
    assert mark.cash_amount == pytest.approx(screen.cash_upfront, abs=1)
    assert found.cs01 == pytest.approx(screen.spread_dv01, rel=0.001)
    assert found.recovery01 == pytest.approx(screen.rec_risk_01, rel=0.001, abs=0.01)
    # The screen moves the deposit and swap quotes, where `rate01` moves the zero rates.
    assert found.rate01 == pytest.approx(screen.ir_dv01, rel=0.02)
    moved = ob.upfront_from_spread(cds, spread, higher, screen.recovery) - mark.upfront
    assert moved == pytest.approx(screen.ir_dv01, rel=0.0005, abs=0.01)


def after_default(contract, fit, **options):
    found = ob.risk(contract, fit, **options)
    return found.value + found.jump_to_default


def test_default_leaves_a_bond_what_its_scheme_pays():
    fit = ob.fit(ob.HazardCurve, QUOTES, RATES)
    market = ob.RecoveryOfMarket(0.3)
    before = ob.price(BOND, fit.model, RATES, market).value
    assert after_default(BOND, fit, recovery=market) == pytest.approx(0.3 * before)

    firm = ob.fit(ob.BlackCox, QUOTES[None], RATES)
    riskless = ob.price(BOND, ob.HazardCurve.flat(0), RATES).value
    assert after_default(BOND, firm, recovery=ob.Writedown(1.4, 1)) == pytest.approx(0.6 * riskless)


def test_default_ends_a_put_and_a_conversion_and_wipes_out_a_share():
    fit = ob.fit(ob.HazardCurve, QUOTES, RATES)
    terms, share = {"maturity": "5Y", "put_price": 90}, {"spot": 40, "volatility": 0.3}
    convertible = ob.ConvertibleBond(conversion_price=30, **terms, **share)
    for bond in (ob.CallableBond(**terms), convertible):
        assert after_default(bond, fit) == pytest.approx(0.4)
    options = ob.EquityOption(
        strike=35, expiry=2, right=["call", "put"], exercise=[["european"], ["american"]], **share
    )
    expected = np.array([[0, 35 * RATES.discount(2)], [0, 35]])
    assert after_default(options, fit) == pytest.approx(expected)


@pytest.mark.parametrize("scheme", [ob.RecoveryOfTreasury, ob.RecoveryOfMarket])
def test_a_quoted_bond_keeps_its_price_under_the_scheme_of_its_fit(scheme):
    quotes = ob.BondQuotes(
        date=TODAY, maturities=[BOND.maturity], coupons=[0.05], prices=[93], recovery=scheme(0.3)
    )
    fit = ob.fit(ob.HazardCurve, quotes, RATES)
    found, accrued = ob.risk(BOND, fit), ob.price(BOND, fit.model, RATES).accrued
    assert found.value == pytest.approx(93e5 + accrued)
    assert (found.rate01, found.recovery01) == pytest.approx((0, 0), abs=0.1)
    assert np.isfinite(ob.risk(CDS, fit).recovery01)
    row = {"type": "bond", "name": "A", "maturity": "2030-02-15", "coupon": 0.05, "notional": 1e7}
    trades = {"id": ["1"], "side": ["buy"]} | {name: [cell] for name, cell in row.items()}
    book = ob.price_trades(trades, ob.fit(ob.HazardCurve, replace(quotes, name="A"), RATES))
    assert book.prices["value"] == pytest.approx([found.value])
