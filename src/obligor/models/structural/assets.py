"""What all models of a firm's assets share: their drift, and the move between measures."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from obligor.market.vasicek import Vasicek
from obligor.models.base import Model
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Number, require
from obligor.numerics.values import common_shape, flattened, is_present, reshaped, with_gaps


class AssetModel(Model):
    """A model whose assets earn `rate` on average, and diffuse with `volatility`.

    A subclass may also have `payout`, `barrier_growth`, and `jump_rate` with `jump_mean` and
    `jump_std`. Each counts as zero where it has not.
    """

    rate: Any
    volatility: Floats

    def real_world(
        self, *, growth: Floats | None = None, price_of_risk: Floats | None = None
    ) -> Self:
        """This firm under the real-world measure, given one of the two (Giesecke 15 to 17).

        `growth` is the expected return on the assets, before payout, and `price_of_risk` is
        (growth - rate)/volatility. The growth takes the place of `rate`, so the result gives
        probabilities and recoveries, not prices. Jump risk earns no premium (Zhou, 1997).
        """
        return self._earning("growth", growth, price_of_risk, 1.0)

    def market_implied(
        self, *, rate: Floats | None = None, price_of_risk: Floats | None = None
    ) -> Self:
        """The inverse of `real_world`, given the riskless rate or the price of risk."""
        return self._earning("rate", rate, price_of_risk, -1.0)

    def _earning(self, name: str, level: Floats | None, price: Floats | None, sign: float) -> Self:
        if (level is None) == (price is None):
            raise InputError(f"give either {name} or price_of_risk, not both or neither")
        name, given = ("price_of_risk", price) if level is None else (name, level)
        given = Number(missing=True).convert(name, given)
        shape = common_shape({type(self).__name__: self.shape, name: given.shape})
        firms, given = flattened(self, shape), np.broadcast_to(given, shape).ravel()
        present = is_present(firms)
        require(np.isfinite(given) | ~present, name, given, "a finite number")
        firms, given = firms[present], given[present]
        today = short_rate(firms)
        rate = today + sign * given * firms.volatility if level is None else given
        if isinstance(firms.rate, Vasicek):
            # A constant premium over a random rate is the same process, shifted as a whole.
            rate = replace(firms.rate, rate=rate, level=firms.rate.level + rate - today)
        moved = with_gaps(replace(firms, rate=rate), present)
        return reshaped(moved, shape)

    def _log_drift(self) -> Floats:
        return log_drift(self)


def log_drift(model: AssetModel) -> Floats:
    """The drift of ln(assets/barrier) between jumps, at today's rate (Zhou 7)."""
    leaks = getattr(model, "payout", 0.0) + getattr(model, "barrier_growth", 0.0)
    jump = getattr(model, "jump_mean", 0.0) + getattr(model, "jump_std", 0.0) ** 2 / 2
    compensator = getattr(model, "jump_rate", 0.0) * np.expm1(jump)
    return short_rate(model) - leaks - compensator - model.volatility**2 / 2


def short_rate(model: AssetModel) -> Floats:
    """Today's rate, whether the model's rate is a number or random."""
    return model.rate.rate if isinstance(model.rate, Vasicek) else model.rate


def log_ratio(assets: Floats, level: Floats) -> Floats:
    """ln(assets/level), with its relative accuracy kept when the two are close."""
    ratio = assets / level
    return np.where(
        ratio > 0.5, np.log1p(np.maximum((assets - level) / level, -0.5)), np.log(ratio)
    )
