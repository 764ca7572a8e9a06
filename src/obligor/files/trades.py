"""Files of trades, one a row. A further column is one more line in `_FIELDS`."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from obligor.files.cells import conventions, units
from obligor.files.cells.tenors import tenor_label
from obligor.files.formats.sources import Source
from obligor.files.options import ReadOptions
from obligor.files.reading import Reading
from obligor.files.tables.columns import CLAUSE, CURRENCY, LGD, NAME, RECOVERY, TIER
from obligor.files.tables.figures import figure, figures
from obligor.files.tables.groups import drop_repeats
from obligor.files.tables.layout import find_table, naming
from obligor.files.tables.quoted import row_recoveries
from obligor.files.tables.schema import Column, Schema
from obligor.files.tables.sheet import Sheet, factorized, text_array
from obligor.files.tables.times import date_column, term_column
from obligor.files.trade_sides import find_side, unsigned
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Floats, Texts
from obligor.numerics.table import Table

Read = Callable[[Sheet, str], Any]

_SWAPS = r"cds|^(cdx|itraxx|index|basket|tranche|credit-default|digital|single-?name|nth)"
_FLOATERS = "^(frn|float)"
_OF_A_TYPE = "(asset|sec|security|instrument|product|contract)(class|type|category)|category"
_OTHER_TYPES = r"(?i)\b(bonds?|frn|cln|convertible|option|tranche|basket|irs)\b"
_OF_A_BOND = "isin|cusip|(face|par)(value|amount)?|(clean|dirty)price|yield|ytm"


def _text(sheet: Sheet, name: str) -> Texts:
    return text_array(sheet.texts(name))


def _word(sheet: Sheet, name: str) -> Texts:
    return sheet.keywords(name, conventions.keyword, "a word", "")


def _term(sheet: Sheet, name: str) -> Texts:
    """An ISO date or a tenor, as text."""
    terms = term_column(sheet, name, rolling=name == "maturity" and _on_protection(sheet))
    years, which = np.unique(terms.years, return_inverse=True)
    labels = np.array(["" if np.isnan(t) else tenor_label(t) for t in years])[which]
    dates = text_array(pl.Series(terms.dates).cast(pl.String).fill_null(""))
    return np.where(np.isnat(terms.dates), labels, dates)


def _frequency(sheet: Sheet, name: str) -> Floats:
    return sheet.keywords(name, conventions.frequency, "1, 2, 4 or 12 payments a year", np.nan)


def _day_count(sheet: Sheet, name: str) -> Texts:
    return sheet.keywords(name, conventions.day_count, "a day count such as 30/360", "")


def _on_protection(sheet: Sheet) -> Bools:
    """The rows that buy or sell protection, whose figures are spreads and not prices."""
    if "type" not in sheet:
        return np.ones(len(sheet), dtype=bool)
    types, which = factorized(sheet.texts("type"))
    words = pl.Series([conventions.keyword(text) or "cds" for text in types])
    return words.str.contains(_SWAPS).to_numpy()[which]


def _side(sheet: Sheet, name: str) -> Texts:
    sides = sheet.keywords(name, conventions.side, "buy or sell", "")
    long, short = sides == "long", sides == "short"
    sheet.reject(
        (long | short) & _on_protection(sheet),
        name,
        "could refer to the protection or to the risk; write buy or sell, of protection",
    )
    return np.where(long, "buy", np.where(short, "sell", sides))


def _coupon(sheet: Sheet, name: str) -> Floats:
    """One column may hold 100 for a CDS and 5.25 for a bond, so each has its own unit settled."""
    swaps = _on_protection(sheet)
    running = figure(sheet, name, units.RUNNING_COUPON, swaps)
    return np.where(swaps, running, figure(sheet, name, units.BOND_COUPON, ~swaps))


def _price_or(measure: units.Measure) -> Read:
    """A figure that is a price for bonds and shares, and a `measure` for protection."""

    def read(sheet: Sheet, name: str) -> Floats:
        swaps, merged = _on_protection(sheet), np.full(len(sheet), np.nan)
        for place in sheet.places[name]:
            rates = figures(sheet, name, [place], measure, rows=swaps)[:, 0]
            numbers = sheet.numbers(place)
            sheet.reject(numbers.unreadable, place, "is not a number")
            values = np.where(swaps, rates, numbers.values * np.maximum(numbers.multiplier, 1))
            merged = np.where(np.isnan(merged), values, merged)
        return merged

    return read


def _tranche_point(sheet: Sheet, name: str) -> Floats:
    """Attachment and detachment share a unit, which 0 and 3 show where 0 alone does not."""
    ends = [end for end in ("detachment", "attachment") if end in sheet]
    points = figures(sheet, "detachment", [sheet.place(end) for end in ends], units.TRANCHE_POINT)
    return points[:, ends.index(name)]


def _recovery(sheet: Sheet, name: str) -> Floats:
    return row_recoveries(sheet)


# In a loan book the counterparty is the firm that may default. In a trade it is the dealer.
_REFERENCE = replace(
    NAME,
    aliases=NAME.aliases.replace("|counterparty", "").replace("|customer|client", "")
    + " (counterparty|customer|client)(name|id)?",
)

_FIELDS: tuple[tuple[Column, Read], ...] = (
    (Column("id", "(trade|deal|position|ticket)(id|no|number|ref)|trade|deal|ref"), _text),
    (Column("type", "(trade|product|instrument|deal)type|product|instrument|kind"), _word),
    (_REFERENCE, _text),
    (
        Column(
            "side",
            "(buy|b)(or)?(sell|s)(protection)?|direction|protection|longshort|position "
            "(protection|trade|our)(side|direction)|dir|pay(er)?rec(eiver?)?|ls",
        ),
        _side,
    ),
    (
        Column(
            "maturity",
            "(maturity|mat|end|(scheduled)?termination)(date|dt) tenor|term mat|mty|falligkeit",
        ),
        _term,
    ),
    (
        Column(
            "coupon",
            "(running|fixed)(coupon|rate|spread)|couponrate|cpn (contract|deal)?spread|premium "
            "running|kupon",
        ),
        _coupon,
    ),
    (
        Column(
            "notional",
            "(notional|face|par|nominal)(amount|value|amt)? amount|size|principal|quantity|qty "
            "(trade|deal|position)(size|amount|notional)",
        ),
        Sheet.amounts,
    ),
    (Column("trade_date", "(traded|deal)(date|dt|on)|tradedt date"), date_column),
    (Column("start", "(start|effective|protectionstart)(date)?"), _term),
    (Column("digital", "(digital)?payout", units.SHARE), figure),
    (RECOVERY, _recovery),
    (LGD, _recovery),
    (Column("frequency", "(coupon|payment)?freq(uency)?"), _frequency),
    (Column("day_count", "daycount(convention|basis)|dcc"), _day_count),
    (Column("issue_date", "issued"), _term),
    (Column("first_coupon_date", "firstcoupon"), _term),
    (Column("quote", "(market|clean)price"), _price_or(units.UPFRONT)),
    (Column("margin", "quotedmargin", units.MARGIN), figure),
    (Column("fixing", "(last|current)fixing", units.RATE), figure),
    (Column("expiry", "(option)?expir(y|ation)(date)?"), _term),
    (Column("strike", "strike(price|spread)"), _price_or(units.SPREAD)),
    (Column("right", "callput|putcall|optiontype"), _word),
    (Column("exercise", "(exercise)?style"), _word),
    (Column("call_price"), Sheet.amounts),
    (Column("call_from", "(first)?calldate"), _term),
    (Column("put_price"), Sheet.amounts),
    (Column("put_from", "(first)?putdate"), _term),
    (Column("spot", "(spot|share|stock)price"), Sheet.amounts),
    (Column("conversion_price"), Sheet.amounts),
    (Column("volatility", "(implied)?vol(atility)?", units.VOLATILITY), figure),
    (Column("dividend_yield", "divyield|dividend", units.RATE), figure),
    (Column("rate_volatility", "ratevol", units.MARGIN), figure),
    (Column("rate_reversion", "meanreversion", units.PLAIN), figure),
    (Column("writer"), _text),
    (Column("writer_recovery", "", units.SHARE), figure),
    (Column("members", "constituents"), _text),
    (Column("weights"), _text),
    (Column("nth", "rank|n"), Sheet.amounts),
    (Column("correlation", "corr|rho", units.CORRELATION), figure),
    (Column("attachment", "attach(ment)?(point)?"), _tranche_point),
    (Column("detachment", "detach(ment)?(point)?"), _tranche_point),
    (Column("attachment_correlation", "", units.CORRELATION), figure),
    (Column("detachment_correlation", "", units.CORRELATION), figure),
    (TIER, _text),
    (CURRENCY, _text),
    (CLAUSE, _text),
)

TRADES = Schema(
    what="trades",
    expected="id, type, name, side, maturity, coupon_bp and notional",
    main="coupon",
    family="positions",
    needs=(("name", "maturity"), ("name", "expiry"), ("members", "maturity")),
    columns=tuple(column for column, _ in _FIELDS),
)


def _find_type(sheet: Sheet) -> None:
    """A column such as "Asset class" gives the types if it shows that not all trades are CDS."""
    for place in () if "type" in sheet else sheet.free_places():
        headed = re.fullmatch(_OF_A_TYPE, sheet.headers[place].key)
        if headed and sheet.cells.to_series(place).str.contains(_OTHER_TYPES).any():
            sheet.places["type"] = [place]
            sheet.assume(f"The types are in {sheet.header(place)!r}.")
            return


def _margins(sheet: Sheet, columns: dict[str, Any]) -> None:
    """A floater has no coupon, so one that gives only that or a spread would pay the bare index."""
    margins = columns.get("margin", np.full(len(sheet), np.nan))
    lacking = pl.Series(columns["type"]).str.contains(_FLOATERS).to_numpy() & np.isnan(margins)
    if not lacking.any():
        return
    for place in [p for p, header in enumerate(sheet.headers) if "spread" in header.keys][:1]:
        spreads = figures(sheet, "margin", [place], units.MARGIN, rows=lacking)[:, 0]
        columns["margin"] = margins = np.where(lacking, spreads, margins)
        sheet.assume(f"The margin of a floating bond is in {sheet.header(place)!r}.")
    if "coupon" in columns:
        problem = "is not used for a floating bond; give a margin column, with 0 if it has none"
        sheet.reject(lacking & np.isnan(margins) & (columns["coupon"] > 0), "coupon", problem)


def _check_not_bonds(sheet: Sheet, maturities: Texts) -> None:
    """Bonds with no type would be priced as CDS, which mature on the 20th and have no face."""
    signs = [header.text for header in sheet.headers if re.fullmatch(_OF_A_BOND, header.key)]
    dated = maturities[np.strings.count(maturities, "-") == 2]
    if signs and len(dated) and np.strings.endswith(dated, "-20").mean() < 0.5:
        raise InputError(
            f"it gives no type, and by {signs[0]!r} and the maturities its trades may be bonds. "
            "Add a type column that says bond or cds."
        )


def load_trades(source: Source, options: ReadOptions) -> Reading[Table]:
    """The `line` of each trade, and the columns that the file has, in Python's units."""
    with naming(source):
        sheet = Sheet(find_table(source, options, [TRADES]), TRADES, options)
        find_side(sheet)
        _find_type(sheet)
        if "maturity" not in sheet and "strike" not in sheet:
            # With no option among the trades, what expires is the protection.
            sheet.places["maturity"] = sheet.places.pop("expiry")
        columns = {
            column.name: read(sheet, column.name)
            for column, read in _FIELDS
            if column.name in sheet
        }
        if "lgd" in columns:
            columns["recovery"] = columns.pop("lgd")
        if "notional" in columns:
            columns["notional"] = unsigned(sheet, columns["notional"], columns.get("side", ""))
        ids = columns.get("id", np.full(len(sheet), ""))
        numbered = np.where(ids == "", np.strings.add("line ", sheet.lines.astype(str)), ids)
        columns["id"] = numbered.astype(f"U{np.strings.str_len(numbered).max()}")
        if "type" not in sheet:
            _check_not_bonds(sheet, columns.get("maturity", ids[:0]))
        types = columns.get("type", np.full(len(sheet), ""))
        if (types == "").any():
            sheet.assume("A trade with no type is a CDS.")
        columns["type"] = np.where(types == "", "cds", types)
        _margins(sheet, columns)
        sheet.labels |= {name: columns[name] for name in ("id", "name") if name in columns}
        if "id" in sheet:
            drop_repeats(sheet, [columns["id"]], list(columns.values()), "id")
        sheet.check_any_kept()
        ordered = {name: columns[name] for name in ("id", "type", *columns)}
        return sheet.reading(Table({"line": sheet.lines} | ordered).take(sheet.kept))
