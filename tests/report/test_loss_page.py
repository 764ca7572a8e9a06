import numpy as np
import pytest

import obligor as ob
from obligor.report.loss_charts import loss_charts
from obligor.report.loss_page import loss_page
from tests.report.pages import RUN, data_of, listing_of, loss_of


@pytest.mark.parametrize("method", ["recursion", "large-pool", "simulation", "importance-sampling"])
def test_the_charts_show_the_law_and_its_measures(method):
    loss = loss_of(method=method, scenarios=None if method[0] in "rl" else 100_000)
    body, tail = loss_charts(loss)
    centres, heights = body.series[0].x, body.series[0].y / 100
    edge = centres[-1] + (centres[1] - centres[0]) / 2
    assert heights.sum() == pytest.approx(loss.probabilities[loss.losses <= edge].sum())
    marks = {label: place for label, place, _ in body.marks}
    assert marks["VaR 99%"] == loss.var.value[0]
    assert marks["Shortfall 99.9%"] == loss.expected_shortfall.value[1] <= edge
    assert tail.log
    assert np.nanmin(tail.series[0].y) < 1e-3
    assert len(tail.series) == 1 + bool(loss.scenarios)
    shares = listing_of(loss_page(loss, RUN), "names")["Shortfall"]
    assert shares.sum() == pytest.approx(loss.expected_shortfall.value[1])
    assert np.all(np.diff(shares) <= 0)


@pytest.mark.parametrize(("pd", "exposure"), [(0.0, 1.0), (1.0, 1.0), (0.1, 0.0), (1e-9, 1e-6)])
def test_a_loss_that_is_all_but_certain_has_a_page(pd, exposure):
    book = ob.Book(exposure=[exposure], lgd=0.5, pd=pd)
    loss = ob.loss_distribution(book, ob.GaussianCopula(model=book.hazard_curve(), correlation=0.2))
    assert loss_charts(loss)[0].series[0].y.sum() == pytest.approx(100)
    assert len(data_of(loss_page(loss, RUN))["charts"]) == 3
