"""A lognormal share that falls to zero on default (Jarrow and Turnbull, 1995, equation 64)."""

from dataclasses import dataclass

import numpy as np

from obligor.instruments.lattice.lattice import Lattice
from obligor.market.hull_white import gaussian_factors
from obligor.market.rate_tree import RateTree
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.independence import require_independent, require_known_hazard
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Correlation, Floats, NonNegative, Positive, Real, require
from obligor.numerics.special import decay_integral, decay_square_integral
from obligor.numerics.values import Value

# Beyond this deviation of the log share, the nodes that hold its value would overflow.
_WIDEST = 18


@dataclass(frozen=True, kw_only=True)
class OnShare(Value):
    """The market of the share that a contract is written on.

    `volatility` is that of the share before default. `rate_correlation` is its correlation with
    the first factor of the rates.
    """

    spot: Positive
    volatility: NonNegative
    dividend_yield: Real = 0.0
    rate_correlation: Correlation = 0.0


def require_share_model(model: Model, rates: Rates, purpose: str) -> None:
    require_independent(require_known_hazard(model, purpose), purpose)
    if isinstance(rates, RateTree):
        raise InputError(f"{purpose} takes a curve, HullWhite or Vasicek as rates, not a RateTree")


def require_known_rates(rates: Rates, purpose: str) -> None:
    if gaussian_factors(rates)[0].any():
        raise InputError(f"{purpose} needs rates with no volatility, such as a DiscountCurve")


def prepaid(share: OnShare, t: Floats) -> Floats:
    """Today's value of each share delivered at `t`, a column."""
    return share.spot[:, None] * np.exp(-share.dividend_yield[:, None] * t)


def deviation(share: OnShare, rates: Rates, t: Floats) -> Floats:
    """The standard deviation of the log forward price to `t` (equation 68c)."""
    volatility, reversion = gaussian_factors(rates)
    own, correlation = share.volatility[:, None], share.rate_correlation[:, None]
    shared = correlation * own * volatility[:, :1] * decay_integral(reversion[:, :1], t)
    of_rates = np.sum(volatility**2 * decay_square_integral(reversion, t), axis=1, keepdims=True)
    return np.sqrt(np.maximum(own**2 * t + 2 * shared + of_rates, 0))


def share_tree(share: OnShare, lattice: Lattice, count: Floats = 1.0) -> dict[str, Floats]:
    """`count` shares as `Lattice.roll` takes them. Before default they grow by the hazard too."""
    spread = share.volatility * np.sqrt(lattice.step * lattice.steps)[:, 0]
    require(spread <= _WIDEST, "volatility × √years", spread, f"at most {_WIDEST} on a lattice")
    move = np.maximum(share.volatility[:, None] * np.sqrt(lattice.step), 1e-7)
    forward = count * prepaid(share, lattice.times) / (lattice.zeros * lattice.survivals)
    convexity = np.log(np.cosh(move)) * lattice.times / lattice.step
    return {"share": forward * np.exp(-convexity), "share_move": move}


def value_and_slope(claim: Floats, tree: dict[str, Floats]) -> Floats:
    """A rolled-back claim's value, and its slope in the shares' value over the first step."""
    gap = 2 * np.sinh(tree["share_move"][:, 0]) * tree["share"][:, 1]
    return np.stack([claim[:, 0], (claim[:, 2] - claim[:, 1]) / gap])
