"""Books and pools with one huge name, very rare defaults, or only quotes to go by."""

import numpy as np
import pytest

import obligor as ob
from obligor.cli.loss_inputs import chosen_copula, usable_book
from obligor.files.books import load_book
from obligor.files.options import ReadOptions

TERMS = {"trade_date": "2024-03-20", "maturity": "2029-06-20", "coupon": 0.01, "notional": 1e7}


def gaussian(book):
    return ob.GaussianCopula(model=book.hazard_curve(), correlation=0.2)


@pytest.mark.parametrize(("degrees", "pd"), [(0.5, 1e-5), (1, 1e-7), (2, 1e-9)])
def test_the_student_recursion_keeps_rare_marginals(degrees, pd):
    book = ob.Book(exposure=[1, 2, 3], lgd=1, pd=pd)
    copula = ob.StudentCopula(model=book.hazard_curve(), correlation=0.3, degrees=degrees)
    found = ob.loss_distribution(book, copula, method="recursion")
    assert found.losses @ found.probabilities == pytest.approx(6 * pd, rel=1e-6, abs=0)


def test_a_lattice_too_coarse_for_var_is_a_warning():
    book = ob.Book(exposure=[1e6, 1, 2, 3], lgd=1, pd=[1e-6, 0.05, 0.02, 0.1])
    with pytest.warns(ob.ModelWarning, match="too coarse for the 99% VaR"):
        ob.loss_distribution(book, gaussian(book), method="recursion")


def test_a_low_level_does_not_hide_a_rare_large_name_from_a_high_one():
    book = ob.Book(exposure=[3000] + [3] * 40, lgd=1, pd=[1e-6] + [0.01] * 40)
    copula = ob.GumbelCopula(model=book.hazard_curve(), theta=1.5)
    exact, drawn = (
        ob.loss_distribution(book, copula, level=[0.5, 0.9999], **how).expected_shortfall
        for how in ({"method": "recursion"}, {"scenarios": 10_000})
    )
    assert np.all(np.abs(drawn.value - exact.value) < 4 * drawn.standard_error)
    assert np.all(drawn.standard_error < 0.05 * exact.value)


def test_a_large_name_that_was_never_drawn_counts_as_error():
    book = ob.Book(exposure=[1e8, 1], lgd=1, pd=[1e-8, 0.5])
    found = ob.loss_distribution(book, gaussian(book), level=0.9, method="simulation")
    assert found.expected_shortfall.value == 1
    assert found.expected_shortfall.standard_error == pytest.approx(10)


def test_a_simulation_with_no_loss_warns_unless_none_is_possible():
    book = ob.Book(exposure=[1, 2], lgd=1, pd=0)
    ob.loss_distribution(book, gaussian(book), method="simulation", scenarios=1000)
    rare = ob.Infection(model=ob.HazardCurve.flat([1e-9, 1e-9]), infection=0.1)
    with pytest.warns(ob.ModelWarning, match="only 0 of 1,000 scenarios have a loss"):
        ob.loss_distribution(book, rare, scenarios=1000)


@pytest.mark.parametrize(("largest", "method"), [(800, "recursion"), (1e5, "simulation")])
def test_a_thin_tranche_beside_a_huge_member_is_the_first_to_default(largest, method):
    # Any one default wipes the tranche out.
    weights = np.array([largest, 1.01, np.sqrt(2), np.pi / 2])
    pool = ob.GaussianCopula(model=ob.HazardCurve.flat([1e-4, 0.02, 0.03, 0.01]), correlation=0.3)
    tranche = ob.Tranche(attachment=0, detachment=0.9 / weights.sum(), weights=weights, **TERMS)
    mark, first = (ob.price(c, pool, 0.03, 0.0) for c in (tranche, ob.Basket(**TERMS)))
    assert mark.method == method
    assert mark.value == pytest.approx(first.value, rel=1e-5, abs=4 * mark.standard_error)


def test_a_basket_of_one_is_its_cds_when_the_writedown_exceeds_face():
    firm = ob.BlackCox(assets=[1.4], barrier=1, volatility=0.25, rate=0.03)
    pool, scheme = ob.CorrelatedFirms(model=firm, correlation=0, steps=8), ob.Writedown(2.5, 1)
    basket = ob.price(ob.Basket(**TERMS), pool, 0.03, scheme, scenarios=10_000)
    swap = ob.price(ob.CDS(**TERMS), firm, 0.03, scheme)
    assert basket.value == pytest.approx(swap.value[0], abs=4 * basket.standard_error)


def test_basels_correlation_uses_the_one_year_pd_at_any_horizon(tmp_path):
    (tmp_path / "book.csv").write_text("name,exposure,lgd,rating\nX,1,0.5,A\n")
    (tmp_path / "moves.csv").write_text("from,A,B,D\nA,0.8,0.18,0.02\nB,0.05,0.85,0.1\nD,0,0,1\n")
    read = load_book(str(tmp_path / "book.csv"), ReadOptions())
    usable = usable_book(read, 10, None, None, str(tmp_path / "moves.csv"), ReadOptions())
    copula, _ = chosen_copula(usable, "gaussian", None, None, None)
    assert copula.correlation == pytest.approx(0.12 * (1 + np.exp(-50 * 0.02)), rel=1e-3)


def test_quoted_tranches_need_no_correlation(tmp_path):
    (tmp_path / "quotes.csv").write_text("date,name,5Y\n2024-03-20,A,100\n2024-03-20,B,300\n")
    fit = ob.fit(ob.HazardCurve, ob.read_cds_quotes(tmp_path / "quotes.csv"), 0.03)
    ends = {"attachment": [0.1, 0], "detachment": [0.4, 0.1]}
    rows = {"type": "tranche", "members": "A;B"} | TERMS | ends

    def priced(**more):
        return ob.price_trades(rows | more, fit, risk="none")

    given = priced(attachment_correlation=0.2, detachment_correlation=[0.5, 0.2]).prices
    quote = given["upfront"] / 1e7
    bare = priced(quote=quote).prices
    assert bare["value"] == pytest.approx(given["value"], rel=1e-6)
    for prices in (bare, priced(quote=quote, correlation=[0.3, 0.1]).prices):
        assert prices["base_correlation"] == pytest.approx([0.5, 0.2], abs=1e-5)
    assert priced(detachment_correlation=0.2).status["status"].tolist() == ["failed", "ok"]
    assert "A more than once" in priced(members="A;B;a", correlation=0.2).status["reason"][0]
