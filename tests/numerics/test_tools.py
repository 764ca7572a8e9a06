import math
from concurrent.futures import ThreadPoolExecutor

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares
from scipy.special import log_ndtr

import obligor as ob
from obligor.numerics import scalar, special, vector
from obligor.numerics.chunks import map_chunks, thread_count
from obligor.numerics.least_squares import minimise
from obligor.numerics.quadrature import integrate_to
from obligor.numerics.roots import find_root
from obligor.numerics.table import Table


@pytest.mark.parametrize("speed", [1e-14, 1e-6, 0.09, 0.11, 0.3, 50.0])
def test_decay_integrals_match_quadrature(speed):
    def duration(s):
        return -mp.expm1(-speed * s) / speed

    cuts = [0, 0.1, 1, 10]
    assert special.decay(speed, 10.0) == pytest.approx(float(duration(10)), rel=1e-14)
    assert special.decay_integral(speed, 10.0) == pytest.approx(
        float(mp.quad(duration, cuts)), rel=1e-13
    )
    square = float(mp.quad(lambda s: duration(s) ** 2, cuts))
    assert special.decay_square_integral(speed, 10.0) == pytest.approx(square, rel=1e-13)


@given(st.floats(-700, 700))
def test_scalar_functions_match_the_libraries(x):
    assert vector.vector_exp(x) == pytest.approx(math.exp(x), rel=5e-16, abs=0)
    assert scalar.log_normal_cdf(x / 10) == pytest.approx(log_ndtr(x / 10), rel=1e-12, abs=1e-300)


def test_roots_are_found_to_rounding_and_nan_without_a_bracket():
    roots = find_root(lambda x: x**3 - np.array([2, 1e-30, 0, 100]), 0.0, 3.0, tolerance=0)
    assert roots[:3] == pytest.approx([2 ** (1 / 3), 1e-10, 0], rel=1e-14, abs=0)
    assert np.isnan(roots[3])


def test_integration_finds_steps_and_singular_starts_whatever_the_batch():
    steps = np.array([[0.3], [1.999], [math.pi]])

    def function(rows, s):
        return (s > steps[rows]) + np.sqrt(s)

    t = np.array([[5.0, 0.0, 1.0]])
    found = integrate_to(function, t, np.empty((3, 0)))
    assert found == pytest.approx(np.maximum(t - steps, 0) + t**1.5 / 1.5, rel=1e-7)
    assert np.array_equal(integrate_to(function, t, np.empty((1, 0))), found[:1])


def test_least_squares_matches_scipy_with_a_prior_and_a_bound():
    t = np.linspace(0, 3, 9)
    observed = np.array([[2.0], [0.5]]) * np.exp(-0.7 * t)
    low, high = np.array([-5.0, -5]), np.array([1.5, 5])

    def misses(rows, x):
        return 30 * (x[:, :1] * np.exp(-x[:, 1:] * t) - observed[rows])

    found = minimise(misses, np.ones((2, 2)), low, high)
    for row in range(2):
        expected = least_squares(
            lambda x, row=row: np.append(misses([row], x[None])[0], x), [1, 1], bounds=(low, high)
        )
        assert found.x[row] == pytest.approx(expected.x, abs=5e-3)
        assert found.cost[row] == pytest.approx(2 * expected.cost, rel=1e-3)
    assert found.x[0, 0] == 1.5


def test_chunks_come_back_in_order_with_progress():
    seen = []
    with ThreadPoolExecutor(3) as pool:
        answers = list(map_chunks(abs, range(-600, 0), pool, lambda *count: seen.append(count)))
    assert answers == list(range(600, 0, -1))
    assert seen[-1] == (600, 600)


def test_a_bad_thread_setting_is_named(monkeypatch):
    monkeypatch.setenv("OBLIGOR_THREADS", "many")
    with pytest.raises(ob.InputError, match="OBLIGOR_THREADS"):
        thread_count()


def test_tables_stack_convert_and_show_markup_as_text():
    table = Table.stack([Table({"name": ["<b>\x1b[2J"], "x": 1.5}), Table({"name": ["NA"]})])
    assert table.to_polars().to_dict(as_series=False)["x"] == [1.5, None]
    assert table.to_pandas()["name"].tolist() == ["<b>\x1b[2J", "NA"]
    assert "\x1b" not in repr(table)
    assert "&lt;b&gt;" in table._repr_html_()
