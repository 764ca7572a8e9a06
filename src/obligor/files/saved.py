"""Opening a saved fit. Everything in the file is checked as a caller's input would be."""

import json
import math
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

import obligor
from obligor.calibration.quotes import Quotes
from obligor.calibration.results import Fit, Fits
from obligor.calibration.saving import FORMAT, SHARED
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.table import model_class, model_name
from obligor.numerics.errors import InputError, unknown
from obligor.numerics.values import Value, flattened, reshaped, unwrapped, with_gaps

MOST_BYTES = 4 << 30
MOST_ENTRIES = 10**8
_DTYPES = {"number": "f8", "whole": "i8", "flag": "?", "date": "M8[D]", "text": "U"}


def load(path: str | os.PathLike[str], model: type[Model] | str | None = None) -> Any:
    """The fit in a file that `save` or `obligor fit` wrote, or in that command's folder.

    A file with several models gives `Fits`, a mapping by model name, unless `model` picks one.
    """
    fits = load_all(path)
    if model is None:
        return fits if len(fits) > 1 else next(iter(fits.values()))
    return picked(fits, model, path)


def picked(fits: Fits, model: type[Model] | str, path: str | os.PathLike[str]) -> Fit:
    """The fit of one model, of those that were read from `path`."""
    if model in fits:
        return fits[model]
    name = model_name(model_class(model) if isinstance(model, str) else model)
    if name not in fits:
        raise unknown(f"model in {path}:", name, fits)
    return fits[name]


def load_all(path: str | os.PathLike[str]) -> Fits:
    file = Path(path) / "fit.json" if Path(path).is_dir() else Path(path)
    try:
        if file.stat().st_size > MOST_BYTES:
            raise InputError(f"{file} is larger than {MOST_BYTES >> 30} GiB, the limit for a fit")
        document = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(
            f"cannot read {file}: {error.strerror}. `obligor fit` writes it."
        ) from None
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{file} is damaged: {error.msg} at {where}") from None
    except (UnicodeError, RecursionError):
        raise InputError(f"{file} is not a saved fit: it is not plain JSON") from None
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{file} is not a saved fit: it has no format version")
    if version > FORMAT:
        raise InputError(
            f"{file} has format {version}, from a newer version of Obligor than this one "
            f"({obligor.__version__}, format {FORMAT}). Upgrade Obligor to open it."
        )
    try:
        shared = {name: [_decoded(entry) for entry in document[name]] for name in SHARED}
        if not document["fits"]:
            raise InputError("it holds no fit")
        return Fits([_fit(entry, shared) for entry in document["fits"]])
    except KeyError as error:
        raise InputError(f"{file} is damaged: the entry {error} is missing") from None
    except (
        ValueError,
        TypeError,
        IndexError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError(f"{file} is damaged: {error}") from None


def _fit(entry: dict[str, Any], shared: dict[str, list[Any]]) -> Fit:
    parts = {
        f.name: shared[f.name][entry[f.name]] if f.name in shared else _decoded(entry[f.name])
        for f in fields(Fit)
    }
    wanted = {"model": Model, "quotes": Quotes, "rates": Rates, "options": dict, "details": dict}
    for name, cls in wanted.items():
        if not isinstance(parts[name], cls):
            raise InputError(f"its {name} entry is not a {cls.__name__}")
    shape = parts["quotes"].shape
    by_name = {name: parts[name] for name in parts.keys() - wanted.keys()} | parts["details"]
    shapes = {name: np.shape(x)[: len(shape)] for name, x in by_name.items()}
    for name, own in (shapes | {"model": parts["model"].shape}).items():
        if own != shape:
            raise InputError(f"{name} has the shape {own}, but the quotes have the shape {shape}")
    for name, kind in (("fitted", "f"), ("residuals", "f"), ("error", "f"), ("reason", "U")):
        if np.asarray(parts[name]).dtype.kind != kind:
            raise InputError(f"{name} does not hold {'text' if kind == 'U' else 'numbers'}")
    return Fit(**parts)


def _decoded(entry: Any) -> Any:
    if isinstance(entry, list):
        return tuple(_decoded(member) for member in entry)
    if not isinstance(entry, dict):
        return entry
    if "entries" in entry:
        return {name: _decoded(member) for name, member in entry["entries"].items()}
    shape = tuple(entry["shape"])
    if (
        not all(type(size) is int and size >= 0 for size in shape)
        or math.prod(shape) > MOST_ENTRIES
    ):
        raise InputError(f"{list(shape)} is not the shape of an array")
    if "array" in entry:
        values = np.array(entry["values"], dtype=_DTYPES[entry["array"]])
        repeated = values.shape == (1,)
        return unwrapped(np.broadcast_to(values[0], shape) if repeated else values.reshape(shape))
    value = _value_class(entry["class"])(**{n: _decoded(f) for n, f in entry["fields"].items()})
    value = reshaped(value, shape, shape)
    if "failed" not in entry:
        return value
    present = ~np.asarray(_decoded(entry["failed"]), dtype=bool)
    if value.shape != (present.sum(),):
        raise InputError(f"{entry['class']} does not have one entry for each name that was fitted")
    return with_gaps(flattened(value), present)


def _value_class(name: str) -> type[Value]:
    """A class of the library, or one of the caller's. No module is imported on a file's word."""
    found = getattr(obligor, name) if name in dir(obligor) else _defined(name)
    if found is None:
        # A class that is not public is defined beside one that is.
        for public in dir(obligor):
            getattr(obligor, public)
        found = _defined(name)
    if not (isinstance(found, type) and issubclass(found, Value)):
        raise InputError(f"the class {name!r} is unknown. If it is your own, import it first")
    return found


def _defined(name: str) -> type[Value] | None:
    """The last class of that name to be defined, as after a notebook's cell is run again."""
    known = [Value]
    for cls in known:
        known += cls.__subclasses__()
    return next((cls for cls in reversed(known) if cls.__name__ == name), None)
