from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import comb, ndtr, ndtri

import obligor as ob

TERMS = {"trade_date": "2024-03-20", "maturity": "2029-03-20", "coupon": 0.01}
BASKETS = ob.Basket(nth=[1, 2, 3, 4, 5], **TERMS)
TRANCHES = ob.Tranche(attachment=[0, 0.03, 0.06, 0.1], detachment=[0.03, 0.06, 0.1, 1], **TERMS)
RATES = ob.DiscountCurve.from_zero_rates(
    ["1Y", "3Y", "10Y"], [0.05, 0.04, 0.045], date="2024-04-25"
)
CURVES = ob.HazardCurve(times=[1, 3, 6], hazards=np.random.default_rng(0).uniform(0, 0.08, (6, 3)))
RECOVERIES = np.array([0.4, 0.25, 0.613, 0.1, 0.4, 0.35])
WEIGHTS = np.array([1, 2, 0.5, 1.37, 1, 3])
FIELDS = ["value", "upfront", "accrued", "cash_amount", "par_spread", "protection", "annuity"]
FACTOR = ob.AffineIntensity(
    intensity=0.01, reversion=0.6, level=0.02, volatility=0.141, jump_rate=0.2, jump_mean=0.1
)


def gaussian(names, correlation):
    model = ob.HazardCurve.flat(np.full(names, 0.01))
    return ob.GaussianCopula(model=model, correlation=correlation)


def yearly_bp(mark):
    """Spreads with a year's premium for a year, where the standard CDS pays 365/360 of that."""
    return 1e4 * mark.par_spread * 365 / 360


@pytest.mark.parametrize(
    ("correlation", "published"),
    [(0, [603, 98, 12, 1, 0]), (0.3, [440, 139, 53, 21, 8]), (0.6, [293, 137, 79, 49, 31])],
)
def test_hull_and_whites_baskets(correlation, published):
    found = yearly_bp(ob.price(BASKETS, gaussian(10, correlation), 0.05))
    assert list(found) == pytest.approx(published, rel=0.015, abs=1)


def textbook_spreads(correlation):
    """The same tranches from a binomial mixture, on even quarters, with no library code."""
    t, z, k = np.linspace(0, 5, 201), np.linspace(-7, 7, 281), np.arange(101)
    threshold = ndtri(-np.expm1(-0.01 * t))[:, None]
    p = ndtr((threshold - np.sqrt(correlation) * z) / np.sqrt(1 - correlation))[..., None]
    weights = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    law = weights @ (comb(100, k) * p**k * (1 - p) ** (100 - k))
    low, high = TRANCHES.attachment, TRANCHES.detachment
    lost = law @ np.clip((0.006 * k[:, None] - low) / (high - low), 0, 1)
    gone = lost + law @ np.clip((0.004 * k[:, None] - 1 + high) / (high - low), 0, 1)
    middle = (t[1:] + t[:-1]) / 2
    coupons = 0.25 * np.exp(-0.05 * t[10::10]) @ (1 - gone[10::10])
    accrued = (middle % 0.25 * np.exp(-0.05 * middle)) @ np.diff(gone, axis=0)
    return 1e4 * np.exp(-0.05 * middle) @ np.diff(lost, axis=0) / (coupons + accrued)


@pytest.mark.parametrize(
    ("correlation", "published"), [(0.1, [2279, 450, 89, 1]), (0.3, [1487, 472, 203, 7])]
)
def test_hull_and_whites_tranches(correlation, published):
    found = yearly_bp(ob.price(TRANCHES, gaussian(100, correlation), 0.05))
    np.testing.assert_allclose(found, textbook_spreads(correlation), rtol=2e-3)
    # The published 89 bp is 2.2 bp below both calculations; the others are within 1.5% or 1 bp.
    allowed = np.where(np.equal(published, 89), 2.5, np.maximum(0.015 * np.array(published), 1))
    np.testing.assert_array_less(np.abs(found - published), allowed)


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_a_basket_of_one_is_a_cds(side):
    terms = TERMS | {"notional": 1e7, "side": side, "maturity": ["1Y", "5Y"]}
    pool = ob.GaussianCopula(model=CURVES[:1], correlation=0.4)
    basket = ob.price(ob.Basket(**terms), pool, RATES, 0.3)
    single = ob.price(ob.CDS(**terms), CURVES[0], RATES, 0.3)
    for field in FIELDS:
        np.testing.assert_allclose(getattr(basket, field), getattr(single, field), rtol=1e-8)


