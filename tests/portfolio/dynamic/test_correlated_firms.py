import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import obligor as ob
from obligor.portfolio.dependence import time_sampler
from tests.portfolio.dynamic.checks import assert_share

JUMPING = ob.JumpDiffusion(
    assets=[2, 1.03, 2, 1.3],
    barrier=1,
    volatility=[0.15, 0.25, 0, 0.6],
    rate=[0.05, 0.03, 0.05, -0.01],
    jump_rate=[0.05, 0.2, 1, 1],
    jump_mean=[0, -0.3, 0, -0.2],
    jump_std=[0.5, 0.2, 0.035**0.5, 0.4],
)


@pytest.mark.parametrize("steps", [1, 100])
def test_each_firm_keeps_its_reference_law_whatever_the_grid(steps):
    pool = ob.CorrelatedFirms(
        model=JUMPING, correlation=0.5, common_jumps=0.6, jump_correlation=0.7, steps=steps
    )
    drawn = pool.simulate(5, scenarios=100_000, seed=1)
    assert_share(drawn.times <= 1, [0.0054152342, 0.8994075879, 0.0022966059, 0.7702252710])
    assert_share(drawn.times <= 5, [0.0432228125, 0.9569783935, 0.0385839293, 0.9502404183])
    left = np.nan_to_num(drawn.assets)
    assert_share(left, [0.0391926494, 0.9496299215, 0.0350458509, 0.9105366915])


@pytest.mark.parametrize("correlation", [-0.6, 0.8])
def test_joint_default_matches_the_two_firm_formula(correlation):
    firms = ob.BlackCox(assets=[1.3, 1.6], barrier=1, volatility=[0.2, 0.3], rate=[0.05, 0.01])
    loadings = [[1, 0], [correlation, np.sqrt(1 - correlation**2)]]
    pool = ob.CorrelatedFirms(model=firms, loadings=loadings, steps=256)
    times = pool.simulate(5, scenarios=100_000, seed=2).times
    pair = ob.FirmPair(first=firms[0], second=firms[1], correlation=correlation)
    assert_share((times[0] <= 5) & (times[1] <= 3), pair.joint_default_probability(5, 3))


def test_the_grid_understates_joint_default_as_documented():
    firms = ob.BlackCox(assets=[1.5, 1.5], barrier=1, volatility=0.2, rate=0.04)
    pool = ob.CorrelatedFirms(model=firms, correlation=1, steps=64)
    defaulted = pool.simulate(5, scenarios=100_000, seed=6).times <= 5
    assert defaulted.all(axis=0).mean() / defaulted.mean() == pytest.approx(1 - 0.031, abs=0.003)


def test_fatal_common_jumps_are_common_shocks():
    firms = ob.JumpDiffusion(
        assets=2, barrier=1, volatility=0, rate=0, jump_rate=[0.1, 0.3], jump_mean=-9, jump_std=0.1
    )
    pool = ob.CorrelatedFirms(model=firms, correlation=0, common_jumps=[1, 0.5])
    times = pool.simulate(2, scenarios=50_000, seed=3).times
    # A tick comes at the rate 0.15, always hits the second firm, and hits the first at 0.1.
    assert_share(np.isinf(times).all(axis=0), np.exp(-0.3 * 2))
    assert_share((times[0] == times[1]) & (times[0] < 2), -np.expm1(-0.3 * 2) / 3)


def test_identical_firms_with_all_in_common_recover_the_same():
    pool = ob.CorrelatedFirms(
        model=JUMPING[[2, 2]], correlation=1, common_jumps=1, jump_correlation=1
    )
    assets = pool.simulate(5, scenarios=2000, seed=4).assets
    assert np.isfinite(assets).any()
    np.testing.assert_allclose(assets[0], assets[1])


def test_a_seed_gives_one_result_on_any_workers():
    pool = ob.CorrelatedFirms(model=JUMPING, correlation=0.3, steps=8)
    pickle.dumps(time_sampler(pool, 1))
    with ThreadPoolExecutor(3) as executor:
        threaded = pool.simulate(1, scenarios=40_000, seed=5, executor=executor)
    np.testing.assert_array_equal(threaded.times, pool.simulate(1, scenarios=40_000, seed=5).times)


def test_bad_input_is_named():
    with pytest.raises(ob.InputError, match="needs correlation or loadings"):
        ob.CorrelatedFirms(model=JUMPING)
    with pytest.raises(ob.InputError, match="squared loadings"):
        ob.CorrelatedFirms(model=JUMPING, loadings=[0.8, 0.8])
    with pytest.raises(ob.InputError, match="JumpDiffusion or BlackCox"):
        ob.CorrelatedFirms(model=ob.HazardCurve.flat(0.1), correlation=0.3)
