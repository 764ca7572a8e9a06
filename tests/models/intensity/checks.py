"""Checks shared by the tests of reduced-form and incomplete-information models."""

import numpy as np
from hypothesis import strategies as st

TIMES = np.array([0, 1e-6, 0.01, 0.25, 1, 5, 30, 200])


def wide(low, high):
    """Numbers spread evenly in their logarithm."""
    return st.floats(np.log(low), np.log(high)).map(np.exp)


def wide_or_zero(low, high):
    return st.just(0.0) | wide(low, high)


def assert_mean(samples, expected, errors=4.0):
    """The mean along the first axis is within a few standard errors of `expected`."""
    error = samples.std(axis=0) / np.sqrt(len(samples))
    np.testing.assert_array_less(np.abs(samples.mean(axis=0) - expected), errors * error)


def assert_is_a_law(model, slack=1e-12):
    probability = model.default_probability(TIMES)
    assert probability[0] == 0
    assert np.all((probability >= 0) & (probability <= 1))
    assert np.all(np.diff(probability) >= -slack)
    assert np.all(model.hazard(TIMES) >= 0)


def assert_hazard_is_the_log_slope(model, t=(0.3, 1.5, 7.0), rtol=1e-6):
    t, step = np.array(t), 1e-4
    slope = (model.log_survival(t - step) - model.log_survival(t + step)) / (2 * step)
    np.testing.assert_allclose(model.hazard(t), slope, rtol=rtol)


def lowest_point(drift, volatility, t, paths, random):
    """Exact draws of the end and the lowest point of a Brownian motion that starts at zero."""
    end = drift * t + volatility * np.sqrt(t) * random.standard_normal(paths)
    spread = 2 * volatility**2 * t * random.standard_exponential(paths)
    return end, (end - np.sqrt(end**2 + spread)) / 2
