"""The market's standard model: a hazard that is flat between knots."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from obligor.models.default_time import DefaultTimeModel
from obligor.numerics.errors import InputError
from obligor.numerics.interpolation import step_integral, step_value
from obligor.numerics.kinds import Floats, Number, Years, require


@dataclass(frozen=True, kw_only=True)
class HazardCurve(DefaultTimeModel):
    """The hazard is `hazards[..., k]` up to `times[..., k]`, and stays flat after the last time.

    `times` are increasing years and `hazards` are decimals a year. Leading axes hold many names.
    """

    times: Annotated[Floats, Number(above=0, axes=1)]
    hazards: Annotated[Floats, Number(at_least=0, axes=1)]

    _straight_pieces: ClassVar[int] = 1

    @classmethod
    def flat(cls, hazard: Floats) -> "HazardCurve":
        """One constant hazard for each name."""
        return cls(times=[1.0], hazards=Number(at_least=0).convert("hazard", hazard)[..., None])

    def _check(self) -> None:
        if not 0 < self.times.shape[-1] == self.hazards.shape[-1]:
            raise InputError(
                f"times and hazards must have one entry for each knot along their last axis, not "
                f"{self.times.shape[-1]} and {self.hazards.shape[-1]}"
            )
        later = self.times[..., 1:]
        require(later > self.times[..., :-1], "times", later, "increasing")

    def log_survival(self, t: Years) -> Floats:
        return -step_integral(self.times[:, 0], self.hazards[:, 0], t)

    def hazard(self, t: Years) -> Floats:
        return step_value(self.times[:, 0], self.hazards[:, 0], t)

    @property
    def knots(self) -> Floats:
        return np.broadcast_to(self.times, (*self.shape, self.times.shape[-1]))[..., :-1]

    def _log_market_ratio(self, t: Floats, loss: Floats) -> Floats:
        return loss * self.log_survival(t)
