# ruff: noqa: E501 (a command reads best on one line)
import subprocess
import sys

import pytest

import obligor as ob
from obligor.cli.demo import write_samples
from tests.cli.running import rows, run
from tests.shared_data import shared_file

FIRST_COLUMNS = {
    "fit/curves.csv": "name, date, model, horizon, default_probability, hazard",
    "fit/residuals.csv": "name, date, model, tenor, quote_bp, model_bp",
    "fit/parameters.csv": "name, date, model, parameter, value",
    "fit/status.csv": "name, date, model, status, reason",
    "price/prices.csv": "id, name, model, value",
    "loss/summary.csv": "measure, level, value, standard_error",
    "loss/contributions.csv": "name, expected_loss, es_contribution",
}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    result = run("demo", folder)
    assert result.exit_code == 0, result.output
    return folder


@pytest.fixture
def samples(tmp_path, monkeypatch):
    write_samples(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(("file", "columns"), FIRST_COLUMNS.items())
def test_each_file_starts_with_its_columns(demo, file, columns):
    assert ", ".join(rows(demo / file)[0]).startswith(columns)


def test_the_files_hold_what_the_library_gives(demo):
    fits = ob.load(demo / "fit" / "fit.json")
    assert list(fits) == ["hazard", "jump-diffusion"]
    cds = ob.CDS(trade_date="2024-04-25", maturity="2029-06-20", coupon=0.01, notional=1e7)
    for model, fit in fits.items():
        key = {"name": "ACME", "model": model}.items()
        curve = {float(r["horizon"]): r for r in rows(demo / "fit/curves.csv") if key <= r.items()}
        assert float(curve[5]["default_probability"]) == pytest.approx(
            fit["ACME"].model.default_probability(5)
        )
        first = next(r for r in rows(demo / "price/prices.csv") if key <= r.items())
        assert float(first["value"]) == pytest.approx(
            ob.price(cds, fit["ACME"].model, fit["ACME"].rates).value
        )


def test_the_demo_never_overwrites_a_file_of_the_user(tmp_path):
    (tmp_path / "quotes.csv").write_text("mine")
    assert run("demo", tmp_path).exit_code == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("quotes.csv", "mine")
    ]


def test_failed_and_unreadable_rows_are_listed_and_the_rest_written(tmp_path):
    text = "name,1Y,5Y\nGOOD,50,100\nINVERTED,5000,200\nTYPO,5O,100\n"
    options = ["--model", "hazard", "--date", "2024-04-25", "--units", "bp", "--out", tmp_path]
    result = run("fit", "-", *options, input=text)
    assert result.exit_code == 3
    status = {row["name"]: row for row in rows(tmp_path / "status.csv")}
    assert [row["status"] for row in status.values()] == ["ok", "failed", "failed"]
    assert "5Y" in status["INVERTED"]["reason"]
    assert "line 4" in status["TYPO"]["reason"]
    assert {row["name"] for row in rows(tmp_path / "curves.csv")} == {"GOOD"}
    assert "No rates were given" in result.stdout

    run("fit", "-", *options, "--floor", input=text)
    assert rows(tmp_path / "status.csv")[1]["status"] == "warning"


def test_a_fixed_parameter_reaches_the_model_that_has_it(samples):
    assert (
        run("fit", "quotes.csv", "--model", "hazard,black-cox", "--fix", "volatility=25%").exit_code
        == 0
    )
    assert set(ob.load("obligor-out", "black-cox").model.volatility) == {0.25}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fit absent.csv", "absent.csv"),
        ("fit quotes.csv --model hazzard", "Did you mean 'hazard'"),
        ("fit quotes.csv --model merton", "BlackCox or JumpDiffusion"),
        ("fit quotes.csv --fix jump_rte=1", "Did you mean 'jump_rate'"),
        ("fit quotes.csv --fix volatility", "NAME=VALUE"),
        ("fit quotes.csv --window 20", "history of equity"),
        ("fit quotes.csv --horizons 1,x", "--horizons"),
        ("fit quotes.csv --model hazard --format doc", "format"),
        ("fit quotes.csv --out quotes.csv", "is a file"),
        ("price trades.csv --fit nowhere", "nowhere"),
        ("curve merton assets=2", "needs debt, volatility, rate"),
        ("curve merton assets=2 debt=1 rate=0 volatility=-1", "volatility must be"),
        ("curve ratings", "matrix=FILE"),
        ("convert", "one of --spread and --upfront"),
    ],
)
def test_a_bad_call_is_one_plain_line_and_writes_nothing(samples, arguments, words):
    result = run(*arguments.split())
    assert result.exit_code == 2
    assert words in result.stderr.splitlines()[-1]
    assert not (samples / "obligor-out").exists()


