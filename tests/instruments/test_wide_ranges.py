"""What must hold of every single-name contract, on seeded books of wide-ranging terms."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import obligor as ob

TODAY, COUNT = np.datetime64("2024-02-29"), 40
RANDOM = np.random.default_rng(11)


def spread_out(low, high, zeros=0.0):
    """Uniform in the logarithm, with a share of exact zeros."""
    return np.exp(RANDOM.uniform(np.log(low), np.log(high), COUNT)) * (RANDOM.random(COUNT) > zeros)


DAYS = spread_out(5, 50 * 365).astype(int)
EARLIER = TODAY + RANDOM.integers(0, DAYS - 2)
CURVE = ob.DiscountCurve.flat(RANDOM.uniform(-0.03, 0.12, COUNT), date=TODAY)
MODEL = ob.HazardCurve.flat(spread_out(1e-12, 10, zeros=0.1))
RECOVERY = np.clip(RANDOM.uniform(-0.1, 1.1, COUNT), 0, 1)
TERMS = {
    "maturity": TODAY + DAYS,
    "frequency": RANDOM.choice([1, 2, 4, 12], COUNT),
    "day_count": RANDOM.choice(["30/360", "30E/360", "ACT/ACT", "ACT/360", "ACT/365"], COUNT),
}
FIXED = TERMS | {"coupon": spread_out(1e-3, 0.15, zeros=0.2)}
RIGHTS = {"call_price": spread_out(95, 130), "call_from": EARLIER, "put_price": spread_out(50, 95)}
SHARE = {
    "spot": spread_out(1, 200),
    "volatility": spread_out(1e-3, 2, zeros=0.1),
    "dividend_yield": spread_out(1e-3, 0.2, zeros=0.4),
}
OPTION = {
    "expiry": EARLIER,
    "strike": spread_out(20, 150),
    "right": RANDOM.choice(["call", "put"], COUNT),
    "exercise": "american",
}
PROTECTION = {"trade_date": TODAY, "maturity": TODAY + DAYS}
BOOKS = {
    type(book).__name__: book
    for book in (
        ob.Bond(**FIXED),
        ob.FloatingBond(**TERMS, margin=spread_out(0.03, 0.2)),
        ob.CreditLinkedNote(**FIXED),
        ob.Swap(**FIXED),
        ob.CallableBond(**FIXED, **RIGHTS),
        ob.ConvertibleBond(**FIXED, **RIGHTS, **SHARE, conversion_price=spread_out(1, 200)),
        ob.BondOption(**FIXED, **OPTION),
        ob.EquityOption(**SHARE, **OPTION),
        ob.CDS(**PROTECTION, coupon=FIXED["coupon"]),
        ob.CDSOption(
            **PROTECTION, expiry=EARLIER, strike=spread_out(1e-4, 1), volatility=SHARE["volatility"]
        ),
    )
}
every_book = pytest.mark.parametrize("book", BOOKS.values(), ids=BOOKS)


def mark_of(book, rows=slice(None)):
    options = {"steps": 40} if hasattr(book, "exercise") else {}
    return ob.price(book[rows], MODEL[rows], CURVE[rows], RECOVERY[rows], **options)


@every_book
def test_values_are_finite_and_scale_with_the_position(book):
    value = mark_of(book).value
    assert np.isfinite(value).all()
    assert isinstance(book, ob.Swap | ob.CDS) or np.all(value >= 0)
    sold = mark_of(replace(book, notional=1e12, side="sell")).value
    assert sold == pytest.approx(-1e12 * value, rel=1e-12, abs=1e-3)


@every_book
def test_a_trade_alone_on_a_thread_is_worth_what_it_is_in_a_book(book):
    rows = range(0, COUNT, 5)
    with ThreadPoolExecutor(4) as pool:
        alone = list(pool.map(lambda row: mark_of(book, row).value, rows))
    assert alone == pytest.approx(mark_of(book).value[rows], rel=1e-11, abs=1e-15)


@every_book
def test_a_book_may_be_empty_or_have_several_axes(book):
    assert mark_of(book, slice(0)).value.shape == (0,)
    rows = np.arange(6).reshape(2, 1, 3)
    assert mark_of(book, rows).value == pytest.approx(mark_of(book).value[rows], abs=1e-12)


@pytest.mark.parametrize("name", ["BondOption", "EquityOption"])
def test_early_exercise_is_worth_no_less(name):
    european = mark_of(replace(BOOKS[name], exercise="european")).value
    assert np.all(mark_of(BOOKS[name]).value >= european - 1e-12)


def test_a_call_lowers_a_bond_and_a_put_or_a_conversion_raises_it():
    bond = BOOKS["CallableBond"]
    called = mark_of(replace(bond, put_price=None)).value
    put = mark_of(replace(bond, call_price=None, call_from=None)).value
    for between in (mark_of(bond).value, mark_of(BOOKS["Bond"]).value):
        assert np.all((called <= between + 1e-10) & (between <= put + 1e-10))
    convertible = mark_of(BOOKS["ConvertibleBond"])
    assert np.all(convertible.dirty_price >= convertible.parity * (1 - 1e-9))
