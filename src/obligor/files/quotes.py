"""Recognise which kind of quotes a file holds, and read it."""

import re
from dataclasses import replace

from obligor.calibration.quotes import Quotes
from obligor.files.cells.dates import readings
from obligor.files.cells.text import words
from obligor.files.formats.sources import Source
from obligor.files.options import ReadOptions
from obligor.files.reading import QuoteReading
from obligor.files.schemas import BOND_QUOTES, CDS_QUOTES, EQUITY_HISTORY, EQUITY_SNAPSHOT
from obligor.files.tables.blocks import stacked
from obligor.files.tables.layout import Layout, find_table, naming
from obligor.files.tables.schema import OTHERS, Schema
from obligor.files.tables.sheet import Sheet

_STANDARD_COUPONS = {"25", "100", "300", "500", "1000"}
_SCHEMAS = {
    "par-spread": CDS_QUOTES,
    "quoted-spread": CDS_QUOTES,
    "upfront": CDS_QUOTES,
    "bond": BOND_QUOTES,
    "equity": EQUITY_SNAPSHOT,
    "equity-history": EQUITY_HISTORY,
}


def load_quotes(source: Source, options: ReadOptions) -> QuoteReading[Quotes]:
    """CDS quotes, bond prices, equity values or a price history: whichever `source` holds."""
    every = [CDS_QUOTES, BOND_QUOTES, EQUITY_SNAPSHOT, EQUITY_HISTORY]
    schemas = [_SCHEMAS[options.quote_kind]] if options.quote_kind else every
    with naming(source):
        layout = find_table(source, options, schemas)
        schema = schemas[0] if options.quote_kind else recognised(layout, options)
        sheet = Sheet(stacked(layout, schema), schema, options)
        sheet.assumptions.insert(0, f"The file is read as {schema.what}.")
        # Each reader loads the models that its quotes need, so only the one in use is imported.
        if schema is CDS_QUOTES:
            from obligor.files.cds import cds_quotes

            return cds_quotes(sheet)
        if schema is BOND_QUOTES:
            from obligor.files.bonds import bond_quotes

            return bond_quotes(sheet)
        from obligor.files.equity import equity_history, equity_snapshot

        return equity_snapshot(sheet) if schema is EQUITY_SNAPSHOT else equity_history(sheet)


def _first_cells(layout: Layout, place: int) -> list[str]:
    return [row[place] for row in layout.grid.head[layout.start :] if row[place]]


def _is_volume(layout: Layout, place: int) -> bool:
    """Whether a column such as CRSP's VOL counts shares, being far too large for a volatility."""
    cells = _first_cells(layout, place)
    return 2 * sum(bool(re.fullmatch(r"\d{4,}|\d+(,\d{3})+|[\d.,]+[KMB]", x)) for x in cells) > len(
        cells
    )


def _on_roll_dates(layout: Layout) -> bool:
    """Whether most maturities are tenors or the 20th of a month, as those of CDS are."""
    cells = _first_cells(layout, BOND_QUOTES.places(layout.headers, {}).get("maturity", [0])[0])
    days = [{date.day for date in readings(cell).values()} for cell in cells]
    return 2 * sum(not found or 20 in found for found in days) > len(days)


def recognised(layout: Layout, options: ReadOptions) -> Schema:
    """The kind of quotes that a header speaks of, where the same words could head several."""
    headers, renames = layout.headers, options.columns
    cds, firm = (schema.places(headers, renames) for schema in (CDS_QUOTES, EQUITY_HISTORY))
    text = " ".join(
        [*(h.text for h in headers), *(c for row in layout.title for c in row), layout.stem]
    )
    says_cds = re.search(r"\bcds\b", words(text[:5000])) is not None

    def fits(schema: Schema) -> bool:
        # Dates beside unknown headers are prices, unless something says that they are spreads.
        needs = tuple(n for n in schema.needs if schema is not CDS_QUOTES or n != ("date", OTHERS))
        return replace(schema, needs=needs).fit(headers, renames)[0]

    has_debt = bool(
        firm.keys() & {"debt", "long_term_debt", "shares"} or options.debt or options.shares
    )
    traded = bool(firm.keys() & {"open", "high", "low"})
    traded |= "date" in firm and any(_is_volume(layout, p) for p in firm.get("volume", ()))
    if fits(EQUITY_SNAPSHOT) and not traded and (has_debt or not fits(CDS_QUOTES)):
        return EQUITY_SNAPSHOT
    if fits(EQUITY_HISTORY) and (has_debt or traded) and not says_cds:
        return EQUITY_HISTORY
    in_bp = any(headers[place].unit == "bp" for place in cds.get("coupon", ()))
    coupons = {cell for place in cds.get("coupon", ()) for cell in _first_cells(layout, place)}
    in_bp |= bool(coupons) and coupons <= _STANDARD_COUPONS
    swaps = in_bp or "upfront" in cds or "quoted_spread" in cds or "clause" in cds
    bond = BOND_QUOTES.places(headers, renames).keys()
    if (
        fits(BOND_QUOTES)
        and bond & {"price", "dirty_price", "bid", "face"}
        and not (fits(CDS_QUOTES) and (swaps or ("spread" in cds and "coupon" not in cds)))
    ):
        return BOND_QUOTES
    # A bond's spread is not a CDS's, and its other figures are not firms.
    if "maturity" in bond and not (swaps or says_cds or "spread" in renames):
        if "spread" in cds:
            signs = "coupon" in bond and bond & {"id", "yield"} and not _on_roll_dates(layout)
        else:
            termed = "coupon" in bond and not _on_roll_dates(layout)
            signs = "face" in bond or ("name" in bond and ("yield" in bond or termed))
        if signs and all(header.tenor is None for header in headers):
            return BOND_QUOTES
    priced = "price" in firm and firm["price"] == cds.get("spread") and "tenor" not in cds
    if fits(EQUITY_HISTORY) and not says_cds and (priced or not fits(CDS_QUOTES)):
        return EQUITY_HISTORY
    return CDS_QUOTES
