import errno
import os
import zipfile

import numpy as np
import pytest

import obligor as ob
from obligor.files import output
from obligor.files.output import write_results
from obligor.numerics.table import Table

NAMES = ["=SUM(A1)", "+1", "-Acme", "@home", "007", "http://example.com"]
TABLE = Table({"name": NAMES, "date": np.datetime64("2024-04-25"), "5Y_bp": 50.0, "x": np.nan})


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet"])
def test_what_is_written_reads_back(format, tmp_path):
    (path,) = write_results(tmp_path / "out", {"quotes": TABLE}, format=format)
    quotes = ob.read_cds_quotes(path)
    assert (quotes.name.tolist(), str(quotes.date[0])) == (NAMES, "2024-04-25")
    assert os.listdir(path.parent) == [f"quotes.{format}"]


def test_text_never_becomes_a_formula_or_a_terminal_code(tmp_path):
    table = Table({"name": ["=1+1", "\t=1+1", "a\x1b[31mb"], "value": -1.5})
    (path,) = write_results(tmp_path, {"t": table})
    assert path.read_text().splitlines()[1:] == ["'=1+1,-1.5", "' =1+1,-1.5", "a [31mb,-1.5"]
    (path,) = write_results(tmp_path, {"t": TABLE}, format="xlsx")
    with zipfile.ZipFile(path) as book:
        sheet = book.read("xl/worksheets/sheet1.xml")
    assert b"<f>" not in sheet
    assert b"hyperlink" not in sheet


def test_a_table_too_long_for_a_sheet_goes_on_to_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "_SHEET_ROWS", 4)
    (path,) = write_results(tmp_path, {"t": TABLE}, format="xlsx")
    assert [len(ob.read_cds_quotes(path, sheet=sheet)) for sheet in ("t", "t 2")] == [4, 2]


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
@pytest.mark.parametrize(("step", "calls"), [("fsync", 2), ("replace", 2), ("replace", 4)])
def test_a_full_disk_or_an_interrupt_leaves_earlier_results_whole(
    failure, step, calls, tmp_path, monkeypatch
):
    write_results(tmp_path, {"a.txt": "old", "c.txt": b"old"})
    real, count = getattr(os, step), iter(range(99))

    def failing(*arguments):
        if next(count) == calls:
            raise failure
        return real(*arguments)

    monkeypatch.setattr(os, step, failing)
    with pytest.raises((ob.InputError, KeyboardInterrupt)):
        write_results(tmp_path, {"a.txt": "new", "b": TABLE, "c.txt": "new"})
    left = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert left == {"a.txt": "old", "c.txt": "old"}


def test_a_file_in_place_of_the_folder_and_an_unknown_format(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ob.InputError, match="is a file"):
        write_results(tmp_path / "file" / "out", {"t": TABLE})
    with pytest.raises(ob.InputError, match="Did you mean 'xlsx'"):
        write_results(tmp_path, {"t": TABLE}, format="xls")
