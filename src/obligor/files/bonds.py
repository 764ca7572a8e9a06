"""Lists of bond prices, and the holdings that bond funds publish."""

import re
from typing import Any

import numpy as np
import polars as pl

from obligor.calibration.bonds import BondQuotes
from obligor.files import limits
from obligor.files.cells.conventions import day_count, frequency
from obligor.files.cells.text import words
from obligor.files.options import option
from obligor.files.reading import QuoteReading
from obligor.files.tables import groups
from obligor.files.tables.figures import figure
from obligor.files.tables.quoted import or_standard, quote_reading, row_recoveries
from obligor.files.tables.sheet import Sheet, text_array
from obligor.files.tables.times import NO_DATE, keep_dates, or_today, row_dates, term_column
from obligor.market.dates import DAYS_A_YEAR, Dates, add_months
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Floats, Ints

_NOT_A_BOND = r"(?i)cash|money market|derivative|future|forward|swap|\bfx\b|equity|funds?\b|currenc"
_NOT_A_PRICE = r"\b(yields?|yt[mw]|spreads?|size)\b"
_CASH_NAME = r"(?i)\b(cash|csh|margin|money market|dollar|euro|other|net)\b|^[A-Z]{3}(/[A-Z]{3})?$"
_LEAST_PRICE = 0.002
"""A whole list is never priced at a five-hundredth of its face value."""
_KINDS = ("asset_class", "coupon_type", "maturity_type")
_COUPON = r"\d{1,2}([.,]\d+| \d/\d| ?[¼½¾⅛⅜⅝⅞])?"
_DUE = r"(due\s+)?(\d{1,2}[-/. ]((\d{1,2}|[a-z]{3})[-/. ])?\d{2,4}|20\d\d-\d\d-\d\d)"
# What funds add to an issuer's name. A rank other than the usual one stays, to keep it apart.
_TERMS_IN_NAME = (
    r"(?i)(\s+(sr unsecured|company guar|144a|reg ?s|mtn))*"
    rf"(\s+{_COUPON}%?\s+{_DUE}\b.*|\s+{_COUPON}%(\s+[a-z]+)*\s+20\d\d\b.*|\s+\d\d/\d\d\s+[\d.]+)?$"
)


def bond_quotes(sheet: Sheet) -> QuoteReading[BondQuotes]:
    _check_priced(sheet)
    codes = groups.currencies(sheet)
    names = groups.row_names(sheet, groups.name_place(sheet))
    _skip_other_holdings(sheet, names)
    names = groups.spelled_alike(sheet, names.str.replace(_TERMS_IN_NAME, ""))
    names = groups.kept_apart(sheet, names, ("tier", "currency"))
    days = row_dates(sheet)
    sheet.kept &= keep_dates(sheet, days)
    maturities, days = _maturities(sheet, days)
    prices, clean = _prices(sheet)
    by_bond = {"maturities": maturities, "prices": prices, "coupons": _coupons(sheet)}
    by_bond |= _conventions(sheet)
    recovery = row_recoveries(sheet)
    issuers = [names, days.view(np.int64)]
    terms = [maturities, by_bond["coupons"], *([sheet.texts("id")] if "id" in sheet else [])]
    groups.drop_repeats(sheet, [*issuers, *terms], [prices], "issuer, date, maturity and coupon")
    sheet.check_any_kept()

    rows = np.flatnonzero(sheet.kept)
    issuer, first = groups.grouped(*(key[rows] for key in issuers))
    recovered, clashes, _ = groups.gathered(issuer, 0, recovery[rows, None], (len(first), 1))
    for row in rows[clashes[:, 0]][:1]:
        raise InputError(
            f"the bonds of {names[int(row)]!r} differ in recovery, as on line {sheet.lines[row]}. "
            f"Add a tier column to keep them apart, or give {option('recovery', '40%')}."
        )
    quotes = BondQuotes(
        name=text_array(names.gather(rows[first])),
        date=None if np.isnat(days).all() else days[rows[first]],
        clean=clean,
        recovery=or_standard(sheet, recovered[:, 0], "issuer"),
        **_padded({name: column[rows] for name, column in by_bond.items()}, issuer),
    )
    return quote_reading(
        sheet, quotes, currencies=None if codes is None else codes.gather(rows[first])
    )


def _check_priced(sheet: Sheet) -> None:
    has = sheet.places.keys()
    if has & {"price", "dirty_price", "bid"} or {"market_value", "face"} <= has:
        return
    if "yield" in sheet and "coupon" not in sheet:
        raise InputError(
            "it has yields, which are not read, and no column is headed spread or price. Give "
            "bonds' coupons and prices per 100, or CDS spreads."
        )
    yields = ", and its yields are not read since their conventions vary" * ("yield" in sheet)
    raise InputError(
        f"it is read as a list of bonds, but has no prices{yields}. Add prices per 100, or name "
        f"them with {option('columns', 'HEADER', 'price')}. For CDS quotes, give --quote-kind."
    )


def _skip_other_holdings(sheet: Sheet, names: pl.Series) -> None:
    def says(column: str, pattern: str) -> Bools:
        if column not in sheet:
            return np.zeros(len(sheet), dtype=bool)
        return sheet.texts(column).str.contains(pattern).to_numpy()

    cash = ~says("maturity", r"\d") & names.str.contains(_CASH_NAME).to_numpy()
    cash |= names.str.contains("(?i)money market").to_numpy()
    sheet.skip(cash | says("asset_class", _NOT_A_BOND), "of cash or other holdings than bonds")
    sheet.skip(says("maturity", "(?i)perp"), "of perpetual bonds")
    floating = names.str.contains(r"(?i)\s(frn|float|floating rate)\b").to_numpy()
    floating = floating | says("coupon_type", "(?i)float|frn|variable")
    sheet.skip(floating | says("asset_class", "(?i)float|frn"), "of floating-rate bonds")
    # The price of a convertible holds an option on the shares, which would pass for credit.
    kinds = [says(kind, "(?i)convertible") for kind in _KINDS]
    sheet.skip(np.any(kinds, axis=0), "of convertible bonds")


