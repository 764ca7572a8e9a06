"""`fit`: from a model class and quotes to a fitted model, by whichever routine suits the pair."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import cache
from typing import Any, overload

import numpy as np

from obligor.calibration.joint import joined
from obligor.calibration.least_squares import fit_least_squares
from obligor.calibration.quotes import Quotes, rates_for
from obligor.calibration.results import Fit, Fits, as_fit
from obligor.calibration.routines import Solution, routine_for
from obligor.market.rates import Rates, as_rates
from obligor.models.base import Model
from obligor.models.intensity.hazard_curve import HazardCurve
from obligor.models.table import MODELS, model_class, model_name
from obligor.numerics.chunks import Progress
from obligor.numerics.errors import InputError, unknown
from obligor.numerics.slips import warn_of_units
from obligor.numerics.values import Value, common_shape, declarations, flattened

ModelLike = type[Model] | str
_SUPPLIED = ("fix", "executor", "progress")


@overload
def fit(
    model: ModelLike,
    quotes: Quotes | Sequence[Quotes],
    rates: Any,
    *,
    fix: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Fit: ...
@overload
def fit(
    model: list[Any] | tuple[ModelLike, ...],
    quotes: Quotes | Sequence[Quotes],
    rates: Any,
    *,
    fix: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Fits: ...
def fit(
    model: ModelLike | list[Any] | tuple[ModelLike, ...],
    quotes: Quotes | Sequence[Quotes],
    rates: Any,
    *,
    fix: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Fit | Fits:
    """Fit a model class to quotes, for each name and date on its own.

    `quotes` may be a list of several kinds for the same names, which are then fitted together.
    `fix` holds parameters at given values. A list of classes gives `Fits`, and each class takes
    those of `fix` and `options` that it knows. A name that cannot be fitted gets a status and a
    reason, and the others go on.

    `rates` is a curve, a history of curves or one continuously compounded rate. The work runs on
    `executor` if given, and reports to `progress(done, total)`. Of the `options`, the bootstrap
    takes `floor`; least squares takes `noise`, `fit_recovery`, `initial` and `tolerance`; a hazard
    curve from bonds takes `smoothing`; and equity takes `method` and `barrier_share`.
    """
    if fix is not None and not hasattr(fix, "keys"):
        raise InputError(f'fix must be a mapping such as {{"volatility": 0.2}}, not {fix!r:.80}')
    warn_of_units({"rates": rates} | dict(fix or {}))
    several = isinstance(model, list | tuple)
    classes = [_as_class(m) for m in (model if isinstance(model, list | tuple) else [model])]
    quotes, rates, fix = joined(quotes), as_rates(rates), dict(fix or {})
    if not classes or 0 in quotes.shape:
        raise InputError(f"there is no {'quote' if classes else 'model'} to fit")
    shares = share_out(classes, type(quotes), fix, options)
    fits = [
        _fit_one(cls, quotes, rates, *share, executor, progress)
        for cls, share in zip(classes, shares, strict=True)
    ]
    return Fits(fits) if several else fits[0]


def models_for(quotes: type[Quotes], names: str | None) -> list[type[Model]]:
    """The models that a list of names with commas, "all", or None for the usual ones stands for."""
    credit = routine_for(HazardCurve, quotes) is not None
    if names is None:
        names = "hazard,jump-diffusion" if credit else "merton"
    if names.strip().lower() != "all":
        return list(dict.fromkeys(model_class(name) for name in names.split(",")))
    classes = [model_class(name) for name in MODELS]
    return [c for c in classes if routine_for(c, quotes) or (credit and getattr(c, "search", None))]


def share_out(
    classes: Sequence[type[Model]],
    quotes: type[Quotes],
    fix: Mapping[str, Any],
    options: Mapping[str, Any],
) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """For each class, the fixed parameters and options that it takes. Any left over is an error."""
    if not fix and not options:
        return [({}, {}) for _ in classes]
    known = [_known(cls, quotes) for cls in classes]
    models = " or ".join(map(model_name, classes))
    for given, what, place in ((fix, "parameter to fix", 0), (options, "option", 1)):
        choices = dict.fromkeys(name for names in known for name in names[place])
        for name in given.keys() - choices.keys():
            if not choices:
                raise InputError(f"a fit of {models} to these quotes takes no {what}, not {name!r}")
            raise unknown(f"{what} for {models}:", name, choices)
    return [
        ({n: x for n, x in fix.items() if n in a}, {n: x for n, x in options.items() if n in b})
        for a, b in known
    ]


def _as_class(model: Any) -> type[Model]:
    if isinstance(model, str):
        return model_class(model)
    if isinstance(model, type) and issubclass(model, Model):
        return model
    hint = f": pass ob.{type(model).__name__} and fix={{...}}" if isinstance(model, Model) else ""
    raise InputError(f"model must be a model class such as ob.HazardCurve, not {model!r:.60}{hint}")


@cache
def _arguments(routine: Callable[..., Solution]) -> tuple[str, ...]:
    return tuple(inspect.signature(routine).parameters)


def _known(cls: type[Model], quotes: type[Quotes]) -> tuple[list[str], list[str]]:
    """The parameters that a routine can fix, and its options."""
    arguments = _arguments(routine_for(cls, quotes) or fit_least_squares)
    fixable = list(declarations(cls)) if "fix" in arguments else []
    return fixable, [name for name in arguments[3:] if name not in _SUPPLIED]


def _fit_one(
    cls: type[Model],
    quotes: Quotes,
    rates: Rates,
    fix: dict[str, Any],
    options: dict[str, Any],
    executor: Executor | None,
    progress: Progress | None,
) -> Fit:
    routine = routine_for(cls, type(quotes)) or fit_least_squares
    flat_fix = {name: _by_name(cls, name, value, quotes.shape) for name, value in fix.items()}
    supplied = dict(zip(_SUPPLIED, (flat_fix, executor, progress), strict=True))
    wanted: dict[str, Any] = {n: x for n, x in supplied.items() if n in _arguments(routine)}
    solution: Solution = routine(
        cls, flattened(quotes), rates_for(quotes, rates), **wanted, **options
    )
    return as_fit(solution, quotes, rates, ({"fix": fix} if fix else {}) | options)


def _by_name(cls: type[Model], name: str, value: Any, shape: tuple[int, ...]) -> Any:
    """A fixed parameter, checked, and with one row a name if it can vary by name."""
    declared = declarations(cls)[name]
    value = declared.convert(name, value)
    kind = declared.kind
    if isinstance(value, Value):
        own = value.shape
    elif isinstance(value, np.ndarray) and kind is not None and kind.per_name:
        own = value.shape[: value.ndim - kind.axes]
    else:
        return value.item() if isinstance(value, np.ndarray) and not value.ndim else value
    if common_shape({"quotes": shape, name: own}) != shape:
        raise InputError(f"{name} has the shape {own}, but the quotes have the shape {shape}")
    if isinstance(value, Value):
        return flattened(value, shape)
    return np.broadcast_to(value, shape + value.shape[len(own) :]).reshape(
        -1, *value.shape[len(own) :]
    )
