import numpy as np
import pytest

import obligor as ob
from obligor.numerics.errors import InputError
from tests.files.samples import load, said

DAYS = [f"2024-04-{day}" for day in range(22, 27)]


def test_a_snapshot_applies_the_multipliers_in_its_headers():
    reading = load(
        "Company,Market Cap ($bn),Equity Vol (%),ST Debt (USD m),LT Debt (USD m),Risk-free\n"
        'Acme,3,35,100,"1,000",4.5\nBolt,,35,100,100,4.5\n'
    )
    firms = reading.value
    assert (firms.equity[0], firms.volatility[0], firms.debt[0]) == (3e9, 0.35, 6e8)
    assert reading.rates.zero_rate(1).tolist() == [0.045]
    assert [row.name for row in reading.rejected] == ["Bolt"]


def test_debt_in_millions_beside_equity_in_units_is_pointed_out():
    text = "name,price,shares,vol,debt\nAcme,20,1e8,0.3,1042\n"
    with pytest.raises(InputError, match="may be in millions"):
        load(text)
    assert said(load(text, debt=1042), "not in millions")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Open,High,Low,Close,Adj Close,Volume", "{day},1,1,1,{price},1,500"),
        ("Date,Close/Last,Volume", "{day},${price}.00,500"),
        ("Date,Price,Open,Vol.,Change %", "{day},{price},1,1.2M,0.5%"),
        ("Price,Close,High\nTicker,ACME,ACME\nDate,,", "{day},{price},1"),
        ("Date,ACME", "{day},{price}"),
    ],
)
def test_price_histories_newest_first(header, row):
    rows = [row.format(day=day, price=10 + k) for k, day in enumerate(DAYS)]
    history = load("\n".join([header, *rows[::-1]]) + "\n", debt=900, shares=100).value
    assert history.dates.astype(str).tolist() == DAYS
    assert history.equity.tolist() == [[1000, 1100, 1200, 1300, 1400]]


def test_a_balance_sheet_stands_until_the_next_even_from_before_the_start():
    rows = [f"{day},{name},10,," for day in DAYS for name in ("Acme", "Bolt")]
    rows[6] = f"{DAYS[3]},Acme,10,,70"
    text = "date,ticker,close,shares,debt\n2024-03-28,Acme,9,2,50\n2024-03-28,Bolt,9,3,60\n"
    history = load(text + "\n".join(rows) + "\n", start=DAYS[0]).value
    np.testing.assert_equal(history.equity, [[20] * 5, [30] * 5])
    np.testing.assert_equal(history.debt, [[50, 50, 50, 70, 70], [60] * 5])


def test_a_day_with_two_prices_is_left_out():
    rows = [f"{day},10" for day in DAYS] + [f"{DAYS[1]},11", f"{DAYS[2]},10"]
    reading = load("date,market cap\n" + "\n".join(rows) + "\n", debt=5)
    np.testing.assert_equal(reading.value.equity, [[10, np.nan, 10, 10, 10]])
    assert [row.line for row in reading.rejected] == [3, 7]


def test_what_the_file_lacks_is_asked_for():
    text = "Date,Close\n" + "".join(f"{day},10\n" for day in DAYS)
    with pytest.raises(ob.InputError, match="--debt"):
        load(text)
    with pytest.raises(ob.InputError, match="--shares"):
        load(text, debt=5)


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        ("($B)", 1e9),
        ("(MUSD)", 1e6),
        ("US$m", 1e6),
        ("(millions of USD)", 1e6),
        ("(x1000)", 1e3),
        ("(INR crore)", 1e7),
        ("(Rs crore)", 1e7),
        ("in lakhs", 1e5),
    ],
)
def test_a_size_anywhere_in_a_header(unit, size):
    firms = load(f"name,market cap ($m),debt {unit},vol\nAcme,30,2,0.3\n").value
    assert firms.debt[0] == 2 * size


@pytest.mark.parametrize(
    "text",
    [
        "name,equity,market cap,debt,vol\nAcme,1e8,2.5e8,1.8e8,0.3",
        "name,price (GBp),shares (m),debt (£m),vol\nAcme,250,100,180,0.3",
        "name,price,currency,shares (m),debt (£m),vol\nAcme,250,GBX,100,180,0.3",
        ",$bn,$m,%\nname,market cap,debt,vol\nAcme,0.25,180,30",
    ],
)
def test_equity_is_its_market_value_in_the_unit_of_the_debt(text):
    firms = load(text + "\n").value
    assert (firms.equity[0], firms.debt[0], firms.volatility[0]) == (2.5e8, 1.8e8, 0.3)


@pytest.mark.parametrize("kind", ["daily", "asset"])
def test_another_volatility_is_refused(kind):
    with pytest.raises(InputError, match="volatility over a year"):
        load(f"name,market cap,debt,volatility ({kind})\nAcme,3,2,2.1%\n")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Index,A.Open,A.Close,A.Volume,A.Adjusted", "{day},1,{price},500,1"),
        ("date,1. open,4. close,5. volume", "{day},1,{price},500"),
        ("Date,Acme,Return", "{day},{price},0.01"),
        ("date,PRC,VOL", "{day},{price},1200000"),
        ("Date,Close,Volume\n,ACME,ACME", "{day},{price},500"),
        (",Adj Close,Close\n,ACME,ACME\nDate,,", "{day},1,{price}"),
    ],
)
def test_a_days_other_figures_are_not_firms(header, row):
    rows = [row.format(day=day, price=10 + k) for k, day in enumerate(DAYS)]
    reading = load("\n".join([header, *rows]) + "\n", debt=900, shares=100)
    assert reading.value.equity.tolist() == [[1000, 1100, 1200, 1300, 1400]]
    assert not reading.rejected


def test_a_split_that_the_shares_do_not_follow_is_not_a_crash():
    def history(shares):
        rows = zip(DAYS, [100, 100, 25, 25, 25], shares, strict=True)
        text = "".join(f"{day},{close},25,{count}\n" for day, close, count in rows)
        return load("Date,Close,Adj Close,Shares\n" + text, debt=900).value

    assert history([1, 1, 4, 4, 4]).equity.tolist() == [[100] * 5]
    with pytest.raises(InputError, match="on 2024-04-24, as at a split"):
        history([4] * 5)
