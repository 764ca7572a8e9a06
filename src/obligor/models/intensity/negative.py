"""The warning of models whose closed form lets the intensity fall below zero."""

from collections.abc import Callable

import numpy as np

from obligor.numerics.errors import warn
from obligor.numerics.kinds import Floats

_SHARES = np.linspace(0, 1, 17)
_ROUNDING = 1e-14


def warn_if_negative(model: str, hazard: Callable[[Floats], Floats], t: Floats) -> None:
    """Warn if a column's `hazard` is negative anywhere up to the last of each row of `t`."""
    times, hazards = np.broadcast_arrays(
        grid := t.max(axis=1, keepdims=True) * _SHARES, hazard(grid)
    )
    negative = hazards < -_ROUNDING
    if negative.any():
        names = f" for {negative.any(axis=1).sum()} of {len(times)} names" * (len(times) > 1)
        warn(
            f"the hazard of {model} turns negative by {times[negative].min():.3g} years{names}. "
            "The closed form has no floor at zero, so survival rises from there: use shorter "
            "horizons, less volatility or AffineIntensity"
        )
