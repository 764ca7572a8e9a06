import mpmath as mp
import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import obligor as ob

WHOLE = ob.Seniority(0, 1)
FIRM = {"assets": 100.0, "debt": 70.0, "volatility": 0.2, "rate": 0.05}
CHEN_PANJER = ob.MertonJumps(**FIRM, jump_rate=0.3, jump_mean=np.log(0.6), jump_std=0)


def test_equity_is_a_black_scholes_call():
    firm = ob.Merton(**FIRM, payout=0.02)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, 70.0)
    call = ql.BlackCalculator(payoff, 100 * np.exp(0.03 * 4), 0.4, np.exp(-0.2))
    assert firm.equity(4) == pytest.approx(call.value(), rel=1e-12)
    assert firm.equity_delta(4) == pytest.approx(call.delta(100.0), rel=1e-12)
    assert firm.equity_volatility(4) == pytest.approx(0.2 * call.elasticity(100.0), rel=1e-12)
    assert firm.survival(4) == pytest.approx(call.itmCashProbability(), rel=1e-12)


@pytest.mark.parametrize("volatility", [0.3, 0.055, 0.02])
def test_probability_recovery_and_spread_keep_their_digits(volatility):
    firm = ob.Merton(**FIRM | {"volatility": volatility})
    with mp.workdps(150):
        forward, s = 100 * mp.exp(mp.mpf("0.05")) / 70, mp.mpf(volatility)
        d = mp.log(forward) / s - s / 2
        left = forward * mp.ncdf(-d - s)
        exact = [d, mp.ncdf(-d), left / mp.ncdf(-d), -mp.log(mp.ncdf(d) + left)]
    found = [
        firm.distance_to_default(1),
        firm.default_probability(1),
        firm.expected_recovery(1, WHOLE),
        firm.debt_spread(1),
    ]
    np.testing.assert_allclose(found, [float(x) for x in exact], rtol=1e-9)


@pytest.mark.parametrize("firm", [ob.Merton(**FIRM), CHEN_PANJER])
def test_the_recovery_density_has_the_mean_recovery(firm):
    nodes, weights = np.polynomial.legendre.leggauss(200)
    levels = (nodes + 1) / 2
    mass = firm.recovery_density(5, levels) * weights / 2
    assert mass.sum() == pytest.approx(1, abs=1e-7)
    assert mass @ levels == pytest.approx(firm.expected_recovery(5, WHOLE), abs=1e-9)
    assert firm.recovery_density(5, [-1, 0, 1.5]).tolist() == [0, 0, 0]


def test_chen_and_panjer_table_as_corrected():
    riskless = np.exp(-0.25)
    assert CHEN_PANJER.default_probability(5) == pytest.approx(0.3075455531, abs=1e-10)
    assert CHEN_PANJER.expected_recovery(5, WHOLE) == pytest.approx(0.6246625931, abs=1e-10)
    assert CHEN_PANJER.debt_value(5) / 70 / riskless == pytest.approx(0.8845666496, abs=1e-10)
    slices = CHEN_PANJER.zero_price(5, ob.Seniority.from_shares([0.5, 0.3, 0.2])) / riskless
    np.testing.assert_allclose(slices, [0.9692083345, 0.8427470749, 0.7356917993], atol=1e-10)


def test_zhou_default_at_maturity():
    firm = ob.MertonJumps(
        assets=2, debt=1, volatility=0.15, rate=0.05, jump_rate=0.05, jump_mean=0, jump_std=0.5
    )
    assert firm.default_probability(5) == pytest.approx(0.0232097863, abs=1e-10)
    assert 1e4 * firm.credit_spread(5, ob.Writedown(1.4, 1)) == pytest.approx(28.476947, abs=1e-6)


