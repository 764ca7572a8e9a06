"""Correlation matrices: checked, repaired, and written as loadings on independent factors."""

import numpy as np

from obligor.numerics.errors import InputError, warn
from obligor.numerics.kinds import Bools, Floats, Number, require

_ROUNDING = 1e-10
_MOST_PROJECTIONS = 200


def factor_loadings(matrix: Floats, *, repair: bool = False, name: str = "matrix") -> Floats:
    """Loadings A, one row a variable, such that A·Aᵀ is `matrix` off the diagonal.

    The smallest eigenvalue is left to each variable's own noise, so equal correlations need one
    factor. A matrix that is not positive semi-definite is refused, or with `repair` replaced by
    the nearest one that is.
    """
    entries = Number(at_least=-1 - _ROUNDING, at_most=1 + _ROUNDING, axes=2, per_name=False)
    matrix = entries.convert(name, matrix)
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name} must be square, not of shape {matrix.shape}")
    diagonal = np.diagonal(matrix)
    require(np.abs(diagonal - 1) <= _ROUNDING, f"the diagonal of {name}", diagonal, "1")
    require(np.abs(matrix - matrix.T) <= _ROUNDING, name, matrix, "equal to its transpose")
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -_ROUNDING:
        fault = f"{name} is not positive semi-definite: its smallest eigenvalue is {values[0]:.6g}"
        if not repair:
            raise InputError(f"{fault}. Pass repair=True to use the nearest matrix that is.")
        nearest = nearest_correlation(matrix)
        warn(f"{fault}. The repair moved no entry by more than {abs(nearest - matrix).max():.3g}.")
        values, vectors = np.linalg.eigh(nearest)
    common = values[::-1] - max(values[0], 0)
    kept = max(int(np.sum(common > 1e-12 * values[-1])), 1)
    loadings = vectors[:, ::-1][:, :kept] * np.sqrt(common[:kept])
    _turn_to_one_basis(loadings, -np.diff(common[:kept]) > 1e-9 * values[-1])
    return loadings / np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1)


def _turn_to_one_basis(loadings: Floats, steps_down: Bools) -> None:
    """Turn each run of factors with one eigenvalue as near as it goes to some fixed directions.

    Any basis of such a run gives the same law, and LAPACK's choice varies with the processor and
    the number of threads. The draws for a seed would vary with it.
    """
    directions = np.random.default_rng(0).standard_normal(loadings.shape)
    for run in np.split(np.arange(loadings.shape[1]), 1 + np.flatnonzero(steps_down)):
        left, _, right = np.linalg.svd(loadings[:, run].T @ directions[:, run])
        loadings[:, run] = loadings[:, run] @ (left @ right)
    loadings *= np.where(loadings.sum(axis=0) < -1e-8, -1, 1)


def nearest_correlation(matrix: Floats) -> Floats:
    """The nearest correlation matrix in the Frobenius norm, by Higham's alternating projections."""
    current, correction = matrix, np.zeros_like(matrix)
    for _ in range(_MOST_PROJECTIONS):
        values, vectors = np.linalg.eigh(current - correction)
        positive = (vectors * np.maximum(values, 0)) @ vectors.T
        correction = positive - (current - correction)
        current = positive.copy()
        np.fill_diagonal(current, 1.0)
        if np.abs(np.diagonal(positive) - 1).max() < _ROUNDING:
            break
    # Scaling keeps the matrix positive semi-definite even if the projections stopped short.
    scale = np.sqrt(np.diagonal(positive))
    return positive / np.outer(scale, scale)
