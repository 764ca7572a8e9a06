import csv
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import ndtr

import obligor as ob
from tests.shared_data import shared_file

DATES = np.busday_offset("2020-01-01", np.arange(250))
VOLATILITY, GROWTH, RATE = 0.25, 0.08, 0.03


def paths(firms, seed, step=1 / 252, correlation=0.0):
    random = np.random.default_rng(seed)
    shocks = np.sqrt(1 - correlation) * random.standard_normal((firms, 250))
    shocks += np.sqrt(correlation) * random.standard_normal(250)
    moves = (GROWTH - VOLATILITY**2 / 2) * step + VOLATILITY * np.sqrt(step) * shocks
    return 100 * np.exp(np.cumsum(moves, axis=1))


def call(assets, debt, volatility, maturity=1.0):
    s = volatility * np.sqrt(maturity)
    d = (np.log(assets / debt) + RATE * maturity) / s + s / 2
    return assets * ndtr(d) - debt * np.exp(-RATE * maturity) * ndtr(d - s), ndtr(d)


def implied(equity, debt, volatility, maturity=1.0):
    assets = equity + debt
    for _ in range(25):
        value, delta = call(assets, debt, volatility, maturity)
        assets = assets - (value - equity) / delta
    return assets, delta


def history(assets, debt=85.0, **fields):
    equity = call(assets, debt, VOLATILITY, fields.get("maturity", 1.0))[0]
    return ob.EquityHistory(**{"dates": DATES, "equity": equity, "debt": debt} | fields)


def covered(fit, name, truth):
    estimate = fit.details[name] if name in fit.details else getattr(fit.model, name)
    return np.mean(np.abs(estimate - truth) < 1.96 * fit.details[f"{name}_standard_error"])


def test_the_intervals_cover_the_truth_95_times_in_100():
    assets = paths(1500, seed=0)
    fit = ob.fit(ob.Merton, history(assets), RATE)
    assert np.all(fit.status == "ok")
    truths = {"volatility": VOLATILITY, "growth": GROWTH, "price_of_risk": 0.2}
    for name, truth in (truths | {"assets": assets[:, -1]}).items():
        assert covered(fit, name, truth) == pytest.approx(0.95, abs=0.017), name


def test_the_barrier_likelihood_covers_the_volatility():
    assets = paths(500, seed=1)
    assets = assets[assets.min(axis=1) > 71]
    firms = ob.BlackCox(assets=assets, barrier=70, volatility=VOLATILITY, rate=RATE)
    quotes = ob.EquityHistory(dates=DATES, equity=firms.equity(2, 87.5), debt=87.5, maturity=2)
    fit = ob.fit(ob.BlackCox, quotes, RATE, barrier_share=0.8)
    assert covered(fit, "volatility", VOLATILITY) == pytest.approx(0.95, abs=0.03)
    np.testing.assert_allclose(quotes.implied_assets(firms[:, -1]), assets, rtol=1e-12)


def test_the_estimate_and_its_errors_match_a_plain_maximisation():
    debt, maturity = np.linspace(80, 95, 250), np.linspace(2, 1, 250)
    quotes = history(paths(1, seed=2)[0], debt, maturity=maturity)

    def cost(point):
        volatility, growth = point
        assets, delta = implied(quotes.equity, debt, volatility, maturity)
        shocks = np.diff(np.log(assets)) - (growth - volatility**2 / 2) / 252
        return np.sum(np.log(volatility * assets * delta)[1:] + 126 * (shocks / volatility) ** 2)

    best = minimize(cost, [0.3, 0.0], method="Nelder-Mead", options={"xatol": 1e-7}).x
    steps = 2e-4 * np.eye(2)
    curvature = [
        [
            cost(best + a + b) - cost(best + a - b) - cost(best - a + b) + cost(best - a - b)
            for a in steps
        ]
        for b in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(np.array(curvature) / 16e-8)))
    fit = ob.fit(ob.Merton, quotes, RATE)
    assert [fit.model.volatility, fit.details["growth"]] == pytest.approx(best, abs=1e-6)
    found = [fit.details[f"{name}_standard_error"] for name in ("volatility", "growth")]
    assert found == pytest.approx(errors, rel=1e-3)


