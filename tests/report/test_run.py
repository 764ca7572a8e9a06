import shlex

import pytest
from typer.testing import CliRunner

import obligor as ob
from obligor.cli.main import app
from obligor.report.blocks import figure
from obligor.report.run import InputFile

ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"


def test_an_input_is_known_by_its_size_and_digest(tmp_path):
    file = tmp_path / "fit.json"
    file.write_bytes(b"abc")
    for typed in (file, tmp_path, f"{file}#Sheet"):
        assert InputFile.at(typed) == InputFile(path=str(file), size=3, sha256=ABC)
    assert InputFile.at("4.2%") is None
    assert InputFile.at("-") == InputFile(path="standard input")


def test_the_page_holds_the_command_that_made_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my quotes.csv").write_text("name,1Y,5Y\nA,50,100\n")
    command = "obligor fit 'my quotes.csv' --model hazard --date 2024-04-25 --out run --floor"
    assert CliRunner().invoke(app, shlex.split(command)[1:]).exit_code == 0
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert command.replace("'", "&#39;") in page
    assert InputFile.at("my quotes.csv").sha256 in page
    assert f"Obligor {ob.__version__}" in page
    assert "Rates are flat at 4%" in page


@pytest.mark.parametrize(
    ("value", "decimals", "text"),
    [
        (1234567.8, 0, "1,234,568"),
        (-0.001, 2, "0.00"),
        (-0.012345678, None, "−0.01235"),
        (1.234e-9, None, "1.23e−9"),
        (0.0, None, "0"),
        (float("nan"), 2, ""),
    ],
)
def test_figures(value, decimals, text):
    assert figure(value, decimals) == text
