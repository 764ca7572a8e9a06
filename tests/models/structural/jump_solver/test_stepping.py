import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import obligor as ob
from tests.models.structural.jump_solver.firms import WRITEDOWN, firm


def test_the_scheme_is_biased_low_by_the_crossings_that_it_misses():
    model = firm(volatility=math.sqrt(0.035), jump_rate=0)
    spread = model.simulate_steps(2, steps=100, paths=1_000_000, seed=1).credit_spread(WRITEDOWN)
    assert abs(spread.value - 7.9e-4) < 3 * spread.standard_error + 0.05e-4
    assert spread.value < 9.026064e-4 - 5 * spread.standard_error


def test_the_bias_is_that_of_a_lower_barrier():
    """Broadie, Glasserman and Kou's correction for a barrier that is watched at discrete times."""
    drawn = firm(assets=1.3).simulate_steps(5, steps=100, paths=100_000, seed=1)
    watched = firm(assets=1.3, barrier=math.exp(-0.5826 * 0.15 * math.sqrt(0.05)))
    share = drawn.default_probability(5)
    assert abs(share.value - watched.default_probability(5)) < 3 * share.standard_error


def test_batches_keep_their_shape_and_do_not_depend_on_the_executor():
    model = firm(assets=[[1.0, 1.2, 3.0]])
    drawn = model.simulate_steps(1, steps=10, paths=5_000, seed=3)
    with ThreadPoolExecutor(3) as pool:
        again = model.simulate_steps(1, steps=10, paths=5_000, seed=3, executor=pool)
    assert np.array_equal(drawn.times, again.times)
    assert drawn.zero_price(ob.RecoveryOfTreasury(1.0)).value == pytest.approx(
        np.full((1, 3), math.exp(-0.05))
    )
    assert drawn.zero_price().value[0, 0] == pytest.approx(0, abs=1e-12)


def test_a_step_holds_at_most_one_jump():
    with pytest.raises(ob.InputError, match="steps must be at least the 500 jumps"):
        firm(jump_rate=100).simulate_steps(5, steps=100, paths=10, seed=1)
