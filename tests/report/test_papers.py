import ast

import numpy as np
import pytest
from typer.testing import CliRunner

import obligor as ob
from obligor.cli.main import app
from obligor.report.papers.exhibit import rounds_to
from obligor.report.papers.gallery import EXHIBITS


@pytest.mark.parametrize("exhibit", EXHIBITS, ids=lambda exhibit: exhibit.title)
def test_the_code_shown_runs_alone_and_meets_its_outside_numbers(exhibit):
    script = {}
    exec(exhibit.code.rpartition("\n")[0], script)
    figures = script[exhibit.compute.__name__]()
    assert all(np.isfinite(figure).all() for figure in figures.values())
    for check in exhibit.checks:
        ours = check.read(figures)
        assert not check.independent or rounds_to(ours, check.independent), check
        assert check.departs(ours) == bool(check.why), check
    used = [node for node in ast.walk(ast.parse(exhibit.code)) if isinstance(node, ast.Attribute)]
    assert {node.attr for node in used if ast.unparse(node.value) == "ob"} <= set(ob.__all__)
    assert not any(node.attr.startswith("_") for node in used)


def test_the_command_writes_every_exhibit(tmp_path):
    result = CliRunner().invoke(app, ["papers", "--out", str(tmp_path)], catch_exceptions=False)
    assert result.exit_code == 0
    assert "swap on $100m" in result.output
    page = (tmp_path / "papers.html").read_text(encoding="utf-8")
    assert page.count("<h2>Zhou: figure") == 13
    assert all(f"<h2>{exhibit.title}</h2>" in page for exhibit in EXHIBITS)
    rows = (tmp_path / "papers.csv").read_text(encoding="utf-8").splitlines()
    assert len(rows) == 1 + sum(len(exhibit.checks) for exhibit in EXHIBITS)
