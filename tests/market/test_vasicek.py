import numpy as np
import pytest
import QuantLib as ql

import obligor as ob


@pytest.mark.parametrize("rate", [0.05, -0.01])
def test_discount_factors_match_quantlib(rate):
    ours = ob.Vasicek(rate=rate, reversion=0.4, level=0.06, volatility=0.03)
    theirs = ql.Vasicek(rate, 0.4, 0.06, 0.03)
    for t in (0.1, 2, 30):
        assert ours.discount(t) == pytest.approx(theirs.discountBond(0, t, rate), rel=1e-13)
        slope = np.log(
            theirs.discountBond(0, t - 1e-5, rate) / theirs.discountBond(0, t + 1e-5, rate)
        )
        assert ours.forward_rate(t) == pytest.approx(slope / 2e-5, abs=1e-9)


def test_with_no_reversion_the_rate_is_a_random_walk():
    ours = ob.Vasicek(rate=0.03, reversion=0, level=9, volatility=0.01)
    assert ours.log_discount(10) == pytest.approx(-0.3 + 1e-4 * 1000 / 6, rel=1e-14)
