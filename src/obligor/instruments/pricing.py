"""`price`, and the table from each kind of contract to its valuation."""

import inspect
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from obligor.market.rates import as_rates
from obligor.models.recovery import as_recovery
from obligor.numerics.errors import InputError, unknown
from obligor.numerics.kinds import Bools
from obligor.numerics.slips import warn_of_units
from obligor.numerics.table import Result
from obligor.numerics.values import Value, common_shape, flattened, gaps, scattered, unwrapped

F = TypeVar("F", bound=Callable[..., Result])

STANDARD_RECOVERY = 0.4
ONE_DAY_OF_HISTORY = "each curve values on its own day, so pick one, as read_rates does with date="

_VALUATIONS: dict[type, Callable[..., Result]] = {}
_POOLED: set[type] = set()


class Contract(Value):
    """Base of all contracts: terms, and nothing else."""


def prices(*contracts: type[Contract], pooled: bool = False) -> Callable[[F], F]:
    """Register `valuation(contract, model, rates, recovery, *, options)` for these contracts.

    The four arguments arrive flat, with the same shape (trades,) and no gaps. Each array in the
    result has one row a trade, and `price` restores the caller's shape. A `pooled` contract depends
    on all the names of its model together, so its arguments and result are passed on as they are.
    """

    def register(valuation: F) -> F:
        _VALUATIONS.update(dict.fromkeys(contracts, valuation))
        _POOLED.update(contracts if pooled else ())
        return valuation

    return register


def is_pooled(contract: type[Contract] | Contract) -> bool:
    """Whether a contract depends on all the names of its model together."""
    return issubclass(contract if isinstance(contract, type) else type(contract), tuple(_POOLED))


def price(
    contract: Contract, model: Any, rates: Any, recovery: Any = STANDARD_RECOVERY, **options: Any
) -> Any:
    """Value `contract` under `model`, and return its mark: `value` and the figures beside it.

    The contract, model, rates and recovery broadcast together, trade by trade. A trade on a name
    whose fit failed gets NaN. A model under which the price is not defined is refused.

    `rates` is a curve, a short-rate model or one continuously compounded rate. `recovery` is a
    scheme, or a number for `RecoveryOfFace`. `options` depend on the contract, such as `writer` and
    `steps` for an option or `scenarios` and `seed` for a tranche.
    """
    kind = next((cls for cls in type(contract).__mro__ if cls in _VALUATIONS), None)
    if kind is None:
        raise InputError(f"contract must be a contract such as ob.CDS, not {contract!r:.80}")
    if not isinstance(model, Value):
        if hasattr(model, "model"):
            raise InputError("model must be a model: pass fit.model, not the fit")
        raise InputError(f"model must be a model such as ob.HazardCurve, not {model!r:.80}")
    valuation = _VALUATIONS[kind]
    warn_of_units({"rates": rates})
    if options:
        known = list(inspect.signature(valuation).parameters)[4:]
        for option in options.keys() - set(known):
            raise unknown(f"option for a {kind.__name__}", option, ["recovery", *known])
    inputs = {
        "contract": contract,
        "model": model,
        "rates": as_rates(rates),
        "recovery": as_recovery(recovery),
    }
    options |= {n: as_recovery(x, n) for n, x in options.items() if n.endswith("_recovery")}
    if kind in _POOLED:
        return valuation(*inputs.values(), **options)
    return trade_by_trade(valuation, inputs, options)


def trade_by_trade(
    valuation: Callable[..., Result], inputs: dict[str, Value], options: dict[str, Any]
) -> Any:
    """Call `valuation` on `inputs` made flat and free of gaps, and restore their shape.

    Options that are values, such as the model of a counterparty, are broadcast with the inputs.
    """
    varying = inputs | {name: x for name, x in options.items() if isinstance(x, Value)}
    try:
        shape = common_shape({name: value.shape for name, value in varying.items()})
    except InputError as error:
        if np.unique(getattr(inputs.get("rates"), "date", ())).size > 1:
            raise InputError(f"{error}. The rates are a history: {ONE_DAY_OF_HISTORY}") from None
        raise
    if 0 in shape:
        mark = inspect.signature(valuation).return_annotation
        return mark(**{field.name: np.empty(shape) for field in fields(mark)})
    flat = {name: flattened(value, shape) for name, value in varying.items()}
    missing = [found for value in flat.values() if (found := gaps(value)) is not None]
    present = ~np.any(missing, axis=0) if missing else None
    if present is not None:
        if not present.any():
            raise InputError("the fit failed for every name asked for: see fit.reason")
        flat = {name: value[present] for name, value in flat.items()}
    arguments = [flat.pop(name) for name in inputs]
    return _in_shape(valuation(*arguments, **(options | flat)), shape, present)


def _in_shape(mark: Result, shape: tuple[int, ...], present: Bools | None) -> Result:
    figures: dict[str, Any] = {}
    for field in fields(mark):
        figure = getattr(mark, field.name)
        if isinstance(figure, Result):
            figures[field.name] = _in_shape(figure, shape, present)
        elif isinstance(figure, np.ndarray):
            full = figure if present is None else scattered(figure, present)
            figures[field.name] = unwrapped(full.reshape(shape + full.shape[1:]))
    return replace(mark, **figures)
