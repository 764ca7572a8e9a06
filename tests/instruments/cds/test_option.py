from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import obligor as ob

TODAY = "2024-04-25"
MODEL = ob.HazardCurve(times=[1, 5], hazards=[0.02, 0.04])
OPTION = ob.CDSOption(
    trade_date=TODAY, expiry="2024-12-19", maturity="5Y", strike=0.02, volatility=0.5, notional=1e7
)
YEARS = 238 / 365
FORWARD = ob.CDS(trade_date=TODAY, maturity="5Y", start="2024-12-20", coupon=0.02, notional=1e7)


def test_blacks_formula_on_the_forward_contract():
    forward, mark = ob.price(FORWARD, MODEL, 0.03), ob.price(OPTION, MODEL, 0.03)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, 0.02)
    black = ql.BlackCalculator(payoff, forward.par_spread, 0.5 * YEARS**0.5, 1e7 * forward.annuity)
    assert mark.value == pytest.approx(black.value(), rel=1e-12)
    assert mark.vega == pytest.approx(black.vega(YEARS), rel=1e-12)
    assert mark.delta == pytest.approx(black.deltaForward() / forward.annuity, rel=1e-12)


def test_parity_and_front_end_protection():
    both = replace(OPTION, right=["payer", "receiver"])
    payer, receiver = ob.price(both, MODEL, 0.03).value
    assert payer - receiver == pytest.approx(ob.price(FORWARD, MODEL, 0.03).value)
    loss = 1e7 * 0.6 * MODEL.default_probability(YEARS) * np.exp(-0.03 * YEARS)
    lasting = ob.price(replace(both, knockout=False), MODEL, 0.03).value
    assert lasting == pytest.approx([payer + loss, receiver])


def test_at_expiry_or_with_no_default_it_is_worth_its_exercise():
    now = ob.price(replace(OPTION, expiry=TODAY, knockout=False), MODEL, 0.03)
    assert now.value == pytest.approx(1e7 * now.annuity * (now.forward_spread - 0.02))
    safe = ob.price(replace(OPTION, right=["payer", "receiver"]), ob.HazardCurve.flat(0), 0.03)
    assert safe.value == pytest.approx([0, 1e7 * 0.02 * safe.annuity[1]])


@given(
    volatility=st.floats(0.2, 4),
    strike=st.floats(0.015, 0.04),
    right=st.sampled_from(["payer", "receiver"]),
    side=st.sampled_from(["buy", "sell"]),
    knockout=st.booleans(),
)
def test_implied_volatility(**terms):
    option = replace(OPTION, **terms)
    value = ob.price(option, MODEL, 0.03).value
    implied = replace(option, volatility=None).implied_volatility(value, MODEL, 0.03)
    assert implied == pytest.approx(terms["volatility"], rel=1e-8)


def test_refusals():
    with pytest.raises(ob.InputError, match="value must be between"):
        OPTION.implied_volatility(1.0, MODEL, 0.03)
    with pytest.raises(ob.InputError, match="give volatility"):
        ob.price(replace(OPTION, volatility=None), MODEL, 0.03)
    with pytest.raises(ob.InputError, match="before the maturity"):
        replace(OPTION, expiry="6Y")
