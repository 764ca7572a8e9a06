import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

import obligor as ob
from tests.models.intensity.checks import (
    assert_hazard_is_the_log_slope,
    assert_is_a_law,
    assert_mean,
)
from tests.models.intensity.test_transitions import published

GENERATOR = np.array(
    [[-0.12, 0.12, 0, 0], [0.06, -0.2, 0.12, 0.02], [0.01, 0.15, -0.36, 0.2], [0, 0, 0, 0]]
)
CHAIN = ob.RatingChain(generator=GENERATOR, ratings=("A", "B", "C"), rating=["A", "B", "C"])
PREMIA = np.array([[2.0, 3.0], [1.5, 2.5], [1.2, 0.9]])
PRICED = replace(CHAIN, premia=PREMIA, times=[2, 5])
STATE = ob.AffineIntensity(
    intensity=2.0, reversion=0.3, level=0.8, volatility=1.0, jump_rate=0.1, jump_mean=2.0
)
DRIVEN = replace(CHAIN, state=STATE)


def walk(start, horizon, paths, random):
    """Jump from rating to rating: when default comes, and ∫ of the default rate if it is barred."""
    moves = np.maximum(GENERATOR, 0)
    results = []
    for rates in (moves, moves * [1, 1, 1, 0]):
        state, clock, trend = np.full(paths, start), np.zeros(paths), np.zeros(paths)
        while (going := np.flatnonzero((state < 3) & (clock < horizon))).size:
            waits = random.standard_exponential((len(going), 4)) / (rates[state[going]] + 1e-300)
            stay = np.minimum(waits.min(axis=1), horizon - clock[going])
            trend[going] += GENERATOR[state[going], 3] * stay
            clock[going] += waits.min(axis=1)
            state[going] = waits.argmin(axis=1)
        results.append((np.where(state == 3, clock, np.inf), trend))
    return results[0][0], results[1][1]


def test_transition_matrices_are_exponentials():
    t = np.array([0, 0.1, 3, 400])
    expected = expm(t[:, None, None] * GENERATOR)
    assert CHAIN.transition_matrix(t) == pytest.approx(expected, abs=1e-14)
    assert CHAIN.default_probability(t) == pytest.approx(expected[:, :3, 3].T, abs=1e-14)
    first, second = (np.append(p, 0)[:, None] * GENERATOR for p in PREMIA.T)
    assert PRICED.transition_matrix(7) == pytest.approx(expm(2 * first) @ expm(5 * second))


def test_a_default_that_takes_two_moves_keeps_its_digits():
    assert CHAIN[0].default_probability(1e-7) == pytest.approx(0.0012 * 1e-14, rel=1e-7, abs=0)


@pytest.mark.parametrize("chain", [CHAIN, PRICED, DRIVEN], ids=["plain", "premia", "state"])
def test_each_chain_is_a_law(chain):
    assert_is_a_law(chain[0])
    assert_hazard_is_the_log_slope(chain)
    assert pickle.loads(pickle.dumps(chain)) == chain
    assert chain[1].zero_price(5, 0.4, 0.03) == pytest.approx(chain.zero_price(5, 0.4, 0.03)[1])
    by_name = chain.credit_spread(5, ob.RecoveryOfMarket([0.2, 0.4, 1.0]))
    assert by_name[1:] == pytest.approx([chain[1].credit_spread(5, ob.RecoveryOfMarket(0.4)), 0])


def test_a_simulated_chain_gives_the_curves():
    times, trend = walk(1, 8, 100_000, np.random.default_rng(1))
    assert_mean(times[:, None] <= [1, 8], CHAIN[1].default_probability([1, 8]))
    # Barring default changes no other rate, so this is the intensity of a firm that lives on.
    assert_mean(np.exp(-0.6 * trend), CHAIN[1].zero_price(8, ob.RecoveryOfMarket(0.4)))


def test_a_state_runs_the_chain_on_a_random_clock():
    clock = STATE.simulate_intensity(5, paths=40_000, seed=2).trend[:, -1]
    times, _ = walk(2, clock.max(), len(clock), np.random.default_rng(3))
    assert_mean(times <= clock, DRIVEN[2].default_probability(5))
    assert abs(DRIVEN[2].default_probability(5) - CHAIN[2].default_probability(clock.mean())) > 0.02


def test_one_rating_with_a_state_is_an_affine_intensity():
    chain = ob.RatingChain(generator=[[-1, 1], [0, 0]], ratings=["A"], rating="A", state=STATE)
    assert chain.log_survival([0.1, 6]) == pytest.approx(STATE.log_survival([0.1, 6]), rel=1e-9)


def test_a_generator_with_no_eigenvectors_takes_a_state():
    ladder = [[-0.3, 0.3, 0], [0, -0.3, 0.3], [0, 0, 0]]
    steady = ob.AffineIntensity(intensity=1, reversion=1, level=1, volatility=0)
    chain = ob.RatingChain(generator=ladder, ratings=("A", "B"), rating="A", state=steady)
    assert chain.survival(4) == pytest.approx(np.exp(-1.2) * 2.2, rel=1e-9)


@pytest.mark.parametrize("recovery", [0.4, ob.RecoveryOfTreasury(0.4), ob.RecoveryOfMarket(0.4)])
def test_premia_are_found_from_their_own_spreads(recovery):
    spreads = PRICED.credit_spread([2, 5], recovery, 0.03)
    fitted = CHAIN[1].fit_premia(spreads, [2, 5], rates=0.03, recovery=recovery)
    assert fitted.premia == pytest.approx(PREMIA, rel=1e-6)
    assert fitted.rating == "B"


def test_a_missing_spread_keeps_the_premium_before_it():
    spreads = PRICED.credit_spread([2, 5])
    spreads[0, 1] = np.nan
    fitted = CHAIN.fit_premia(spreads, [2, 5])
    assert fitted.premia[0] == pytest.approx([2, 2])
    assert fitted.credit_spread(5)[1:] == pytest.approx(spreads[1:, 1], rel=1e-8)


def test_a_published_matrix_takes_market_spreads():
    chain = published("sp_1981-2016_one_year")[1]
    spreads = 1e-4 * np.array([30, 45, 70, 130, 280, 520, 900])
    fitted = chain.fit_premia(spreads, [5], rates=0.04, recovery=0.4)
    assert fitted.credit_spread(5, 0.4, 0.04) == pytest.approx(spreads, rel=1e-7)


def test_spreads_that_no_premia_give_are_reported():
    with pytest.warns(ob.ModelWarning, match="largest miss .* for A at 1 years"):
        CHAIN.fit_premia([0.5, 0.02, 0.2], [1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"generator": expm(GENERATOR)}, "use RatingChain.from_matrix"),
        ({"generator": -GENERATOR}, "0 or more off its diagonal"),
        ({"ratings": ("A", "B")}, "a row and a column for each"),
        ({"premia": PREMIA}, "a column for each of times"),
        ({"premia": PREMIA, "times": [2, 5], "state": STATE}, "one premium for each rating"),
        ({"state": 1.0}, "single AffineIntensity"),
    ],
)
def test_bad_parameters_are_explained(changes, message):
    with pytest.raises(ob.InputError, match=message):
        replace(CHAIN, **changes)
