from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import obligor as ob
from tests.shared_data import shared_file

DATE = "2024-04-25"
RATES = ob.DiscountCurve.flat(0.04, date=DATE)
TENORS = ["1Y", "3Y", "5Y", "10Y"]
SPREADS = np.array([[30, 65, 100, 145], [np.nan] * 4, [400, 540, np.nan, 550]]) / 1e4
QUOTES = ob.CDSQuotes(date=DATE, tenors=TENORS, spreads=SPREADS, name=["A", "EMPTY", "C"])


@pytest.fixture(scope="module")
def jumps():
    return ob.fit(ob.JumpDiffusion, QUOTES, RATES)


def test_a_name_that_fails_gets_a_reason_and_nan_and_the_rest_go_on(jumps):
    assert jumps.status.tolist() == ["ok", "failed", "ok"]
    assert "no quote" in jumps.reason[1]
    assert np.isnan(jumps.model.default_probability(5)).tolist() == [False, True, False]
    assert np.array_equal(np.isnan(jumps.residuals), np.isnan(SPREADS))
    cds = ob.CDS(trade_date=DATE, maturity="5Y", coupon=0.01)
    assert np.isnan(ob.price(cds, jumps.model, RATES).value).tolist() == [False, True, False]
    assert set(jumps.curve_table()["name"]) == {"A", "C"}


def test_a_name_is_fitted_the_same_alone_and_on_any_executor(jumps):
    alone = ob.fit(ob.JumpDiffusion, QUOTES[0], RATES)
    assert (alone.status, alone.residuals.shape) == ("ok", (4,))
    assert alone.model.assets == pytest.approx(jumps["A"].model.assets, rel=1e-9)
    with ThreadPoolExecutor(3) as pool:
        assert ob.fit(ob.JumpDiffusion, QUOTES, RATES, executor=pool).model == jumps.model


def test_one_quote_leaves_most_parameters_undetermined():
    fit = ob.fit(ob.JumpDiffusion, ob.CDSQuotes(date=DATE, tenors=["5Y"], spreads=[0.01]), RATES)
    assert abs(fit.residuals[0]) < 0.1e-4
    assert {"jump_mean", "jump_std"} <= set(fit.details["undetermined"].split(", "))


@pytest.mark.parametrize(
    ("spreads", "rate"),
    [([154.44, 174.44, 193.33, 212.22], 0.04), ([11.11, 21.11, 30.0, 40.0], 0.012)],
)
def test_a_search_settles_where_the_model_cannot_follow_the_quotes(spreads, rate):
    tenors, spreads = ["3Y", "5Y", "7Y", "10Y"], np.array(spreads) / 1e4
    quotes = ob.CDSQuotes(date="2007-03-01", tenors=tenors, spreads=spreads)
    assert ob.fit(ob.JumpDiffusion, quotes, rate).reason == ""


def test_fixed_parameters_are_held_and_the_barrier_sets_the_money_unit():
    plain = ob.fit(ob.BlackCox, QUOTES, RATES, fix={"volatility": [0.2, 0.3, 0.4]})
    scaled = ob.fit(ob.BlackCox, QUOTES, RATES, fix={"volatility": [0.2, 0.3, 0.4], "barrier": 7e9})
    assert plain.model.volatility[[0, 2]].tolist() == [0.2, 0.4]
    assert scaled.model.assets[[0, 2]] == pytest.approx(7e9 * plain.model.assets[[0, 2]], rel=1e-8)


def test_a_poor_fit_and_a_bound_are_warnings():
    quotes = ob.CDSQuotes(date=DATE, tenors=TENORS, spreads=[0.01] * 4)
    fit = ob.fit(ob.BlackCox, quotes, RATES, fix={"volatility": 3.0})
    assert fit.status == "warning"
    assert fit.details["on_bound"] == "assets"
    assert "misses the quotes" in fit.reason


