"""The one way that hot loops are compiled."""

import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

_UNUSABLE = OSError, EOFError, UnpicklingError


def _compiled(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # Numba's cache notices a change only in the kernel's own file. But it files the code under this
    # name, so a change to a callee or a constant in another file gives a fresh entry.
    function.__qualname__ += f"_{_imports_checksum(function.__module__):08x}"
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written.
        return cast(F, numba.njit(**options)(function))
    # Numba has no public hook for this. If it renames the attribute, its own cache stands.
    if "_cache" in (state := vars(compiled)):
        state["_cache"] = _ForgivingCache(state["_cache"])
    return cast(F, compiled)


class _ForgivingCache:
    """Numba's cache, but a file cut short by a crash or a full disk costs only a compilation."""

    def __init__(self, own: Any) -> None:
        self._own = own

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)

    def load_overload(self, *key: Any) -> Any:
        try:
            return self._own.load_overload(*key)
        except _UNUSABLE:
            with suppress(OSError):
                self._own.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(*_UNUSABLE):
            self._own.save_overload(*entry)


@cache
def _imports_checksum(module: str) -> int:
    """A checksum of these options, and of the kernels, records and numbers that `module` sees."""
    parts = [_source_checksum(__name__)]
    for member in list(vars(sys.modules[module]).values()):
        compiled = type(member).__module__.startswith("numba.")
        record = isinstance(member, type) and issubclass(member, tuple)
        if (compiled or record) and (home := member.__module__) != module:
            if home.partition(".")[0] == module.partition(".")[0]:
                parts += [_source_checksum(home), _imports_checksum(home)]
        elif isinstance(member, int | float | np.number | np.ndarray):
            parts.append(zlib.crc32(str(np.asarray(member).tolist()).encode()))
    return zlib.crc32(str(parts).encode())


@cache
def _source_checksum(module: str) -> int:
    return zlib.crc32(Path(str(sys.modules[module].__file__)).read_bytes())


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. Multiply-adds may fuse; NaN keeps its meaning."""
    return _compiled(function, fastmath={"contract"})


def summing_kernel(function: F) -> F:
    """A kernel whose sums may be reordered, which lets a reduction vectorise.

    No other kernel may call it. Each caller's copy could take another order, and a fresh process
    need not use the same copy as one that loads the cache.
    """
    return _compiled(function, fastmath={"contract", "reassoc", "nsz"})


def inlined(function: F) -> F:
    """A small kernel, always merged into its caller so that the caller's loop vectorises."""
    return _compiled(function, fastmath={"contract"}, forceinline=True)


def dense(array: Any, dtype: Any = np.float64) -> Any:
    """`array` as kernels take it: contiguous and writable, so that each compiles only once."""
    array = np.asarray(array, dtype=dtype, order="C")
    return array if array.flags.writeable else array.copy()