def test_the_other_methods_match_their_definitions():
    quotes, volatility = history(paths(1, seed=3)[0]), 1.0
    for _ in range(60):
        volatility = np.diff(np.log(implied(quotes.equity, 85, volatility)[0])).std() * 252**0.5
    fit = ob.fit(ob.Merton, quotes, RATE, method="iterative")
    assert fit.model.volatility == pytest.approx(volatility, rel=1e-10)
    firm = ob.fit(ob.Merton, quotes, RATE, method="snapshot").model
    assert firm.equity_volatility(1) == pytest.approx(
        np.diff(np.log(quotes.equity)).std() * 252**0.5
    )
    assert firm.equity(1) == pytest.approx(quotes.equity[-1])


@pytest.mark.parametrize("model", [ob.Merton, ob.BlackCox])
@pytest.mark.parametrize("debt", [85.0, 250.0])
def test_the_money_unit_and_the_batch_do_not_matter(model, debt):
    alone, unit = history(paths(1, seed=4)[0], debt), np.array([1e-3, 1, 1e6, 1e12])
    batch = ob.EquityHistory(dates=DATES, equity=unit[:, None] * alone.equity, debt=unit * debt)
    one, many = (ob.fit(model, quotes, RATE).model for quotes in (alone, batch))
    assert many[1] == one
    np.testing.assert_allclose(many.volatility, one.volatility, rtol=1e-6)
    np.testing.assert_allclose(many.assets / unit, one.assets, rtol=1e-6)


@pytest.mark.parametrize(
    ("dates", "step", "fields"),
    [
        (np.datetime64("2020-01-01") + np.arange(250), 1 / 365, {}),
        (np.datetime64("2020-01-01") + 7 * np.arange(250), 7 / 365, {}),
        (np.busday_offset("2020-01-01", np.arange(250), holidays=["2020-05-25"]), 1 / 252, {}),
        (DATES, 1 / 240, {"trading_days": 240}),
        (DATES, np.diff(DATES, prepend=DATES[0]).astype(int) / 365, {"trading_days": None}),
    ],
)
def test_the_clock_follows_the_dates_and_missing_days_lengthen_a_step(dates, step, fields):
    equity = paths(100, seed=5, step=step)
    equity[np.random.default_rng(0).random(equity.shape) < 0.3] = np.nan
    fit = ob.fit(ob.Merton, ob.EquityHistory(dates=dates, equity=equity, debt=1e-6, **fields), RATE)
    assert fit.model.volatility.mean() == pytest.approx(VOLATILITY, rel=0.02)


def test_a_rate_by_date_takes_the_place_of_the_fit_s():
    quotes = history(paths(1, seed=6)[0])
    dated = replace(quotes, rate=np.full(250, RATE))
    assert ob.fit(ob.Merton, dated, 0.2).model == ob.fit(ob.Merton, quotes, RATE).model


@pytest.mark.parametrize("method", ["likelihood", "iterative", "snapshot"])
def test_each_bad_firm_fails_alone(method):
    equity = np.array(history(paths(5, seed=7)).equity)
    equity[0, -3:], equity[1], equity[2, 3:], equity[3], equity[4, 9] = np.nan, np.nan, np.nan, 5, 0
    quotes = ob.EquityHistory(dates=DATES, equity=equity, debt=85)
    fit = ob.fit(ob.Merton, quotes, RATE, method=method)
    assert fit.status.tolist() == ["ok"] + ["failed"] * 4
    words = ["too few", "too few", "does not move", "is zero"]
    assert all(word in reason for word, reason in zip(words, fit.reason[1:], strict=True))
    assert quotes.date[0] == DATES[-4]
    assert ob.fit(ob.Merton, quotes[1], RATE, method=method).status == "failed"
    if method != "snapshot":
        actual = fit.model.real_world(growth=fit.details["growth"])
        assert np.isnan(actual.default_probability(1)).tolist() == [False] + [True] * 4


