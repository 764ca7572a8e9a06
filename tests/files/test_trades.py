import numpy as np

from obligor.files.trades import load_trades
from tests.files.samples import load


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
