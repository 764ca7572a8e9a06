import mpmath
import numpy as np
import pytest
from scipy import special, stats

from obligor.numerics.streams import beta_at, fill_normal, stream_keys, uniform_at
from obligor.numerics.vector import normal_cdf_in_place, vector_log


def test_normal_cdf_keeps_relative_accuracy_in_the_tail():
    x = np.linspace(-36.9, 8.5, 401)
    exact = np.array([float(mpmath.ncdf(mpmath.mpf(point))) for point in x])
    found = x.copy()
    normal_cdf_in_place(found)
    assert np.all(np.abs(found / exact - 1) < 4e-15 + 3e-16 * x**2)


def test_normal_cdf_at_the_edges():
    x = np.array([-np.inf, -1e200, 1e200, np.inf, np.nan])
    normal_cdf_in_place(x)
    np.testing.assert_array_equal(x, [0, 0, 1, 1, np.nan])


def test_vector_log():
    x = np.append(np.geomspace(1e-300, 1e300, 301), np.linspace(0.5, 2, 301))
    np.testing.assert_allclose([vector_log(point) for point in x], np.log(x), rtol=1e-15)


def test_uniforms_are_splitmix64():
    # The generator's published first outputs from the seed 1234567.
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    found = [uniform_at(1234567, position) for position in (1, 2, 3)]
    assert found == [((word >> 12) + 0.5) / 2**52 for word in published]


def test_normals_are_box_muller_of_the_stream():
    out = np.empty((1, 401))
    fill_normal(np.array([7]), out)
    u, v = np.array([uniform_at(7, position) for position in range(402)]).reshape(-1, 2).T
    radius, angle = np.sqrt(-2 * np.log(u)), 2 * np.pi * (v - 0.5)
    expected = np.hstack([radius * np.sin(angle), radius * np.cos(angle)])[:401]
    np.testing.assert_allclose(out[0], expected, atol=1e-14, rtol=0)


def test_normals_are_uniform_and_uncorrelated_within_and_across_streams():
    out = np.empty((500, 1000))
    fill_normal(stream_keys(np.random.default_rng(0), 500), out)
    assert stats.kstest(special.ndtr(out.ravel()), "uniform").pvalue > 0.01
    for shift, axis in [(1, 0), (1, 1), (500, 1)]:
        for terms in (out, (out**2 - 1) / np.sqrt(2)):
            assert abs(np.mean(terms * np.roll(terms, shift, axis))) < 6 / np.sqrt(out.size)


@pytest.mark.parametrize(("a", "b"), [(2.0, 3.0), (0.2, 0.4), (500.0, 0.7)])
def test_beta_variables(a, b):
    draws = [beta_at(11, index, a, b) for index in range(20_000)]
    assert stats.kstest(special.betainc(a, b, draws), "uniform").pvalue > 0.01
