import datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from obligor.files import typed
from obligor.files.cells.dates import readings, settle_order
from obligor.files.cells.numbers import parse_numbers
from obligor.files.cells.tenors import tenor_among
from obligor.files.tables.headers import parse_header
from obligor.numerics.errors import InputError


def refuse(example):
    raise InputError(example)


def parsed(*texts):
    return parse_numbers(pl.Series(texts, dtype=pl.String), settle=refuse)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u00a0234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("12,34,567", 1234567),
        ("0,125", 0.125),
        ("$1,200.50", 1200.5),
        ("12,5 €", 12.5),
        ("USD 30", 30),
        ("(7.5)", -7.5),
        ("7.5-", -7.5),
        ("−7.5", -7.5),
        ("１２.５", 12.5),
        ("1.5E-03", 0.0015),
        ("+.5", 0.5),
    ],
)
def test_number_styles(text, value):
    assert parsed(text).values[0] == value


def test_units_and_multipliers_are_kept_apart_from_the_digits():
    numbers = parsed("1.5%", "150 bps", "2.5m", "3")
    assert numbers.values.tolist() == [1.5, 150, 2.5, 3]
    assert numbers.per_one.tolist() == [100, 1e4, 0, 0]
    assert numbers.multiplier.tolist() == [0, 0, 1e6, 0]


@pytest.mark.parametrize("text", ["#N/A N/A", ".", "-", "NA", "n/a", "NaN", "null", "—", None])
def test_missing_markers(text):
    numbers = parsed("1", text)
    assert np.isnan(numbers.values[1])
    assert not numbers.unreadable.any()


@pytest.mark.parametrize(
    "text",
    ["about 5", "#DIV/0!", "inf", "1e999", "1.2.3", "12 34", "99-16", "5¼", "12²", "--5", "(5"],
)
def test_other_text_is_unreadable_and_never_a_number(text):
    numbers = parsed("1.5", "2.5", text)
    assert numbers.unreadable.tolist() == [False, False, True]


def test_the_whole_column_settles_the_decimal_mark():
    assert parsed("1,250", "3,5").values.tolist() == [1.25, 3.5]
    assert parsed("1,250", "3.5").values.tolist() == [1250, 3.5]
    assert parsed(*["1.250"] * 3000, "3,5").values[0] == 1250
    with pytest.raises(InputError, match="1,250"):
        parsed("1,250", "3")


@pytest.mark.parametrize(
    "text",
    [
        "2001-01-02",
        "2-Jan-01",
        "02JAN2001",
        "Jan 02, 2001",
        "Tuesday, January 2nd, 2001",
        "2. Januar 2001",
        "2 janv. 2001",
        "20010102",
        "20010102.0",
        "36893",
        "2001/1/2",
        "2001年1月2日",
        "2001-01-02T23:30:00-05:00",
        "2001-01-02 00:00:00",
    ],
)
def test_date_spellings(text):
    assert readings(text) == {"": datetime.date(2001, 1, 2)}


@pytest.mark.parametrize("text", ["2001-02-30", "5", "5Y", "Jan 2001", "13/13/2001", "2001"])
def test_not_dates(text):
    assert not readings(text)


def order_of(*texts):
    return settle_order(texts, [readings(text) for text in texts], lambda: None)


def test_the_whole_column_settles_the_order_of_day_and_month():
    assert order_of("03/04/2024", "25/04/2024") == "dmy"
    assert order_of("03/04/2024", "4/25/24") == "mdy"
    assert order_of("03.04.2024") == "dmy"
    assert order_of(*(f"01/{day:02}/2024" for day in (2, 3, 4, 5, 8, 9))) == "mdy"
    with pytest.raises(InputError, match="--date-order"):
        order_of(*(f"01/{month:02}/2024" for month in range(1, 13)))
    with pytest.raises(InputError, match="same order"):
        order_of("25/04/2024", "04/25/2024")


@pytest.mark.parametrize(
    "text",
    [
        "5Y",
        "5 Yr",
        "60M",
        "Spread5y",
        "par_spread_5y",
        "X5Y",
        "5-year",
        "Y5",
        "4Y12M",
        "DGS5",
        "SR_5Y",
    ],
)
def test_tenor_spellings(text):
    assert tenor_among(text)[0] == 5


@pytest.mark.parametrize("text", ["-5Y", "5-10Y", "5Y5Y", ">5Y", "1/2Y", "5", "Y", "XR14"])
def test_not_one_tenor(text):
    assert tenor_among(text) is None


def test_typed_values():
    assert [typed.rate(text, "r") for text in ("4%", "0.04", "4", "400bp", "4,0 %")] == [0.04] * 5
    assert typed.share("40", "r") == typed.share("0.4", "r") == 0.4
    assert typed.amount("1,042m", "d") == 1.042e9
    assert typed.years("18M", "t") == 1.5
    assert typed.day("25 Apr 2024", "d") == np.datetime64("2024-04-25")
    for parse, text in ((typed.rate, "0.3"), (typed.day, "03/04/2024"), (typed.share, "140%")):
        with pytest.raises(InputError, match="--flag"):
            parse(text, "--flag")


PIECES = [*"0123456789.,-/+e%()$' :TYMyd", "bp", "Jan", "2024", "٣", "²", "½", "\x00", "9" * 20]


@settings(max_examples=600)
@given(st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_gives_a_finite_value_or_an_input_error(text):
    parse_header(text)
    for parse in (typed.number, typed.amount, typed.rate, typed.spread, typed.years, typed.day):
        try:
            value = parse(text, "it")
        except InputError:
            continue
        assert np.isfinite(value)
    numbers = parse_numbers(pl.Series([text]), settle=lambda _: "comma")
    assert not np.isinf(numbers.values).any()
