"""The library's one error and one warning, and the wording that they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A parameter, file or request that cannot be used. The message names the part at fault."""


class ModelWarning(UserWarning):
    """A result that is returned but needs care, such as one that missed its tolerance."""


def unknown(what: str, word: object, choices: Iterable[str]) -> InputError:
    """The error for a word that is not one of `choices`, with the nearest one if it is close."""
    known = list(choices)
    by_lower = {choice.lower(): choice for choice in known}
    near = get_close_matches(str(word).lower(), by_lower, n=1)
    hint = f" Did you mean {by_lower[near[0]]!r}?" if near else ""
    return InputError(f"unknown {what} {str(word)!r}.{hint} Choose from: {', '.join(known)}.")
