import numpy as np


def assert_share(events, expected, errors=4):
    """The share of scenarios (the last axis) with an event is within its sampling error."""
    error = np.sqrt(np.multiply(expected, np.subtract(1, expected)) / events.shape[-1])
    np.testing.assert_array_less(np.abs(events.mean(axis=-1) - expected), errors * error + 1e-12)
