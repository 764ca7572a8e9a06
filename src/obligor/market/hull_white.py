"""Gaussian forward rates around a given discount curve."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from obligor.market.rates import Rates, RatesLike
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Number, Years

_ByFactor = Annotated[Floats, Number(at_least=0, axes=1)]
_DYNAMICS = ("volatility", "reversion")


@dataclass(frozen=True, kw_only=True)
class HullWhite(Rates):
    """Forward rates that start on `curve`, with the volatility σ·exp(-reversion·(T - t)).

    This is Jarrow and Turnbull's (1995) equation 38, and Ho and Lee's model if `reversion` is 0.
    The last axis of `volatility` and `reversion` runs over independent factors (footnote 17).
    """

    curve: RatesLike
    volatility: _ByFactor
    reversion: _ByFactor = 0.0

    def _check(self) -> None:
        factors, speeds = self.volatility.shape[-1], self.reversion.shape[-1]
        if not factors or speeds not in (1, factors):
            raise InputError(
                "volatility and reversion must have one entry for each factor along their last "
                f"axis, not {factors} and {speeds}"
            )

    @property
    def date(self) -> Any:
        """The valuation date of `curve`, or None if it has none."""
        return getattr(self.curve, "date", None)

    def log_discount(self, t: Years) -> Floats:
        return self.curve.log_discount(t)

    def forward_rate(self, t: Years) -> Floats:
        return self.curve.forward_rate(t)

    @property
    def knots(self) -> Floats:
        knots = self.curve.knots
        return np.broadcast_to(knots, (*self.shape, knots.shape[-1]))


def gaussian_factors(column: Rates) -> tuple[Floats, Floats]:
    """The volatility and reversion of rates in column form, each with the shape (names, factors).

    Vasicek's rate has one factor, and a curve has one with no volatility.
    """
    none = np.zeros(column.shape)
    volatility, reversion = np.broadcast_arrays(
        *(getattr(column, name, none).reshape(len(column), -1) for name in _DYNAMICS)
    )
    return volatility, reversion
