"""`risk`: CS01, rate 01, recovery 01 and jump to default, with respect to the market's quotes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from obligor.calibration.quotes import rates_for
from obligor.calibration.results import Fit
from obligor.calibration.sensitivity.positions import Positions
from obligor.instruments.pricing import Contract, is_pooled, price
from obligor.market.curve import DiscountCurve
from obligor.market.dates import one_if_equal
from obligor.market.rates import FlatRate, Rates
from obligor.models.recovery import as_recovery
from obligor.numerics.chunks import map_chunks, slices
from obligor.numerics.distinct import Directory
from obligor.numerics.errors import InputError, unknown
from obligor.numerics.kinds import Floats, Ints, Number, Texts
from obligor.numerics.table import Result, Table
from obligor.numerics.values import (
    Value,
    common_shape,
    compact,
    flattened,
    is_present,
    unwrapped,
)

_NAMES_A_CHUNK = 2500


@dataclass(frozen=True, kw_only=True, eq=False)
class Risk(Result):
    """Changes in `value`, in money, with the model fitted again after each move."""

    value: Floats
    cs01: Floats
    """For all spreads one basis point wider. NaN unless the model was fitted to CDS quotes."""
    rate01: Floats
    """For all zero rates one basis point higher."""
    recovery01: Floats
    """The derivative in the recovery, for one percentage point."""
    jump_to_default: Floats
    """If the name defaults today. NaN for a contract on several names."""
    cs01_by_tenor: Floats
    """For each spread alone one basis point wider, along a last axis."""
    tenors: Texts

    def table(self) -> Table:
        """One row a trade, with a column such as `cs01_5Y` for each tenor."""
        names = "value", "cs01", "rate01", "recovery01", "jump_to_default"
        ladder = {
            f"cs01_{tenor}": self.cs01_by_tenor[..., k] for k, tenor in enumerate(self.tenors)
        }
        return Table({name: getattr(self, name) for name in names} | ladder)


def risk(
    contract: Contract,
    fit: Fit,
    *,
    names: Any = None,
    recovery: Any = None,
    pricer: Callable[..., Any] = price,
    **options: Any,
) -> Risk:
    """Value `contract` under `fit`, on its dates and rates, and find how that value moves.

    `names` gives each trade's place in the fit, or its name; without it the contract broadcasts
    with the fit. For a contract on several names it picks the members. `recovery` is that of the
    trades if it is not that of the fit. Other options go to `pricer`, which may stand in for
    `price`, to put the model in a copula for example.
    """
    if not isinstance(fit, Fit):
        hint = ': pick one, as in fits["hazard"]' if hasattr(fit, "ranking") else ""
        raise InputError(f"fit must be what ob.fit gives for one model{hint}, not {fit!r:.60}")
    if not isinstance(contract, Contract):
        raise InputError(f"contract must be a contract such as ob.CDS, not {contract!r:.80}")
    recovery = None if recovery is None else as_recovery(recovery)
    places = _places(fit, names)
    if len(fit.shape) != 1:
        fit = fit[np.unravel_index(np.arange(np.prod(fit.shape)), fit.shape) if fit.shape else None]
    pooled = is_pooled(contract)
    shapes = {"names": places.shape, "recovery": getattr(recovery, "shape", ())}
    if not pooled:
        shapes |= {"contract": contract.shape} | {n: _shape(x) for n, x in options.items()}
    shape = common_shape(shapes)
    if 0 in shape:
        raise InputError("there is no trade to find the risk of")
    book = Positions(
        contract=contract if pooled else flattened(contract, shape),
        fit=fit,
        rates=dated_rates(fit),
        names=np.broadcast_to(places, shape).ravel(),
        recovery=recovery and flattened(recovery, shape),
        options=options if pooled else {n: _flat(x, shape) for n, x in options.items()},
        pricer=pricer,
        pooled=pooled,
    )
    value = book.value(fit, book.rates)
    tenors = np.asarray(getattr(fit.quotes, "tenors", ()), dtype=np.str_)
    if pooled:
        figures = _on_its_names(book).sensitivities(value) | {"value": value}
    else:
        figures = _trade_by_trade(book, value, len(tenors)) | {"value": value}
        figures = {name: x.reshape(shape + x.shape[1:]) for name, x in figures.items()}
    return Risk(**{name: unwrapped(np.asarray(x)) for name, x in figures.items()}, tenors=tenors)


def _trade_by_trade(book: Positions, value: Floats, tenors: int) -> dict[str, Floats]:
    """Trades are taken a group of names at a time, so that each name is fitted again only once."""
    rows = np.argsort(book.names, kind="stable")
    rows = rows[is_present(book.fit.model)[book.names[rows]]]
    bounds = np.flatnonzero(np.diff(book.names[rows], prepend=-1, append=-1))
    # Any other fit is slow enough to divide its own work.
    groups = slices(len(bounds) - 1, _NAMES_A_CHUNK if book.bootstrapped else max(len(rows), 1))
    chunks = [rows[bounds[group.start] : bounds[group.stop]] for group in groups]

    def moved(own: Ints) -> dict[str, Floats]:
        part = replace(
            book,
            contract=book.contract[own],
            names=book.names[own],
            recovery=book.recovery and book.recovery[own],
            options={name: x[own] if _shape(x) else x for name, x in book.options.items()},
        )
        return _on_its_names(part).sensitivities(value[own])

    scalars = "cs01", "rate01", "recovery01", "jump_to_default"
    figures = {name: np.full(len(value), np.nan) for name in scalars}
    figures["cs01_by_tenor"] = np.full((len(value), tenors), np.nan)
    for own, part in zip(chunks, map_chunks(moved, chunks), strict=True):
        for name, figure in part.items():
            figures[name][own] = figure
    return figures


def _on_its_names(book: Positions) -> Positions:
    """The same positions, with the fit cut down to the names that they are on."""
    used, names = np.unique(book.names, return_inverse=True)
    return replace(book, fit=book.fit[used], rates=book.rates[used], names=names)


def _places(fit: Fit, names: Any) -> Ints:
    count = int(np.prod(fit.shape))
    if names is None:
        return np.arange(count).reshape(fit.shape)
    names = np.asarray(names)
    if names.dtype.kind not in "OU":
        return Number(at_least=0, below=count, whole=True).convert("names", names)
    known, names = np.ravel(fit.quotes.name).tolist(), names.astype(np.str_)
    first, last = (Directory(order).places(names) for order in (known, known[::-1]))
    for name in names[first < 0][:1]:
        raise unknown("name", name, dict.fromkeys(known))
    for name in names[first + last < count - 1][:1]:
        raise InputError(f"the fit has {name} more than once: use fit.latest(), or give places")
    return first


def dated_rates(fit: Fit) -> Rates:
    """The fit's rates, a row a name. A bare rate takes the date of the quotes, as the model has."""
    rates, date = fit.rates, getattr(fit.quotes, "date", None)
    if isinstance(rates, FlatRate) and date is not None:
        rates = DiscountCurve.flat(compact(rates.rate), date=one_if_equal(date))
    return rates_for(fit.quotes, rates)


def _shape(option: Any) -> tuple[int, ...]:
    return option.shape if isinstance(option, Value | np.ndarray) else ()


def _flat(option: Any, shape: tuple[int, ...]) -> Any:
    if not _shape(option):
        return option
    return (
        flattened(option, shape)
        if isinstance(option, Value)
        else np.broadcast_to(option, shape).ravel()
    )
