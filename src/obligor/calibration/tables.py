"""The parts of a fit, laid out as tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from obligor.calibration.quotes import Quotes
from obligor.calibration.routines import FAILED, OK, WARNING
from obligor.models.base import Model
from obligor.models.default_time import DefaultTimeModel
from obligor.models.table import model_name
from obligor.numerics.kinds import TIME, Floats, Ints, Texts
from obligor.numerics.table import Table
from obligor.numerics.values import Value, declarations, flattened, is_present, parameters


def keys(quotes: Quotes) -> Table:
    """The name and date of each entry."""
    date = getattr(quotes, "date", None)
    return Table({"name": quotes.name, "date": np.datetime64("NaT", "D") if date is None else date})


def curves(model: Model, horizons: Floats) -> tuple[Ints, Table]:
    """For a flat model: a row for each name and horizon, and the name of each row."""
    horizons = TIME.convert("horizons", horizons).ravel()
    rows = np.flatnonzero(is_present(model))
    model = model[rows]
    table = {
        "horizon": horizons,
        "default_probability": model.default_probability(horizons),
        "hazard": model.hazard(horizons) if isinstance(model, DefaultTimeModel) else np.nan,
    }
    return np.repeat(rows, len(horizons)), Table(table)


def horizon_notes(models: Iterable[Model]) -> list[str]:
    """A note for each model whose `curves` are not those of a default time."""
    return [
        f"Under {model_name(type(model))}, each horizon is read as the day that all the debt falls "
        "due, so the probability need not rise with it."
        for model in models
        if not isinstance(model, DefaultTimeModel)
    ]


def parameter_values(model: Model, details: Mapping[str, Any]) -> tuple[Ints, Table]:
    """A row for each name and number, and the name of each row. Knots count from 1."""
    flat = flattened(model)
    columns = _numbers(flat, len(flat))
    for name, figure in details.items():
        if np.asarray(figure).dtype.kind in "fi" and np.shape(figure) == model.shape:
            columns[name] = np.ravel(figure)
    rows = np.flatnonzero(is_present(flat))
    values = np.reshape(list(columns.values()), (len(columns), len(flat))).T[rows]
    labels = np.array(list(columns), dtype=object)
    return np.repeat(rows, len(columns)), Table({"parameter": labels, "value": values})


def ranks(errors: Sequence[Floats]) -> Floats:
    """Each model's place by error for each entry, from 1; NaN where it failed."""
    table = np.array(errors)
    places = np.argsort(np.argsort(table, axis=0, kind="stable"), axis=0) + 1.0
    return np.where(np.isnan(table), np.nan, places)


def ranking(outcomes: Mapping[str, tuple[Texts, Floats]]) -> Table:
    """From each model's statuses and errors: their counts and quantiles, the best model first."""
    counts = {
        status: [np.sum(np.asarray(statuses) == status) for statuses, _ in outcomes.values()]
        for status in (OK, WARNING, FAILED)
    }
    known = [np.ravel(error)[np.isfinite(np.ravel(error))] for _, error in outcomes.values()]
    quantiles = np.array([np.quantile(e, [0.5, 0.9]) if len(e) else [np.nan] * 2 for e in known])
    errors = {"median_error": quantiles[:, 0], "error_90th_percentile": quantiles[:, 1]}
    table = Table({"model": list(outcomes)} | counts | errors)
    return table.take(np.argsort(quantiles[:, 0], kind="stable"))


def _numbers(value: Value, count: int, prefix: str = "") -> dict[str, Floats]:
    """The numeric parameters of a flat or single value, each with one entry a name."""
    columns: dict[str, Floats] = {}
    for name, member in parameters(value).items():
        kind = declarations(type(value))[name].kind
        if isinstance(member, Value):
            columns |= _numbers(member, count, f"{prefix}{name}.")
        elif kind is not None and kind.per_name and np.asarray(member).dtype.kind in "fi":
            own = np.shape(member)[np.ndim(member) - kind.axes :]
            array = np.broadcast_to(member, (count, *own))
            for place in np.ndindex(own):
                label = "".join([prefix, name, *(f"_{k + 1}" for k in place)])
                columns[label] = array[(slice(None), *place)]
    return columns
