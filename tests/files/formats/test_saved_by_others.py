"""Workbooks and Parquet files as other programs leave them."""

import datetime
import io
import struct

import polars as pl
import pytest
import xlsxwriter

from obligor.files.books import load_book
from obligor.files.options import ReadOptions
from obligor.files.quotes import load_quotes
from obligor.numerics.errors import InputError
from tests.files.samples import in_bp


def xls(rows):
    """One BIFF8 sheet in a compound file of one table sector, one directory sector and 4 KiB."""

    def record(kind, layout, *fields, tail=b""):
        body = struct.pack(f"<{layout}", *fields) + tail
        return struct.pack("<HH", kind, len(body)) + body

    def cell(row, column, x):
        if isinstance(x, str):
            return record(0x204, "4HB", row, column, 0, len(x), 1, tail=x.encode("utf-16-le"))
        dated = isinstance(x, datetime.date)
        number = (x - datetime.date(1899, 12, 30)).days if dated else x
        return record(0x203, "3Hd", row, column, dated, number)

    def entry(name, kind, child, start, size):
        text = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBB3i36xiQ", text, len(text), kind, 1, -1, -1, child, start, size)

    start, end = (lambda kind: record(0x809, "HH12x", 0x600, kind)), record(0x0A, "")
    book = start(5) + record(0xE0, "HH16x", 0, 0) + record(0xE0, "HH16x", 0, 14)
    book += record(0x85, "I4B", len(book) + 20, 0, 0, 4, 0, tail=b"Data") + end + start(16)
    book += b"".join(cell(i, j, x) for i, row in enumerate(rows) for j, x in enumerate(row)) + end
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x10i", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    table = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    sectors = header.ljust(512, b"\xff") + table.ljust(512, b"\xff") + directory.ljust(512, b"\0")
    return io.BytesIO(sectors + book.ljust(4096, b"\0"))


def test_an_xls_workbook():
    day = datetime.date(2024, 4, 3)
    rows = [["Marks"], ["Date", "Ticker", "1Y", "5Y"], [day, "007", 31.25, 151], [day, "É", 12, 64]]
    quotes = load_quotes(xls(rows), ReadOptions()).value
    assert in_bp(quotes) == {"007": {"1Y": 31.25, "5Y": 151}, "É": {"1Y": 12, "5Y": 64}}
    assert quotes.date.tolist() == [day, day]


@pytest.mark.parametrize("size", [538, 1068, 1121])
def test_an_xls_workbook_that_is_cut_short_is_refused(size):
    whole = xls([["Ticker", "5Y"], ["A", 151]]).getvalue()
    with pytest.raises(InputError, match="damaged"):
        load_quotes(io.BytesIO(whole[:size]), ReadOptions())


def test_an_xls_cell_that_may_show_a_percent_sign_is_not_divided_again():
    rows = [["Name", "Tenor", "Upfront (%)", "Coupon"], ["A", "5Y", 0.125, 500]]
    with pytest.raises(InputError, match=r"If as 12\.5%, give --units upfront=decimal"):
        load_quotes(xls(rows), ReadOptions())
    assert load_quotes(xls(rows), ReadOptions(units="decimal")).value.upfronts[0, 0] == 0.125


def test_a_formula_that_was_never_calculated_is_not_a_zero():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        for k, row in enumerate(
            [["Name", "EAD", "LGD"], ["A", 1, "=1-0.75"], ["B", 2], ["C", 3, 0]]
        ):
            sheet.write_row(k, 0, row)
        sheet.write_formula(2, 2, "=1-0.7", None, 0.3)
    read = load_book(io.BytesIO(file.getvalue()), ReadOptions())
    assert read.value["lgd"].tolist() == [0.3, 0]
    assert [(row.line, "UNCALCULATED" in row.text) for row in read.rejected] == [(2, True)]


def test_the_index_that_pandas_saves_in_parquet():
    def read(columns, index):
        file = io.BytesIO()
        pl.DataFrame(columns | {"__index_level_0__": index}).write_parquet(file)
        return load_quotes(io.BytesIO(file.getvalue()), ReadOptions()).value

    days = [datetime.date(2024, 4, 3), datetime.date(2024, 4, 4)]
    assert read({"name": ["A", "A"], "5Y": [150, 151]}, days).date.tolist() == days
    curve = {"Acme": {"1Y": 31, "5Y": 151}}
    assert in_bp(read({"Acme": [31, 151]}, ["1Y", "5Y"])) == curve
    assert in_bp(read({"tenor": ["1Y", "5Y"], "Acme": [31, 151]}, [17, 40])) == curve
