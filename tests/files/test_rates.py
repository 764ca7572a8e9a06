import numpy as np
import pytest

import obligor as ob
from obligor.files.options import ReadOptions
from obligor.files.rates import load_rates
from tests.files.samples import stream

DAY = "2024-04-25"
Curve = ob.DiscountCurve
TENORS, RATES = ["1Y", "5Y"], [0.05, 0.04]
ZERO = Curve.from_zero_rates(TENORS, RATES, date=DAY)
PAR = Curve.from_par_yields(TENORS, RATES, date=DAY)


def assert_same(curve, expected):
    times = [0.5, 1, 3, 5, 8]
    np.testing.assert_allclose(curve.discount(times), expected.discount(times), rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("tenor,zero rate\n5Y,4\n1Y,5\n", ZERO),
        ("days,spot\n365,0.05\n1826,0.04\n", ZERO),
        ("date,zero (%)\n2025-04-25,5\n2029-04-25,4\n", ZERO),
        (f"date,df\n{DAY},1\n2025-04-25,{ZERO.factors[0]}\n2029-04-25,{ZERO.factors[1]}\n", ZERO),
        (
            f"DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\nSR_1Y,{DAY},5\nSR_5Y,{DAY},4\nPY_5Y,{DAY},4.1\n"
            f"BETA0,{DAY},1\n",
            ZERO,
        ),
        (f"observation_date,DGS1,DGS5\n2024-04-24,9,9\n{DAY},5,4\n2024-04-26,.,.\n", PAR),
        (
            "Par, mm/dd/yy, not real data\nDate,1 Yr,5 Yr\n04/26/2024,9,9\n04/25/2024,5,4\n",
            PAR,
        ),
        ("Tenor,SOFR swap\n1Y,5%\n5Y,4%\n", Curve.from_sofr_swaps(TENORS, RATES, date=DAY)),
        (
            "currency,type,tenor,rate\nEUR,Deposit,1Y,0.05\nEUR,Swap,5Y,0.04\n",
            Curve.from_deposits_and_swaps({"1Y": 0.05}, {"5Y": 0.04}, date=DAY, frequency=1),
        ),
        ("date,rate\n2024-04-24,9\n2024-04-25,4\n", Curve.flat(0.04, date=DAY)),
    ],
)
def test_each_kind_of_rate_file(text, expected):
    assert_same(ob.read_rates(stream(text), date=DAY), expected)


def test_par_against_zero_is_not_guessed():
    text = "tenor,rate\n1Y,5\n5Y,4\n"
    with pytest.raises(ob.InputError, match="--rate-kind"):
        ob.read_rates(stream(text), date=DAY)
    assert_same(ob.read_rates(stream(text), date=DAY, rate_kind="par"), PAR)
    both = "tenor,par yield,zero rate\n1Y,5,9\n5Y,4,8\n"
    assert_same(ob.read_rates(stream(both), date=DAY, rate_kind="par"), PAR)
    with pytest.raises(ob.InputError, match="forward"):
        ob.read_rates(stream("Forward rates\n" + text), date=DAY)


def test_small_rates_are_percent_if_no_decimal_could_be_so_negative():
    curve = ob.read_rates(stream("tenor,zero\n1Y,-0.1\n5Y,-0.05\n"), date=DAY)
    assert curve.zero_rate(1) == pytest.approx(-0.001)
    with pytest.raises(ob.InputError, match="--units rate="):
        ob.read_rates(stream("tenor,zero\n1Y,0.2\n5Y,0.3\n"), date=DAY)


def test_each_quote_takes_its_currency_and_its_day_or_the_latest_before():
    text = (
        "date,ccy,1Y zero\n2024-04-26,USD,5.2\n2024-04-25,USD,5.1\n2024-04-25,EUR,3.1\n"
        "2024-04-29,USD,9\n"
    )
    dates = np.array(["2024-04-28", "2024-04-26", "2024-04-25"], dtype="datetime64[D]")

    def load(dates, currencies):
        return load_rates(stream(text), ReadOptions(), dates=dates, currencies=currencies)

    reading = load(dates, np.array(["USD", "EUR", "USD"]))
    assert reading.value.zero_rate(1) == pytest.approx([0.052, 0.031, 0.051])
    assert (reading.value.date == dates).all()
    assert any("2024-04-28 takes those of 2024-04-26" in note for note in reading.assumptions)
    with pytest.raises(ob.InputError, match="--currency"):
        load(dates, None)
    with pytest.raises(ob.InputError, match="no rates in JPY"):
        load(dates, np.array(["USD", "JPY", "USD"]))
    with pytest.raises(ob.InputError, match="on or before 2024-04-24"):
        load(dates - np.timedelta64(1, "D"), np.array(["USD"] * 3))


def test_currencies_in_columns_and_a_whole_history():
    text = "tenor,USD zero,EUR zero\n1Y,9,5\n5Y,9,4\n"
    assert_same(ob.read_rates(stream(text), date=DAY, currency="EUR"), ZERO)
    history = ob.read_rates(stream("date,DGS5\n2024-04-26,4\n2024-04-25,5\n"))
    assert history.date.astype(str).tolist() == [DAY, "2024-04-26"]


def test_a_flat_rate_is_typed_in_place_of_a_file():
    assert load_rates("4.2%", ReadOptions()).value.zero_rate(3) == pytest.approx(0.042)


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("Tenor,Zero rate (semi-annual)\n1Y,5", 2 * np.log(1.025)),
        ("Tenor,Zero rate,Compounding\n1Y,5,Annual", np.log(1.05)),
        ("Compounding: quarterly\nTenor,Zero rate\n1Y,5", 4 * np.log(1.0125)),
        ("Monthly data\nTenor,Zero rate\n1Y,5", 0.05),
        ("Term,Unit,Zero rate\n6,MO,4\n1,YR,5", 0.05),
        ("Tenor,Date,Zero rate\n1Y,2025-04-25,5\n5Y,2029-04-25,4", 0.05),
        ("Tenor,Zero rate\nON,4\nTN,4\n1Y,5", 0.05),
    ],
)
def test_what_stands_beside_a_curve_is_heeded(text, rate):
    curve = ob.read_rates(stream(text + "\n"), date="2024-04-25")
    np.testing.assert_allclose(curve.zero_rate(1), rate)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DATE,DFF\n2021-04-22,0.07\n2021-04-23,0.07", "--units rate=percent"),
        ("Tenor,Zero rate\n1Y,-0.025\n5Y,0.021\n10Y,0.085", "--units rate=percent"),
        ("Implied inflation spot curve\nTenor,Rate\n3Y,3.9\n5Y,3.7", "real rates"),
        ("Date,5 YR,7 YR,10 YR,20 YR,30 YR\n04/25/2024,2.2,2.2,2.2,2.3,2.4", "--rate-kind"),
    ],
)
def test_rates_that_only_look_like_the_usual_ones(text, message):
    with pytest.raises(ob.InputError, match=message):
        ob.read_rates(stream(text + "\n"))


def test_a_lone_column_that_is_given_a_tenor():
    curve = ob.read_rates(stream("Date,Mine\n2024-04-25,4.5\n"), columns={"5Y": "Mine"})
    np.testing.assert_allclose(curve.zero_rate(5), 0.045, rtol=1e-3)
