import numpy as np
import pytest

import obligor as ob
from tests.report.pages import cds_quotes, fitted, loss_of

FIRMS = ob.BlackCox(assets=[1.5, 2.0], barrier=1.0, volatility=0.2, rate=0.05)
FITS = fitted(cds_quotes(["A", "B"], [0.01, 0.02]))


def legend(figure):
    return [one.name for one in figure.data if one.showlegend]


def test_each_name_of_a_model_has_a_curve_labelled_by_what_sets_it_apart():
    figure = ob.plot(FIRMS, horizon=5, recovery=0.4)
    assert legend(figure) == ["assets=1.5", "assets=2"]
    spread, probability, hazard = figure.data[1::2]
    assert spread.x[-1] == 5
    assert spread.y == pytest.approx(1e4 * FIRMS[1].credit_spread(spread.x, 0.4))
    assert probability.y == pytest.approx(100 * FIRMS[1].default_probability(probability.x))
    assert hazard.y == pytest.approx(100 * FIRMS[1].hazard(hazard.x))
    assert figure.layout.yaxis.title.text == "Zero-coupon spread (bp)"


def test_a_model_keeps_its_colour():
    merton = ob.Merton(assets=2.0, debt=1.0, volatility=0.2, rate=0.05)
    figure = ob.plot([merton, ob.HazardCurve.flat(0.02)])
    assert legend(figure) == ["merton", "hazard"]
    assert figure.data[1].line.color == ob.plot(FITS).data[0].line.color
    assert legend(ob.plot({"mine": merton, "<b>": FIRMS[0]})) == ["mine", "&lt;b&gt;"]


def test_a_fit_shows_one_name():
    assert "first of 2" in ob.plot(FITS).layout.title.text
    for subject in (FITS, FITS["hazard"], FITS["hazard"]["B"]):
        quotes = next(one for one in ob.plot(subject, name="B").data if one.name == "quotes")
        assert quotes.y == pytest.approx([100, 160, 200, 240])


def test_unnamed_quotes_are_not_mistaken_for_a_history():
    figure = ob.plot(fitted(cds_quotes("", [0.01, 0.02])), name="(no name) #2")
    assert figure.data[1].y == pytest.approx([100, 160, 200, 240])


def test_a_loss_has_its_measures_marked():
    loss = loss_of()
    figure = ob.plot(loss)
    assert set(np.ravel(loss.var.value)) <= {shape.x0 for shape in figure.layout.shapes}
    assert figure.layout.yaxis2.type == "log"


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (3.0, {}, "draws models, fits and loss"),
        ([], {}, "draws models, fits and loss"),
        (ob.HazardCurve.flat(np.full(30, 0.01)), {}, r"model\[:5\]"),
        (FIRMS, {"horizon": -1}, "horizon"),
        (FIRMS, {"name": "A"}, "name does not apply"),
        (FIRMS, {"recovery": [0.2, 0.4]}, "one number or scheme"),
        (FITS, {"name": "b"}, "Did you mean 'B'"),
    ],
)
def test_what_cannot_be_drawn_says_why(subject, options, message):
    with pytest.raises(ob.InputError, match=message):
        ob.plot(subject, **options)