def _maturities(sheet: Sheet, days: Dates) -> tuple[Dates | Floats, Dates]:
    """Maturities as years if the file has no dates at all, and else as dates; and the dates."""
    terms = term_column(sheet, "maturity")
    sheet.require(terms.given, "maturity")
    if np.isnat(terms.dates).all():
        return terms.years, days
    days = or_today(sheet, days)
    years = np.nan_to_num(terms.years)
    whole = np.abs(12 * years - np.round(12 * years)) < 1e-9
    counted = np.where(
        whole,
        add_months(days, np.round(12 * years).astype(int)),
        days + np.round(years * DAYS_A_YEAR).astype(int),
    )
    return np.where(np.isnat(terms.dates), counted, terms.dates), days


def _prices(sheet: Sheet) -> tuple[Floats, bool]:
    _hide_yields(sheet)
    quoted = [name for name in ("price", "dirty_price", "bid") if name in sheet]
    column = [*filter(sheet.filled, quoted), *quoted, "face"][0]
    if column == "face":
        if "currency" in sheet and sheet.column("currency").filter(sheet.kept).n_unique() > 1:
            raise InputError(
                "it has no prices, and its market values may be in another currency than its face "
                f"values. Keep the fund's own currency with {option('currency', 'CODE')}."
            )
        with np.errstate(all="ignore"):
            prices = sheet.amounts("market_value") / sheet.amounts("face")
        sheet.assume("Each price is the market value over the face value.")
        if (known := prices[sheet.kept & (prices > 0)]).size and known.max() < _LEAST_PRICE:
            raise InputError(
                "its market values are tiny beside its face values, so they may be in thousands. "
                "Put the unit in the header, as in 'Market value (000)'."
            )
        sheet.reject(prices > 10, "market_value", "is more than ten times the face value")
    elif column == "bid" and "ask" in sheet:
        prices = (figure(sheet, "bid") + figure(sheet, "ask")) / 2
        sheet.assume("Each price is the middle of its bid and ask.")
    else:
        prices = figure(sheet, column)
    sheet.reject(np.isnan(prices), column, "the price is missing")
    sheet.reject(prices <= 0, column, "must be above zero")
    clean = column != "dirty_price"
    sheet.assume(
        f"Prices are {'clean' if clean else 'dirty'}, and settle on the date of the quotes."
    )
    return np.round(100 * prices, 12), clean


def _hide_yields(sheet: Sheet) -> None:
    """Of two columns headed Bid, that under a heading such as Yield is not a price."""
    for name in sheet.places.keys() & {"price", "bid", "ask"}:
        places = sheet.places[name]
        others = [p for p in places if re.search(_NOT_A_PRICE, words(sheet.headers[p].above))]
        sheet.places[name] = [place for place in places if place not in others] or places


def _coupons(sheet: Sheet) -> Floats:
    if "coupon" in sheet:
        coupons = figure(sheet, "coupon")
        sheet.require(~np.isnan(coupons), "coupon")
        return coupons
    if sheet.options.coupon is None and not re.search("(?i)zero|strip", sheet.layout.stem):
        raise InputError(
            f"no column is headed coupon. Name it with {option('columns', 'HEADER', 'coupon')}, or "
            f"for zero-coupon bonds give {option('coupon', '0')}."
        )
    sheet.assume(f"Every bond has a coupon of {100 * (sheet.options.coupon or 0):g}%.")
    return np.full(len(sheet), sheet.options.coupon or 0.0)


def _conventions(sheet: Sheet) -> dict[str, Any]:
    """Each bond's coupons a year and day count: its own, else those usual in its currency."""
    in_euros = (sheet.texts("currency") == "EUR").to_numpy() if "currency" in sheet else False
    found = {}
    for name, meaning, blank, usual, expected in (
        ("frequency", frequency, 0, (1, 2), "1, 2, 4 or 12 coupons a year"),
        ("day_count", day_count, "", ("ACT/ACT", "30/360"), "a day count such as 30/360"),
    ):
        own = sheet.keywords(name, meaning, expected, blank) if name in sheet else blank
        missing = np.broadcast_to(own == blank, len(sheet))
        found[name] = np.where(missing, np.where(in_euros, *usual), own)
        if (missing & sheet.kept).any():
            euros = f", or {usual[0]} in euros" if np.any(in_euros) else ""
            sheet.assume(f"Where none is given, the {name.replace('_', ' ')} is {usual[1]}{euros}.")
    return found


def _padded(by_bond: dict[str, Any], issuer: Ints) -> dict[str, Any]:
    """Columns with one entry a bond, as arrays (issuers, bonds)."""
    order = np.argsort(issuer, kind="stable")
    counts = np.bincount(issuer)
    place = np.empty_like(issuer)
    place[order] = np.arange(len(issuer)) - np.repeat(np.cumsum(counts) - counts, counts)
    shape = (len(counts), int(counts.max()))
    limits.check_size(shape[0] * shape[1], limits.SHEET_CELLS, "cells once laid out by issuer")
    padded = {}
    for name, column in by_bond.items():
        blank = {"f": np.nan, "M": NO_DATE}.get(column.dtype.kind, column[0])
        padded[name] = np.full(shape, blank, dtype=column.dtype)
        padded[name][issuer, place] = column
    return padded
