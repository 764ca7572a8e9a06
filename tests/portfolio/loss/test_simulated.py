import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import obligor as ob
from obligor.numerics.kinds import Fraction

RANDOM = np.random.default_rng(0)
CURVES = ob.HazardCurve.flat(RANDOM.uniform(0.002, 0.04, 30))
BOOK = ob.Book(exposure=RANDOM.integers(1, 60, 30), lgd=1, sector=RANDOM.choice(["a", "b"], 30))
GAUSSIAN = ob.GaussianCopula(model=CURVES, correlation=0.25)


def test_glasserman_and_li():
    k = np.arange(1000)
    pd = 0.01 * (1 + np.sin(16 * np.pi * (k + 1) / 1000))
    loadings = np.zeros((1000, 21))
    loadings[:, 0], loadings[k, 1 + k // 100], loadings[k, 11 + k // 10 % 10] = 0.8, 0.4, 0.4
    copula = ob.GaussianCopula(model=ob.HazardCurve.flat(-np.log1p(-pd)), loadings=loadings)
    book = ob.Book(exposure=np.linspace(1, 100, 1000), lgd=1)
    found = ob.loss_distribution(book, copula, scenarios=40_000)
    tail = found.exceedance([10_000, 14_000, 18_000, 22_000, 30_000, 40_000])

    theirs = np.array([0.0114, 0.0065, 0.0037, 0.0021, 0.0006, 0.0001])
    their_reduction = np.array([33, 53, 83, 125, 278, 977])
    # Theirs are simulated and rounded too: they are given the error of 10,000 scenarios.
    their_error = np.sqrt(theirs / their_reduction / 10_000)
    margin = 3 * np.hypot(their_error, tail.standard_error) + 0.00005
    assert np.all(np.abs(tail.value - theirs) < margin)
    plain = np.array([0.01105, 0.00617, 0.00366, 0.00213, 0.00064, 0.00006])
    margin = 3 * np.hypot(np.sqrt(plain / 400_000), tail.standard_error)
    assert np.all(np.abs(tail.value - plain) < margin)
    reduction = tail.value * (1 - tail.value) / 40_000 / tail.standard_error**2
    assert np.all(reduction >= their_reduction)


@pytest.mark.parametrize(
    "copula",
    [
        GAUSSIAN,
        ob.GaussianCopula(model=CURVES, correlation=0),
        ob.GaussianCopula(model=CURVES, loadings=np.resize([0.7, -0.7], 30)[:, None]),
        ob.StudentCopula(model=CURVES, correlation=0.2, degrees=4),
        ob.ClaytonCopula(model=CURVES, theta=0.2),
        ob.GumbelCopula(model=CURVES, theta=1.1, survival=True),
    ],
)
def test_importance_sampling_agrees_with_the_recursion(copula):
    exact = ob.loss_distribution(BOOK, copula, method="recursion")
    found = ob.loss_distribution(BOOK, copula, scenarios=50_000)
    shortfall = found.expected_shortfall
    assert np.all(shortfall.standard_error < 0.006 * shortfall.value)
    assert np.all(
        abs(shortfall.value - exact.expected_shortfall.value) < 4 * shortfall.standard_error
    )
    losses = [0, 30, *exact.var.value]
    tail = found.exceedance(losses)
    assert np.all(abs(tail.value - exact.exceedance(losses).value) < 4 * tail.standard_error)
    for by in ("name", "sector"):
        parts, expected = found.contributions(by), exact.contributions(by)
        miss = parts["es_contribution"] - expected["es_contribution"]
        assert np.all(abs(miss) < 4.5 * parts["es_standard_error"])
        assert parts["es_contribution"].sum() == pytest.approx(shortfall.value[1], rel=1e-12)
        np.testing.assert_allclose(parts["expected_loss"], expected["expected_loss"], rtol=1e-8)


@pytest.mark.parametrize(
    ("method", "level"), [("importance-sampling", 0.999), ("simulation", 0.95)]
)
def test_intervals_cover_as_often_as_they_claim(method, level):
    exact = ob.loss_distribution(BOOK, GAUSSIAN, level=level)

    def figures(found):
        parts, tail = found.contributions(), found.exceedance(exact.var.value)
        estimates = (found.var, found.expected_shortfall, tail)
        values = [estimate.value for estimate in estimates]
        errors = [estimate.standard_error for estimate in estimates]
        return np.hstack([[values, errors], [parts["es_contribution"], parts["es_standard_error"]]])

    options = {"level": level, "method": method, "scenarios": 4000}
    runs = [ob.loss_distribution(BOOK, GAUSSIAN, seed=seed, **options) for seed in range(300)]
    values, errors = np.array([figures(run) for run in runs]).transpose(1, 0, 2)
    covered = np.mean(np.abs(values - figures(exact)[0]) <= 1.96 * errors + 1e-9, axis=0)
    margin = 3 * np.sqrt(0.95 * 0.05 / 300)
    assert np.all(np.abs([*covered[:3], covered[3:].mean()] - np.array(0.95)) < margin), covered


def test_random_recovery_follows_its_beta_law():
    copula = ob.GaussianCopula(model=ob.HazardCurve.flat(0.1), correlation=0.2)
    found = ob.loss_distribution(ob.Book(exposure=10, recovery=0.4, recovery_std=0.2), copula)
    pd, losses = -np.expm1(-0.1), np.array([1.0, 5, 9])
    tail = found.exceedance(losses)
    assert np.all(abs(tail.value - pd * stats.beta.sf(losses / 10, 3, 2)) < 4 * tail.standard_error)
    assert found.expected_loss.value == pytest.approx(6 * pd)
    contribution = found.contributions()["es_contribution"][0]
    assert contribution == pytest.approx(found.expected_shortfall.value[1], rel=1e-12)


@dataclass(frozen=True, kw_only=True)
class Together(ob.Dependence):
    """All names default at one exponential time, each with its own `assets`."""

    assets: Fraction

    def _draw(self, horizon, scenarios, random):
        times = np.tile(random.exponential(10, scenarios), (self.size, 1))
        hit = times <= horizon
        return np.where(hit, times, np.inf), np.where(hit, self.assets[:, None], np.nan)


def test_any_dependence_feeds_the_measures_with_recovery_from_the_assets():
    claims = ob.Seniority([0, 0.5, 0], [0.5, 1, 1])
    book = ob.Book(name=["a", "a", "b"], exposure=10, recovery=claims, sector=["s", "j", "j"])
    found = ob.loss_distribution(book, Together(assets=[0.7, 0.2]), scenarios=20_000)
    np.testing.assert_allclose(found.losses, [0, 14])
    np.testing.assert_allclose(found.contributions()["es_contribution"], [6, 8])
    np.testing.assert_allclose(found.contributions("sector")["es_contribution"], [0, 14], atol=1e-9)
    mean = found.expected_loss
    assert abs(mean.value + 14 * np.expm1(-0.1)) < 4 * mean.standard_error
    assert found.contributions()["expected_loss"].sum() == pytest.approx(mean.value)


def test_a_thin_tail_is_warned_of():
    with pytest.warns(ob.ModelWarning, match=r"reach the 99\.9% VaR"):
        ob.loss_distribution(BOOK, GAUSSIAN, method="simulation", scenarios=2000)


def test_memory_does_not_grow_with_names_times_scenarios(monkeypatch):
    monkeypatch.setenv("OBLIGOR_THREADS", "1")
    copula = ob.GaussianCopula(model=ob.HazardCurve.flat(np.full(20_000, 0.01)), correlation=0.2)
    book = ob.Book(exposure=np.linspace(1, 2, 20_000), lgd=0.5)
    ob.loss_distribution(BOOK, GAUSSIAN, scenarios=1000)
    peaks = []
    for scenarios in (1000, 5000):
        tracemalloc.start()
        ob.loss_distribution(book, copula, scenarios=scenarios)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert max(peaks) < 15e6
    assert peaks[1] < peaks[0] + 2e6
