"""The `read_*` functions: one for each kind of file.

Each takes a path, "-" for standard input, an open file, or a pandas or Polars frame. A row that
cannot be read is left out with a `ModelWarning`, and real doubt over a unit or a date raises
`InputError` naming the keyword that settles it.
"""

from typing import TYPE_CHECKING, Any, Literal, Unpack

from obligor.files import schemas
from obligor.files.formats.sources import Source
from obligor.files.options import Day, RateKind, ReadOptions, TableOptions
from obligor.files.reading import Reading
from obligor.files.tables.blocks import stacked
from obligor.files.tables.layout import find_table, naming
from obligor.files.tables.schema import Schema
from obligor.files.tables.sheet import Sheet
from obligor.numerics.errors import unknown
from obligor.numerics.slips import check_keywords
from obligor.numerics.table import Table

if TYPE_CHECKING:
    from obligor.calibration.bonds import BondQuotes
    from obligor.calibration.cds import CDSQuotes
    from obligor.calibration.equity import EquityHistory, EquitySnapshot
    from obligor.market.curve import DiscountCurve
    from obligor.models.intensity.ratings import RatingChain
    from obligor.portfolio.book import Book

_CDS_KINDS = ("par-spread", "quoted-spread", "upfront")


def _options(table: TableOptions, **own: Any) -> ReadOptions:
    check_keywords("this reader", table, [*own, *TableOptions.__annotations__])
    return ReadOptions(**own, **table)


def _sheet(source: Source, schema: Schema, options: ReadOptions) -> Sheet:
    return Sheet(stacked(find_table(source, options, [schema]), schema), schema, options)


def read_cds_quotes(
    source: Source,
    *,
    date: Day | None = None,
    start: Day | None = None,
    recovery: float | None = None,
    coupon: float | None = None,
    currency: str | None = None,
    quote_kind: Literal["par-spread", "quoted-spread", "upfront"] | None = None,
    **table: Unpack[TableOptions],
) -> "CDSQuotes":
    """CDS quotes, with one entry for each name and date. See `assumptions` on the result.

    `source` is a path, "-" for standard input, an open file, or a pandas or Polars frame. `date`
    dates a file that has none or picks a day from a history, and `start` keeps a history from that
    day. `recovery` replaces the file's, `coupon` is the running coupon of upfronts and quoted
    spreads, `currency` keeps one currency, and `quote_kind` says what the figures are.

    Every reader also takes `sheet`; `columns`, from our names to the file's headers; `units`, which
    is "bp", "percent" or "decimal", or maps columns to those; `date_order` ("dmy", "mdy" or "ymd");
    `decimal_mark` ("point" or "comma"); and `encoding`. A row that cannot be read is left out with
    a `ModelWarning`. Real doubt raises `InputError`, naming the keyword that settles it.
    """
    from obligor.files.cds import cds_quotes

    if quote_kind not in (None, *_CDS_KINDS):
        raise unknown("kind of CDS quote", quote_kind, _CDS_KINDS)
    options = _options(
        table,
        date=date,
        start=start,
        recovery=recovery,
        coupon=coupon,
        currency=currency,
        quote_kind=quote_kind,
    )
    with naming(source):
        return cds_quotes(_sheet(source, schemas.CDS_QUOTES, options)).warned()


def read_bond_quotes(
    source: Source,
    *,
    date: Day | None = None,
    start: Day | None = None,
    recovery: float | None = None,
    coupon: float | None = None,
    currency: str | None = None,
    **table: Unpack[TableOptions],
) -> "BondQuotes":
    """A list of bond prices or a fund's holdings, with one entry for each issuer and date.

    The arguments are as for `read_cds_quotes`.
    """
    from obligor.files.bonds import bond_quotes

    options = _options(
        table, date=date, start=start, recovery=recovery, coupon=coupon, currency=currency
    )
    with naming(source):
        return bond_quotes(_sheet(source, schemas.BOND_QUOTES, options)).warned()


def read_equity_snapshot(
    source: Source,
    *,
    date: Day | None = None,
    debt: float | None = None,
    shares: float | None = None,
    maturity: float | None = None,
    **table: Unpack[TableOptions],
) -> "EquitySnapshot":
    """Firms, one a row, with their equity, its volatility and their debt.

    `debt`, its `maturity` in years and the number of `shares` stand in for the file's columns. The
    other arguments are as for `read_cds_quotes`.
    """
    from obligor.files.equity import equity_snapshot

    options = _options(table, date=date, debt=debt, shares=shares, maturity=maturity)
    with naming(source):
        return equity_snapshot(_sheet(source, schemas.EQUITY_SNAPSHOT, options)).warned()


def read_equity_history(
    source: Source,
    *,
    date: Day | None = None,
    start: Day | None = None,
    debt: float | None = None,
    shares: float | None = None,
    maturity: float | None = None,
    **table: Unpack[TableOptions],
) -> "EquityHistory":
    """Share prices or market values from `start` to `date`, with one entry for each firm.

    `debt`, its `maturity` in years and the number of `shares` stand in for the file's columns. The
    other arguments are as for `read_cds_quotes`.
    """
    from obligor.files.equity import equity_history

    options = _options(table, date=date, start=start, debt=debt, shares=shares, maturity=maturity)
    with naming(source):
        return equity_history(_sheet(source, schemas.EQUITY_HISTORY, options)).warned()


def read_rates(
    source: Source,
    *,
    date: Day | None = None,
    currency: str | None = None,
    rate_kind: RateKind | None = None,
    **table: Unpack[TableOptions],
) -> "DiscountCurve":
    """The curve in force on `date`; with no date, one for each day in the file, oldest first.

    `rate_kind` is "zero", "annual-zero", "par", "swap", "deposit-swap" or "discount", for a file
    that does not say. The other arguments are as for `read_cds_quotes`.
    """
    from obligor.files.rates import load_curves

    options = _options(table, date=date, currency=currency, rate_kind=rate_kind)
    return load_curves(source, options).warned()


def read_ratings(source: Source, **table: Unpack[TableOptions]) -> "RatingChain":
    """A transition matrix or a table of cumulative default rates, with one name a rating.

    The arguments are as for `read_cds_quotes`.
    """
    from obligor.files.ratings import load_ratings

    return load_ratings(source, _options(table)).warned()


def read_trades(source: Source, **table: Unpack[TableOptions]) -> Table:
    """Trades, one a row, with columns named and scaled as the fields of the contracts are.

    The arguments are as for `read_cds_quotes`.
    """
    from obligor.files.trades import load_trades

    return load_trades(source, _options(table)).warned()


def read_book(
    source: Source,
    *,
    recovery: float | None = None,
    currency: str | None = None,
    **table: Unpack[TableOptions],
) -> "Book":
    """A loan book, one position a row.

    The arguments are as for `read_cds_quotes`.
    """
    from obligor.files.books import load_book
    from obligor.portfolio.book import book_from_table

    options = _options(table, recovery=recovery, currency=currency)
    reading = load_book(source, options)
    return Reading(
        value=book_from_table(reading.value),
        source=reading.source,
        assumptions=reading.assumptions,
        rejected=reading.rejected,
    ).warned()
