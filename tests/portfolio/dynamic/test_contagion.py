import numpy as np
import pytest

import obligor as ob
from tests.portfolio.dynamic.checks import assert_share


@pytest.mark.parametrize("jump", [0.3, -0.04])
def test_a_secondary_firm_follows_jarrow_and_yus_formula(jump):
    primary, own, t = 0.2, 0.05, np.array([0, 1, 5])
    pool = ob.Contagion(model=ob.HazardCurve.flat([primary, own]), hazard_jumps=[[0, 0], [jump, 0]])
    mixed = (primary * np.exp(-jump * t) - jump * np.exp(-primary * t)) / (primary - jump)
    expected = 1 - np.array([np.exp(-primary * t), np.exp(-own * t) * mixed])
    np.testing.assert_allclose(pool.default_probability(t), expected, atol=1e-13)
    times = pool.simulate(5, scenarios=100_000, seed=1).times
    assert_share(times[:, None] <= t[:, None], expected)


@pytest.mark.parametrize(
    ("model", "jumps"),
    [
        (ob.HazardCurve(times=[1, 3], hazards=[[0.02, 0.2], [0.1, 0], [0.05, 0.05]]), [1, 0, 0.3]),
        (ob.HazardCurve.flat(np.repeat([0.01, 0.03], 20)), 0.01),
        (ob.BlackCox(assets=[1.5, 2], barrier=1, volatility=0.25, rate=0.03), [[0, 0.4], [0.2, 0]]),
    ],
)
def test_looping_defaults_match_the_forward_equation(model, jumps):
    pool = ob.Contagion(model=model, hazard_jumps=jumps)
    expected = pool.default_probability(4)
    assert np.all(expected > model.default_probability(4))
    assert_share(pool.simulate(4, scenarios=30_000, seed=2).times <= 4, expected)


def test_no_contagion_leaves_the_curves_alone():
    model = ob.HazardCurve(times=[1, 3], hazards=[[0.02, 0.2], [0.1, 0]])
    found = ob.Contagion(model=model, hazard_jumps=0).default_probability([[5, 0.3]])
    np.testing.assert_allclose(found, model.default_probability([[5, 0.3]]), atol=1e-13)


def test_bad_input_is_named():
    model = ob.HazardCurve.flat(np.linspace(0.01, 0.02, 30))
    with pytest.raises(ob.InputError, match="30 by 30"):
        ob.Contagion(model=model, hazard_jumps=[0.1, 0.2])
    with pytest.raises(ob.InputError, match="negative hazard_jumps"):
        ob.Contagion(model=model, hazard_jumps=-0.001).simulate(1, scenarios=10, seed=0)
    with pytest.raises(ob.InputError, match="simulate"):
        ob.Contagion(model=model, hazard_jumps=0.1).default_probability(1)