@pytest.mark.parametrize(("jump_rate", "std"), [(400, 0.01), (5000, 0.002)])
def test_thousands_of_jumps_match_fourier_inversion(jump_rate, std):
    mean, t = -std / 2, 3
    firm = ob.MertonJumps(**FIRM, jump_rate=jump_rate, jump_mean=mean, jump_std=std)
    start = np.log(100 / 70) + (0.03 - jump_rate * np.expm1(mean + std**2 / 2)) * t

    def below(shift):
        def transform(u):
            z = 1j * u + shift
            jumps = jump_rate * (np.exp(z * mean + (z * std) ** 2 / 2) - 1)
            return np.exp(z * start + t * (0.02 * z**2 + jumps))

        wave = quad(lambda u: transform(u).imag / u, 0, 40, epsabs=1e-11)[0]
        return transform(0).real / 2 - wave / np.pi

    assert firm.default_probability(t) == pytest.approx(below(0), abs=1e-10)
    assert firm.expected_recovery(t, WHOLE) == pytest.approx(below(1) / below(0), abs=1e-9)


def test_a_default_that_needs_many_jumps_is_not_cut_off():
    firm = ob.MertonJumps(**FIRM | {"volatility": 0}, jump_rate=0.1, jump_mean=-0.02, jump_std=0)
    start = np.log(100 / 70) + 0.05 - 0.1 * np.expm1(-0.02)
    n = np.arange(np.ceil(start / 0.02), 60)
    weights = np.array([float(mp.exp(-0.1) * mp.mpf(0.1) ** k / mp.factorial(k)) for k in n])
    assert firm.default_probability(1) == pytest.approx(weights.sum(), rel=1e-12, abs=0)
    mean = weights @ np.exp(start - 0.02 * n) / weights.sum()
    assert firm.expected_recovery(1, WHOLE) == pytest.approx(mean, rel=1e-12)


@pytest.mark.parametrize("jumps", [(0, -0.5, 0.3), (2, 0, 0)])
def test_without_jumps_it_is_merton(jumps):
    rate, mean, std = jumps
    firm, t = ob.MertonJumps(**FIRM, jump_rate=rate, jump_mean=mean, jump_std=std), [0, 0.1, 5]
    for method in ("distance_to_default", "equity", "equity_volatility", "debt_spread"):
        np.testing.assert_allclose(
            getattr(firm, method)(t), getattr(ob.Merton(**FIRM), method)(t), rtol=1e-10
        )


def test_debt_due_today_is_paid_if_the_assets_cover_it():
    firms = ob.Merton(**FIRM | {"assets": [60, 70, 80]})
    assert firms.default_probability(0).tolist() == [1, 0, 0]
    np.testing.assert_allclose(firms.debt_value(0), [60, 70, 70])
    np.testing.assert_allclose(firms.equity(0), [0, 0, 10])


@settings(max_examples=60)
@given(
    cover=st.floats(0.05, 100),
    volatility=st.sampled_from([0, 1e-9]) | st.floats(0.01, 3),
    rate=st.floats(-0.05, 0.2),
    payout=st.floats(0, 0.1),
    jump_rate=st.sampled_from([0, 1e-9, 0.1, 3, 200]),
    jump_mean=st.floats(-1, 0.3),
    jump_std=st.sampled_from([0, 1e-9, 0.1, 0.6]),
    unit=st.sampled_from([1e-3, 1, 1e12]),
)
def test_claims_add_up_to_the_assets_in_any_unit_and_any_batch(cover, unit, **rest):
    t = np.array([0, 1 / 365, 1, 50])
    firms = ob.MertonJumps(assets=[cover * unit, 2], debt=[unit, 1], **rest)
    firm = ob.MertonJumps(assets=cover, debt=1, **rest)
    probability, equity, debt = firm.default_probability(t), firm.equity(t), firm.debt_value(t)
    assert np.all((probability >= 0) & (probability <= 1) & (equity >= 0) & (debt >= 0))
    assert np.all(debt <= np.exp(-rest["rate"] * t) * (1 + 1e-12))
    np.testing.assert_allclose(equity + debt, cover * np.exp(-rest["payout"] * t), rtol=1e-9)
    np.testing.assert_allclose(firms.debt_value(t)[0] / unit, debt, rtol=1e-9, atol=1e-15)
    assert not np.isnan([firm.equity_volatility(t), firm.recovery_density(t, 0.5)]).any()
