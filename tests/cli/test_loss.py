import csv
from importlib.resources import files

import numpy as np
import pytest
import typer
from scipy import optimize, stats
from typer.testing import CliRunner

import obligor as ob
from obligor.cli.loss import loss
from tests.shared_data import shared_file

SAMPLES = files("obligor.cli") / "samples"
APP = typer.Typer()
APP.command()(loss)


@pytest.fixture
def run(tmp_path):
    def run(book, *flags, report=False):
        if isinstance(book, str):
            (tmp_path / "book.csv").write_text(book)
            book = tmp_path / "book.csv"
        arguments = [str(x) for x in (book, *flags, "--out", tmp_path / "out")]
        arguments += [] if report else ["--no-report"]
        return CliRunner().invoke(APP, arguments, catch_exceptions=False)

    return run


@pytest.fixture
def written(tmp_path):
    def written(name):
        with (tmp_path / "out" / f"{name}.csv").open() as stream:
            header, *rows = csv.reader(stream)
        return {title: [row[k] for row in rows] for k, title in enumerate(header)}

    return written


def numbers(cells):
    return np.array(cells, dtype=float)


def test_the_sample_book(run, written, tmp_path):
    result = run(SAMPLES / "book.csv", "--scenarios", 20_000, "--seed", 5, report=True)
    assert result.exit_code == 0
    assert "GRANITE BANK" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "importance sampling" in result.output
    assert "18 names are given in the book" in result.output
    summary, parts = written("summary"), written("contributions")
    assert list(summary) == ["measure", "level", "value", "standard_error"]
    assert summary["measure"] == ["expected_loss", "var", "var", "es", "es"]
    assert summary["level"] == ["", "0.99", "0.999", "0.99", "0.999"]
    assert list(parts)[:3] == ["name", "expected_loss", "es_contribution"]
    for table in (parts, written("sectors")):
        totals = [numbers(table[name]).sum() for name in ("expected_loss", "es_contribution")]
        np.testing.assert_allclose(totals, numbers(summary["value"])[[0, -1]])
    assert np.all(np.diff(numbers(written("distribution")["exceedance"])) <= 0)

    book = ob.read_book(SAMPLES / "book.csv")
    copula = ob.GaussianCopula(model=book.hazard_curve(), correlation=book.by_name("correlation"))
    found = ob.loss_distribution(book, copula, scenarios=20_000, seed=5)
    np.testing.assert_allclose(numbers(summary["value"]), found.table()["value"])


def test_the_shortfall_of_three_thousand_loans(run, written):
    path = shared_file("portfolio/gcpm_portfolio_pois.csv")
    assert run(path, "--correlation", 0.2).exit_code == 0
    summary = written("summary")
    shortfall, error = float(summary["value"][-1]), float(summary["standard_error"][-1])
    assert error < 0.005 * shortfall

    # Given the factor, a sum of 3,000 losses is normal to far within the standard error.
    exposure, lgd, pd = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(4, 5, 6)).T
    z = np.arange(1.5, 7.5, 0.01)
    p = stats.norm.cdf((stats.norm.ppf(pd) + np.sqrt(0.2) * z[:, None]) / np.sqrt(0.8))
    mean, std = p @ (exposure * lgd), np.sqrt(p * (1 - p) @ (exposure * lgd) ** 2)
    weights = 0.01 * stats.norm.pdf(z)
    var = optimize.brentq(lambda x: weights @ stats.norm.sf(x, mean, std) - 0.001, 4e8, 6e8)
    d = (mean - var) / std
    expected = var + weights @ (std * (d * stats.norm.cdf(d) + stats.norm.pdf(d))) / 0.001
    assert abs(shortfall - expected) < 4 * error


def test_probabilities_come_from_the_book_the_fit_or_the_rating(run, written, tmp_path):
    quotes = ob.CDSQuotes(
        name=["ACME", "OWN"], date="2024-04-25", tenors=["5Y"], spreads=[[0.01], [0.02]]
    )
    fit = ob.fit(ob.HazardCurve, quotes, 0.04)
    fit.save(tmp_path / "fit.json")
    book = (
        "name,exposure,lgd,pd,rating\nOWN,10,0.5,0.1,A\nLOST,10,0.5,,ZZ\nAcme,10,0.5,,B\n"
        "RATED,10,0.5,,BB+\nBROKEN,x,0.5,0.1,A\n"
    )
    result = run(book, "--fit", tmp_path, "--ratings", SAMPLES / "ratings.csv", "--horizon", "2Y")
    assert result.exit_code == 3
    for words in ("1 name are market-implied", "exact recursion", "Basel", "understated"):
        assert words in result.output
    rated = ob.read_ratings(SAMPLES / "ratings.csv").default_probability(2)[2]
    expected = [0.19, fit.model[0].default_probability(2), rated]
    parts, rejected = written("contributions"), written("rejected")
    assert parts["name"] == ["OWN", "Acme", "RATED"]
    np.testing.assert_allclose(numbers(parts["expected_loss"]), 5 * np.array(expected))
    assert rejected["line"] == ["3", "6"]
    assert "not in the fit; its rating ZZ is not in the table" in rejected["reason"][0]


