import json
from pathlib import Path

import numpy as np
import pytest

import obligor as ob
from obligor.models.table import MODELS

QUOTES = ob.CDSQuotes(
    date="2024-04-25",
    tenors=["1Y", "5Y"],
    spreads=[[0.01, 0.02], [0.5, 0.01], [np.nan, 0.03]],
    name=["Société", "INVERTED", "007"],
)
RATES = ob.DiscountCurve.flat(0.04, date="2024-04-25")


def assert_same(left, right):
    assert (left.model, left.quotes, left.rates) == (right.model, right.quotes, right.rates)
    assert left.options == right.options
    assert left.curve_table([1, 2]).to_polars().equals(right.curve_table([1, 2]).to_polars())
    for table in ("table", "parameter_table", "residual_table"):
        assert getattr(left, table)().to_polars().equals(getattr(right, table)().to_polars())


@pytest.mark.parametrize("index", [slice(None), 0, 1, slice(1, 2)])
def test_a_fit_comes_back_whole_with_its_failures(index, tmp_path):
    fit = ob.fit(ob.HazardCurve, QUOTES[index], RATES)
    fit.save(tmp_path / "fit.json")
    assert_same(ob.load(tmp_path), fit)
    assert [path.name for path in tmp_path.iterdir()] == ["fit.json"]


def test_several_models_share_one_file(tmp_path):
    fits = ob.fit(["hazard", "black-cox"], QUOTES, RATES, fix={"volatility": 0.2})
    fits.save(tmp_path)
    assert len(json.loads((tmp_path / "fit.json").read_text())["quotes"]) == 1
    assert list(ob.load(tmp_path)) == ["hazard", "black-cox"]
    assert_same(ob.load(tmp_path, ob.BlackCox), fits["black-cox"])
    with pytest.raises(ob.InputError, match="hazard, black-cox"):
        ob.load(tmp_path, "affine")


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda text: text[: len(text) // 2], "damaged.* at line 1, column"),
        (lambda text: text.replace('"format":1', '"format":2'), "newer version"),
        (lambda text: "[1, 2]", "no format version"),
        (lambda text: "[" * 100_000, "not plain JSON"),
        (lambda text: text.replace('"residuals"', '"leftovers"'), "'residuals' is missing"),
        (lambda text: text.replace("HazardCurve", "InputError"), "'InputError' is unknown"),
        (lambda text: text.replace("HazardCurve", "os.system"), "'os.system' is unknown"),
        (lambda text: text.replace('"values":[0.0168', '"values":[-0.0168'), "hazards must be"),
        (lambda text: text.replace('"shape":[3]', '"shape":[1000000000000]'), "not the shape"),
        (lambda text: text.replace("[false,true,false]", "[false,false,false]"), "one entry for"),
    ],
)
def test_a_damaged_file_is_refused_with_the_reason(edit, words, tmp_path):
    path = tmp_path / "fit.json"
    ob.fit(ob.HazardCurve, QUOTES, RATES).save(path)
    path.write_text(edit(path.read_text()))
    with pytest.raises(ob.InputError, match=f"fit.json.*{words}"):
        ob.load(path)


# Never write format_1.json again: it stands for the files that users hold. Its quotes are made up.
FORMAT_1 = {
    "hazard": 0.0201814860,
    "jump-diffusion": 0.0164754799,
    "affine": 0.0179160625,
    "unknown-barrier": 0.0206661006,
    "noisy-assets": 0.0178673085,
    "gaussian": 0.0186485284,
    "creditgrades": 0.3152554666,
    "firm-hazard": 0.0178974680,
    "black-cox": 0.0236531314,
    "merton": 0.0005304129,
    "merton-jumps": 0.2175018756,
    "ratings": 0.0241000000,
    "Shifted": 0.0201814860,
    "DefaultTree": 0.0462005287,
}


def test_a_file_of_format_1_opens_whole_with_every_kind_of_model_and_quote(tmp_path):
    fits = ob.load(Path(__file__).with_name("format_1.json"))
    assert list(fits) == list(FORMAT_1)
    assert set(MODELS) <= set(fits)
    fits.save(tmp_path)
    again = ob.load(tmp_path)
    for name, probability in FORMAT_1.items():
        first = np.ravel(fits[name].model.default_probability(2))[0]
        assert first == pytest.approx(probability, abs=1e-7), name
        assert_same(again[name], fits[name])
    assert fits["affine"].status.tolist() == ["ok", "failed", "ok"]
    assert fits["affine"].quotes.name[2] == "MADE-UP Ç"
    assert fits["firm-hazard"].options["fix"]["rate"].reversion == 0.5
