import numpy as np
import pytest

import obligor as ob

FIRM = {"assets": 100, "debt": 70, "volatility": 0.2}
FIVE = [0.3, 0.2, 0.2, 0.2, 0.1]


def fitted(prices, shares, maturity=5, fix=None):
    quotes = ob.SeniorityQuotes(prices=prices, shares=shares, maturity=maturity)
    return ob.fit(ob.MertonJumps, quotes, 0.05, fix=FIRM | (fix or {}))


def prices_of(jumps, shares, maturity=5):
    rate, mean, std = jumps
    firm = ob.MertonJumps(**FIRM, rate=0.05, jump_rate=rate, jump_mean=mean, jump_std=std)
    times = np.broadcast_to(maturity, len(shares))
    return np.diagonal(firm.zero_price(times, ob.Seniority.from_shares(shares)))


def jumps_of(fit):
    return [fit.model.jump_rate, fit.model.jump_mean, fit.model.jump_std]


def test_two_classes_of_the_chen_and_panjer_table_give_its_jumps():
    fit = fitted(np.exp(-0.25) * np.array([0.9692083345, 0.8427470749]), [0.5, 0.3])
    assert fit.status == "ok"
    np.testing.assert_allclose(jumps_of(fit), [0.3, np.log(0.6), 0], atol=1e-7)


@pytest.mark.parametrize(
    ("jumps", "shares", "maturity"),
    [
        ((0.2, -0.4, 0.0), [0.6, 0.4], [3, 7]),
        ((0.3, -0.4, 0.2), [0.5, 0.3, 0.2], 5),
        ((0.1, -0.6, 0.4), FIVE, [2, 3, 5, 7, 10]),
    ],
)
def test_prices_give_back_their_jumps(jumps, shares, maturity):
    fit = fitted(prices_of(jumps, shares, maturity), shares, maturity)
    assert fit.status == "ok"
    np.testing.assert_allclose(jumps_of(fit), jumps, atol=1e-6)


def test_both_of_two_solutions_reprice_the_classes():
    shares = [0.6, 0.4]
    prices = prices_of((0.33, -1.0, 0), shares)
    fit = fitted(prices, shares)
    assert fit.status == "warning"
    assert "more than one solution" in fit.reason
    other = [fit.details[f"other_jump_{name}"] for name in ("rate", "mean", "std")]
    assert other[0] > 1.02 * fit.model.jump_rate
    for jumps in (jumps_of(fit), other):
        np.testing.assert_allclose(prices_of(jumps, shares), prices, atol=1e-8)


def test_each_firm_of_a_batch_gets_its_own_verdict():
    good, gap = prices_of((0.1, -0.6, 0.4), FIVE), [np.nan] * 3
    prices = [
        good,
        good - [0, 0, 0.02, 0, 0],
        [0.70, 0.75, *gap],
        [0.7, np.nan, *gap],
        prices_of((0, 0, 0), FIVE),
    ]
    fit = fitted(prices, FIVE)
    assert fit.status.tolist() == ["ok", "warning", "failed", "failed", "warning"]
    words = ["not consistent", "no solution", "fewer prices", "need no jumps"]
    assert all(word in reason for word, reason in zip(words, fit.reason[1:], strict=True))
    assert "class 3" in fit.reason[1]
    assert fit.model.jump_rate[4] == 0
    assert len(fit.residual_table()) == 15


def test_one_price_settles_one_free_parameter():
    fit = fitted(prices_of((0.3, -0.4, 0.2), [1]), [1], fix={"jump_mean": -0.4, "jump_std": 0.2})
    assert fit.model.jump_rate == pytest.approx(0.3, rel=1e-7)


def test_the_firm_must_be_given():
    quotes = ob.SeniorityQuotes(prices=[0.75, 0.6], shares=[0.5, 0.5], maturity=5)
    with pytest.raises(ob.InputError, match="give the firm too"):
        ob.fit(ob.MertonJumps, quotes, 0.05)
