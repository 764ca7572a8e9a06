import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, stats

import obligor as ob
from obligor.numerics.kinds import Floats, Positive, Years
from obligor.portfolio.dependence import conditionals_of

PAIR = ob.HazardCurve(times=[1.3, 4], hazards=[[0.02, 0.2], [0.3, 0.05]])
MANY = ob.HazardCurve.flat([0, 1e-9, 1e-3, 0.02, 0.5, 1e3])


def gaussian(u, v, rho=0.4):
    """By Plackett's identity."""
    x, y = stats.norm.ppf([u, v])

    def density(r):
        return np.exp(-(x * x - 2 * r * x * y + y * y) / (2 - 2 * r * r)) / np.sqrt(1 - r * r)

    return u * v + integrate.quad(density, 0, rho)[0] / (2 * np.pi)


def student(u, v, rho=0.4, nu=3):
    """By the conditional law of one t variable given the other."""
    x, y = stats.t.ppf([u, v], nu)

    def density(s):
        spread = np.sqrt((nu + s * s) * (1 - rho**2) / (nu + 1))
        return stats.t.pdf(s, nu) * stats.t.cdf((y - rho * s) / spread, nu + 1)

    return integrate.quad(density, -np.inf, x, epsabs=1e-12)[0]


def clayton(u, v):
    return (u**-2.0 + v**-2.0 - 1) ** -0.5


def gumbel(u, v):
    return np.exp(-(((-np.log(u)) ** 1.7 + (-np.log(v)) ** 1.7) ** (1 / 1.7)))


def shocks(u, v):
    return min(u**0.7 * v, u * v**0.4)


def survival(copula):
    return lambda u, v: u + v - 1 + copula(1 - u, 1 - v)


CASES = {
    "gaussian": (ob.GaussianCopula(model=PAIR, correlation=0.4), gaussian),
    "factors": (ob.GaussianCopula(model=PAIR, loadings=[[0.8, 0.2], [0.6, -0.4]]), gaussian),
    "matrix": (
        ob.GaussianCopula.from_matrix(PAIR, [[1, -0.5], [-0.5, 1]]),
        lambda u, v: gaussian(u, v, -0.5),
    ),
    "student": (ob.StudentCopula(model=PAIR, correlation=0.4, degrees=3), student),
    "clayton": (ob.ClaytonCopula(model=PAIR, theta=2), clayton),
    "survival clayton": (ob.ClaytonCopula(model=PAIR, theta=2, survival=True), survival(clayton)),
    "gumbel": (ob.GumbelCopula(model=PAIR, theta=1.7), gumbel),
    "survival gumbel": (ob.GumbelCopula(model=PAIR, theta=1.7, survival=True), survival(gumbel)),
    "shocks": (ob.CommonShocks(model=PAIR, shares=[[0.3], [0.6]]), survival(shocks)),
}


def within_error(hits, chance, errors=4):
    return np.all(
        np.abs(hits.mean(axis=-1) - chance)
        <= errors * np.sqrt(chance * (1 - chance) / hits.shape[-1]) + 1e-12
    )


@pytest.mark.parametrize("case", CASES)
def test_simulated_times_follow_the_copula(case):
    copula, formula = CASES[case]
    times = pickle.loads(pickle.dumps(copula)).simulate(5, scenarios=100_000, seed=1).times
    for s, t in [(5, 5), (1, 3), (4, 0.2)]:
        u, v = PAIR[0].default_probability(s), PAIR[1].default_probability(t)
        assert within_error(np.array([times[0] <= s, times[1] <= t]), np.array([u, v]))
        assert within_error((times[0] <= s) & (times[1] <= t), formula(u, v))


@pytest.mark.parametrize("case", CASES)
def test_the_chance_that_both_default_follows_the_copula(case):
    copula, formula = CASES[case]
    found = ob.loss_distribution(ob.Book(exposure=[1, 1], lgd=1), copula, horizon=2, level=0.9)
    both = found.exceedance(1.5)
    assert (found.method == "recursion") == (case not in ("factors", "shocks"))
    expected = formula(*PAIR.default_probability(2))
    assert both.value == pytest.approx(expected, abs=1e-9 + 4 * both.standard_error)


EXTREMES = [
    (ob.GaussianCopula(model=MANY, correlation=0), "independent"),
    (ob.GaussianCopula(model=MANY, correlation=1), "comonotone"),
    (ob.GaussianCopula(model=MANY, correlation=1 - 1e-9), "comonotone"),
    (ob.StudentCopula(model=MANY, correlation=0, degrees=1e12), "independent"),
    (ob.StudentCopula(model=MANY, correlation=0.5, degrees=0.5), None),
    (ob.StudentCopula(model=MANY, correlation=1, degrees=4), "comonotone"),
    (ob.ClaytonCopula(model=MANY, theta=0), "independent"),
    (ob.ClaytonCopula(model=MANY, theta=1e6), "comonotone"),
    (ob.ClaytonCopula(model=MANY, theta=1e6, survival=True), "comonotone"),
    (ob.GumbelCopula(model=MANY, theta=1), "independent"),
    (ob.GumbelCopula(model=MANY, theta=1 + 1e-9, survival=True), "independent"),
    (ob.GumbelCopula(model=MANY, theta=1e6), "comonotone"),
    (ob.GumbelCopula(model=MANY, theta=1e6, survival=True), "comonotone"),
    (ob.CommonShocks(model=MANY, shares=[0.0]), "independent"),
    (ob.CommonShocks(model=MANY, shares=[1.0]), "comonotone"),
]


