import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import obligor as ob
from obligor.numerics.values import as_column
from tests.models.structural.jump_solver.firms import ASSETS, WRITEDOWN, firm

NAMES = "assets", "rate", "volatility", "jump_rate", "jump_mean", "jump_std"
# Default probabilities at 0.25, 1, 5 and 10 years, and E[X at default; default by 5 years].
FIRST_PASSAGE = {
    (2, 0.05, 0.15, 0.05, 0, 0.5): (
        0.0011939628,
        0.0054152342,
        0.0432228125,
        0.0968492536,
        0.0391926494,
    ),
    (2, 0.05, 0.10, 0.05, 0, 0.5**0.5): (
        0.0021381534,
        0.0087460602,
        0.0423076056,
        0.0778455244,
        0.0324312967,
    ),
    (1.03, 0.03, 0.25, 0.2, -0.3, 0.2): (
        0.8026535849,
        0.8994075879,
        0.9569783935,
        0.9710047674,
        0.9496299215,
    ),
    (2, 0.05, 0.05, 10, 0, 0.06): (
        0.0000003553,
        0.0004849202,
        0.0561271905,
        0.1303433830,
        0.0547320475,
    ),
    (2, 0.05, 0, 1, 0, 0.035**0.5): (
        0.0001602175,
        0.0022966059,
        0.0385839293,
        0.0879320806,
        0.0350458509,
    ),
    (2, 0.05, 0, 0.1, 0, 0.35**0.5): (
        0.0029849787,
        0.0115726219,
        0.0496358962,
        0.0841100943,
        0.0380612011,
    ),
    (1.5, 0.04, 0.02, 0.1, -0.5, 0.3): (
        0.0152641745,
        0.0565251448,
        0.1917785787,
        0.2698691504,
        0.1527314309,
    ),
    (1.3, -0.01, 0.6, 1, -0.2, 0.4): (
        0.4593205504,
        0.7702252710,
        0.9502404183,
        0.9818256288,
        0.9105366915,
    ),
    (10, 0.04, 0.2, 0.02, -1.5, 0.5): (
        0.0003489254,
        0.0018431498,
        0.0158756269,
        0.0399333275,
        0.0130788941,
    ),
}


@pytest.mark.parametrize(("case", "expected"), FIRST_PASSAGE.items())
def test_first_passage_reference_values(case, expected):
    model = firm(**dict(zip(NAMES, case, strict=True)))
    assert model.default_probability([0.25, 1, 5, 10]) == pytest.approx(expected[:4], abs=1e-7)
    assert model.recovery_value(5, ASSETS, rates=0) == pytest.approx(expected[4], abs=1e-7)


def test_constant_jumps_reference_value():
    model = firm(volatility=0.2, jump_rate=0.3, jump_mean=math.log(0.6), jump_std=0)
    assert model.default_probability(5) == pytest.approx(0.32768, abs=0.00006)


@pytest.mark.parametrize(
    ("variance", "spread", "mean", "std"),
    [
        (0, 9.026064e-4, 0.4, 0),
        (0.25, 32.518921e-4, 0.53446316, 0.15294599),
        (0.5, 56.990560e-4, 0.64681990, 0.20217796),
    ],
)
def test_spreads_and_writedowns_of_zhous_figures(variance, spread, mean, std):
    model = firm(volatility=math.sqrt(0.035 - 0.05 * variance), jump_std=math.sqrt(variance))
    assert model.credit_spread(2, WRITEDOWN) == pytest.approx(spread, abs=1e-8)
    assert 1 - model.expected_recovery(2, WRITEDOWN) == pytest.approx(mean, abs=1e-7)
    assert model.recovery_std(2, WRITEDOWN) == pytest.approx(std, abs=1e-7)


def test_with_no_jumps_it_is_black_and_coxs_model():
    model = firm(volatility=math.sqrt(0.035), jump_rate=0)
    assert model.default_probability([1, 10]) == pytest.approx(
        [0.00010956693, 0.11629130], rel=1e-7
    )
    shared = {"assets": 2, "volatility": 0.3, "rate": -0.01, "payout": 0.2, "barrier_growth": 0.1}
    model, closed = firm(**shared, jump_rate=0), ob.BlackCox(**shared, barrier=1)
    t = [0.05, 1, 50]
    assert model.log_survival(t) == pytest.approx(closed.log_survival(t), rel=1e-11, abs=0)
    assert model.hazard(t) == pytest.approx(closed.hazard(t), rel=1e-9, abs=0)


def test_the_shortest_spreads_are_the_rate_of_fatal_jumps():
    model = firm(assets=[2, 20])
    fatal = 0.05 * ndtr(-np.log([2, 20]) / 0.5)
    assert np.all(model.default_probability(0) == 0)
    assert model.hazard(0) == pytest.approx(fatal, rel=1e-12, abs=0)
    assert model.credit_spread(1e-9) == pytest.approx(fatal, rel=1e-4, abs=0)
    assert model.jump_share(1e-9) == pytest.approx(1, abs=1e-4)


