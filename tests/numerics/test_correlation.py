import numpy as np
import pytest

from obligor.numerics.correlation import factor_loadings, nearest_correlation
from obligor.numerics.errors import InputError, ModelWarning

INDEFINITE = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])


def rebuilt(loadings):
    matrix = loadings @ loadings.T
    np.fill_diagonal(matrix, 1)
    return matrix


@pytest.mark.parametrize("observations", [3, 40])
def test_loadings_rebuild_the_matrix(observations):
    matrix = np.corrcoef(np.random.default_rng(0).standard_normal((8, observations)))
    np.testing.assert_allclose(rebuilt(factor_loadings(matrix)), matrix, atol=1e-12)


@pytest.mark.parametrize("correlation", [0.0, 0.3, 1.0])
def test_equal_correlations_need_one_factor(correlation):
    loadings = factor_loadings(correlation + (1 - correlation) * np.eye(5))
    np.testing.assert_allclose(loadings, np.full((5, 1), np.sqrt(correlation)), atol=1e-12)


def test_an_indefinite_matrix_is_refused_with_its_smallest_eigenvalue():
    with pytest.raises(InputError, match=r"smallest eigenvalue is -0\.414214.*repair=True"):
        factor_loadings(INDEFINITE)


def test_the_repair_is_highams_nearest_matrix():
    higham = [[1, 0.7607, 0.1573], [0.7607, 1, 0.7607], [0.1573, 0.7607, 1]]
    np.testing.assert_allclose(nearest_correlation(INDEFINITE), higham, atol=5e-5)
    with pytest.warns(ModelWarning, match=r"more than 0\.239"):
        loadings = factor_loadings(INDEFINITE, repair=True)
    np.testing.assert_allclose(rebuilt(loadings), higham, atol=5e-5)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 0.2], [0.3, 1]], "transpose"),
        ([[0.9, 0.2], [0.2, 1]], "diagonal"),
        ([[1, 0.2, 0.1], [0.2, 1, 0.1]], "square"),
        ([[1, np.nan], [np.nan, 1]], "finite"),
    ],
)
def test_other_faults_are_named(matrix, message):
    with pytest.raises(InputError, match=message):
        factor_loadings(matrix, repair=True)


def test_loadings_do_not_depend_on_the_basis_that_lapack_picks(monkeypatch):
    sectors = np.arange(40) // 10
    matrix = np.where(sectors[:, None] == sectors, 0.4, 0.1)
    np.fill_diagonal(matrix, 1)
    usual, eigh = factor_loadings(matrix), np.linalg.eigh

    def shuffled(matrix):
        order = np.random.default_rng(1).permutation(len(matrix))
        values, vectors = eigh(matrix[order][:, order])
        return values, -vectors[order.argsort()]

    monkeypatch.setattr(np.linalg, "eigh", shuffled)
    np.testing.assert_allclose(factor_loadings(matrix), usual, atol=1e-12)
    np.testing.assert_allclose(usual @ usual.T + 0.6 * np.eye(40), matrix, atol=1e-12)
