"""The text of a saved fit. `docs/saved-fits.md` describes the format; `files.saved` reads it."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from obligor import __version__
from obligor.numerics.errors import InputError
from obligor.numerics.values import Value, compact, gaps, parameters

FORMAT = 1
ARRAY_TYPES = {"f": "number", "i": "whole", "b": "flag", "M": "date", "U": "text", "O": "text"}
SHARED = ("quotes", "rates")


def fits_as_json(fits: Sequence[Mapping[str, Any]]) -> str:
    """The document for fits given as their fields. Quotes and rates that they share stand once."""
    shared: dict[str, list[Value]] = {name: [] for name in SHARED}
    entries = []
    for fit in fits:
        entry = {name: _encoded(member) for name, member in fit.items() if name not in SHARED}
        for name, seen in shared.items():
            if fit[name] not in seen:
                seen.append(fit[name])
            entry[name] = seen.index(fit[name])
        entries.append(entry)
    values = {name: [_encoded(value) for value in seen] for name, seen in shared.items()}
    document = {"format": FORMAT, "obligor": __version__, "fits": entries} | values
    return json.dumps(document, allow_nan=False, separators=(",", ":")) + "\n"


def _encoded(member: Any) -> Any:
    if isinstance(member, Value):
        missing = gaps(member)
        whole = member if missing is None else member[~missing]
        own = {name: _encoded(field) for name, field in parameters(whole).items()}
        entry = {"class": type(member).__name__, "shape": whole.shape, "fields": own}
        return entry if missing is None else entry | {"failed": _encoded(np.asarray(missing))}
    if isinstance(member, np.ndarray | np.generic) or (
        isinstance(member, float) and not np.isfinite(member)
    ):
        return _encoded_array(np.asarray(member))
    if isinstance(member, Mapping):
        return {"entries": {name: _encoded(value) for name, value in member.items()}}
    if isinstance(member, list | tuple):
        return [_encoded(value) for value in member]
    if member is None or isinstance(member, bool | int | float | str):
        return member
    raise InputError(f"a fit that holds {member!r:.60} cannot be saved as plain JSON")


def _encoded_array(array: Any) -> dict[str, Any]:
    kind = ARRAY_TYPES[array.dtype.kind]
    flat = (compact(array) if compact(array).size == 1 else array).ravel()
    if kind == "date":
        flat = flat.astype(str)
    elif kind == "number" and not np.isfinite(flat).all():
        spelled = flat.astype(object)
        spelled[np.isnan(flat)], spelled[flat == np.inf], spelled[flat == -np.inf] = (
            None,
            "inf",
            "-inf",
        )
        flat = spelled
    return {"array": kind, "shape": array.shape, "values": flat.tolist()}
