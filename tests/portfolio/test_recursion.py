import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from obligor.portfolio.dependence import Conditional
from obligor.portfolio.recursion import Lattice

chances = st.sampled_from([0.0, 1.0, 1e-12]) | st.floats(1e-3, 1)
steps = st.integers(0, 5).map(float) | st.floats(0, 20)


@settings(max_examples=60)
@given(st.lists(st.tuples(steps, chances, chances), min_size=1, max_size=6))
def test_the_recursion_matches_a_listing_of_every_outcome(names):
    size, *p = np.array(names).T
    states = Conditional(weights=np.array([0.3, 0.7]), probabilities=np.array(p))
    lattice = Lattice(unit=2.0, steps=size)
    payoff = np.cos(np.arange(lattice.points))
    law, shares = np.zeros(lattice.points), np.zeros(len(size))
    low, part = np.floor(size), size % 1
    points = np.array([0 * low, low, np.ceil(size)]).astype(int)
    picks = np.array(list(itertools.product(range(3), repeat=len(size))))
    lost = np.take_along_axis(points, picks, axis=0)
    for weight, own in zip(states.weights, p, strict=True):
        odds = np.array([1 - own, own * (1 - part), own * part])
        chance = weight * np.take_along_axis(odds, picks, axis=0).prod(axis=1)
        np.add.at(law, lost.sum(axis=1), chance)
        shares += 2.0 * (chance * payoff[lost.sum(axis=1)]) @ lost
    np.testing.assert_allclose(lattice.distribution(states), law, rtol=1e-12, atol=1e-190)
    np.testing.assert_allclose(lattice.shares(states, payoff), shares, atol=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_runs_of_equal_losses_match_a_product_of_polynomials(seed):
    random = np.random.default_rng(seed)
    size = random.choice([0, 1, 1, 2, 2.5, 7], 20 + seed).astype(float)
    p = random.choice([0, 1, 1e-12, 0.02, 0.3, 0.9], (11, len(size)))
    states = Conditional(weights=random.dirichlet(np.ones(11)), probabilities=p)
    lattice = Lattice(unit=1.0, steps=size)
    law = np.zeros(lattice.points)
    for weight, own in zip(states.weights, p, strict=True):
        product = np.ones(1)
        for step, chance in zip(size, own, strict=True):
            points = [0, int(step), int(np.ceil(step))]
            odds = [1 - chance, chance * (1 - step % 1), chance * (step % 1)]
            product = np.convolve(product, np.bincount(points, odds))
        law += weight * product
    np.testing.assert_allclose(lattice.distribution(states), law, rtol=1e-12, atol=1e-190)


@pytest.mark.parametrize("money", [1e-9, 1.0, 3.7e9])
def test_the_lattice_is_the_greatest_common_divisor(money):
    lattice = Lattice.of(money * 0.6 * np.array([0, 6, 10, 15, 4001.0]))
    assert lattice.exact
    assert lattice.steps.tolist() == [0, 6, 10, 15, 4001]


def test_losses_with_no_common_unit_keep_their_means():
    losses = np.sqrt([2.0, 3, 5])
    lattice = Lattice.of(losses)
    law = lattice.distribution(Conditional(weights=np.ones(1), probabilities=np.full((1, 3), 0.2)))
    assert not lattice.exact
    assert law @ lattice.losses == pytest.approx(0.2 * losses.sum(), rel=1e-13)