def test_several_models_share_out_their_options_and_are_ranked():
    fits = ob.fit([ob.BlackCox, "hazard"], QUOTES, RATES, fix={"payout": 0.02}, floor=True)
    assert fits.ranking()["model"].tolist() == ["hazard", "black-cox"]
    assert np.array_equal(fits.table()["rank"], [2, np.nan, 2, 1, np.nan, 1], equal_nan=True)
    assert fits[ob.BlackCox].options == {"fix": {"payout": 0.02}}


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("jump-difusion", {}, "Did you mean 'jump-diffusion'"),
        (ob.BlackCox, {"fix": {"volatilty": 0.2}}, "Did you mean 'volatility'"),
        (ob.BlackCox, {"fix": {"volatility": -1}}, "volatility must be"),
        (ob.BlackCox, {"fix": {"volatility": [0.1, 0.2]}}, "volatility"),
        (ob.BlackCox, {"fix": ["volatility"]}, "fix must be a mapping"),
        (ob.BlackCox, {"executor": 4}, "executor must be an executor"),
        (ob.BlackCox, {"executor": ThreadPoolExecutor}, "executor must be an executor"),
        (ob.BlackCox, {"progress": True}, "progress must be a function"),
        (ob.HazardCurve, {"flor": True}, "Did you mean 'floor'"),
        (ob.HazardCurve.flat(0.01), {}, "pass ob.HazardCurve"),
    ],
)
def test_a_mistaken_call_says_what_to_do(model, options, words):
    with pytest.raises(ob.InputError, match=words):
        ob.fit(model, QUOTES, RATES, **options)


def test_the_latest_date_of_each_name_is_picked():
    dates = ["2024-04-24", "2024-04-25", "2024-04-23"]
    quotes = ob.CDSQuotes(date=dates, tenors=["5Y"], spreads=[[0.01]] * 3, name=["Z", "A", "Z"])
    latest = ob.fit(ob.HazardCurve, quotes, RATES).latest()
    assert latest.quotes.name.tolist() == ["Z", "A"]
    assert latest.quotes.date.astype(str).tolist() == dates[:2]


def test_cds_and_bonds_together_settle_the_recovery():
    firm = ob.GaussianIntensity(intensity=0.04, reversion=0.3, level=0.08, volatility=0.01)
    spreads = ob.price(ob.CDS(trade_date=DATE, maturity=TENORS, coupon=0.01), firm, RATES, 0.65)
    terms = {"maturity": ["2027-06-15", "2034-06-15", "2044-06-15"], "coupon": [0.12, 0.01, 0.02]}
    prices = ob.price(ob.Bond(**terms), firm, RATES, 0.65).clean_price
    quotes = [
        ob.CDSQuotes(date=DATE, tenors=TENORS, spreads=spreads.par_spread),
        ob.BondQuotes(
            date=DATE, maturities=terms["maturity"], coupons=terms["coupon"], prices=prices
        ),
    ]
    fit = ob.fit(ob.GaussianIntensity, quotes, RATES, fit_recovery=True, noise=0.001)
    assert fit.recovery == pytest.approx(0.65, abs=0.01)
    assert len(fit.residual_table()) == 7
    alone = ob.fit(ob.GaussianIntensity, quotes[0], RATES, fit_recovery=True)
    assert "recovery" in alone.details["undetermined"]


def test_cds_and_equity_together_find_the_firm_in_money_and_match_by_name():
    firm = ob.BlackCox(
        assets=[160e6, 13e6], barrier=[100e6, 9e6], volatility=[0.2, 0.15], rate=0.04
    )
    cds = ob.CDS(trade_date=DATE, maturity=TENORS, coupon=0.01)
    spreads = ob.price(cds, firm[:, None], RATES).par_spread
    equity = ob.EquitySnapshot(
        equity=firm.equity(1),
        volatility=firm.equity_volatility(1),
        debt=firm.barrier,
        name=["A", "B"],
    )
    quotes = ob.CDSQuotes(date=DATE, tenors=TENORS, spreads=spreads, name=["A", "B"])
    fit = ob.fit(ob.BlackCox, [quotes, equity[::-1]], RATES)
    assert fit.model.assets == pytest.approx(firm.assets, rel=0.005)
    with pytest.raises(ob.InputError, match="'B' is in only some"):
        ob.fit(ob.BlackCox, [quotes, equity[:1]], RATES)


def test_the_jump_model_fits_a_market_closely_and_steadily():
    quotes = ob.read_cds_quotes(shared_file("cds/cdx_ig36_2021-04-22.csv"))
    fit = ob.fit(ob.JumpDiffusion, quotes, 0.012)
    error = np.sqrt(np.mean(fit.residuals**2, axis=1)) / quotes.spreads[:, 5]
    assert fit.error == pytest.approx(error)
    assert np.median(error) <= 0.02
    assert np.quantile(error, 0.9) <= 0.04

    moves = 1 + 0.01 * np.random.default_rng(1).choice([-1, 1], quotes.spreads.shape)
    moved = ob.CDSQuotes(date=quotes.date, tenors=quotes.tenors, spreads=quotes.spreads * moves)
    after = ob.fit(ob.JumpDiffusion, moved, 0.012).model
    for name in ("assets", "volatility", "jump_rate", "jump_std"):
        change = abs(np.log(getattr(after, name) / getattr(fit.model, name)))
        assert np.median(change) < 0.07
        assert change.max() < 0.5
