"""A list of times that all names share, such as the knots of a curve."""

from dataclasses import dataclass

import numpy as np

from obligor.numerics.errors import InputError
from obligor.numerics.kinds import MAX_YEARS, Floats, Number, require


@dataclass(frozen=True, kw_only=True)
class _Increasing(Number):
    def convert(self, name: str, value: object) -> Floats:
        times = super().convert(name, value)
        if not len(times):
            raise InputError(f"{name} must hold at least one time")
        require(np.diff(times) > 0, name, times[1:], "increasing")
        return times


KNOTS = _Increasing(above=0, at_most=MAX_YEARS, axes=1, per_name=False)