@pytest.mark.parametrize("borrowed", [0.0, 1.0])
def test_steps_in_the_debt_bias_nothing_whether_or_not_the_assets_step_too(borrowed):
    debt = np.repeat([85.0, 110.0, 70.0, 72.0, 100.0], 50)
    fit = ob.fit(ob.Merton, history(paths(100, seed=8) * (debt / 85) ** borrowed, debt), RATE)
    assert np.all(fit.details["returns"] == 245)
    assert fit.model.volatility.mean() == pytest.approx(VOLATILITY, rel=0.02)


def test_each_rolling_window_is_fitted_as_if_alone(tmp_path):
    equity = np.array(history(paths(3, seed=9)).equity)
    equity[1, :100], equity[2, :200] = np.nan, np.nan
    quotes = ob.EquityHistory(dates=DATES, equity=equity, debt=85, name=["A", "B", "C"])
    fit = ob.fit(ob.Merton, quotes.rolling(100, step=50), RATE)
    assert "".join(fit.quotes.name) == "AAAABBC"
    assert np.array_equal(fit.quotes.date, DATES[[99, 149, 199, 249, 199, 249, 249]])
    assert fit.status.tolist() == ["ok"] * 6 + ["failed"]
    alone = ob.EquityHistory(dates=DATES[100:200], equity=equity[1, 100:200], debt=85)
    assert fit.model.volatility[4] == pytest.approx(ob.fit(ob.Merton, alone, RATE).model.volatility)
    fit.save(tmp_path / "fit.json")
    assert ob.load(tmp_path / "fit.json").quotes == fit.quotes


def test_asset_correlations_are_those_of_the_hidden_assets():
    assets = paths(4, seed=10, correlation=0.5)
    quotes = history(assets)
    estimate = quotes.asset_correlation(ob.fit(ob.Merton, quotes, RATE).model)
    np.testing.assert_allclose(estimate.value, np.corrcoef(np.diff(np.log(assets))), atol=0.005)
    pairs = np.triu_indices(4, 1)
    assert np.all(np.abs(estimate.value - 0.5)[pairs] < 3.5 * estimate.standard_error[pairs])

    truth = ob.Merton(assets=assets[:, -1], debt=85, volatility=VOLATILITY, rate=RATE)
    late = replace(
        quotes, equity=np.where(np.arange(250) < [[0], [150], [0], [0]], np.nan, quotes.equity)
    )
    shared = np.corrcoef(np.diff(np.log(assets[:2, 150:])))[0, 1]
    assert late.asset_correlation(truth).value[0, 1] == pytest.approx(shared, abs=1e-10)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"dates": DATES[::-1]}, "dates must be increasing"),
        ({"equity": np.ones(249)}, "equity must have one entry for each of the 250 dates"),
        ({"debt": [1, 2]}, "debt must have one entry"),
        ({"equity": np.ones((250, 250)), "debt": np.ones(250)}, "by firm or by date"),
    ],
)
def test_bad_layouts_are_refused(fields, message):
    with pytest.raises(ob.InputError, match=message):
        ob.EquityHistory(**{"dates": DATES, "equity": np.ones(250), "debt": 1} | fields)


def test_one_command_shows_radioshack_s_default_probability_climb_to_its_bankruptcy(tmp_path):
    options = ["--shares", "100e6", "--debt", "1042e6", "--rates", "3%", "--window", "250"]
    command = ["fit", shared_file("equity/RSHCQ.csv"), *options, "--step", "63", "--out", tmp_path]
    program = [sys.executable, "-c", "from obligor.cli.main import main; main()"]
    subprocess.run([*program, *command], check=True, capture_output=True)
    with (tmp_path / "curves.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if float(row["horizon"]) == 1]
    probability = {row["date"]: float(row["default_probability"]) for row in rows}
    assert len(probability) == 129
    assert max(p for date, p in probability.items() if date.startswith("2010")) < 0.01
    assert probability["2015-01-20"] > 0.5
