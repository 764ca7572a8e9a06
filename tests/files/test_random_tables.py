"""Random tables, written in random styles, read back equal; damaged ones raise only InputError."""

import csv
import datetime
import io
import random

import numpy as np
import pytest

import obligor as ob
from obligor.files.books import load_book
from obligor.files.options import ReadOptions
from obligor.files.quotes import load_quotes
from obligor.files.rates import load_rates
from obligor.files.ratings import load_ratings
from obligor.files.trades import load_trades

NAMES = [
    "NA",
    "007",
    "Société Hôtelière",
    "Acme, Inc",
    'The "Q" Group',
    "A;B",
    "Müller AG",
    "-Bolt",
]
DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%d-%b-%y",
    "%b %d, %Y",
    "%Y%m%d",
    "serial",
]
TENORS = ["{y}Y", "{y} Yr", "{m}M", "{y} years"]
UNITS = [(1, ""), (1, " bp"), (100, "%"), (10_000, "")]


class Style:
    def __init__(self, rng):
        self.rng = rng
        self.separator, self.dates, self.tenors = map(rng.choice, (",;\t|", DATES, TENORS))
        self.marks = rng.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\u00a0")])
        self.per_unit, self.suffix = rng.choice(UNITS)
        self.missing = rng.choice(["", "#N/A N/A", ".", "-", "NA"])

    def number(self, value, places):
        return f"{value:,.{places}f}".translate({ord("."): self.marks[0], ord(","): self.marks[1]})

    def spread(self, bp):
        places = {1: 2, 100: 4, 10_000: 6}[self.per_unit]
        return (
            self.missing if np.isnan(bp) else self.number(bp / self.per_unit, places) + self.suffix
        )

    def date(self, day):
        serial = (day - datetime.date(1899, 12, 30)).days
        return str(serial) if self.dates == "serial" else day.strftime(self.dates)

    def tenor(self, years):
        return self.tenors.format(y=years, m=12 * years)

    def file(self, header, rows):
        rng, text = self.rng, io.StringIO()
        case = rng.choice([str, str.upper, str.title, lambda name: f" {name} "])
        table = [[*map(case, header), "Remarks"], *([*row, "seen"] for row in rows)]
        order = rng.sample(range(len(table[0])), len(table[0]))
        table = [[row[k] for k in order] for row in table]
        table.insert(rng.randint(1, len(table)), [])
        table = [["Made-up figures"], []] * rng.randint(0, 1) + table
        table += [[], ["Source: a test"]] * rng.randint(0, 1)
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        ends = rng.choice(["\n", "\r\n", "\r"])
        csv.writer(text, delimiter=self.separator, quoting=quoting, lineterminator=ends).writerows(
            table
        )
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        return io.BytesIO(text.getvalue().encode(encoding))


def some_days(rng, count):
    """Days past the 12th, which show the order of day and month."""
    first = datetime.date(rng.randint(2001, 2030), rng.randint(1, 12), rng.randint(13, 20))
    return [first + datetime.timedelta(k) for k in range(count)]


@pytest.mark.parametrize("seed", range(100))
def test_cds_quotes(seed):
    rng = random.Random(seed)
    style, years = Style(rng), sorted(rng.sample([1, 2, 3, 5, 7, 10], rng.randint(2, 5)))
    keys = [(day, name) for day in some_days(rng, 2) for name in rng.sample(NAMES, 3)]
    bp = (20 * 75 ** np.random.default_rng(seed).random((len(keys), len(years)))).round(2)
    bp[0, 0] = np.nan
    if rng.random() < 0.5:
        prefix = rng.choice(["", "Spread", "par_spread_", "X"])
        header = ["date", "ticker", *(prefix + style.tenor(t) for t in years)]
        rows = [
            [style.date(d), n, *map(style.spread, x)] for (d, n), x in zip(keys, bp, strict=True)
        ]
    else:
        header = ["as of date", "issuer", "tenor", "spread"]
        rows = [
            [style.date(day), name, style.tenor(t), style.spread(bp[i, k])]
            for i, (day, name) in enumerate(keys)
            for k, t in enumerate(years)
        ]
    quotes = ob.read_cds_quotes(style.file(header, rows))
    assert list(zip(quotes.date.tolist(), quotes.name.tolist(), strict=True)) == keys
    assert quotes.tenors.tolist() == [f"{t}Y" for t in years]
    np.testing.assert_allclose(1e4 * quotes.spreads, bp, rtol=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_books_and_price_histories(seed):
    rng = random.Random(seed)
    style, days = Style(rng), some_days(rng, len(NAMES))
    amounts = [round(10 ** rng.uniform(0, 9), 2) for _ in NAMES]
    written = [rng.choice(["", "$"]) + style.number(amount, 2) for amount in amounts]
    rows = [[name, x, style.number(1.25, 2) + "%"] for name, x in zip(NAMES, written, strict=True)]
    book = ob.read_book(style.file(["borrower", "EAD", "PD"], rows))
    assert (book.name.tolist(), book.exposure.tolist(), set(book.pd)) == (NAMES, amounts, {0.0125})
    rows = [[style.date(day), x] for day, x in zip(days, written, strict=True)]
    history = ob.read_equity_history(style.file(["date", "market cap"], rows[::-1]), debt=1e6)
    assert (history.dates.tolist(), history.equity[0].tolist()) == (days, amounts)


SAMPLES = [
    (load_quotes, "date,name,1Y,5Y,recovery\n2024-04-25,A,10,50,0.4\n2024-04-25,B,20,60,0.4"),
    (load_quotes, "tenor,A,B\n1Y,10,20\n5Y,50,60\nrecovery,0.4,0.3"),
    (load_quotes, "issuer,maturity,coupon,price\nA,2031-03-15,5,98\nA,2035-03-15,4,93"),
    (load_quotes, "name,equity,volatility,debt\nA,3,0.8,10\nB,30,0.3,10"),
    (load_rates, "date,currency,tenor,zero\n2024-04-25,USD,1Y,5\n2024-04-25,USD,5Y,4"),
    (load_ratings, "from,A,B,D\nA,90,8,2\nB,10,80,10"),
    (load_trades, "id,type,name,side,maturity,coupon_bp\n1,cds,A,buy,5Y,100\n2,cds,B,sell,3Y,500"),
    (load_book, "name,exposure,lgd,pd\nA,5,0.4,0.01\nB,7,0.5,0.02"),
]
DAMAGE = [
    "",
    "-",
    "0",
    "-5",
    "1e300",
    "Total",
    "0Y",
    "01/02/03",
    "1,250",
    '"',
    "date",
    "9%",
    "\x00",
]


@pytest.mark.parametrize(("loader", "text"), SAMPLES, ids=range(len(SAMPLES)))
def test_damaged_tables_are_read_or_refused(loader, text):
    rng, outcomes = random.Random(text), set()
    for _ in range(40):
        rows = [line.split(",") for line in text.split("\n")]
        for _ in range(rng.randint(1, 4)):
            row = rng.choice(rows)
            row[rng.randrange(len(row))] = rng.choice(DAMAGE)
        try:
            loader(io.StringIO("\n".join(map(",".join, rows))), ReadOptions()).rejected_table()
            outcomes.add("read")
        except ob.InputError:
            outcomes.add("refused")
    assert "refused" in outcomes
