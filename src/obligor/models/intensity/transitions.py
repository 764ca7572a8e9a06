"""From a published table of rating transitions to a valid generator."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Number

_DEFAULT = {"d", "def", "default", "defaults", "defaulted", "sd", "dsd", "sdd", "rd", "rdd"}
_NOT_RATED = {"nr", "wr", "wd", "notrated", "unrated", "withdrawn", "ratingwithdrawn"}
# A row this far from its total has more wrong with it than rounding.
_ROUNDING = 0.003
# A row this far from its total is not a row of probabilities.
_HOPELESS = 0.1


def generator_from_table(
    matrix: Any, rows: Sequence[Any] | None, columns: Sequence[Any] | None, horizon: float
) -> tuple[Floats, tuple[str, ...], tuple[str, ...]]:
    """The generator with default last, the ratings before default, and a sentence a repair."""
    table = Number(missing=True).convert("matrix", matrix)
    if table.ndim != 2 or table.shape[1] < 2 or not len(table):
        raise InputError(
            "matrix must have a row for each rating and a column for each rating and for default, "
            f"not the shape {table.shape}"
        )
    rows, columns = _labels(table.shape, rows, columns)
    for i, j in np.argwhere(~(table >= 0))[:1]:
        raise InputError(
            f"row {rows[i]}, column {columns[j]} of the matrix must be a number, 0 or more, not "
            f"{table[i, j]:g}"
        )
    repairs: list[str] = []
    if _sum_to_one(table.T) and not _sum_to_one(table, within=0.02):
        table, rows, columns = table.T, columns, rows
        repairs.append("Read each column as the moves from one rating: the columns add up.")
    table, ratings, withdrawn = _arranged(table, rows, columns, repairs)
    transition = _probabilities(table, ratings, withdrawn, repairs)
    return _generator(transition, ratings, horizon, repairs), tuple(ratings), tuple(repairs)


def exponential(generators: Floats) -> Floats:
    """The matrix exponential of each of a stack of generators.

    Adding the fastest rate to the diagonal leaves no negative entry, so the series and the
    squarings never cancel, and a tiny probability keeps its relative accuracy.
    """
    identity = np.eye(generators.shape[-1])
    fastest = np.max(-np.diagonal(generators, axis1=1, axis2=2), axis=1, initial=0.0)
    halvings = np.maximum(np.frexp(fastest)[1] + 2, 0)
    shifted = np.maximum(generators + fastest[:, None, None] * identity, 0)
    shifted = np.ldexp(shifted, -halvings[:, None, None])
    power = identity + np.zeros_like(shifted)
    for n in range(12 + len(identity) // 2, 0, -1):
        power = identity + shifted @ power / n
    power /= power.sum(axis=2, keepdims=True)
    for done in range(halvings.max(initial=0)):
        left = halvings > done
        power[left] = power[left] @ power[left]
    return power / power.sum(axis=2, keepdims=True)


def with_diagonal(rates: Floats) -> Floats:
    """`rates` with the diagonal that makes each row sum to zero."""
    identity = np.eye(rates.shape[-1])
    moves = rates * (1 - identity)
    return moves - identity * moves.sum(axis=-1, keepdims=True)


def _sum_to_one(table: Floats, within: float = _ROUNDING) -> bool:
    """Whether every row that is filled adds up to 1, or every one to 100."""
    totals = table.sum(axis=1)
    return any(np.all(np.abs(totals[totals > 0] / unit - 1) <= within) for unit in (1, 100))


def _key(label: str) -> str:
    return re.sub(r"[\s./_]", "", label.lower())


def _labels(
    shape: tuple[int, ...], rows: Sequence[Any] | None, columns: Sequence[Any] | None
) -> tuple[list[str], list[str]]:
    """Both sets of labels. With none given, the ratings are numbered from 1 and default is last."""
    named = [
        None if labels is None else [str(x).strip() for x in labels] for labels in (rows, columns)
    ]
    down, across = named
    if across is None:
        across = [str(k + 1) for k in range(shape[0])] if down is None else list(down)
        across += ["D", "NR"][: max(shape[1] - shape[0], 0)]
    if down is None:
        down = across[: shape[0]]
    if (len(down), len(across)) != shape:
        raise InputError(
            f"the matrix has {shape[0]} rows and {shape[1]} columns, but there are labels for "
            f"{len(down)} and {len(across)}. Give rows= and columns=, one label for each."
        )
    for what, labels in (("row", down), ("column", across)):
        keys = [_key(label) for label in labels]
        for label in (label for k, label in enumerate(labels) if keys[k] in keys[:k]):
            raise InputError(f"the matrix has more than one {what} labelled {label!r}")
    return down, across


def _arranged(
    table: Floats, rows: list[str], columns: list[str], repairs: list[str]
) -> tuple[Floats, list[str], Floats]:
    """The rated rows, with columns in the same order and default last; and the unrated part."""
    across, down = [_key(label) for label in columns], [_key(label) for label in rows]
    unrated = [j for j, key in enumerate(across) if key in _NOT_RATED]
    defaults = [j for j, key in enumerate(across) if key in _DEFAULT]
    if not defaults:
        defaults = [j for j in range(len(across)) if j not in unrated][-1:]
        # A last state with no telling name is default only if nothing leaves it.
        for j in defaults:
            if across[j] in down and np.delete(table[down.index(across[j])], j).any():
                raise InputError(
                    f"the matrix has no default column: its last state, {columns[j]}, is not "
                    "absorbing. Label the default column D or Default."
                )
    ended = {across[j] for j in defaults} | _DEFAULT
    rated = [i for i, key in enumerate(down) if key not in ended | _NOT_RATED]
    strays = [f"row {rows[i]} has no column" for i in rated if down[i] not in across]
    strays += [
        f"column {columns[j]} has no row"
        for j, key in enumerate(across)
        if j not in unrated + defaults and key not in down
    ]
    if strays or not rated or not defaults:
        raise InputError(
            f"the matrix is not one of transitions: {strays[0] if strays else 'it has no rating'}. "
            "It needs a row and a column for each rating, and a column for default."
        )
    for i, key in enumerate(down):
        if key in _NOT_RATED:
            repairs.append(f"Left out row {rows[i]}: it is not a rating.")
        elif key in ended and (cured := np.delete(table[i], defaults).sum()) > 0:
            repairs.append(
                f"Made default final: row {rows[i]} let {cured / table[i].sum():.2%} leave it."
            )
        elif key in ended and not table[i].any():
            repairs.append(f"Made default final: row {rows[i]} was empty.")
    if not ended & set(down):
        repairs.append("Added the missing default row, with no way out of default.")
    if len(defaults) > 1:
        repairs.append(f"Added up the default columns {', '.join(columns[j] for j in defaults)}.")
    table = table[rated]
    moves = table[:, [across.index(down[i]) for i in rated]]
    arranged = np.column_stack([moves, table[:, defaults].sum(axis=1)])
    return arranged, [rows[i] for i in rated], table[:, unrated].sum(axis=1)


def _probabilities(
    table: Floats, ratings: list[str], withdrawn: Floats, repairs: list[str]
) -> Floats:
    """The square transition matrix, from fractions, percentages or counts."""
    kept = table.sum(axis=1)
    totals = kept + withdrawn
    for i in np.flatnonzero(kept == 0)[:1]:
        raise InputError(f"row {ratings[i]} of the matrix has no transitions. Fill it or drop it.")
    unit = 1.0 if np.median(totals) < 10 else 100.0
    misses = np.abs(totals / unit - 1)
    if np.all(table == np.round(table)) and misses.max() > 0.02:
        repairs.append(f"Read the entries as counts, {totals.sum():,.0f} in all, row by row.")
    else:
        for rating, total, miss in zip(ratings, totals, misses, strict=True):
            said = f"Row {rating} sums to {total:.6g}, not {unit:g}"
            if miss > _HOPELESS:
                raise InputError(
                    f"{said}. Each row of the matrix must hold fractions, percentages or whole "
                    "counts; check it for a missing column or a misprint."
                )
            if miss > 1e-9:
                doubt = ", which is more than rounding: check it" if miss > _ROUNDING else ""
                repairs.append(f"{said}{doubt}. Scaled it by {unit / total:.6f}.")
    repairs += [
        f"Row {rating}: shared the {share:.2%} that was not rated among the rest, in proportion."
        for rating, share in zip(ratings, withdrawn / totals, strict=True)
        if share > 0
    ]
    return np.vstack([table / kept[:, None], np.eye(len(ratings) + 1)[-1]])


def _generator(
    transition: Floats, ratings: list[str], horizon: float, repairs: list[str]
) -> Floats:
    """The matrix logarithm, with each row's negative rates taken from its other moves.

    The diagonal is kept, as in the weighted adjustment of Israel, Rosenthal and Wei (2001).
    """
    from scipy.linalg import logm

    roots = np.linalg.eigvals(transition)
    if np.any((roots.real < 1e-9) & (np.abs(roots.imag) < 1e-9)):
        raise InputError(
            "the matrix has no real logarithm, so no generator comes near it. Use the matrix of a "
            "shorter horizon, in which most firms keep their rating."
        )
    logarithm = np.real(logm(transition)) / horizon
    logarithm[-1] = 0
    moves = logarithm * (1 - np.eye(len(logarithm)))
    surplus, deficit = np.maximum(moves, 0), np.maximum(-moves, 0)
    cut = deficit.sum(axis=1) / np.maximum(surplus.sum(axis=1), 1e-300)
    generator = with_diagonal(surplus * np.maximum(1 - cut, 0)[:, None])
    states = [*ratings, "default"]
    for i, row in enumerate(deficit > 1e-12):
        if row.any():
            targets = ", ".join(states[j] for j in np.flatnonzero(row))
            repairs.append(
                f"Row {states[i]}: set the negative rates to {targets} to zero, and took the "
                f"{deficit[i].sum():.2e} a year from its other moves."
            )
    if np.any(deficit > 1e-12):
        gap = np.abs(exponential(generator[None] * horizon)[0] - transition)
        i, j = np.unravel_index(gap.argmax(), gap.shape)
        repairs.append(
            f"The generator gives back each probability within {gap.max():.2e} (the largest gap is "
            f"from {states[i]} to {states[j]})."
        )
    return generator