@settings(max_examples=10)
@given(st.floats(0, 1), st.floats(0.01, 0.99))
def test_layers_add_up_to_the_members_swaps(correlation, cut):
    pool = ob.GaussianCopula(model=CURVES, correlation=correlation)
    swaps = ob.price(ob.CDS(notional=WEIGHTS, **TERMS), CURVES, RATES, RECOVERIES)
    sizes = WEIGHTS.sum() * np.array([cut, 1 - cut])
    tranches = ob.Tranche(
        attachment=[0, cut], detachment=[cut, 1], notional=sizes, weights=WEIGHTS, **TERMS
    )
    mark = ob.price(tranches, pool, RATES, RECOVERIES)
    assert mark.value.sum() == pytest.approx(swaps.value.sum(), rel=1e-5)
    assert mark.par_spread[0] >= mark.par_spread[1] >= 0


@pytest.mark.parametrize("correlation", [0, 0.5, 0.95])
def test_all_baskets_on_unequal_members_pay_every_loss_once(correlation):
    pool = ob.GaussianCopula(model=CURVES, correlation=correlation)
    baskets = ob.Basket(nth=np.arange(1, 7), weights=WEIGHTS, **TERMS)
    mark = ob.price(baskets, pool, RATES, RECOVERIES, method="recursion")
    swaps = ob.price(ob.CDS(notional=WEIGHTS, **TERMS), CURVES, RATES, RECOVERIES)
    assert mark.protection.sum() == pytest.approx(swaps.protection.sum(), rel=2e-5)


@pytest.mark.parametrize(
    ("pool", "weights"),
    [
        (ob.GaussianCopula(model=CURVES, correlation=0.4), WEIGHTS),
        (ob.ClaytonCopula(model=CURVES, theta=0.7), WEIGHTS),
        (ob.FactorIntensity(model=CURVES[0], factor=FACTOR, loading=WEIGHTS, steps=32), None),
        (ob.Infection(model=CURVES, infection=0.2), None),
        (
            ob.DependentBarriers(
                model=ob.UnknownBarrier(volatility=RECOVERIES, rate=0.03), correlation=0.5
            ),
            WEIGHTS,
        ),
    ],
    ids=lambda x: type(x).__name__,
)
def test_simulation_agrees_with_recursion(pool, weights):
    tranches = ob.Tranche(attachment=[0, 0.1, 0.3], detachment=[0.1, 0.3, 1], **TERMS)
    for contract in (replace(BASKETS[:3], weights=weights), replace(tranches, weights=weights)):
        exact = ob.price(contract, pool, RATES)
        drawn = ob.price(contract, pool, RATES, scenarios=40_000)
        assert (exact.method, drawn.method) == ("recursion", "simulation")
        assert not exact.standard_error.any()
        assert np.all(np.abs(drawn.value - exact.value) < 4 * drawn.standard_error)


def test_standard_errors_are_the_scatter_between_seeds():
    contract, pool = replace(TRANCHES[1], coupon=0.05), gaussian(20, 0.3)
    marks = [ob.price(contract, pool, 0.05, scenarios=2000, seed=seed) for seed in range(100)]
    for figure, error in [("value", "standard_error"), ("par_spread", "par_spread_standard_error")]:
        scatter = np.std([getattr(mark, figure) for mark in marks])
        assert scatter == pytest.approx(np.mean([getattr(m, error) for m in marks]), rel=0.2)


