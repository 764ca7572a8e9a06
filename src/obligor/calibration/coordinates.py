"""A model's free parameters as coordinates in which each prior is a standard normal."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from obligor.models.base import Model
from obligor.models.search import Prior
from obligor.numerics.kinds import Floats

_Map = Callable[[Floats], Floats]
_SCALES: dict[str, tuple[_Map, _Map]] = {
    "linear": (np.asarray, np.asarray),
    "log": (np.log, np.exp),
    "distance": (lambda x: np.log(np.log(x)), lambda z: np.exp(np.exp(z))),
}


@dataclass(frozen=True)
class Coordinates:
    priors: Mapping[str, Prior]

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        low = self.point({name: prior.low for name, prior in self.priors.items()}, 1)
        high = self.point({name: prior.high for name, prior in self.priors.items()}, 1)
        return low[0], high[0]

    def point(self, values: Mapping[str, Floats], count: int) -> Floats:
        """The coordinates (count, free) of `values`; a parameter left out is at its center."""
        x = np.empty((count, len(self.priors)))
        for k, (name, prior) in enumerate(self.priors.items()):
            to_scale = _SCALES[prior.scale][0]
            value = np.clip(values.get(name, prior.center), prior.low, prior.high)
            x[:, k] = (to_scale(value) - to_scale(prior.center)) / prior.width
        return x

    def point_of(self, model: Model) -> Floats:
        """The coordinates of a flat model; NaN where it has a gap, or lacks the parameter."""
        values = {
            name: getattr(model, name, np.nan) / (getattr(model, prior.per) if prior.per else 1)
            for name, prior in self.priors.items()
        }
        return self.point(values, len(model))

    def parameters(self, x: Floats, fixed: Mapping[str, Floats]) -> dict[str, Floats]:
        """The free parameters at the points `x`, beside the `fixed` ones."""
        values = dict(fixed)
        for k, (name, prior) in enumerate(self.priors.items()):
            to_scale, from_scale = _SCALES[prior.scale]
            value = from_scale(to_scale(prior.center) + x[:, k] * prior.width)
            values[name] = np.clip(value, prior.low, prior.high)
        for name, prior in self.priors.items():
            if prior.per is not None:
                values[name] = values[name] * values[prior.per]
        return values
