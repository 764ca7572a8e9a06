"""Jumps of one sign, where the volatility is too small for the elements."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import gammaln, ndtr

import obligor as ob
from obligor.models.payoffs import Pieces
from obligor.models.structural.jump_solver.claim import Claim
from obligor.models.structural.jump_solver.motion import Motion, direct_passages
from obligor.models.structural.jump_solver.one_sided import one_sided
from obligor.models.structural.jump_solver.problem import Problem
from obligor.models.structural.jump_solver.solve import Request, solve
from tests.models.structural.jump_solver.firms import WRITEDOWN, firm

RISING = {"assets": 1.3, "jump_rate": 1, "jump_mean": -0.2, "jump_std": 0}
FALLING = RISING | {"jump_rate": 0.3, "jump_mean": -0.1, "payout": 0.15}
UPWARD = RISING | {"jump_mean": 0.2}


@pytest.mark.parametrize("density", [False, True])
@pytest.mark.parametrize(
    ("drift", "mean", "std"), [(0.2, -0.3, 0), (-0.1, -0.2, 0.03), (0, -0.3, 0.01), (-0.2, 0.2, 0)]
)
def test_the_identities_agree_with_the_elements_where_both_work(drift, mean, std, density):
    one = np.ones((1, 1))
    payoff = Pieces.ramp(-1.5 * one, 2.5 * one, 0.6 * one, 0.93 * one)
    motion, t = np.array([[0.3, drift, 0.2, 0.8, mean, std]]), np.array([[0.4, 1, 5]])
    for claim in Claim(one), Claim(payoff(one), payoff):
        expected, _ = solve(Request(motion, None, t, claim, 1e-6, density))
        terms = {"earliest": 0.4, "horizon": 5.0, "tolerance": 1e-8, "density": density}
        found, error = one_sided(
            Problem(motion=Motion(*motion[0].tolist()), claim=claim, t=t[0], **terms)
        )
        found = found + claim.creeping * direct_passages(motion, t, density)
        assert error < 1e-8
        assert found == pytest.approx(expected, abs=1e-6)


def test_the_estimate_covers_jumps_of_the_other_sign():
    motion, t = np.array([[0.2, 0.3, 0.1, 2, -0.15, 0.05]]), np.array([[1.0, 5]])
    claim, terms = Claim(np.ones((1, 1))), {"earliest": 0.3, "horizon": 5.0, "tolerance": 1e-7}
    expected, _ = solve(Request(motion, None, t, claim, 1e-7))
    found, error = one_sided(
        Problem(motion=Motion(*motion[0].tolist()), claim=claim, t=t[0], density=False, **terms)
    )
    assert error / 30 < np.abs(found + direct_passages(motion, t, False) - expected).max() < error


def test_seals_formula_by_plain_quadrature():
    x, volatility, mean, std, t = math.log(1.3), 0.002, -0.2, 0.002, 2.2
    drift, k = 0.05 - volatility**2 / 2 - math.expm1(mean + std**2 / 2), np.arange(30)

    def mixture(start, s):
        deviation = np.sqrt(volatility**2 * s + k * std**2)
        score = (start + drift * s + k * mean) / deviation
        chance = np.exp(k * math.log(s) - s - gammaln(k + 1))
        return chance, deviation, score, np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)

    def integrand(s):
        chance, deviation, _, height = mixture(x, s)
        visits = chance @ (height / deviation)
        chance, deviation, score, height = mixture(0, t - s)
        return visits * (chance @ (deviation * (height + score * ndtr(score)))) / (t - s)

    chance, _, score, _ = mixture(x, t)
    back, _ = quad(integrand, 0, t, points=np.linspace(0, t, 45), epsabs=1e-12, limit=500)
    model = firm(**RISING | {"jump_std": std}, volatility=volatility)
    assert model.default_probability(t) == pytest.approx(chance @ ndtr(-score) + back, abs=1e-10)


@pytest.mark.parametrize("jumps", [RISING, FALLING, UPWARD])
def test_every_figure_is_continuous_as_the_volatility_vanishes(jumps):
    model, t = firm(**jumps, volatility=[0, 1e-12, 1e-9, 1e-6]), [0.5, 2, 5, 30]
    for figure in model.default_probability(t), model.zero_price(t, WRITEDOWN), model.hazard(t[:2]):
        assert np.ptp(figure, axis=0).max() < 1e-9


@pytest.mark.parametrize("jumps", [RISING, FALLING, UPWARD])
def test_the_hazard_is_the_slope_of_log_survival_inside_a_bump(jumps):
    model = firm(**jumps, volatility=1e-5, tolerance=1e-10)
    t = model.knots[1] + np.array([-5e-5, 0, 1e-4])
    before, after = model.log_survival([t - 1e-7, t + 1e-7])
    assert model.hazard(t) == pytest.approx((before - after) / 2e-7, rel=1e-5)


def test_a_probability_at_a_knot_includes_its_atom():
    model = firm(**FALLING, volatility=0)
    on, after = model.default_probability([model.knots, model.knots * (1 + 1e-9)])
    assert len(on) == 3
    assert on == pytest.approx(after, abs=1e-8)
    assert model.hazard(model.knots[1]) < 1


@pytest.mark.parametrize("volatility", [0, 1e-4])
def test_a_cds_on_hundreds_of_steps_is_right_to_a_hundredth_of_a_basis_point(volatility):
    model = firm(assets=1.1, volatility=volatility, jump_rate=100, jump_mean=0.01, jump_std=0)
    cds, knots = ob.CDS(trade_date="2026-03-10", maturity="2Y", coupon=0.01), model.knots[:250]
    t = np.union1d(np.arange(1, 6e4) / 25_000, [knots - 1e-9, knots + 1e-9])
    hazards = np.diff(-model.log_survival(t), prepend=0) / np.diff(t, prepend=0)
    found, expected = (
        ob.price(cds, law, 0.05, recovery=0.4).par_spread
        for law in (model, ob.HazardCurve(times=t, hazards=hazards))
    )
    assert found == pytest.approx(expected, abs=1e-7)


def test_a_name_is_the_same_in_a_batch():
    model, alone = (firm(**RISING, volatility=volatility) for volatility in ([1e-4, 0.2], 1e-4))
    assert model.default_probability(5)[0] == alone.default_probability(5)
