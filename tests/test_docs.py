"""Every example in the README and the docs runs, in a folder that holds the samples."""

import re
import shlex
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import obligor as ob
from obligor.cli.demo import write_samples
from tests.cli.running import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_examples(page, monkeypatch, folder):
    """Run the Python blocks as one script, which is returned, and each line `$ obligor ...`."""
    write_samples(folder)
    monkeypatch.chdir(folder)
    script = ModuleType("example")
    monkeypatch.setitem(sys.modules, script.__name__, script)
    text = page.read_text(encoding="utf-8")
    for block in re.finditer(r"^```(python|console)\n(.*?)^```", text, flags=re.M | re.S):
        if block[1] == "python":
            padding = "\n" * text.count("\n", 0, block.start(2))
            exec(compile(padding + block[2], str(page), "exec"), vars(script))
        else:
            for line in re.findall(r"^\$ obligor (.*)", block[2].replace("\\\n", " "), flags=re.M):
                result = run(*shlex.split(line, comments=True))
                assert result.exit_code == 0, f"obligor {line}\n{result.output}"
    return script


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, monkeypatch, tmp_path):
    run_examples(page, monkeypatch, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tests_exist(page):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:|#)([^)#\s]+\.\w+)[^)]*\)", text):
        assert (page.parent / target).exists(), target
    for path, name in re.findall(r"`(?:tests/)?([\w/]+\.py)::(\w+)`", text):
        assert f"def {name}(" in (ROOT / "tests" / path).read_text(encoding="utf-8"), name


def test_the_model_added_in_the_docs_fits_prices_saves_and_joins_a_portfolio(monkeypatch, tmp_path):
    script = run_examples(ROOT / "docs" / "architecture.md", monkeypatch, tmp_path)
    fit = script.fit
    assert np.median(fit.error) < 0.1
    assert script.mark.par_spread[0] == pytest.approx(fit.fitted[0, 5], rel=1e-6)
    one_year = -np.expm1(-(fit.model.life**-fit.model.power))
    assert script.loss.expected_loss.value == pytest.approx(1e6 * (1 - fit.recovery) @ one_year)
    fit.save("weibull.json")
    assert ob.load("weibull.json").model == fit.model