def test_names_that_default_at_one_instant_share_the_payout():
    pool = ob.CommonShocks(model=ob.HazardCurve.flat([0.1, 0.1]), shares=[1.0])
    mark = ob.price(BASKETS[:2], pool, 0.05, [0.2, 0.6])
    single = ob.price(ob.CDS(**TERMS), pool.model[0], 0.05, 0.4)
    assert mark.value[0] == pytest.approx(mark.value[1])
    assert mark.value[0] == pytest.approx(single.value, abs=4 * mark.standard_error[0])


def test_a_shock_to_unlike_names_shares_the_payout():
    own, shock, losses = np.array([0.013, 0.29]), 0.11, np.array([1.0, 0.05])
    hazards = own + shock
    pool = ob.CommonShocks(model=ob.HazardCurve.flat(hazards), shares=shock / hazards[:, None])
    mark = ob.price(BASKETS[0], pool, 0.05, 1 - losses)
    # The first default comes at a flat rate, and its cause does not depend on its time.
    rate = own.sum() + shock
    loss = (own @ losses + shock * losses.mean()) / rate
    single = ob.price(ob.CDS(**TERMS), ob.HazardCurve.flat(rate), 0.05, 1 - loss)
    assert mark.value == pytest.approx(single.value, abs=4 * mark.standard_error)


def test_rounding_does_not_order_defaults_that_coincide():
    curves = ob.HazardCurve.flat([0.1, 0.1 + 1e-14])
    mark = ob.price(BASKETS[:2], ob.GaussianCopula(model=curves, correlation=1), 0.05, [0.2, 0.6])
    assert mark.value[0] == pytest.approx(mark.value[1])


def test_defaults_in_the_first_instant_share_the_payout():
    firms = ob.CreditGrades(equity=[1, 2], debt=40, equity_volatility=0.5)
    pool = ob.GaussianCopula(model=firms, correlation=0.3)
    exact = ob.price(BASKETS[:2], pool, 0.05, [0.0, 0.9], method="recursion")
    drawn = ob.price(BASKETS[:2], pool, 0.05, [0.0, 0.9], method="simulation")
    assert np.all(np.abs(drawn.value - exact.value) < 4 * drawn.standard_error)


def test_recovery_from_the_assets_matches_the_members_swaps():
    firms = ob.JumpDiffusion(
        assets=[1.5, 2],
        barrier=1,
        volatility=0.1,
        rate=0.05,
        jump_rate=0.3,
        jump_mean=-0.3,
        jump_std=0.4,
    )
    pool = ob.CorrelatedFirms(model=firms, correlation=0.3, common_jumps=0.5, steps=16)
    scheme = ob.Writedown(1.0, 0.7)
    mark = ob.price(ob.Tranche(attachment=0, detachment=1, **TERMS), pool, 0.05, scheme)
    swaps = ob.price(ob.CDS(**TERMS), firms, 0.05, scheme)
    assert mark.value == pytest.approx(swaps.value.mean(), abs=4 * mark.standard_error)


@pytest.mark.parametrize("method", ["recursion", "simulation"])
def test_a_pool_that_cannot_default_costs_only_its_coupons(method):
    safe = ob.HazardCurve.flat([0, 0])
    pool = ob.GaussianCopula(model=safe, correlation=0.3)
    expected = ob.price(ob.CDS(**TERMS), safe[0], 0.05).value
    for contract in (BASKETS[0], TRANCHES[3]):
        mark = ob.price(contract, pool, 0.05, [0.2, 0.5], method=method)
        assert (mark.value, mark.standard_error) == (pytest.approx(expected), 0)


