import datetime as dt

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from obligor import InputError
from obligor.market import dates
from tests.instruments.cds.quantlib_peer import CALENDAR, day


@pytest.mark.parametrize(
    "given",
    [
        "2024-04-25",
        " 2024-04-25T16:00",
        dt.date(2024, 4, 25),
        dt.datetime(2024, 4, 25, 23, tzinfo=dt.timezone(dt.timedelta(hours=-5))),
        np.datetime64("2024-04-25T12:00"),
        pd.Timestamp("2024-04-25"),
        ["2024-04-25", dt.date(2024, 4, 25)],
    ],
)
def test_every_form_of_a_date(given):
    assert (dates.Day().convert("date", given) == np.datetime64("2024-04-25")).all()


@pytest.mark.parametrize(
    "given", ["25/04/2024", "2024-02-30", "20240425", "2024-04", "today", 45000, None, "0024-04-25"]
)
def test_what_is_not_a_date(given):
    with pytest.raises(InputError, match="trade_date must be"):
        dates.Day().convert("trade_date", given)


def test_tenors():
    terms = dates.Term().convert("tenors", ["5y", 0.5, "1Y6M", "2W", "1.5M", 10, "0.25Y"])
    assert terms.tolist() == ["5Y", "6M", "1Y6M", "2W", "46D", "10Y", "3M"]
    assert dates.term_years(terms)[:3].tolist() == [5, 0.5, 1.5]
    for wrong in ("five", -1, np.nan, "", "2029-06-20", "5000Y"):
        with pytest.raises(InputError, match="tenors must be a tenor"):
            dates.Term().convert("tenors", wrong)


def test_date_arithmetic_matches_quantlib():
    random = np.random.default_rng(0)
    starts = np.datetime64("1965-01-01") + random.integers(0, 30_000, 1500)
    months = random.integers(-30, 400, len(starts))
    ends = dates.add_months(starts, months)
    ours = zip(
        ends,
        dates.following(starts),
        dates.modified_following(starts),
        dates.add_business_days(starts, 3),
        strict=True,
    )
    fractions = dates.year_fraction(starts, ends, "30/360")
    basis = ql.Thirty360(ql.Thirty360.BondBasis)
    for start, count, row, fraction in zip(map(day, starts), months, ours, fractions, strict=True):
        end = start + ql.Period(int(count), ql.Months)
        adjusted = [CALENDAR.adjust(start, rule) for rule in (ql.Following, ql.ModifiedFollowing)]
        assert list(map(day, row)) == [end, *adjusted, CALENDAR.advance(start, 3, ql.Days)]
        assert fraction == pytest.approx(basis.yearFraction(start, end))
