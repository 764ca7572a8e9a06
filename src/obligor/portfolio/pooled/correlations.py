"""Prices from base correlations, and the correlations that quotes imply."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from obligor.numerics.errors import InputError, warn
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.values import parameters
from obligor.portfolio.dependence import Dependence
from obligor.portfolio.pooled.exact import exact_legs
from obligor.portfolio.pooled.layers import Layers, PoolLegs

HIGHEST = 0.99
# A price is smooth in the angle whose squared sine is the correlation, at both ends too.
_NODES = chebyshev.chebpts2(24)
_WIDEST = np.arcsin(np.sqrt(HIGHEST))


def base_legs(layers: Layers, model: Dependence, ends: Floats) -> PoolLegs:
    """Each tranche as one base tranche less another, at the correlations `ends` (2, trades).

    Where one is NaN, the model's own correlation is used.
    """
    bases, sizes = _bases(layers)
    legs, ends = np.zeros((2, len(sizes))), np.nan_to_num(ends.ravel(), nan=-1)
    for correlation in np.unique(ends[sizes != 0]):
        rows = np.flatnonzero((ends == correlation) & (sizes != 0))
        own = model if correlation < 0 else _with_correlation(model, correlation)
        legs[:, rows] = sizes[rows] * exact_legs(bases.take(rows), own, patient=True)[:2]
    protection, annuity = legs.reshape(2, 2, -1).sum(axis=1)
    if np.any(protection < -1e-9):
        warn(
            "these base correlations give a tranche a negative expected loss, so they allow "
            "arbitrage. Make the curve of correlations less steep."
        )
    return PoolLegs(protection, annuity, np.zeros((2, 2, len(annuity))))


def implied_correlations(
    layers: Layers, model: Dependence, coupon: Floats, quote: Floats, attached: Floats
) -> Floats:
    """The lowest correlation that meets each quote, the highest, and the base correlation.

    `attached` is the base correlation at each attachment, or NaN to take it from the quoted
    tranche that detaches there. A correlation that does not exist is NaN.
    """
    count = len(quote)
    priced, sizes = (layers, np.ones(count)) if layers.counted else _bases(layers)
    coupons = np.resize(coupon, len(sizes))

    def value(correlation: float) -> Floats:
        legs = exact_legs(priced, _with_correlation(model, correlation), patient=True)
        return sizes * (legs.protection - coupons * legs.annuity)

    series = chebyshev.chebfit(_NODES, [value(c) for c in _correlation(_NODES)], len(_NODES) - 1)
    # A basket has one part, and a tranche has its two bases.
    parts = series.T.reshape(-1, count, len(_NODES))
    parts[-1, :, 0] -= quote * layers.schedule.settlement[:, 0]
    found = np.full((3, count), np.nan)
    for k in range(count):
        roots = _roots(parts[:, k].sum(axis=0))
        found[:2, k] = roots[[0, -1]] if len(roots) else np.nan
    if not layers.counted:
        found[2] = _bootstrap(layers, parts, attached)
    if np.isnan(found[0]).any():
        missed = ", ".join(f"{q:g}" for q in quote[np.isnan(found[0])])
        warn(
            f"no single correlation from 0 to {HIGHEST} gives the quoted upfront ({missed}), so "
            "implied_correlation is NaN there"
        )
    return found


def _bootstrap(layers: Layers, parts: Floats, attached: Floats) -> Floats:
    """Base correlations from the bottom up, each tranche on the one below of its own maturity."""
    years = np.broadcast_to(layers.schedule.years[:, 0], attached.shape)
    found = np.full(len(attached), np.nan)
    for k in np.argsort(layers.high):
        below = found[(np.abs(layers.high - layers.low[k]) < 1e-12) & (years == years[k])]
        choices = [attached[k], *below] if layers.low[k] else [0.0]
        start = next((c for c in choices if not np.isnan(c)), None)
        if start is not None:
            place = 2 * np.arcsin(np.sqrt(start)) / _WIDEST - 1
            roots = _roots(chebyshev.chebadd(parts[1, k], [chebyshev.chebval(place, parts[0, k])]))
            found[k] = roots[0] if len(roots) else np.nan
    return found


def _bases(layers: Layers) -> tuple[Layers, Floats]:
    """The base tranches to each attachment and then to each detachment, and the amount of each."""
    rows: Ints = np.tile(np.arange(len(layers.low)), 2)
    tops = np.concatenate([np.where(layers.low > 0, layers.low, layers.high), layers.high])
    sizes = np.concatenate([-layers.low, layers.high]) / (layers.high - layers.low)[rows]
    return replace(layers.take(rows), low=0 * tops, high=tops), sizes


def _correlation(place: Floats) -> Floats:
    return np.sin(_WIDEST * (place + 1) / 2) ** 2


def _roots(series: Floats) -> Floats:
    """The correlations, in order, at which a series is zero; none if it does not depend on them."""
    swing = np.abs(series[1:]).sum()
    if swing < 1e-7:
        return np.empty(0)
    roots = chebyshev.chebroots(series)
    inside = roots.real[(roots.imag == 0) & (np.abs(roots) <= 1)]
    # A root at an end may fall just outside, and at zero it is a double root.
    ends = np.array([-1.0, 1.0])
    met = ends[np.abs(chebyshev.chebval(ends, series)) < 1e-7 * swing]
    return _correlation(np.sort(np.concatenate([inside, met])))


def _with_correlation(model: Dependence, correlation: float) -> Dependence:
    if parameters(model).get("correlation") is None:
        raise InputError(
            "implied and base correlations need a model with one correlation to vary, such as "
            f"ob.GaussianCopula(model=model, correlation=0.3), and this {type(model).__name__} "
            "has none"
        )
    changed: Callable[..., Any] = replace
    varied: Dependence = changed(model, correlation=np.full(model.shape, correlation))
    return varied
