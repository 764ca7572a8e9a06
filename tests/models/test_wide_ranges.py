"""Seeded wide ranges, against routes that share no code with the models."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import obligor as ob
from obligor.numerics.values import parameters
from tests.models.examples import MODELS

T = np.array([0, 1 / 365, 1, 10, 50])


def spread_out(random, low, high):
    """Uniform in the logarithm, but often zero or next to it."""
    usual = np.exp(random.uniform(np.log(low), np.log(high)))
    return usual * random.choice([0, 1e-9, 1], p=[0.15, 0.15, 0.7])


def riccati(firm, t, loss, discounted):
    """E[exp(-discounted·∫r - loss·∫λ)] is exp(a + b·r + c·ln V)."""
    rate, volatility = firm.rate, firm.volatility

    def jump(power):
        return firm.jump_rate * np.expm1(power * firm.jump_mean + (power * firm.jump_std) ** 2 / 2)

    def slopes(_, state):
        _, b, c = state
        drift = b * rate.reversion * rate.level - c * (volatility**2 / 2 + jump(1))
        x, y = b * rate.volatility, c * volatility
        variance = x * x + y * y + 2 * firm.rate_correlation * x * y
        return [
            drift + variance / 2 + jump(c) - loss * firm.base,
            c - rate.reversion * b - discounted - loss * firm.rate_loading,
            loss * firm.asset_loading,
        ]

    a, b, c = solve_ivp(slopes, (0, t), [0, 0, 0], "DOP853", rtol=1e-11, atol=1e-14).y[:, -1]
    return np.exp(a + b * rate.rate + c * np.log(firm.assets))


@pytest.mark.parametrize("seed", range(12))
def test_the_gaussian_models_solve_their_riccati_equations(seed):
    random = np.random.default_rng(seed)
    reversion, volatility = spread_out(random, 0.01, 5), spread_out(random, 1e-3, 0.02)
    start, level = random.uniform(-0.03, 0.1, 2)
    firm = ob.FirmValueHazard(
        base=0.4,
        asset_loading=spread_out(random, 1e-3, 0.03),
        rate_loading=random.uniform(-0.5, 0.5),
        assets=random.uniform(0.5, 3),
        volatility=spread_out(random, 0.02, 0.6),
        rate=ob.Vasicek(rate=start, reversion=reversion, level=level, volatility=volatility),
        rate_correlation=random.uniform(-1, 1),
        jump_rate=spread_out(random, 0.1, 500),
        jump_mean=-spread_out(random, 1e-3, 0.02),
        jump_std=spread_out(random, 1e-3, 0.03),
    )
    gaussian = ob.GaussianIntensity(
        intensity=0.4 + start, reversion=reversion, level=0.4 + level, volatility=volatility
    )
    for t in (1 / 365, 12):
        found = firm.survival(t), firm.zero_price(t, ob.RecoveryOfMarket(0.3)), gaussian.survival(t)
        rate_alone = replace(firm, asset_loading=0, rate_loading=1)
        expected = riccati(firm, t, 1, 0), riccati(firm, t, 0.7, 1), riccati(rate_alone, t, 1, 0)
        assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_a_chain_and_its_shift_follow_the_exponential_of_the_generator(seed):
    random = np.random.default_rng(seed)
    generator = np.array([[spread_out(random, 1e-4, 2) for _ in range(5)] for _ in range(5)])
    generator[-1] = 0
    generator -= np.diag(generator.sum(axis=1))
    chain = ob.RatingChain.from_matrix(expm(generator / 10), columns=list("ABCED"), horizon=0.1)
    expected = np.array([expm(generator * t)[:-1, -1] for t in T]).T
    shifted = ob.Shifted(model=MODELS["affine"][0], curve=chain)
    for model in (chain, shifted):
        found = model.default_probability(T)
        assert found == pytest.approx(expected, abs=1e-7)
        assert np.all((found >= 0) & (found <= 1) & (model.hazard(T) >= 0))


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_number_that_is_not_finite_is_refused_by_name(model, bad):
    for name, value in parameters(model).items():
        if isinstance(value, float | np.ndarray) and np.asarray(value).dtype.kind == "f":
            with pytest.raises(ob.InputError, match=name):
                replace(model, **{name: value + bad})
    with pytest.raises(ob.InputError, match=r"^t must"):
        model.survival([1, bad])


def test_a_minute_cumulative_hazard_is_simulated_quietly():
    firm = ob.CreditGrades(
        equity=0.968,
        debt=1,
        equity_volatility=7e-7,
        barrier_mean=0.347,
        barrier_std=0.0356,
        exact=True,
    )
    assert np.isinf(firm.simulate(5, paths=100, seed=1).times).all()
