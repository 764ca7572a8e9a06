"""What the dynamic dependence models share."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np

from obligor.models.base import Model
from obligor.models.default_time import (
    DefaultTimeModel,
    cumulative_hazards,
    require_default_time,
    time_to_reach,
)
from obligor.numerics.kinds import Floats, Number
from obligor.numerics.values import as_column
from obligor.portfolio.dependence import Dependence, require_dependence

Steps: TypeAlias = Annotated[int, Number(at_least=1, at_most=1 << 14, whole=True, per_name=False)]
"""The number of equal steps into which a simulation cuts its horizon."""

HazardTables: TypeAlias = tuple[Floats, Floats]


@dataclass(frozen=True, kw_only=True)
class Dynamic(Dependence):
    """A dependence model built on a `model` of each name that gives a default time."""

    model: Model

    def _check(self) -> None:
        require_default_time(self.model, type(self).__name__)
        require_dependence(self, type(self).__name__)

    def _members(self) -> DefaultTimeModel:
        """The column form of `model`, with a row for each name."""
        return require_default_time(as_column(self.model, self.shape), type(self).__name__)

    def _hazard_tables(self, horizon: float) -> HazardTables:
        return cumulative_hazards(self._members(), horizon)


def independent_times(tables: HazardTables, scenarios: int, random: np.random.Generator) -> Floats:
    """Default times (names, scenarios) of names that are left to themselves."""
    return time_to_reach(*tables, random.standard_exponential((len(tables[0]), scenarios)))
