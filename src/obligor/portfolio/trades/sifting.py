"""Valuing a batch in spite of its bad rows."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from obligor.numerics.errors import InputError, breach_of
from obligor.numerics.kinds import Ints

# So many rows, failing alike when tried alone, show that the rest of their batch would too.
_SAMPLE = 32


def sifted(rows: Ints, attempt: Callable[[Ints], Any], reasons: Any) -> Iterator[tuple[Ints, Any]]:
    """Yield `attempt` of as many of `rows` together as work, and note why each other row fails."""
    waiting = [rows]
    while waiting:
        rows = waiting.pop()
        try:
            if len(rows):
                yield rows, attempt(rows)
        except InputError as error:
            breach = breach_of(error)
            if (
                breach is not None
                and breach.where.shape[:1] == rows.shape
                and breach.where.ndim == 1
            ):
                faulty = np.flatnonzero(breach.where)
                reasons[rows[faulty]] = [breach.message(place) for place in faulty]
                waiting.append(rows[~breach.where])
            elif len(rows) == 1 or (breach is None and _refuses_all(rows, attempt, str(error))):
                reasons[rows] = str(error)
            else:
                waiting += np.array_split(rows, 2)


def _refuses_all(rows: Ints, attempt: Callable[[Ints], Any], message: str) -> bool:
    """Whether an error is about the kind of trade or model, and not about some of many rows."""
    if len(rows) <= _SAMPLE:
        return False
    for place in np.linspace(0, len(rows) - 1, _SAMPLE).astype(int):
        try:
            attempt(rows[place : place + 1])
        except InputError as error:
            if str(error) == message:
                continue
        return False
    return True
