"""Lists of bond prices, and the holdings that bond funds publish."""

import re
from typing import Any

import numpy as np
import polars as pl

from obligor.calibration.bonds import BondQuotes
from obligor.files import limits
from obligor.files.cells.conventions import day_count, frequency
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

_NOT_A_BOND = r"(?i)cash|money market|derivative|future|forward|swap|\bfx\b|equity|fund|currenc"
_CASH_NAME = r"(?i)\b(cash|csh|margin|money market|dollar|euro|other|net)\b|^[A-Z]{3}(/[A-Z]{3})?$"
# What funds add to an issuer's name. A rank other than the usual one stays, to keep it apart.
_TERMS_IN_NAME = (
    r"(?i)(\s+(sr unsecured|company guar|144a|reg ?s|mtn))*"
    r"(\s+\d{1,2}(\.\d+| \d/\d)?%?\s+\d{1,2}/(\d{1,2}/)?\d{2,4}\b.*|\s+\d\d/\d\d\s+[\d.]+)?$"
)


def bond_quotes(sheet: Sheet) -> QuoteReading[BondQuotes]:
    codes = groups.currencies(sheet)
    names = groups.row_names(sheet, groups.name_place(sheet))
    _skip_other_holdings(sheet, names)
    names = groups.kept_apart(sheet, names.str.replace(_TERMS_IN_NAME, ""), ("tier", "currency"))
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


def _skip_other_holdings(sheet: Sheet, names: pl.Series) -> None:
    def says(column: str, pattern: str) -> Bools:
        if column not in sheet:
            return np.zeros(len(sheet), dtype=bool)
        return sheet.texts(column).str.contains(pattern).to_numpy()

    cash = ~says("maturity", r"\d") & names.str.contains(_CASH_NAME).to_numpy()
    cash |= names.str.contains("(?i)money market").to_numpy()
    sheet.skip(cash | says("asset_class", _NOT_A_BOND), "of cash or other holdings than bonds")
    sheet.skip(says("maturity", "(?i)perp"), "of perpetual bonds")
    sheet.skip(says("coupon_type", "(?i)float|frn|variable"), "of floating-rate bonds")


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
    column = next((name for name in ("price", "dirty_price", "bid") if name in sheet), "face")
    if column == "face":
        if "currency" in sheet and sheet.column("currency").filter(sheet.kept).n_unique() > 1:
            raise InputError(
                "it has no prices, and its market values may be in another currency than its face "
                f"values. Keep the fund's own currency with {option('currency', 'CODE')}."
            )
        with np.errstate(all="ignore"):
            prices = sheet.amounts("market_value") / sheet.amounts("face")
        sheet.assume("Each price is the market value over the face value.")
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