@pytest.mark.parametrize(
    ("arguments", "figure"),
    [
        ("jump-diffusion assets=2 barrier=1 volatility=15% rate=0.05 jump_rate=0.05 jump_mean=0 jump_std=0.5", "0.043222"),
        ("affine intensity=.01 reversion=.6 level=.02 volatility=.141 jump_rate=.2 jump_mean=.1", "0.167115"),
        ("unknown-barrier volatility=.2 rate=.06", "0.217624"),
        ("noisy-assets assets=86.3 age=1 report=86.3 noise=.1 barrier=78 volatility=.05 rate=.01125", "0.236651"),
        ("merton-jumps assets=2 debt=1 volatility=.15 rate=.05 jump_rate=.05 jump_mean=0 jump_std=.5", "0.023209"),
        ("hazard hazard=200bp", "0.095162"),
        ("hazard times=1,5 hazards=0.06,0.01", "0.095162"),
        ("gaussian intensity=2% reversion=1 level=2% volatility=0", "0.095162"),
        ("firm-hazard base=2% asset_loading=0 rate_loading=0 assets=1 volatility=.1 rate=5% rate.reversion=1 rate.level=5% rate.volatility=1%", "0.095162"),
        ("ratings matrix=ratings.csv rating=B --horizons 1", " 0.05 "),
    ],
)  # fmt: skip
def test_curve_prints_known_probabilities(samples, arguments, figure):
    result = run("curve", *arguments.split())
    assert result.exit_code == 0
    assert figure in result.stdout


def test_convert_goes_there_and_back():
    def figures(*quote):
        lines = run("convert", *quote, "--date", "2024-04-25", "--rates", "3%").stdout.splitlines()
        return {line[:24].strip(): float(line[24:].replace(",", "")) for line in lines[:6]}

    there = figures("--spread", "250bp")
    assert there["Accrued"] == round(1e7 * 0.01 * 37 / 360, 2)
    assert there["Cash amount"] == pytest.approx(there["Upfront"] - there["Accrued"], abs=0.011)
    assert figures("--upfront", f"{there['Upfront (% of notional)']}%")["Quoted spread (bp)"] == 250


def test_every_model_is_fitted_and_ranked(samples):
    assert run("fit", "quotes.csv", "--model", "all", "--no-report").exit_code == 0
    acme = [row for row in rows("obligor-out/status.csv") if row["name"] == "ACME"]
    acme.sort(key=lambda row: float(row["error"]))
    assert [float(row["rank"]) for row in acme] == list(range(1, 10))
    assert not (samples / "obligor-out" / "report.html").exists()


def test_a_price_history_gives_a_rolling_default_probability(tmp_path):
    facts = ["--debt", "1042m", "--shares", "100m", "--rates", "3%", "--start", "2010-01-01"]
    options = ["--date", "2012-03-30", "--window", 250, "--step", 60, "--horizons", 1]
    assert (
        run("fit", shared_file("equity/RSHCQ.csv"), *facts, *options, "--out", tmp_path).exit_code
        == 0
    )
    probabilities = [float(row["default_probability"]) for row in rows(tmp_path / "curves.csv")]
    assert probabilities[-1] > 100 * probabilities[0]


def test_help_loads_no_numerical_library():
    script = (
        "import sys, obligor.cli.main as cli\n"
        "try: cli.app(['--help'])\n"
        "except SystemExit: print({'numpy', 'numba', 'scipy', 'polars', 'plotly'} & set(sys.modules))"
    )
    said = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert said.stdout.splitlines()[-1] == "set()"


def test_a_fitted_recovery_is_among_the_parameters(samples):
    assert run("fit", "quotes.csv", "--model", "gaussian", "--fit-recovery").exit_code == 0
    fitted = [r for r in rows("obligor-out/parameters.csv") if r["parameter"] == "recovery"]
    assert [float(r["value"]) for r in fitted] == ob.load("obligor-out").recovery.tolist()
