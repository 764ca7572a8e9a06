"""The schemes on structural firms, against direct simulation and quadrature of their payoffs."""

import numpy as np
import pytest
from scipy.integrate import quad

import obligor as ob

ASSETS = {"assets": 1.5, "volatility": 0.2, "rate": 0.05}
JUMPS = {"jump_rate": 0.4, "jump_mean": -0.5, "jump_std": 0.5}
AT_MATURITY = ob.MertonJumps(**ASSETS, **JUMPS, debt=1)
BLACK_COX = ob.BlackCox(**ASSETS, barrier=1)
PATHS = 400_000
SCHEMES = {
    "writedown": (lambda **k: ob.Writedown(1.4, 1, **k), lambda x: x - 0.4),
    "limited": (
        lambda **k: ob.Writedown(1.4, 1, limited_liability=True, **k),
        lambda x: np.maximum(x - 0.4, 0),
    ),
    "senior": (lambda **k: ob.Seniority(0, 0.5, **k), lambda x: np.minimum(x / 0.5, 1)),
    "middle": (lambda **k: ob.Seniority(0.5, 0.8, **k), lambda x: np.clip((x - 0.5) / 0.3, 0, 1)),
    "function": (lambda **k: ob.RecoveryOfAssets(np.sqrt, **k), np.sqrt),
}


def agrees(figure, sample):
    return abs(figure - sample.mean()) <= 4 * sample.std() / np.sqrt(len(sample)) + 1e-9


@pytest.fixture(scope="module")
def final_assets():
    random = np.random.default_rng(5)
    jumps = random.poisson(0.4 * 4, PATHS)
    mean = np.log(1.5) + (0.03 - 0.4 * np.expm1(-0.375)) * 4 - 0.5 * jumps
    return np.exp(random.normal(mean, np.sqrt(0.16 + 0.25 * jumps)))


@pytest.mark.parametrize("name", SCHEMES)
def test_every_figure_of_a_scheme_at_maturity(name, final_assets):
    make, payoff = SCHEMES[name]
    scheme, firm, left = make(), AT_MATURITY, payoff(final_assets[final_assets <= 1])
    paid = np.where(final_assets > 1, 1, payoff(final_assets))
    assert agrees(firm.zero_price(4, scheme), np.exp(-0.2) * paid)
    assert agrees(firm.expected_recovery(4, scheme), left)
    assert agrees(firm.recovery_std(4, scheme) ** 2, (left - left.mean()) ** 2)
    assert agrees(firm.recovery_distribution(4, scheme, 0.3), left <= 0.3)
    assert agrees(firm.zero_recovery_probability(4, scheme), left <= 0)
    assert agrees(firm.full_recovery_probability(4, scheme), left >= 1)


@pytest.mark.parametrize("name", ["limited", "middle"])
def test_closed_forms_match_the_same_payoff_as_a_function(name):
    make, payoff = SCHEMES[name]
    firm = ob.Merton(**ASSETS, debt=1)
    for model in (firm, AT_MATURITY):
        assert model.zero_price(4, payoff) == pytest.approx(model.zero_price(4, make()), abs=1e-9)


def test_classes_add_up_to_the_whole_debt():
    shares = np.array([0.1, 0.25, 0.3, 0.2, 0.15])
    prices = AT_MATURITY.zero_price([1, 7], ob.Seniority.from_shares(shares))
    np.testing.assert_allclose(shares @ prices, AT_MATURITY.debt_value([1, 7]), rtol=1e-12)
    assert np.all(np.diff(prices, axis=0) < 0)


@pytest.fixture(scope="module")
def first_passages():
    firm = ob.JumpDiffusion(**ASSETS, **JUMPS, barrier=1)
    return firm, firm.simulate(4, paths=100_000, seed=2)


@pytest.mark.parametrize("name", ["limited", "middle", "function"])
def test_schemes_paid_at_first_passage(name, first_passages):
    (make, payoff), (firm, paths) = SCHEMES[name], first_passages
    left = np.where(paths.times <= 4, payoff(paths.assets), 1)
    assert agrees(firm.zero_price(4, make()), np.exp(-0.2) * left)
    discount = np.exp(-0.05 * np.minimum(paths.times, 4))
    assert agrees(firm.zero_price(4, make(paid="default")), discount * left)


@pytest.mark.parametrize(
    ("scheme", "amount", "at_default"),
    [
        (0.4, 0.4, True),
        (ob.RecoveryOfTreasury(0.4), 0.4, False),
        (ob.Writedown(1.3, 1), 0.7, False),
        (ob.Writedown(1.3, 1, paid="default"), 0.7, True),
        (ob.Writedown(2.5, 1, limited_liability=True), 0.0, False),
        (ob.Seniority(0.5, 1, paid="default"), 1.0, True),
        (lambda x: 0.3 * x, 0.3, False),
    ],
)
def test_a_diffusion_always_leaves_the_barrier(scheme, amount, at_default):
    def density(s):
        x = np.log(1.5)
        return x / (0.2 * np.sqrt(2 * np.pi * s**3)) * np.exp(-((x + 0.03 * s) ** 2) / (0.08 * s))

    paid = quad(lambda s: density(s) * np.exp(-0.05 * (s if at_default else 4)), 0, 4)[0]
    exact = np.exp(-0.2) * (1 - quad(density, 0, 4)[0]) + amount * paid
    assert BLACK_COX.zero_price(4, scheme) == pytest.approx(exact, abs=1e-10)
    assert BLACK_COX.expected_recovery(4, scheme) == pytest.approx(amount)
    assert BLACK_COX.recovery_std(4, scheme) == 0


@pytest.mark.parametrize("firm", [AT_MATURITY, BLACK_COX])
def test_recovery_of_market_value_is_refused(firm):
    with pytest.raises(ob.InputError, match="RecoveryOfMarket needs"):
        firm.credit_spread(4, ob.RecoveryOfMarket(0.4))
