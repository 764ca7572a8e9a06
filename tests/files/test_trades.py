import numpy as np
import pytest

import obligor as ob
from obligor.files.trades import load_trades
from tests.files.samples import load, said


def test_columns_come_in_the_units_of_the_contracts():
    trades = load(
        "Trade ID, Product, Reference Entity, Buy/Sell, Maturity Date, Coupon, Notional\n"
        "007, CDS, NA, Sell Protection, 5 yr, 500, 10mm\n8, Bond, Acme, long, 20-Jun-29, 5.25, "
        "$250\n",
        load_trades,
    ).value
    assert {name: trades[name].tolist() for name in trades.columns} == {
        "line": [2, 3],
        "id": ["007", "8"],
        "type": ["cds", "bond"],
        "name": ["NA", "Acme"],
        "side": ["sell", "buy"],
        "maturity": ["5Y", "2029-06-20"],
        "coupon": [0.05, 0.0525],
        "notional": [1e7, 250],
    }


def test_one_field_may_have_a_column_for_each_unit():
    trades = load(
        "type,name,maturity,coupon_bp,coupon_pct,strike,attachment,detachment\n"
        "cds option,A,5,100,,120,,\nbond option,A,5,,4,98,,\ntranche,A,5,500,,,1,3\n",
        load_trades,
    ).value
    assert trades["coupon"].tolist() == [0.01, 0.04, 0.05]
    np.testing.assert_equal(trades["strike"], [0.012, 98, np.nan])
    assert (trades["attachment"][2], trades["detachment"][2]) == (0.01, 0.03)


def test_bad_rows_are_listed_by_id_and_the_rest_are_kept():
    reading = load(
        "id,name,side,maturity,notional\n1,A,buy,5Y,1\n1,A,buy,5Y,1\n2,A,long,5Y,1\n3,A,buy,soon,1\n"
        "4,A,buy,5Y,1\n4,A,buy,5Y,2\n",
        load_trades,
    )
    assert reading.value["id"].tolist() == ["1"]
    assert reading.rejected_table()["id"].tolist() == ["2", "3", "4", "4"]


def blotter(header, *rows):
    lines = [f"{header},name,maturity", *(f"{row},Acme,5Y" for row in rows)]
    return load("\n".join(lines) + "\n", load_trades)


@pytest.mark.parametrize(
    ("header", "buy", "sell"),
    [
        ("Bought/Sold", "Bought", "Sold"),
        ("Action", "B", "S"),
        ("Type", "Buy Prot", "Sell Prot"),
        ("Pay/Receive", "Pay", "Receive"),
        ("Richtung", "Kauf", "Verkauf"),
    ],
)
def test_sides_are_found_under_any_header(header, buy, sell):
    trades = blotter(header, buy, sell).value
    assert (trades["side"].tolist(), trades["type"].tolist()) == (["buy", "sell"], ["cds", "cds"])


@pytest.mark.parametrize(
    ("header", "cell"), [("is_buyer", "FALSE"), ("Risk", "Buy"), ("Way", "Short")]
)
def test_a_side_that_cannot_be_read_is_not_taken_for_bought(header, cell):
    with pytest.raises(ob.InputError, match="--column side="):
        blotter(header, cell)


def test_trades_with_no_side_are_said_to_be_bought():
    reading = blotter("Rating,Short name,Position", "B,AC,5m", "B,AC,-5m")
    assert said(reading, "each trade is bought")
    assert reading.value["notional"].tolist() == [5e6]
    assert "in a side column" in reading.rejected[0].reason


@pytest.mark.parametrize(
    ("rows", "kept"),
    [(("buy,5", "sell,-7"), [5, 7]), (("buy,-5", "sell,7"), [5, 7]), (("buy,5", "buy,-7"), [5])],
)
def test_a_sign_may_repeat_the_side(rows, kept):
    assert blotter("side,notional", *rows).value["notional"].tolist() == kept


def test_a_desk_has_its_own_words_for_the_terms():
    trades = load("Counterparty,Underlying,Expiry,LGD\nBank,Acme,Jun-29,75%\n", load_trades).value
    terms = [trades[name][0] for name in ("name", "maturity", "recovery")]
    assert terms == ["Acme", "2029-06-20", 0.25]


def test_only_a_cds_matures_on_the_roll_date_of_a_month():
    text = "type,name,maturity\ncds,A,Dec 2028\ncds,A,May-29\nbond,A,Dec 2028\n"
    assert load(text, load_trades).value["maturity"].tolist() == ["2028-12-20"]


def test_bonds_are_not_priced_as_cds_for_want_of_a_type():
    text = "{},Issuer,Maturity,Coupon,Notional\n{},Acme,2029-03-15,5.25%,1m\n"
    assert load(text.format("Asset Class", "Bond"), load_trades).value["type"][0] == "bond"
    assert load(text.format("Asset Class", "Credit"), load_trades).value["type"][0] == "cds"
    with pytest.raises(ob.InputError, match="may be bonds"):
        load(text.format("ISIN", "XS0001"), load_trades)


def test_a_floating_bond_does_not_lose_its_margin():
    text = "type,name,maturity,{},notional\ncds,Acme,5Y,100,1m\nFRN,Acme,3Y,120,1m\n"
    np.testing.assert_equal(
        load(text.format("spread"), load_trades).value["margin"], [np.nan, 0.012]
    )
    assert [row.line for row in load(text.format("coupon_bp"), load_trades).rejected] == [3]
