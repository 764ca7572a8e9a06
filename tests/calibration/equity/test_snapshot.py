import numpy as np
import pytest

import obligor as ob
from obligor.numerics.values import as_column

HULL = {"equity": 3, "volatility": 0.8, "debt": 10, "maturity": 1}


def observed(firms, maturity):
    column, t = as_column(firms), maturity[:, None]
    return np.array([column.equity(t)[:, 0], column.equity_volatility(t)[:, 0]])


def test_hull_example():
    fit = ob.fit(ob.Merton, ob.EquitySnapshot(**HULL), 0.05)
    assert fit.status == "ok"
    assert fit.model.assets == pytest.approx(12.40, abs=5e-3)
    assert fit.model.volatility == pytest.approx(0.2123, abs=5e-5)
    assert fit.model.default_probability(1) == pytest.approx(0.127, abs=5e-4)


@pytest.mark.parametrize(
    ("model", "count", "fix"),
    [
        (ob.Merton, 100_000, {}),
        (ob.Merton, 10_000, {"payout": 0.05}),
        (ob.BlackCox, 10_000, {}),
        (ob.MertonJumps, 2_000, {"jump_rate": 0.3, "jump_mean": -0.3, "jump_std": 0.2}),
    ],
)
def test_random_firms_reprice_their_equity_and_its_volatility(model, count, fix):
    random = np.random.default_rng(0)
    assets, volatility = 10 ** random.uniform(-3, 12, count), random.uniform(0.02, 1.5, count)
    debt = assets * random.uniform(0.01, 0.99, count)
    maturity, rate = random.uniform(0.1, 10, count), random.uniform(-0.02, 0.1, count)
    owed = {"barrier" if model is ob.BlackCox else "debt": debt}
    figures = observed(
        model(assets=assets, volatility=volatility, rate=rate, **owed, **fix), maturity
    )
    quotes = ob.EquitySnapshot(
        equity=figures[0], volatility=figures[1], debt=debt, maturity=maturity
    )
    fit = ob.fit(model, quotes, rate, fix=fix)
    np.testing.assert_allclose(observed(fit.model, maturity), figures, rtol=1e-9)
    other = fit.details.get("other_volatility", np.full(count, np.nan))
    assert np.array_equal(fit.status == "ok", np.isnan(other))
    assert (
        np.fmin(abs(fit.model.volatility / volatility - 1), abs(other / volatility - 1)).max()
        < 1e-7
    )


@pytest.mark.parametrize("model", [ob.Merton, ob.BlackCox])
def test_the_money_unit_and_the_batch_do_not_matter(model):
    unit = np.array([1e-6, 1, 1e6, 1e12])
    batch = ob.fit(model, ob.EquitySnapshot(equity=3 * unit, volatility=0.8, debt=10 * unit), 0.05)
    alone = ob.fit(model, ob.EquitySnapshot(**HULL), 0.05).model
    assert batch.model[1] == alone
    np.testing.assert_allclose(batch.model.assets / unit, alone.assets, rtol=1e-13)
    np.testing.assert_allclose(batch.model.volatility, alone.volatility, rtol=1e-12)


def test_a_sliver_of_equity_is_solved_until_rounding_forbids_and_then_says_so():
    equity = np.array([1e-3, 1e-5, 1e-10, 1e-18])
    fit = ob.fit(ob.Merton, ob.EquitySnapshot(equity=equity, volatility=0.9, debt=1), 0.03)
    assert fit.status.tolist() == ["ok", "ok", "warning", "failed"]
    np.testing.assert_allclose(fit.model.equity(1)[:2], equity[:2], rtol=1e-9)
    assert all("small beside the debt" in reason for reason in fit.reason[2:])


@pytest.mark.filterwarnings("ignore:figures are decimals")
def test_the_least_volatility_near_a_barrier_is_reported_and_is_the_least():
    def fitted(volatility):
        return ob.fit(
            ob.BlackCox, ob.EquitySnapshot(equity=1, volatility=volatility, debt=100), 0.05
        )

    failed = fitted(0.5)
    assert failed.status == "failed"
    least = float(failed.reason.split("at least ")[1].split(";")[0])
    assert fitted(0.999 * least).status == "failed"
    assert "two solutions" in fitted(1.001 * least).reason


def test_the_barrier_is_a_share_of_the_debt_or_an_amount():
    quotes = ob.EquitySnapshot(**HULL)
    firm = ob.fit(ob.BlackCox, quotes, 0.05, barrier_share=0.9, fix={"barrier_growth": 0.02}).model
    assert (
        firm == ob.fit(ob.BlackCox, quotes, 0.05, fix={"barrier": 9, "barrier_growth": 0.02}).model
    )
    assert [firm.equity(1, 10), firm.equity_volatility(1, 10)] == pytest.approx([3, 0.8], rel=1e-12)


@pytest.mark.parametrize("model", [ob.Merton, ob.BlackCox])
def test_bad_firms_fail_alone_and_the_fit_is_saved(model, tmp_path):
    quotes = ob.EquitySnapshot(
        equity=[3, np.nan, 3, 3],
        volatility=[0.8, 0.8, 0, 0.8],
        debt=[10, 10, 10, 0],
        name=list("ABCD"),
    )
    fit = ob.fit(model, quotes, ob.DiscountCurve.flat(0.05, date="2024-04-25"))
    reasons = ["", "the equity is missing", "the volatility is zero", "the debt is zero"]
    assert fit.reason.tolist() == reasons
    assert np.isnan(fit.model.default_probability(1)).tolist() == [False, True, True, True]
    assert fit.residual_table()["measure"].tolist() == ["equity", "volatility"]
    fit.save(tmp_path / "fit.json")
    assert ob.load(tmp_path / "fit.json").model == fit.model


@pytest.mark.parametrize(
    ("model", "fix", "message"),
    [
        (ob.Merton, {"volatility": 0.2}, "volatility cannot be fixed"),
        (ob.MertonJumps, {"jump_rate": 0.1}, "fix jump_rate, jump_mean, jump_std"),
        (ob.AffineIntensity, {}, "does not value equity"),
    ],
)
def test_refusals(model, fix, message):
    with pytest.raises(ob.InputError, match=message):
        ob.fit(model, ob.EquitySnapshot(**HULL), 0.05, fix=fix)


@pytest.mark.parametrize("equity", [-1, 0, np.nan, np.inf])
def test_a_single_bad_figure_is_an_error(equity):
    with pytest.raises(ob.InputError, match="equity must be"):
        ob.EquitySnapshot(**HULL | {"equity": equity})


def test_equity_and_cds_are_fitted_together_in_money():
    firm = ob.BlackCox(assets=1.8e9, barrier=1e9, volatility=0.22, rate=0.04)
    rates, tenors = ob.DiscountCurve.flat(0.04, date="2024-04-25"), ["1Y", "3Y", "5Y", "10Y"]
    swaps = ob.CDS(trade_date="2024-04-25", maturity=tenors, coupon=0.01)
    spreads = ob.price(swaps, firm, rates, recovery=0.4).par_spread
    cds = ob.CDSQuotes(date="2024-04-25", tenors=tenors, spreads=spreads, recovery=0.4)
    equity = ob.EquitySnapshot(
        equity=firm.equity(1), volatility=firm.equity_volatility(1), debt=1e9
    )
    found = ob.fit(ob.BlackCox, [cds, equity], rates).model
    assert [found.assets, found.barrier, found.volatility] == pytest.approx(
        [1.8e9, 1e9, 0.22], rel=2e-3
    )
