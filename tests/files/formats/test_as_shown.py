"""Workbooks whose cells show more than they hold."""

import io

import numpy as np
import xlsxwriter

import obligor as ob


def workbook(sheets, merged=()):
    """Each cell is a value, or a value and its number format."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for span in merged:
                sheet.merge_range(span, "")
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    value, shown = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.write(row, column, value, book.add_format({"num_format": shown}))
    return io.BytesIO(file.getvalue())


def test_units_that_only_a_format_shows():
    rows = [["Name", "Tenor", "Spread"], ["A", (6, '0"M"'), (5, '0" bp"')]]
    quotes = ob.read_cds_quotes(workbook({"S": rows}))
    assert (list(quotes.tenors), quotes.spreads.tolist()) == (["6M"], [[5e-4]])
    rows = [["Market cap", "Debt ($m)", "Vol"], [(3.2, '0.0"bn"'), (1.8e9, "#,##0,,"), 0.3]]
    firms = ob.read_equity_snapshot(workbook({"S": rows}))
    np.testing.assert_allclose([firms.equity[0], firms.debt[0]], [3.2e9, 1.8e9])


def test_merged_issuers_and_headings():
    rows = [
        ["Issuer", "Terms", None, "Price", None, "Yield", None],
        [None, "Coupon", "Years", "Bid", "Ask", "Bid", "Ask"],
        ["Acme", 5, 3, 98, 99, 5.7, 5.6],
        [None, 5, 7, 93, 94, 5.9, 5.8],
        ["Bolt", 3, 5, 91, 92, 5.1, 5.0],
    ]
    bonds = ob.read_bond_quotes(workbook({"S": rows}, ["A1:A2", "A3:A4", "D1:E1", "F1:G1"]))
    np.testing.assert_equal(bonds.prices, [[98.5, 93.5], [91.5, np.nan]])


def test_a_sheet_named_for_another_kind_of_table_is_no_rival():
    sheets = {
        "Quotes": [["Name", "1Y", "5Y"], ["Acme", 50, 100]],
        "Rates": [["Tenor", "Zero rate (%)"], ["1Y", 5], ["5Y", 4]],
        "Matrix": [["From", "A", "B", "D"], ["A", 92, 7, 1], ["B", 6, 86, 8]],
    }
    assert ob.read_cds_quotes(workbook(sheets)).name.tolist() == ["Acme"]
    np.testing.assert_allclose(ob.read_rates(workbook(sheets)).zero_rate(1), 0.05)
    assert ob.read_ratings(workbook(sheets)).ratings == ("A", "B")