def test_implied_correlations_reprice_their_quotes():
    pool = gaussian(25, 0.3)
    quoted = replace(TRANCHES, quote=ob.price(TRANCHES, pool, 0.05).upfront)
    mark = ob.price(quoted, gaussian(25, 0.7), 0.05)
    roots = np.array([mark.implied_correlation, mark.highest_correlation])
    assert np.abs(roots - 0.3).min(axis=0).max() < 1e-5
    np.testing.assert_allclose(mark.base_correlation, [0.3, 0.3, 0.3, np.nan], atol=1e-5)
    assert roots[1, 2] > roots[0, 2] + 0.1
    other = ob.price(TRANCHES[2], gaussian(25, roots[1, 2]), 0.05)
    assert other.upfront == pytest.approx(quoted.quote[2], abs=1e-6)


def test_base_correlations_make_a_round_trip():
    pool, tranches, curve = gaussian(25, 0.3), TRANCHES[:3], np.array([0.0, 0.15, 0.25, 0.32])
    ends = {"attachment_correlation": curve[:-1], "detachment_correlation": curve[1:]}
    quoted = replace(tranches, quote=ob.price(tranches, pool, 0.05, **ends).upfront)
    np.testing.assert_allclose(ob.price(quoted, pool, 0.05).base_correlation, curve[1:], atol=1e-5)
    alone = ob.price(quoted[2], pool, 0.05, attachment_correlation=0.25)
    assert alone.base_correlation == pytest.approx(0.32, abs=1e-5)


def test_a_quoted_spread_implies_a_baskets_correlation():
    spreads = [ob.price(BASKETS[0], gaussian(5, c), 0.05).par_spread for c in (0, 0.45)]
    quoted = replace(BASKETS[0], coupon=[*spreads, 0.9, 0.01], quote=[0, 0, 0, np.nan])
    with pytest.warns(ob.ModelWarning, match="no single correlation"):
        mark = ob.price(quoted, gaussian(5, 0.1), 0.05)
    np.testing.assert_allclose(mark.implied_correlation, [0, 0.45, np.nan, np.nan], atol=1e-5)


def test_steep_base_correlations_are_flagged():
    with pytest.warns(ob.ModelWarning, match="arbitrage"):
        ob.price(
            TRANCHES[2], gaussian(25, 0), 0.05, attachment_correlation=0, detachment_correlation=0.9
        )


MERTON = ob.Merton(assets=[2, 3], debt=1, volatility=0.2, rate=0)


@pytest.mark.parametrize(
    ("contract", "model", "options", "message"),
    [
        (BASKETS, CURVES, {}, "GaussianCopula"),
        (BASKETS, gaussian(3, 0.1), {}, "nth must be at most"),
        (TRANCHES, ob.GaussianCopula(model=MERTON, correlation=0.3), {}, "BlackCox"),
        (TRANCHES, gaussian(3, 0.1), {"recovery": [0.4, 0.3]}, "recovery must have one entry"),
        (replace(TRANCHES, weights=[1, 2]), gaussian(3, 0.1), {}, "weights must have one entry"),
        (TRANCHES, gaussian(3, 0.1), {"recovery": ob.RecoveryOfMarket(0.4)}, "recovery of face"),
        (TRANCHES, gaussian(3, 0.1), {"recovery": ob.Writedown(1, 1)}, "CorrelatedFirms"),
        (TRANCHES, gaussian(3, 0.1), {"method": "simulate"}, "Did you mean 'simulation'"),
        (BASKETS, gaussian(5, 0.1), {"attachment_correlation": 0.2}, "for a Tranche"),
        (replace(BASKETS, quote=0), ob.Infection(model=CURVES, infection=0.1), {}, "has none"),
        (BASKETS, ob.Contagion(model=CURVES, hazard_jumps=1), {"method": "recursion"}, "simulate"),
    ],
)
def test_bad_requests_are_named(contract, model, options, message):
    with pytest.raises(ob.InputError, match=message):
        ob.price(contract, model, 0.05, **options)
