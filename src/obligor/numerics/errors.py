"""The library's one error and one warning, and the wording that they share."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any

_MOST_LISTED = 20
_CAUGHT: ContextVar[list[str] | None] = ContextVar("caught", default=None)


class InputError(ValueError):
    """A parameter, file or request that cannot be used. The message names the part at fault."""

    _breach: Any = None


class ModelWarning(UserWarning):
    """A result that is returned but needs care, such as one that missed its tolerance."""


def with_breach(error: InputError, breach: Any) -> InputError:
    """`error`, carrying the `Breach` that tells which entries of an array are at fault."""
    error._breach = breach
    return error


def breach_of(error: InputError) -> Any:
    """The `Breach` that `error` carries, or None."""
    return error._breach


def unknown(what: str, word: object, choices: Iterable[str]) -> InputError:
    """The error for a word that is not one of `choices`, with the nearest one if it is close."""
    known = list(choices)
    by_lower = {choice.lower(): choice for choice in known}
    near = get_close_matches(str(word).lower(), by_lower, n=1)
    hint = f" Did you mean {by_lower[near[0]]!r}?" if near else ""
    listed = ", ".join(known[:_MOST_LISTED]) + (", ..." if len(known) > _MOST_LISTED else "")
    return InputError(f"unknown {what} {str(word)!r}.{hint} Choose from: {listed}.")


def warn(message: str) -> None:
    """Give a `ModelWarning`, or hand it to the enclosing `caught_warnings`."""
    caught = _CAUGHT.get()
    if caught is None:
        warnings.warn(message, ModelWarning, stacklevel=3)
    else:
        caught.append(message)


@contextmanager
def caught_warnings() -> Iterator[list[str]]:
    """Collect this thread's calls of `warn`. Unlike `warnings.catch_warnings` it is thread-safe."""
    caught: list[str] = []
    token = _CAUGHT.set(caught)
    try:
        yield caught
    finally:
        _CAUGHT.reset(token)
