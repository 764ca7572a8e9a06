from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import obligor as ob
from obligor.models.intensity.paths import bridge_integral
from obligor.portfolio.dependence import conditionals_of
from obligor.portfolio.dynamic.affine_integral import riccati_step
from tests.portfolio.dynamic.checks import assert_share

FACTOR = ob.AffineIntensity(
    intensity=0.01, reversion=0.6, level=0.02, volatility=0.141, jump_rate=0.2, jump_mean=0.1
)
POOL = ob.FactorIntensity(
    model=ob.AffineIntensity(intensity=[0.01, 0.03, 0], reversion=0.3, level=0.02, volatility=0.1),
    factor=FACTOR,
    loading=[1, 0.5, 3],
)


@pytest.mark.parametrize(
    "changes", [{}, {"volatility": 0}, {"reversion": 0}, {"volatility": 0, "reversion": 0}]
)
def test_joint_survival_solves_the_riccati_equations(changes):
    y, times = replace(FACTOR, **changes), [5, 1, 3]

    def slopes(_, state, load):
        b = state[1]
        jumps = y.jump_rate * (1 - 1 / (1 + y.jump_mean * b))
        return y.reversion * y.level * b + jumps, load - y.reversion * b - (
            y.volatility * b
        ) ** 2 / 2

    state = [0, 0]
    for span, load in [(2, 1), (2, 4), (1, 4.5)]:
        state = solve_ivp(slopes, (0, span), state, args=(load,), rtol=1e-12, atol=1e-14).y[:, -1]
    own = np.prod([name.survival(t) for name, t in zip(POOL.model, times, strict=True)])
    expected = own * np.exp(-state[0] - state[1] * y.intensity)
    assert replace(POOL, factor=y).joint_survival(times) == pytest.approx(expected, rel=1e-10)


def test_one_name_alone_has_the_reference_curve():
    pool = ob.FactorIntensity(model=ob.HazardCurve.flat([0, 0.5]), factor=FACTOR)
    expected = [0.0200973170, 0.1671150673, 0.3414315028]
    np.testing.assert_allclose(pool.default_probability([1, 5, 10])[0], expected, atol=1e-10)
    alone = pool.joint_survival([[1, 0], [5, 0], [10, 0]])
    np.testing.assert_allclose(1 - alone, expected, atol=1e-10)


def test_simulation_matches_the_closed_form():
    times = POOL.simulate(5, scenarios=30_000, seed=1).times
    assert_share(times <= 2, POOL.default_probability(2))
    assert_share(np.all(times > [[5], [1], [3]], axis=0), POOL.joint_survival([5, 1, 3]))


@given(st.floats(0, 0.5), st.floats(0, 5), st.floats(0, 1), st.floats(0, 3), st.floats(0, 30))
def test_conditionals_reproduce_the_closed_form_or_are_withheld(start, speed, noise, jumps, t):
    factor = replace(FACTOR, intensity=start, reversion=speed, volatility=noise, jump_rate=jumps)
    pool = replace(POOL, factor=factor)
    for state in conditionals_of(pool, [t]) or ():
        assert state.weights.min() >= 0
        margins = state.weights @ state.probabilities
        np.testing.assert_allclose(margins, pool.default_probability(t), rtol=1e-4, atol=1e-9)
        survival = state.weights @ np.prod(1 - state.probabilities, axis=1)
        assert survival == pytest.approx(pool.joint_survival(t), abs=1e-4)


def test_bad_input_is_named():
    with pytest.raises(ob.InputError, match="each of the 3 names"):
        POOL.joint_survival([1, 2])
    with pytest.raises(ob.InputError, match="single intensity"):
        replace(POOL, factor=POOL.model)
    with pytest.raises(ob.InputError, match="BlackCox"):
        replace(POOL, model=ob.Merton(assets=2, debt=1, volatility=0.2, rate=0))


@pytest.mark.parametrize(("steps", "bias"), [(32, -1.6e-3), (128, -1e-4)])
def test_the_grid_biases_the_survival_of_100_names_as_documented(steps, bias):
    """The simulator's trend is linear in the factor's grid values, so its transform is exact."""
    factor, step = replace(FACTOR, jump_rate=0), 5 / steps
    fixed = 100 * bridge_integral(0, 0, factor.reversion, factor.level, step)
    each_end = 100 * bridge_integral(1, 0, factor.reversion, 0, step)
    total = slope = 0.0
    for _ in range(steps):
        part, slope = riccati_step(factor, step, 0.0, slope + each_end)
        total, slope = total + part + fixed, slope + each_end
    pool = ob.FactorIntensity(model=ob.HazardCurve.flat(np.zeros(100)), factor=factor)
    found = np.exp(-total - slope * factor.intensity) / pool.joint_survival(5) - 1
    assert found == pytest.approx(bias, rel=0.05)
