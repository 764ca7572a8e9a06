import numpy as np
import pytest

import obligor as ob
from obligor.numerics.distinct import distinct_names, factorized


@pytest.mark.parametrize("words", [["5Y", "10Y", "6M", "€", ""], ["1Y6M", "2029-06-20"], [0.5, 7]])
@pytest.mark.parametrize("size", [5, 5000])
def test_items_and_places_rebuild_the_array(words, size):
    array = np.random.default_rng(0).choice(words, (size, 2))
    for rare in (False, True):
        array[3, 1] = "99" if rare else array[3, 1]
        items, place = factorized(array)
        assert (np.array(items)[place] == array).all()


def test_names_differ_in_any_parameter_however_deep():
    rate = ob.Vasicek(rate=[0.01, 0.01, 0.02], reversion=1, level=0.05, volatility=0.01)
    firms = ob.JumpDiffusion(
        assets=[2, 3, 2], barrier=1, volatility=0.2, rate=rate, jump_rate=0, jump_mean=0, jump_std=0
    )[np.arange(30) % 3]
    first, place = distinct_names(firms)
    assert sorted(first) == [0, 1, 2]
    assert firms[first][place] == firms
