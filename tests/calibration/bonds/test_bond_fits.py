import pickle
from dataclasses import replace

import numpy as np
import pytest

import obligor as ob
from obligor.calibration.quotes import targets_of
from obligor.numerics.values import as_column, flattened
from tests.instruments.bonds.markets import CURVE, FIRM, TODAY

MATURITIES = np.datetime64(TODAY) + np.array([2555, 365, 7000, 1095])
COUPONS = [0.05, 0.03, 0.07, 0.0]
SCHEMES = [0.4, ob.RecoveryOfTreasury(0.3), ob.RecoveryOfMarket(0.5)]
FIRM_VALUE = ob.BlackCox(assets=1.8, barrier=1, volatility=0.25, rate=CURVE.zero_rate(5))


def quoted(model, recovery=0.4, maturities=MATURITIES, coupons=COUPONS):
    mark = ob.price(ob.Bond(maturity=maturities, coupon=coupons), model, CURVE, recovery)
    return ob.BondQuotes(
        date=TODAY,
        maturities=maturities,
        coupons=coupons,
        prices=mark.clean_price,
        recovery=recovery,
    )


@pytest.mark.parametrize("recovery", SCHEMES)
@pytest.mark.parametrize("scale", [0.01, 1, 12])
def test_a_few_bonds_give_back_their_hazard_curve(recovery, scale):
    firm = replace(FIRM, hazards=scale * FIRM.hazards)
    fit = ob.fit(ob.HazardCurve, quoted(firm, recovery), CURVE)
    assert (fit.status, fit.details["method"]) == ("ok", "exact")
    assert fit.model.hazards == pytest.approx(firm.hazards, rel=1e-7)
    assert np.abs(fit.residuals).max() < 1e-9


def test_dirty_prices_give_the_same_curve():
    dirty = ob.price(ob.Bond(maturity=MATURITIES, coupon=COUPONS), FIRM, CURVE).dirty_price
    fit = ob.fit(ob.HazardCurve, replace(quoted(FIRM), prices=dirty, clean=False), CURVE)
    assert fit.model.hazards == pytest.approx(FIRM.hazards, rel=1e-8)


def test_many_noisy_bonds_give_a_smooth_curve_near_the_truth():
    random = np.random.default_rng(2)
    maturities = np.datetime64(TODAY) + random.integers(100, 7300, 60)
    firm = ob.AffineIntensity(intensity=0.005, reversion=0.3, level=0.04, volatility=0.1)
    quotes = quoted(firm, 0.4, maturities, random.uniform(0.02, 0.08, 60))
    noisy = replace(quotes, prices=quotes.prices + 0.15 * random.standard_normal(60))
    fit, t = ob.fit(ob.HazardCurve, noisy, CURVE), [3, 5, 10, 15]
    assert fit.details["method"] == "smoothed"
    assert fit.model.default_probability(t) == pytest.approx(firm.default_probability(t), rel=0.05)
    assert np.sqrt(np.nanmean(fit.residuals**2)) < 0.2
    rough, stiff = (ob.fit(ob.HazardCurve, noisy, CURVE, smoothing=s).model for s in (0, 1e6))
    assert np.abs(np.diff(rough.hazards)).sum() > 10 * np.abs(np.diff(fit.model.hazards)).sum()
    assert np.ptp(stiff.hazards) < 1e-5


@pytest.mark.parametrize("model", [ob.HazardCurve, ob.BlackCox])
def test_odd_bonds_are_reported_and_the_rest_are_fitted(model):
    good, gap = quoted(FIRM_VALUE).prices, np.nan
    prices = [good, [120, *good[1:]], [gap, 130, gap, gap], [gap] * 4, good]
    maturities = np.tile(MATURITIES, (5, 1))
    maturities[4, 1] = "2020-01-01"
    quotes = ob.BondQuotes(date=TODAY, maturities=maturities, coupons=COUPONS, prices=prices)
    fit = ob.fit(model, quotes, CURVE)
    assert fit.status.tolist() == ["ok", "warning", "failed", "failed", "warning"]
    assert "maturing 2031-05-02 is priced above its riskless value" in fit.reason[1]
    assert "above its riskless value" in fit.reason[2]
    assert "no quotes" in fit.reason[3]
    assert "2020-01-01 is matured" in fit.reason[4]
    assert np.abs(fit.residuals[1, 1:]).max() < 0.2
    alone = ob.fit(model, quotes[1], CURVE).model.survival([1, 5, 30])
    assert fit.model[1].survival([1, 5, 30]) == pytest.approx(alone, abs=1e-9)


def test_prices_that_no_curve_meets_get_the_nearest_and_a_warning():
    quotes = ob.BondQuotes(
        maturities=[[2, 5], [5, 5], [2, 5]], prices=[[80, 79], [70, 71], [20, 19]], recovery=0.4
    )
    fit = ob.fit(ob.HazardCurve, quotes, 0.04)
    assert all("no hazard curve reprices every bond" in reason for reason in fit.reason)
    assert "below its recovery" in fit.reason[2]
    assert fit.residuals[1] == pytest.approx([0.5, -0.5], abs=0.02)


@pytest.mark.parametrize("recovery", SCHEMES)
def test_the_estimate_is_the_exact_price_and_that_is_the_mark(recovery):
    firm = ob.AffineIntensity(intensity=0.01, reversion=0.6, level=0.04, volatility=0.14)
    quotes = quoted(firm, recovery)
    targets = pickle.loads(pickle.dumps(targets_of(flattened(quotes), flattened(CURVE))))
    arguments = as_column(firm, (2,)), np.zeros(2, int), targets.recovery[[0, 0], None]
    assert targets.predict(*arguments)[1] == pytest.approx(quotes.prices, abs=1e-10)
    assert targets.estimate(*arguments)[1] == pytest.approx(quotes.prices, abs=1e-7)


def test_a_fit_to_bonds_saves_and_loads(tmp_path):
    fit = ob.fit(ob.HazardCurve, quoted(FIRM, SCHEMES[1]), CURVE)
    fit.save(tmp_path / "fit.json")
    loaded = ob.load(tmp_path / "fit.json")
    assert (loaded.quotes, loaded.model) == (fit.quotes, fit.model)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"maturities": [1, 2, 3]}, "each of the 2 prices"),
        ({"maturities": ["2030-01-01", None]}, "maturities must be given for every price"),
        ({"coupons": [5.2, 4.0]}, "below 1"),
        ({"prices": [99, -1]}, "prices must be"),
    ],
)
def test_bad_quotes_are_refused(terms, message):
    with pytest.raises(ob.InputError, match=message):
        ob.BondQuotes(**({"maturities": [1, 2], "prices": [95, 90]} | terms))
