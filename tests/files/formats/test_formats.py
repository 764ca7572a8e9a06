import datetime
import gzip
import io
import sys
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter

import obligor as ob
from obligor.files import limits
from obligor.files.options import ReadOptions
from obligor.files.quotes import load_quotes
from tests.files.samples import in_bp, load, stream

TEXT = "name,1Y,5Y\nAcme,10.5,50\nBolt,20,60\n"
EXPECTED = {"Acme": {"1Y": 10.5, "5Y": 50}, "Bolt": {"1Y": 20, "5Y": 60}}
ROWS = [["name", "1Y", "5Y"], ["Acme", 10.5, 50], ["Bolt", 20, 60]]


def workbook(sheets, formats=None, corner=(0, 0)):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    style = book.add_format({"num_format": (formats or {}).get(j, "General")})
                    if cell == "=1/0":
                        sheet.write_formula(i, j, cell, None, "#DIV/0!")
                    else:
                        sheet.write(corner[0] + i, corner[1] + j, cell, style)
    return io.BytesIO(data.getvalue())


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Société Générale", "utf-8"),
        ("Société Générale", "utf-8-sig"),
        ("Société Générale", "utf-16"),
        ("Société Générale", "utf-16-be"),
        ("Société Générale", "cp1252"),
        ("Société Générale", "mac_roman"),
        ("Zakłady Śląskie", "cp1250"),
        ("Северная сталь", "cp1251"),
        ("東京フィナンシャル", "cp932"),
        ("北方电力集团", "gbk"),
        ("한빛전자", "cp949"),
    ],
)
def test_encodings(name, encoding):
    assert ob.read_cds_quotes(stream(TEXT.replace("Acme", name), encoding)).name[0] == name


def test_a_guessed_encoding_is_listed_and_can_be_overruled():
    text = TEXT.replace("Acme", "Doğan")
    assert "cp1252" in ob.read_cds_quotes(stream(text, "cp1254")).assumptions[0]
    assert ob.read_cds_quotes(stream(text, "cp1254"), encoding="cp1254").name[0] == "Doğan"
    with pytest.raises(ob.InputError, match="unknown encoding"):
        ob.read_cds_quotes(stream(text), encoding="latin-99")


