import numpy as np
import pytest

import obligor as ob

TIMES = np.array([0.5, 1, 2, 5])
FIRM = ob.BlackCox(assets=[1.5, 2], barrier=1, volatility=0.25, rate=0.04)
CURVE = ob.HazardCurve(times=TIMES, hazards=[[0.01, 0.03, 0.0, 0.02], [0.5, 0.4, 0.3, 0.2]])
SCHEMES = [0.0, 0.4, ob.RecoveryOfTreasury(0.4), ob.RecoveryOfMarket(0.4)]


def test_the_equivalent_curve_has_the_same_probabilities():
    curve = ob.reduced_form(FIRM, TIMES).hazard_curve()
    np.testing.assert_allclose(curve.survival(TIMES), FIRM.survival(TIMES), rtol=1e-14)


def test_equation_83_is_the_slope_of_the_log_price_ratio():
    treasury = ob.RecoveryOfTreasury(0.6)
    ratio = FIRM.zero_price(TIMES, treasury) / np.exp(-0.04 * TIMES)
    printed = FIRM.hazard(TIMES) * (1 - 0.6 / ratio)
    # The writedown pays the same 0.6, but takes the route through differences.
    for scheme in (treasury, ob.Writedown(1.4, 1)):
        spread = ob.reduced_form(FIRM, TIMES, recovery=scheme).forward_spread
        np.testing.assert_allclose(spread, printed, rtol=1e-7)


def test_merton_is_a_reduced_form_model_and_back():
    firm = ob.Merton(assets=100, debt=60, volatility=0.3, rate=0.05)
    form = ob.reduced_form(firm, TIMES, recovery=ob.Seniority(0, 1))
    spread = -np.log1p(-form.default_probability * (1 - form.recovery)) / TIMES
    np.testing.assert_allclose(spread, firm.debt_spread(TIMES), rtol=1e-12)
    back = ob.reduced_form_from_prices(
        firm.debt_value(TIMES) / 60,
        TIMES,
        rates=0.05,
        recovery=ob.RecoveryOfTreasury(form.recovery),
    )
    np.testing.assert_allclose(back.hazards, form.hazards, rtol=1e-10)


@pytest.mark.parametrize("recovery", SCHEMES)
def test_prices_give_back_their_hazards_and_forward_spreads(recovery):
    prices = CURVE.zero_price(TIMES, recovery, 0.04)
    form = ob.reduced_form_from_prices(prices, TIMES, rates=0.04, recovery=recovery)
    np.testing.assert_allclose(form.hazards, CURVE.hazards, atol=1e-11)
    direct = ob.reduced_form(CURVE, TIMES, rates=0.04, recovery=recovery)
    np.testing.assert_allclose(form.forward_spread, direct.forward_spread, atol=1e-9)
    assert len(form.table()) == 8


@pytest.mark.parametrize("recovery", SCHEMES)
def test_a_price_that_needs_a_negative_hazard_is_named(recovery):
    with pytest.raises(ob.InputError, match=r"hazard of zero or more.*0\.93"):
        ob.reduced_form_from_prices([0.9, 0.93], [1, 2], rates=0.02, recovery=recovery)


def test_a_falling_probability_has_no_hazard_curve():
    form = ob.reduced_form(ob.Merton(assets=1.05, debt=1, volatility=0.1, rate=0.08), [1, 20])
    assert form.hazards[1] < 0
    with pytest.raises(ob.InputError, match=r"probability rises.*20"):
        form.hazard_curve()
