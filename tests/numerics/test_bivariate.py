import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import log_ndtr, ndtr, owens_t

from obligor.numerics.bivariate import bivariate_normal_cdf, log_bivariate_normal_cdf


def test_matches_owens_formula():
    random = np.random.default_rng(0)
    x, y = random.normal(0, 2, (2, 20_000))
    r = np.tanh(random.normal(0, 2, 20_000))
    root = np.sqrt((1 - r) * (1 + r))
    owen = (ndtr(x) + ndtr(y) - (x * y < 0)) / 2
    owen -= owens_t(x, (y - r * x) / (x * root)) + owens_t(y, (x - r * y) / (y * root))
    np.testing.assert_allclose(bivariate_normal_cdf(x, y, r), owen, rtol=0, atol=1e-14)


@pytest.mark.parametrize("r", [-0.99, -0.6, -0.01, 0.01, 0.4, 0.9, 0.999])
@pytest.mark.parametrize(("x", "y"), [(-7, -7), (-9, -3), (-12, 11), (-30, -25), (-80, 2)])
def test_keeps_relative_accuracy_in_the_lower_tail(x, y, r):
    found = log_bivariate_normal_cdf(x, y, r)

    def share(z):
        return np.exp(log_ndtr((y - r * z) / np.sqrt(1 - r * r)) - z * z / 2 - found)

    total = quad(share, x - 8, x, points=x - np.geomspace(1e-5, 4, 12), epsabs=0, epsrel=1e-10)[0]
    assert total / np.sqrt(2 * np.pi) == pytest.approx(1, abs=1e-11 + 1e-14 * abs(found))


def test_limits():
    x = np.array([-np.inf, -1e200, -8, -0.3, 0, 0.3, 8, 1e200, np.inf])
    u, v = ndtr(x)[:, None], ndtr(x)
    for r, expected in [(1, np.minimum(u, v)), (0, u * v), (-1, np.maximum(u + v - 1, 0))]:
        np.testing.assert_allclose(bivariate_normal_cdf(x[:, None], x, r), expected, atol=1e-15)
    r = np.array([-1 + 1e-12, -0.5, 0.5, 1 - 1e-12])
    np.testing.assert_allclose(bivariate_normal_cdf(0, 0, r), np.arccos(-r) / 2 / np.pi, rtol=1e-13)
    assert bivariate_normal_cdf(-2, np.inf, -0.7) == pytest.approx(ndtr(-2), rel=1e-15)
    assert np.isnan(bivariate_normal_cdf(np.nan, np.inf, 0.5))


@given(st.floats(allow_nan=False), st.floats(-50, 50), st.floats(-1, 1))
def test_stays_within_the_frechet_bounds(x, y, r):
    u, v = ndtr(x), ndtr(y)
    assert max(u + v - 1 - 1e-14, 0) <= bivariate_normal_cdf(x, y, r) <= min(u, v) + 1e-15
