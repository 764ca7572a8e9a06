import pytest

import obligor as ob

CURVES = ob.HazardCurve.flat([0.02, 0.05, 0.1])
FACTOR = ob.AffineIntensity(intensity=0.03, reversion=0.6, level=0.02, volatility=0.14)
FIRMS = ob.BlackCox(assets=[1.3, 1.5, 2], barrier=1, volatility=0.2, rate=0.03)
HIDDEN = ob.UnknownBarrier(volatility=[0.2, 0.3, 0.4], rate=0.03)


@pytest.mark.parametrize(
    "pool",
    [
        ob.FactorIntensity(model=CURVES, factor=FACTOR),
        ob.Contagion(model=CURVES, hazard_jumps=0.3),
        ob.Infection(model=CURVES, infection=0.3),
        ob.DependentBarriers(model=HIDDEN, correlation=0.5),
        ob.CorrelatedFirms(model=FIRMS, correlation=0.5, steps=16),
    ],
    ids=lambda pool: type(pool).__name__,
)
def test_every_model_feeds_the_loss_measures(pool):
    book = ob.Book(exposure=[1, 2, 4], recovery=0.4)
    mean = ob.loss_distribution(book, pool, horizon=2, level=0.9).expected_loss
    expected = 0.6 * book.exposure @ pool.default_probability(2)
    assert mean.value == pytest.approx(expected, abs=4 * mean.standard_error + 1e-8)
