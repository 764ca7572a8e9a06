"""The one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])


def _compiled(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written.
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. Multiply-adds may fuse; NaN keeps its meaning."""
    return _compiled(function, fastmath={"contract"})


def summing_kernel(function: F) -> F:
    """A kernel whose sums may be reordered, which lets a reduction vectorise."""
    return _compiled(function, fastmath={"contract", "reassoc", "nsz"})


def inlined(function: F) -> F:
    """A small kernel, always merged into its caller so that the caller's loop vectorises."""
    return _compiled(function, fastmath={"contract"}, forceinline=True)


def dense(array: Any, dtype: Any = np.float64) -> Any:
    """`array` as kernels take it: contiguous and writable, so that each compiles only once."""
    return np.require(array, dtype=dtype, requirements=["C", "W"])
