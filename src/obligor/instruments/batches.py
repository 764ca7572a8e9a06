"""Valuation of many trades in batches of similar size."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any, NoReturn, TypeVar

import numpy as np

from obligor.numerics.chunks import map_chunks, slices
from obligor.numerics.errors import InputError, breach_of, caught_warnings, warn
from obligor.numerics.kinds import Floats, Ints, require
from obligor.numerics.table import Result
from obligor.numerics.values import Value

Mark = TypeVar("Mark", bound=Result)


def in_batches(
    valuation: Callable[..., Mark], arguments: Sequence[Value | None], lengths: Floats, most: int
) -> Mark:
    """`valuation(*arguments)` for flat arguments, at `most` so many trades at a time.

    Trades are grouped by `lengths`, so that little of a padded table is padding.
    """
    if len(lengths) <= most:
        return valuation(*arguments)
    order = np.argsort(lengths, kind="stable")

    def value(rows: Ints) -> tuple[Mark, list[str]]:
        with caught_warnings() as caught:
            try:
                return valuation(*(x if x is None else x[rows] for x in arguments)), caught
            except InputError as error:
                _raise_for_all(error, rows, len(order))

    batches = [order[part] for part in slices(len(order), most)]
    marks, warnings = zip(*map_chunks(value, batches), strict=True)
    for message in dict.fromkeys(message for caught in warnings for message in caught):
        warn(message)
    place = np.argsort(order)
    figures: dict[str, Any] = {
        field.name: np.concatenate([getattr(mark, field.name) for mark in marks])[place]
        for field in fields(marks[0])
        if getattr(marks[0], field.name) is not None
    }
    joined: Mark = replace(marks[0], **figures)
    return joined


def _raise_for_all(error: InputError, rows: Ints, count: int) -> NoReturn:
    """Raise a batch's error again, with the trade at fault counted among all of them."""
    breach = breach_of(error)
    if breach is not None and breach.where.shape == rows.shape:
        holds, values = np.ones(count, dtype=bool), np.zeros(count, dtype=breach.values.dtype)
        holds[rows], values[rows] = ~breach.where, breach.values
        name, _, rule = breach.rule.partition(" must be ")
        require(holds, name, values, rule)
    raise InputError(str(error).partition(" (at index")[0]) from None