def test_short_times_join_up_across_methods():
    t = np.geomspace(1e-7, 0.1, 300)
    hazard = firm(jump_rate=0.5, jump_mean=-0.3).hazard(t)
    assert np.abs(np.diff(np.log(hazard), 3)).max() < 2e-4


def test_a_firm_at_its_barrier_defaults_at_once_and_one_below_is_refused():
    model = firm(assets=1)
    assert model.default_probability([0, 1e-9, 1]).tolist() == [0, 1, 1]
    assert model.hazard(1) == math.inf
    assert model.expected_recovery(1, WRITEDOWN) == pytest.approx(0.6)
    assert model.simulate(1, paths=50, seed=1).default_probability(1e-9).value == 1
    with pytest.raises(ob.InputError, match="assets must be at least the barrier"):
        firm(assets=0.99)


def test_the_share_of_defaults_by_a_jump_agrees_with_the_simulator():
    model = firm(assets=1.5)
    assets = model.simulate(5, paths=200_000, seed=5).assets
    jumped = assets[~np.isnan(assets)] < 1
    error = jumped.std() / math.sqrt(len(jumped))
    assert model.jump_share(5) == pytest.approx(jumped.mean(), abs=4 * error)
    assert firm(jump_rate=0).jump_share(5) == 0
    assert firm(volatility=0).jump_share(5) == pytest.approx(1)


@pytest.mark.parametrize("jump_std", [0, 0.3])
def test_the_law_of_recovery_agrees_with_the_simulator(jump_std):
    model = firm(jump_rate=0.3, jump_mean=-0.5, jump_std=jump_std)
    assets = model.simulate(5, paths=100_000, seed=6).assets
    assets, levels = assets[~np.isnan(assets)], np.array([0.7, 0.8, 0.99])
    drawn = np.mean(assets[:, None] <= levels, axis=0)
    room = 2 / math.sqrt(len(assets))
    assert model.recovery_distribution(5, ASSETS, levels) == pytest.approx(drawn, abs=room)


def test_slices_of_the_debt_add_up_to_the_assets_and_a_function_matches_its_scheme():
    model, shares = firm(jump_mean=-0.5), np.array([0.5, 0.3, 0.2])
    whole = model.expected_recovery(5, ASSETS)
    slices = model.expected_recovery(5, ob.Seniority.from_shares(shares))
    assert slices @ shares == pytest.approx(whole, abs=1e-7)
    assert model.expected_recovery(5, lambda x: x) == pytest.approx(whole, abs=1e-8)


def test_figures_that_cannot_be_resolved_carry_a_warning():
    with pytest.warns(ob.ModelWarning, match="too rare to resolve"):
        recovery = firm(assets=20, jump_std=0.05).expected_recovery(1, WRITEDOWN)
    assert abs(recovery - 0.1) <= 0.5 + 1e-12
    doomed = firm(payout=0.8)
    with pytest.warns(ob.ModelWarning, match="survival is too near zero"):
        assert 0 <= doomed.hazard(40) < math.inf
    assert -math.inf < doomed.log_survival(40) < -15


def test_a_name_is_the_same_alone_in_a_batch_and_with_times_of_its_own():
    model = firm(assets=np.linspace(1.2, 6, 70), payout=np.tile([0, 0.2], 35))
    model = replace(model, volatility=np.where(np.arange(70) == 5, 0, 0.2))
    t = np.random.default_rng(1).uniform(0, 10, (70, 9))
    together = as_column(model).default_probability(t)
    spreads = model.credit_spread([1, 5], WRITEDOWN)
    for i in (0, 5, 69):
        assert np.array_equal(model[i].default_probability(t[i]), together[i])
        assert np.array_equal(model[i].credit_spread([1, 5], WRITEDOWN), spreads[i])
    assert pickle.loads(pickle.dumps(model)) == model


@given(
    distance=st.floats(1e-4, 3),
    volatility=st.floats(0.03, 1.5),
    rate=st.floats(-0.05, 0.15),
    jump_rate=st.floats(0, 3),
    jump_mean=st.floats(-1.5, 0.3),
    jump_std=st.floats(0.2, 1),
    unit=st.sampled_from([1e-3, 1e9]),
)
def test_probabilities_rise_within_bounds_in_any_money_unit(distance, unit, **changes):
    model = firm(assets=math.exp(distance), tolerance=1e-6, **changes)
    t = np.array([50, 0, 1e-9, 1 / 365, 0.5, 5])
    probability = model.default_probability(t)
    assert np.all(np.diff([0, *probability[np.argsort(t)], 1]) >= 0)
    scaled = replace(model, assets=unit * model.assets, barrier=unit)
    assert scaled.default_probability(t) == pytest.approx(probability, abs=1e-6)


@pytest.mark.parametrize(
    "bad",
    [{"jump_std": -0.1}, {"jump_rate": math.nan}, {"tolerance": 0}, {"tolerance": [1e-5] * 2}],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ob.InputError, match=next(iter(bad))):
        firm(**bad)
