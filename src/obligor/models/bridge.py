"""Any model, or a set of risky zero prices, in reduced form (Chen and Panjer, 2002, section 2)."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from obligor.market.rates import Rates, as_rates
from obligor.models.base import Model
from obligor.models.default_time import DefaultTimeModel
from obligor.models.intensity.hazard_curve import HazardCurve
from obligor.models.recovery import (
    Recovery,
    RecoveryOfFace,
    RecoveryOfMarket,
    RecoveryOfTreasury,
    as_recovery,
)
from obligor.models.times import KNOTS
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Number, require
from obligor.numerics.roots import find_root
from obligor.numerics.table import Result, Table
from obligor.numerics.values import common_shape, reshaped, with_gaps

# Weights of a third-order backward difference: at a knot, the slope is that of the period before.
_STENCIL = np.array([11, -18, 9, -2]) / 6
_ROUNDING = 1e-12
# Falls in log survival over one period, between which the first root is sought.
_BRACKETS = (0.0, 0.1, 0.3, 1.0, 3.0, 30.0)
_POSSIBLE = "within what a hazard of zero or more can give, after the shorter maturities"


@dataclass(frozen=True, kw_only=True, eq=False)
class ReducedForm(Result):
    """Default and recovery by maturity. Each figure has the shape `names + times.shape`."""

    times: Floats
    default_probability: Floats
    hazards: Floats
    """The flat hazard of the period that ends at each time; negative if the probability falls."""
    recovery: Floats
    """The mean recovery, given default by each time."""
    forward_spread: Floats
    """The risky less the riskless instantaneous forward rate, just before each time."""

    def hazard_curve(self) -> HazardCurve:
        """The curve that has these default probabilities."""
        known = np.asarray(~np.isnan(self.hazards).all(axis=-1))
        require(
            np.isfinite(self.hazards) & (self.hazards >= 0) | ~known[..., None],
            "each time",
            self.times,
            "one to which the default probability rises, short of 1, to have a hazard curve",
        )
        return with_gaps(HazardCurve(times=self.times, hazards=self.hazards[known]), known)

    def table(self) -> Table:
        figures = {"time": self.times, "default_probability": self.default_probability}
        others = {"recovery": self.recovery, "forward_spread": self.forward_spread}
        return Table(figures | {"hazard": self.hazards} | others)


def reduced_form(
    model: Model, times: Floats, *, rates: Any = None, recovery: Any = 0.0
) -> ReducedForm:
    """The hazards and mean recoveries that are equivalent to `model` at `times`.

    The forward spread is the slope of the log price ratio (equation 78). That is equation 83 for a
    `RecoveryOfTreasury`, and unlike it, also holds when the mean recovery changes with maturity.
    """
    if not isinstance(model, Model):
        raise InputError(f"model must be a model such as ob.Merton, not {model!r:.80}")
    times, recovery = KNOTS.convert("times", times), as_recovery(recovery)
    rate_shape = () if rates is None else as_rates(rates).shape
    shape = common_shape({"model": model.shape, "rates": rate_shape, "recovery": recovery.shape})
    model = reshaped(model, shape, shape)
    log_survival, mean = model.log_survival(times), model.expected_recovery(times, recovery)
    return ReducedForm(
        times=times,
        default_probability=0.0 - np.expm1(log_survival),
        hazards=_hazards(times, log_survival),
        recovery=mean,
        forward_spread=_forward_spread(model, times, rates, recovery),
    )


def reduced_form_from_prices(
    prices: Floats, times: Floats, *, rates: Any, recovery: Any = 0.0
) -> ReducedForm:
    """The default probabilities and hazards in the `prices` of risky zeros that pay 1 at `times`.

    `RecoveryOfTreasury` gives equations 71 to 75 and 84. The recovery broadcasts against `prices`,
    so it may differ by maturity.
    """
    times, rates, recovery = KNOTS.convert("times", times), as_rates(rates), as_recovery(recovery)
    prices = Number(above=0, axes=1).convert("prices", prices)
    if prices.shape[-1] != len(times):
        raise InputError(f"prices must have one entry for each of the {len(times)} times")
    if not isinstance(recovery, RecoveryOfFace | RecoveryOfTreasury | RecoveryOfMarket):
        raise InputError(
            "prices do not say what the assets are worth at default: give recovery as a number, "
            "RecoveryOfFace, RecoveryOfTreasury or RecoveryOfMarket"
        )
    require(recovery.fraction < 1, "recovery", recovery.fraction, "below 1")
    shape = common_shape(
        {"prices": prices.shape, "rates": (*rates.shape, 1), "recovery": recovery.shape}
    )
    prices, fraction = np.broadcast_to(prices, shape), np.broadcast_to(recovery.fraction, shape)
    ratio = prices / rates.discount(times)
    if isinstance(recovery, RecoveryOfMarket):
        log_survival = np.log(ratio) / (1 - fraction)
    elif isinstance(recovery, RecoveryOfTreasury) or not fraction.any():
        require(ratio > fraction, "prices", prices, "above the value of the recovery alone")
        log_survival = np.log1p((ratio - 1) / (1 - fraction))
    else:
        log_survival = _bootstrap(prices, times, rates, fraction)
    hazards = _hazards(times, log_survival)
    require(hazards >= 0, "prices", prices, _POSSIBLE)

    # Equation 83, and its like for the other two schemes.
    survival = np.exp(log_survival)
    spread = hazards * (1 - fraction)
    if not isinstance(recovery, RecoveryOfMarket):
        spread *= survival / ratio
    if isinstance(recovery, RecoveryOfFace):
        spread -= rates.forward_rate(times) * (1 - survival / ratio)
    return ReducedForm(
        times=times,
        default_probability=0.0 - np.expm1(log_survival),
        hazards=hazards,
        recovery=fraction.copy(),
        forward_spread=spread,
    )


def _hazards(times: Floats, log_survival: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        fall = np.where(log_survival == -np.inf, np.inf, -np.diff(log_survival, prepend=0.0))
    return np.where((fall <= 0) & (fall > -_ROUNDING), 0.0, fall) / np.diff(times, prepend=0.0)


def _forward_spread(model: Model, times: Floats, rates: Any, recovery: Recovery) -> Floats:
    if (
        isinstance(recovery, RecoveryOfTreasury)
        and isinstance(model, DefaultTimeModel)
        and not model.depends_on_rates
    ):
        kept = np.asarray(1 - recovery.fraction)[..., None] * model.survival(times)
        with np.errstate(invalid="ignore"):
            ratio = kept + np.asarray(recovery.fraction)[..., None]
            return model.hazard(times) * kept / ratio
    step = 2e-4 * np.minimum(times, 5)
    points = times[:, None] - step[:, None] * np.arange(len(_STENCIL))
    with np.errstate(invalid="ignore"):
        return np.sum(model.credit_spread(points, recovery, rates) * points * _STENCIL, -1) / step


def _bootstrap(prices: Floats, times: Floats, rates: Rates, fraction: Floats) -> Floats:
    """Log survival under a recovery of face, which has no closed form: one maturity at a time."""
    hazards, widths = np.zeros(prices.shape), np.diff(times, prepend=0.0)
    for k, t in enumerate(times):

        def excess(fall: Floats, k: int = k, t: float = t) -> Floats:
            hazards[..., k] = fall / widths[k]
            curve = HazardCurve(times=times, hazards=hazards)
            return curve.zero_price(t, fraction[..., k], rates) - prices[..., k]

        # A long zero can be worth less than its recovery, so its price need not fall all the way.
        none = np.zeros(prices.shape[:-1])
        fall = np.where(np.abs(excess(none)) < _ROUNDING, 0.0, np.nan)
        for low, high in pairwise(_BRACKETS):
            if np.isnan(fall).any():
                fall = np.where(np.isnan(fall), find_root(excess, none + low, none + high), fall)
        require(~np.isnan(fall), f"the price at {t:g} years", prices[..., k], _POSSIBLE)
        hazards[..., k] = fall / widths[k]
    return -np.cumsum(hazards * widths, axis=-1)
