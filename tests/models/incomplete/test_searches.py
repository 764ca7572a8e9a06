"""Each model's starting points lead back to quotes that it made itself, far from its priors."""

import numpy as np
import pytest

import obligor as ob

DATE, TENORS = "2024-04-25", ["6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y"]
PROCESS = {"intensity": [0.002, 0.3], "reversion": [0.1, 1.5], "level": [0.08, 0.05]}


@pytest.mark.parametrize(
    "model",
    [
        ob.AffineIntensity(**PROCESS, volatility=[0.05, 0.3]),
        ob.GaussianIntensity(**PROCESS, volatility=[0.003, 0.01]),
        ob.FirmValueHazard(
            base=[0.02, 0.2],
            asset_loading=0.03,
            rate_loading=0,
            assets=1,
            volatility=0.4,
            rate=0.012,
        ),
        ob.UnknownBarrier(
            volatility=[0.105, 0.17, 0.5],
            rate=0.012,
            historical_low=[0.82, 0.79, 0.6],
            barrier_alpha=[1.2, 0.64, 2],
        ),
        ob.NoisyAssets(
            assets=[1.2, 3],
            age=2,
            report=[1.2, 2.5],
            noise=0.2,
            barrier=1,
            volatility=0.2,
            rate=0.012,
        ),
        ob.CreditGrades(equity=[0.2, 3], debt=1, equity_volatility=0.6, barrier_std=[0.2, 0.4]),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_fit_reprices_the_models_own_quotes(model):
    rates = ob.DiscountCurve.flat(0.012, date=DATE)
    contracts = ob.CDS(trade_date=DATE, maturity=TENORS, coupon=0.01)
    spreads = ob.price(contracts, model[:, None], rates).par_spread
    quotes = ob.CDSQuotes(date=DATE, tenors=TENORS, spreads=spreads, recovery=0.4)
    # The fit takes each quote to be off by about 1%, so it owes no more than a part of that.
    assert np.max(ob.fit(type(model), quotes, rates).error) < 0.005