@pytest.mark.parametrize(
    "text",
    [
        TEXT.replace(",", "\t"),
        TEXT.replace(",", "|"),
        TEXT.replace(",", "   "),
        TEXT.replace(",", " "),
        TEXT.replace(",", ";").replace(".", ","),
        "sep=;\n" + TEXT.replace(",", ";"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("\n", ",\r\n"),
        TEXT.rstrip(),
        '"name", "1Y", "5Y"\n"Acme", "10.5", "50"\n"Bolt", "20", "60"\n',
        '"name" "1Y" "5Y"\n"1" "Acme" 10.5 50\n"2" "Bolt" 20 60\n',
        "| name | 1Y | 5Y |\n|---|---|---|\n| Acme | 10.5 | 50 |\n| Bolt | 20 | 60 |\n",
    ],
)
def test_separators_and_line_ends(text):
    reading = load(text)
    assert in_bp(reading.value) == EXPECTED
    assert not reading.rejected


def test_lines_are_counted_through_a_cell_that_holds_a_line_break():
    reading = load('name,note,5Y\nAcme,"two\nlines",50\n\nBolt,,x\n')
    assert [row.line for row in reading.rejected] == [5]


def test_a_quote_left_open_does_not_swallow_rows():
    with pytest.raises(ob.InputError, match="line 2 opens a quotation mark"):
        load('name,1Y,5Y\n"Acme,10,50\nBolt,20,60\n')


def test_rows_with_a_separator_too_many_or_cut_short_are_rejected():
    reading = load("name,1Y,5Y,recovery\nAcme,1,200,1,300,\nBolt,20,60,0.4\nCora,20,6")
    assert [row.line for row in reading.rejected] == [2, 4]


def test_a_workbook_finds_its_sheet_and_keeps_every_digit():
    rows = [["date", "name", "5Y"], [datetime.date(2024, 4, 25), "007", 0.0123456789012345]]
    data = workbook({"Read me": [["Made up"]], "Quotes": rows}, {0: "dd/mm/yy"}, corner=(3, 2))
    quotes = ob.read_cds_quotes(data)
    assert (quotes.name[0], str(quotes.date[0])) == ("007", "2024-04-25")
    assert quotes.spreads[0, 0] == 0.0123456789012345


def test_cells_shown_as_percentages_are_not_divided_twice():
    rows = [["name", "exposure", "PD (%)"], ["Acme", 1, 0.02], ["Bolt", 1, 0.005]]
    shown = workbook({"Book": rows}, {2: "0.0%"}, corner=(1, 1))
    assert ob.read_book(shown).pd.tolist() == [0.02, 0.005]
    assert ob.read_book(workbook({"Book": rows})).pd.tolist() == [0.0002, 0.00005]


def test_a_spreadsheet_error_is_reported_on_its_row():
    reading = load_quotes(workbook({"A": [*ROWS, ["Cora", "=1/0", 70]]}), ReadOptions())
    assert [(row.line, row.column, row.name) for row in reading.rejected] == [(4, "1Y", "Cora")]


def test_text_with_decimal_commas_beside_true_numbers():
    data = workbook({"A": [["name", "5Y (bp)"], ["Acme", "112,5"], ["Bolt", 41.125]]})
    assert in_bp(ob.read_cds_quotes(data)) == {"Acme": {"5Y": 112.5}, "Bolt": {"5Y": 41.125}}


def test_two_likely_sheets_need_a_choice(tmp_path):
    path = tmp_path / "book.xlsx"
    path.write_bytes(workbook({"May": ROWS, "June": ROWS[:2]}).getvalue())
    with pytest.raises(ob.InputError, match=r"May, June.*--sheet"):
        ob.read_cds_quotes(path)
    assert (
        len(ob.read_cds_quotes(path, sheet="june")) == len(ob.read_cds_quotes(path, sheet=2)) == 1
    )
    assert len(ob.read_cds_quotes(f"{path}#May")) == 2
    with pytest.raises(ob.InputError, match="Did you mean 'June'"):
        ob.read_cds_quotes(path, sheet="Jun")


def test_open_document():
    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{text}</table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in ROWS)
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        archive.writestr(
            "content.xml",
            '<office:document-content><office:body><office:spreadsheet><table:table table:name="A">'
            f"{body}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    assert in_bp(ob.read_cds_quotes(io.BytesIO(data.getvalue()))) == EXPECTED


def test_parquet_frames_archives_and_standard_input(monkeypatch):
    frame, parquet = pl.read_csv(stream(TEXT)), io.BytesIO()
    frame.write_parquet(parquet)
    indexed = pd.DataFrame({1: [10.5, 20], 5: [50, 60]}, index=["Acme", "Bolt"])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream(TEXT)))
    sources = [io.BytesIO(parquet.getvalue()), io.BytesIO(gzip.compress(TEXT.encode())), "-"]
    for source in (*sources, frame, frame.lazy(), indexed, pd.read_csv(stream(TEXT))):
        assert in_bp(ob.read_cds_quotes(source)) == EXPECTED


def test_a_pandas_index_of_local_times_keeps_its_days():
    days = pd.date_range("2024-04-22", periods=5, tz="Asia/Tokyo")
    history = ob.read_equity_history(pd.DataFrame({"Close": 10.0}, index=days), debt=5, shares=2)
    assert history.dates[0] == np.datetime64("2024-04-22")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"name,5Y\n", "no rows"),
        (bytes(range(256)) * 9, "not a table"),
        (b"<!DOCTYPE html><html>", "HTML"),
        (workbook({"A": ROWS}).getvalue()[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (b"PAR1" + bytes(50), "damaged"),
    ],
    ids=range(7),
)
def test_files_that_hold_no_table(data, message):
    with pytest.raises(ob.InputError, match=message):
        ob.read_cds_quotes(io.BytesIO(data))


def test_paths_that_cannot_be_read(tmp_path):
    for path, message in (
        (tmp_path / "none.csv", "none.csv: there is no such"),
        (tmp_path, "folder"),
    ):
        with pytest.raises(ob.InputError, match=message):
            ob.read_cds_quotes(path)


@pytest.mark.parametrize("limit", ["FILE_BYTES", "ROWS", "COLUMNS", "CELLS", "EXPANDED_BYTES"])
def test_limits(limit, monkeypatch):
    source = workbook({"A": ROWS}) if limit == "EXPANDED_BYTES" else stream(TEXT)
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(ob.InputError, match=r"more than 2 .* limit"):
        ob.read_cds_quotes(source)


def test_a_stray_cell_in_the_far_corner_is_refused_before_the_sheet_is_loaded():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ROWS[0])
        sheet.write(1_000_000, 16_000, "x")
    with pytest.raises(ob.InputError, match="stray cells"):
        ob.read_cds_quotes(io.BytesIO(data.getvalue()))
