import mpmath as mp
import numpy as np
import pytest

from obligor.models.structural.first_passage import (
    passage_density,
    passage_hazard,
    passage_log_survival,
    passage_probability,
    passage_times,
)


@pytest.mark.parametrize(
    "case",
    [
        (0.7, 0.03, 0.2, 5.0),
        (0.7, 0.03, 0.1, 1.0),
        (2.0, -0.05, 0.1, 0.5),
        (0.5, -0.1, 1e-4, 4.999),
        (0.5, -0.1, 1e-3, 8.0),
        (1e-6, 0.05, 0.3, 10.0),
        (0.1, -2.0, 2.0, 300.0),
        (0.01, 0.5, 0.02, 30.0),
    ],
)
def test_keeps_relative_accuracy_in_both_tails(case):
    with mp.workdps(400):
        x, m, s, t = map(mp.mpf, case)

        def survival(t):
            a, b = ((m * t + side * x) / (s * mp.sqrt(t)) for side in (1, -1))
            return mp.ncdf(a) - mp.exp(-2 * m * x / s**2) * mp.ncdf(b)

        step = mp.mpf(10) ** -40
        density = (survival(t - step) - survival(t + step)) / (2 * step)
        exact = [1 - survival(t), mp.log(survival(t)), density, density / survival(t)]
    functions = passage_probability, passage_log_survival, passage_density, passage_hazard
    found = [function(*case) for function in functions]
    np.testing.assert_allclose(found, [float(x) for x in exact], rtol=1e-9)


def test_limits_of_no_volatility_no_time_and_no_distance():
    t = np.array([0.0, 4.9, 5.1])
    assert passage_probability(0.5, -0.1, 0.0, t).tolist() == [0, 0, 1]
    assert passage_log_survival(0.5, -0.1, 0.0, t).tolist() == [0, 0, -np.inf]
    assert passage_hazard(0.5, -0.1, 0.0, t).tolist() == [0, 0, np.inf]
    for drift in (0.0, 0.2):
        assert passage_probability(0.5, drift, 0.0, t).tolist() == [0, 0, 0]
    assert passage_probability(0.0, 0.1, 0.2, t).tolist() == [0, 1, 1]


@pytest.mark.parametrize("drift", [-0.1, 0.0, 0.05])
def test_draws_follow_the_law(drift):
    random, paths, t = np.random.default_rng(1), 200_000, np.array([0.5, 2, 10, 100])
    times = passage_times(0.4, drift, 0.25, random.standard_normal(paths), random.random(paths))
    exact = passage_probability(0.4, drift, 0.25, t)
    error = np.sqrt(exact * (1 - exact) / paths)
    assert np.all(np.abs(np.mean(times[:, None] <= t, axis=0) - exact) < 4 * error)
