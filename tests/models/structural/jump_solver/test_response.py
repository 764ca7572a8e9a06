import numpy as np
import pytest
from scipy.linalg import expm

from obligor.models.structural.jump_solver.response import Response
from obligor.numerics.rows import invert, padded


@pytest.mark.parametrize("size", [1, 7, 8, 33, 70])
def test_inverse_agrees_with_lapack(size):
    matrix = np.random.default_rng(size).normal(size=(size, size)) + 2 * size**0.5 * np.eye(size)
    work = np.zeros((size, padded(size)))
    work[:, :size] = matrix
    invert(work, np.empty((1, size)))
    assert work[:, :size] == pytest.approx(np.linalg.inv(matrix), abs=1e-12)
    assert not work[:, size:].any()


@pytest.mark.parametrize("integral", [False, True])
def test_a_stiff_oscillating_system_agrees_with_the_matrix_exponential(integral):
    random = np.random.default_rng(0)
    spin = random.normal(size=(60, 60)) / 4
    matrix = spin - spin.T - np.diag(np.geomspace(0.1, 1e6, 60))
    start, readout = random.normal(size=(2, 60)) / 8
    t = np.geomspace(0.01, 10, 25)
    exact = np.array([expm(matrix * each) for each in t])
    if integral:
        exact = np.linalg.solve(matrix, exact - np.eye(60))
    response = Response(matrix, readout, 0.01, 10.0)
    found = response.at(response.reduced(start, 60), t, 160, integral)
    assert found == pytest.approx(exact @ readout @ start, abs=1e-8)


def test_a_start_that_spans_few_states_is_solved_exactly():
    t = np.array([0.5, 1.0, 2.0])
    response = Response(-np.diag([1.0, 2.0, 3.0]), np.ones(3), 0.5, 2.0)
    found = response.at(response.reduced(np.eye(3)[1], 3), t, 64, False)
    assert found == pytest.approx(np.exp(-2 * t), abs=1e-8)
