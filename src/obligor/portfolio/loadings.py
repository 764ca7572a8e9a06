"""Names' loadings on independent normal factors, given as such or as one correlation each."""

from typing import Annotated, TypeAlias

import numpy as np

from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Number, require

Loadings: TypeAlias = Annotated[Floats, Number(at_least=-1, at_most=1, axes=1)]


def check_loadings(model: str, correlation: Floats | None, loadings: Floats | None) -> None:
    if (correlation is None) == (loadings is None):
        raise InputError(f"{model} needs correlation or loadings, and not both")
    if loadings is not None:
        if not loadings.shape[-1]:
            raise InputError("loadings must have a column for at least one factor")
        common = np.square(loadings).sum(axis=-1)
        require(common <= 1 + 1e-9, "the sum of a name's squared loadings", common, "at most 1")


def loadings_of(
    correlation: Floats | None, loadings: Floats | None, names: int
) -> tuple[Floats, Floats]:
    """The loadings (names, factors), and each name's loading on noise of its own."""
    if loadings is None:
        common = np.full(names, correlation)
        return np.sqrt(common)[:, None], np.sqrt(1 - common)
    loadings = np.broadcast_to(loadings, (names, loadings.shape[-1]))
    return loadings, np.sqrt(np.maximum(1 - np.square(loadings).sum(axis=1), 0))