@pytest.mark.parametrize(("copula", "limit"), EXTREMES)
def test_extreme_parameters_keep_the_marginals_and_reach_the_limits(copula, limit):
    p = MANY.default_probability(2)
    both = {"independent": p[3] * p[4], "comonotone": p[3], None: None}[limit]
    defaulted = copula.simulate(2, scenarios=20_000, seed=2).times <= 2
    assert within_error(defaulted, p)
    assert both is None or within_error(defaulted[3] & defaulted[4], both)
    for states in conditionals_of(copula, [2.0]) or ():
        np.testing.assert_allclose(states.weights @ states.probabilities, p, rtol=1e-5, atol=1e-13)
        joint = states.weights @ states.probabilities[:, 3:5].prod(axis=1)
        assert both is None or joint == pytest.approx(both, rel=1e-6)


def test_a_common_shock_strikes_at_one_instant():
    hazards = np.array([0.1, 0.25])
    copula = ob.CommonShocks(model=ob.HazardCurve.flat(hazards), shares=0.05 / hazards[:, None])
    times = copula.simulate(100, scenarios=40_000, seed=0).times
    assert within_error(times[0] == times[1], 0.05 / 0.3)


@dataclass(frozen=True, kw_only=True)
class Weibull(ob.DefaultTimeModel):
    scale: Positive

    def log_survival(self, t: Years) -> Floats:
        return -((t / self.scale) ** 1.5)


def test_a_users_own_model_gives_the_times():
    copula = ob.GaussianCopula(model=Weibull(scale=[2.0, 6.0]), correlation=1)
    times = copula.simulate(10, scenarios=2000, seed=0).times
    both = np.isfinite(times[1])
    assert both.any()
    np.testing.assert_allclose(times[1, both], 3 * times[0, both], atol=2e-5)


@dataclass(frozen=True, kw_only=True)
class Improper(ob.DefaultTimeModel):
    def log_survival(self, t: Years) -> Floats:
        return 0.01 * t


@pytest.mark.parametrize("method", ["recursion", "large-pool", "simulation"])
def test_a_negative_probability_is_refused(method):
    copula = ob.GaussianCopula(model=Improper(), correlation=0.2)
    with pytest.raises(ob.InputError, match="default probability must be from 0 to 1"):
        ob.loss_distribution(ob.Book(exposure=1, lgd=1), copula, method=method)


def test_times_keep_the_corners_of_a_hazard_curve():
    curves = ob.HazardCurve(times=[1.25, 2.1, 9], hazards=[[0.1, 0, 0.7], [0.2, 0.2, 0.2]])
    times = ob.GaussianCopula(model=curves, correlation=1).simulate(5, scenarios=500, seed=0).times
    both = np.isfinite(times).all(axis=0)
    assert both.any()
    np.testing.assert_allclose(-curves[0].log_survival(times[0, both]), 0.2 * times[1, both])


def test_merton_serves_for_a_horizon_but_not_for_times():
    firms = ob.Merton(assets=[1.5, 2], debt=1, volatility=0.3, rate=0.03)
    copula = ob.GaussianCopula(model=firms, correlation=0.4)
    found = ob.loss_distribution(ob.Book(exposure=[1, 1], lgd=1), copula, horizon=2)
    assert found.probabilities[2] == pytest.approx(gaussian(*firms.default_probability(2)))
    with pytest.raises(ob.InputError, match="BlackCox or JumpDiffusion"):
        copula.simulate(2, scenarios=10, seed=0)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ob.GaussianCopula(model=PAIR), "correlation or loadings"),
        (lambda: ob.GaussianCopula(model=PAIR, correlation=1.2), "at most 1, not 1.2"),
        (lambda: ob.GaussianCopula(model=PAIR, loadings=[0.8, 0.8]), "squared loadings"),
        (lambda: ob.GaussianCopula(model=PAIR, correlation=[0.1] * 3), "do not broadcast"),
        (lambda: ob.GaussianCopula(model=0.01, correlation=0.1), "must be a Model"),
        (lambda: ob.GumbelCopula(model=PAIR, theta=0.5), "theta must be"),
        (lambda: ob.CommonShocks(model=PAIR, shares=[0.6, 0.6]), "sum of a name's shares"),
    ],
)
def test_bad_parameters_are_refused(build, message):
    with pytest.raises(ob.InputError, match=message):
        build()