PAIR = "name,exposure,lgd,pd\nA,1,0.5,0.1\nB,1,0.5,0.2\n"
CURVES = ob.HazardCurve.flat(-np.log([0.9, 0.8]))
LOADED = "name,exposure,lgd,pd,loading_a,loading_b\nA,1,0.5,0.1,0.5,0.3\nB,1,0.5,0.2,0.5,{}\n"


@pytest.mark.parametrize(
    ("book", "flags", "copula"),
    [
        (PAIR, "--correlation 30%", ob.GaussianCopula(model=CURVES, correlation=0.3)),
        (PAIR, "", ob.GaussianCopula(model=CURVES, correlation=[0.12080855, 0.12000545])),
        (
            PAIR,
            "--copula t --correlation 0.3",
            ob.StudentCopula(model=CURVES, correlation=0.3, degrees=4),
        ),
        (PAIR, "--copula clayton --correlation 0.5", ob.ClaytonCopula(model=CURVES, theta=1)),
        (
            PAIR,
            "--copula survival-gumbel --theta 2",
            ob.GumbelCopula(model=CURVES, theta=2, survival=True),
        ),
        (LOADED.format(0), "", ob.GaussianCopula(model=CURVES, loadings=[[0.5, 0.3], [0.5, 0]])),
    ],
)
def test_flags_choose_the_copula(run, written, book, flags, copula):
    assert run(book, "--level", "90", *flags.split()).exit_code == 0
    found = ob.loss_distribution(ob.Book(exposure=[1, 1], lgd=0.5), copula, level=0.9)
    np.testing.assert_allclose(numbers(written("summary")["value"]), found.table()["value"])


@pytest.mark.parametrize(
    ("book", "flags", "message"),
    [
        (PAIR, "--level 100", "--level must be"),
        (PAIR, "--horizon 0", "--horizon"),
        (PAIR, "--copula claytn", "Did you mean 'clayton'"),
        (PAIR, "--degrees 5", "--degrees is for"),
        (PAIR, "--theta 2", "--theta is for"),
        (PAIR, "--model hazard", "needs --fit"),
        (PAIR + "A,1,0.5,0.3\n", "", "positions on 'A'"),
        (LOADED.format(0.9), "", "loadings of 'B'"),
        (LOADED.format(0), "--copula gumbel", "cannot use loadings"),
        ("name,exposure,lgd,rating\nA,1,0.5,BB\n", "", "Give --ratings"),
        ("name,exposure,lgd\nA,1,0.5\n", "", "Give a pd column"),
    ],
)
def test_a_bad_call_writes_nothing(run, tmp_path, book, flags, message):
    with pytest.raises(ob.InputError, match=message):
        run(book, *flags.split())
    assert not (tmp_path / "out").exists()


def test_a_position_with_no_recovery_takes_the_one_that_implied_its_probability(
    run, written, tmp_path
):
    quotes = ob.CDSQuotes(
        name=["A", "B", "C"],
        date="2024-04-25",
        tenors=["5Y"],
        spreads=[[0.01], [0.02], [0.03]],
        recovery=[0.25, 0.1, 0.7],
    )
    fit = ob.fit(ob.HazardCurve, quotes, 0.04)
    fit.save(tmp_path / "fit.json")
    book = "name,exposure,lgd,pd\nB,10,,\nA,10,,\nA,10,0.5,\nC,10,,0.1\nLOST,10,,\n"
    output = " ".join(run(book, "--fit", tmp_path).output.split())
    a, b, _ = fit.model.default_probability(1)
    expected = numbers(written("contributions")["expected_loss"])
    np.testing.assert_allclose(expected, [9 * b, 12.5 * a, 0.6])
    assert "2 positions without one is the fit's" in output
    assert "10% to 25%" in output
    assert "40% is assumed for the 1 position" in output
