"""What must hold of every model in the table."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import obligor as ob
from obligor.models import table
from tests.models.examples import DEFAULT_TIME_MODELS, MODELS

DATE = "2024-04-25"
RATES = ob.DiscountCurve.flat(0.03, date=DATE)
TENORS = ["6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y"]
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
every_default_time = pytest.mark.parametrize(
    "model", DEFAULT_TIME_MODELS.values(), ids=DEFAULT_TIME_MODELS
)


def own_quotes(model):
    cds = ob.CDS(trade_date=DATE, maturity=TENORS, coupon=0.01)
    return ob.CDSQuotes(
        date=DATE, tenors=TENORS, spreads=ob.price(cds, model[:, None], RATES).par_spread
    )


def test_the_examples_cover_the_table():
    assert {name: type(model) for name, model in MODELS.items()} == {
        name: table.model_class(name) for name in table.MODELS
    }


@every_default_time
def test_survival_starts_at_one_and_falls(model):
    survival = model.survival(np.linspace(0, 15, 61))
    assert np.all(survival[:, 0] == 1)
    assert np.all(np.diff(survival) < 0)
    assert np.all(survival > 0)


@every_default_time
def test_the_hazard_is_the_log_slope_of_survival(model):
    t, step = np.array([0.5, 2.0, 7.0]), 1e-3
    slope = np.log(model.survival(t - step) / model.survival(t + step)) / (2 * step)
    assert model.hazard(t) == pytest.approx(slope, rel=1e-4, abs=1e-7)


@every_model
def test_shapes_broadcast_and_a_name_alone_gives_the_same(model):
    t = np.array([[0.5, 1, 2], [3, 5, 10]])
    together = model.default_probability(t)
    assert together.shape == (2, 2, 3)
    assert together + model.survival(t) == pytest.approx(1, abs=1e-15)
    for name in range(2):
        assert model[name].default_probability(t) == pytest.approx(together[name], rel=1e-13, abs=0)
    assert type(model[1].default_probability(1)) is float
    assert model[:0].default_probability(t).shape == (0, 2, 3)


@every_model
def test_it_pickles(model):
    again = pickle.loads(pickle.dumps(model))
    assert again == model
    assert np.array_equal(again.survival(3), model.survival(3))


@every_model
def test_it_saves_and_loads(model, tmp_path):
    fit = ob.fit(ob.HazardCurve, own_quotes(MODELS["hazard"]), RATES)
    replace(fit, model=model).save(tmp_path / "fit.json")
    assert ob.load(tmp_path / "fit.json").model == model


@every_model
def test_zero_prices_lie_between_their_bounds(model):
    t = np.array([0.25, 2, 10])
    none, some, full = (model.zero_price(t, ob.RecoveryOfTreasury(r), RATES) for r in (0, 0.4, 1))
    assert full == pytest.approx(np.broadcast_to(RATES.discount(t), (2, 3)))
    assert some == pytest.approx(0.6 * none + 0.4 * full)
    assert np.all(model.zero_price(t, 0.4, RATES) >= some - 1e-15)


@every_model
def test_calls_from_several_threads_agree(model):
    t = np.linspace(0.1, 10, 40)
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: model.credit_spread(t, 0.4), range(8)))
    assert all(np.array_equal(answer, answers[0]) for answer in answers)


@every_default_time
def test_simulated_default_times_follow_the_law(model):
    found = model.simulate(5, paths=20_000, seed=7).default_probability([1, 5])
    exact = model.default_probability([1, 5])
    assert np.all(abs(found.value - exact) < 4 * np.sqrt(exact * (1 - exact) / 20_000))


@pytest.mark.parametrize("name", [name for name in DEFAULT_TIME_MODELS if name != "ratings"])
def test_a_fit_to_its_own_quotes_reprices_them(name):
    quotes = own_quotes(MODELS[name])
    options = {} if name == "hazard" else {"noise": 1e-4}
    fit = ob.fit(name, quotes, RATES, **options)
    assert own_quotes(fit.model).spreads == pytest.approx(quotes.spreads, abs=0.1e-4, rel=1e-3)
    assert fit.residuals == pytest.approx(own_quotes(fit.model).spreads - quotes.spreads, abs=1e-6)


@pytest.mark.parametrize("name", ["merton", "merton-jumps"])
def test_what_needs_a_default_time_refuses_default_at_maturity(name):
    with pytest.raises(ob.InputError, match="BlackCox or JumpDiffusion"):
        own_quotes(MODELS[name])
    with pytest.raises(ob.InputError, match="BlackCox or JumpDiffusion"):
        ob.fit(name, own_quotes(MODELS["hazard"]), RATES)
