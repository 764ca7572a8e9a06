"""The value of a basket or a tranche under any dependence model."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from obligor.instruments.cds.contract import contract_schedule
from obligor.instruments.cds.legs import Legs
from obligor.instruments.cds.valuation import CDSMark, mark_figures
from obligor.instruments.pricing import prices
from obligor.instruments.terms import size_of
from obligor.market.rates import Rates
from obligor.models.recovery import Recovery, RecoveryOfMarket, RecoveryOfTreasury, payoff_of
from obligor.numerics.errors import InputError, unknown
from obligor.numerics.kinds import Floats, Number, require
from obligor.numerics.values import as_column, common_shape, flattened, unwrapped
from obligor.portfolio.dependence import (
    Dependence,
    require_dependence,
    require_times,
    scenario_count,
)
from obligor.portfolio.pooled.contracts import Basket, Tranche
from obligor.portfolio.pooled.correlations import HIGHEST, base_legs, implied_correlations
from obligor.portfolio.pooled.exact import NotExactError, exact_legs
from obligor.portfolio.pooled.layers import Layers, PoolLegs
from obligor.portfolio.pooled.simulated import simulated_legs

Method: TypeAlias = Literal["auto", "recursion", "simulation"]

_CORRELATION = Number(at_least=0, at_most=HIGHEST, missing=True)
_IMPLIED = ("implied_correlation", "highest_correlation", "base_correlation")


@dataclass(frozen=True, kw_only=True, eq=False)
class PoolMark(CDSMark):
    """The figures of a CDS, how they were found, and what the contract's `quote` implies."""

    standard_error: Floats
    """Of `value`; 0 unless it was simulated."""
    par_spread_standard_error: Floats
    method: str
    implied_correlation: Floats | None = None
    """The lowest correlation at which the contract is worth its quote."""
    highest_correlation: Floats | None = None
    """The highest such correlation, which differs where a middle layer has two."""
    base_correlation: Floats | None = None
    """The correlation of the base tranche up to the detachment."""


@prices(Basket, Tranche, pooled=True)
def price_pooled(
    contract: Basket | Tranche,
    model: Dependence,
    rates: Rates,
    recovery: Recovery,
    *,
    method: Method = "auto",
    scenarios: int | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    attachment_correlation: Floats = np.nan,
    detachment_correlation: Floats = np.nan,
) -> PoolMark:
    """The contract and the rates broadcast by trade, and `recovery` by member.

    The method "auto" is the recursion where that is possible and quick, unless `scenarios` is set.
    """
    if method not in get_args(Method):
        raise unknown("method", method, get_args(Method))
    given = {
        "attachment_correlation": attachment_correlation,
        "detachment_correlation": detachment_correlation,
    }
    given = {name: _CORRELATION.convert(name, x) for name, x in given.items()}
    shapes = {"contract": contract.shape, "rates": rates.shape}
    shape = common_shape(shapes | {name: x.shape for name, x in given.items()})
    if 0 in shape:
        raise InputError(f"there is no {type(contract).__name__} to price: the shape is {shape}")
    ends = np.array([np.broadcast_to(x, shape).ravel() for x in given.values()])
    trades = flattened(contract, shape)
    layers = _layers(trades, model, flattened(rates, shape), recovery)

    legs = None
    simulate = method == "simulation" or (method == "auto" and scenarios is not None)
    if not np.isnan(ends).all():
        if layers.counted or simulate:
            raise InputError("base correlations are for a Tranche that is priced by recursion")
        with _by_recursion("a base correlation"):
            legs = base_legs(layers, model, ends)
    elif method == "recursion":
        with _by_recursion('method="recursion"'):
            legs = exact_legs(layers, model, patient=True)
    elif not simulate:
        with suppress(NotExactError):
            legs = exact_legs(layers, model, patient=False)
    used = "simulation" if legs is None else "recursion"
    if legs is None:
        legs = simulated_legs(layers, model, scenario_count(scenarios), seed, executor)
    figures = _figures(trades, layers, legs) | _implied(trades, layers, model, ends[0])
    return PoolMark(method=used, **{k: unwrapped(x.reshape(shape)) for k, x in figures.items()})


def _layers(
    trades: Basket | Tranche, model: Dependence, rates: Rates, recovery: Recovery
) -> Layers:
    """Check flat trades against their pool, and put them in the form that the pricers read."""
    purpose = f"a {type(trades).__name__}"
    size = require_dependence(model, purpose).size
    require_times(model, purpose)
    if getattr(getattr(model, "model", None), "depends_on_rates", False):
        raise InputError(f"{purpose} needs defaults that do not depend on a random rate")
    if isinstance(recovery, RecoveryOfTreasury | RecoveryOfMarket):
        raise InputError(
            f"{purpose} pays face less a recovery of face, so it cannot use "
            f"{type(recovery).__name__}. Give a number, or one for each member."
        )
    sizes = np.ones(size) if trades.weights is None else trades.weights
    if sizes.shape != (size,) or recovery.shape not in ((), (1,), (size,)):
        name, found = ("weights", sizes) if sizes.shape != (size,) else ("recovery", recovery)
        raise InputError(
            f"{name} must have one entry for each of the model's {size} names, not the shape "
            f"{found.shape}"
        )
    if isinstance(trades, Basket):
        require(trades.nth <= size, "nth", trades.nth, f"at most the number of names, {size}")
        low, high = trades.nth - 1.0, trades.nth + 0.0
    else:
        low, high, sizes = trades.attachment, trades.detachment, sizes / sizes.sum()
    return Layers(
        schedule=contract_schedule(trades, rates),
        low=low,
        high=high,
        counted=isinstance(trades, Basket),
        sizes=sizes,
        recovery=payoff_of(as_column(recovery, (size,))),
    )


def _figures(trades: Basket | Tranche, layers: Layers, legs: PoolLegs) -> dict[str, Floats]:
    figures = mark_figures(layers.schedule, Legs(*legs[:2]), trades.coupon, size_of(trades))

    def error(coupon: Floats) -> Floats:
        """The standard error of the protection less `coupon` times the annuity."""
        (first, both), (_, second) = legs.covariance
        return np.sqrt(np.maximum(first - 2 * coupon * both + coupon**2 * second, 0))

    live = legs.annuity > 0
    spread = error(np.where(live, figures["par_spread"], 0)) / np.where(live, legs.annuity, np.inf)
    value = trades.notional * error(trades.coupon)
    return figures | {"standard_error": value, "par_spread_standard_error": spread}


def _implied(
    trades: Basket | Tranche, layers: Layers, model: Dependence, attached: Floats
) -> dict[str, Floats]:
    if trades.quote is None:
        return {}
    rows = np.flatnonzero(~np.isnan(trades.quote))
    found = np.full((len(_IMPLIED), len(trades)), np.nan)
    if len(rows):
        terms = trades.coupon[rows], trades.quote[rows], attached[rows]
        with _by_recursion("an implied correlation"):
            found[:, rows] = implied_correlations(layers.take(rows), model, *terms)
    return dict(zip(_IMPLIED[: 2 if layers.counted else 3], found, strict=False))


@contextmanager
def _by_recursion(purpose: str) -> Iterator[None]:
    try:
        yield
    except NotExactError as reason:
        raise InputError(
            f"{purpose} needs a price without simulation, but {reason}. Leave it out to simulate."
        ) from None
