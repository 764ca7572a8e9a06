import pickle

import numpy as np
import pytest

import obligor as ob
from obligor.calibration.quotes import targets_of
from obligor.market.curve import rates_on
from obligor.numerics.values import as_column

TENORS = ["5Y", "6M", "1Y", "3Y", "10Y"]
DATES = ["2024-04-25", "2024-09-19", "2024-04-25"]
RATES = ob.DiscountCurve.from_zero_rates([0.5, 2, 7], [0.05, 0.0, 0.04], date=DATES[0])
ROWS = np.array([2, 1, 1, 0])


@pytest.mark.parametrize("convention", ["par", "quoted"])
@pytest.mark.parametrize(
    "model",
    [
        ob.BlackCox(assets=[1.3, 1.6, 2.5, 5], barrier=1, volatility=0.3, rate=0.03),
        ob.AffineIntensity(intensity=[1e-4, 0.01, 0.2, 2], reversion=1, level=0.02, volatility=0.1),
    ],
)
def test_the_estimate_is_near_the_exact_spread(model, convention):
    quotes = ob.CDSQuotes(
        date=DATES, tenors=TENORS, spreads=[0.01] * 5, coupon=0.01, convention=convention
    )
    rates = rates_on(RATES, DATES)
    targets = pickle.loads(pickle.dumps(targets_of(quotes, rates)))
    arguments = as_column(model), ROWS, np.full((4, 1), 0.4)
    exact = targets.predict(*arguments)
    cds = ob.CDS(trade_date=quotes.date[ROWS, None], maturity=TENORS, coupon=0.01)
    mark = ob.price(cds, model[:, None], rates[ROWS, None])
    if convention == "quoted":
        np.testing.assert_allclose(
            ob.upfront_from_spread(cds, exact, rates[ROWS, None]), mark.upfront, atol=1e-10
        )
    else:
        np.testing.assert_allclose(exact, mark.par_spread, rtol=1e-9, atol=1e-12)
    assert (np.abs(targets.estimate(*arguments) - exact) < 1e-4 * exact[:, :1]).all()


def test_scales_starts_and_refusals():
    spreads = [[np.nan, 0.006, 0.01, 0.02, 0.03], [np.nan] * 5, [0.01, -0.01, 0.01, 0.01, 0.01]]
    quotes = ob.CDSQuotes(date=DATES, tenors=TENORS, spreads=spreads)
    targets = targets_of(quotes, rates_on(RATES, DATES))
    assert targets.scale[0] == 0.02
    assert targets.hazards[0] == pytest.approx([0.01, 0.05])
    fit = ob.fit(ob.BlackCox, quotes, RATES)
    assert (fit.status == "failed").tolist() == [False, True, True]
    assert "6M spread is negative" in fit.reason[2]
