"""What every kind of quote gives the fitting routine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from obligor.market.curve import rates_on
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Ints, Text, Texts
from obligor.numerics.table import Table
from obligor.numerics.values import Value, common_shape, flattened

Predict = Callable[[Model, Ints, Floats], Floats]
"""`predict(model, rows, recovery)`: what `model` makes of the quotes of the names `rows`.

`model` is in column form with one row for each of `rows`, which may repeat, and `recovery` is a
column too. The result has the shape (rows, quotes).
"""


@dataclass(frozen=True, kw_only=True, eq=False)
class Targets:
    """Quotes made ready for least squares. Arrays have one row a name and one column a quote."""

    observed: Floats
    """The quotes in their own unit; NaN where one is missing."""
    scale: Floats
    """The miss that counts as 100%: for a CDS, the name's 5-year spread. One a name or a quote."""
    hazards: Floats
    """A rough average hazard to each name's first and last quote, (names, 2), to start from."""
    recovery: Floats
    """The recovery that each name's quotes assume, (names,)."""
    predict: Predict
    """Exact, for the fitted model. It must pickle, so that it can go to a cluster."""
    estimate: Predict
    """Nearly `predict`, but fast and smooth in the parameters, for the search."""
    refusals: Texts | None = None
    """Why each name cannot be fitted, and "" for one that can."""
    notes: Texts | None = None
    """A warning for each name, such as a quote that was left out, and "" for none."""
    given: Mapping[str, Floats] = field(default_factory=dict)
    """Parameters that the quotes settle for each name, as a firm's debt does its barrier."""

    @property
    def scales(self) -> Floats:
        """`scale` with one entry a quote."""
        return np.broadcast_to(
            np.reshape(self.scale, (len(self.observed), -1)), self.observed.shape
        )


@dataclass(frozen=True, kw_only=True)
class Quotes(Value):
    """Base of all quotes. Its shape has one entry for each name on each date.

    A subclass also has `date`, the day that each entry is fitted on (None if there is none).
    It supplies the hooks behind `targets_of` and `residual_rows`.
    `assumptions` lists what a reader had to settle to make these quotes from a file.
    """

    name: Text = ""
    assumptions: tuple[str, ...] = ()

    def _targets(self, rates: Rates) -> Targets:
        raise NotImplementedError

    def _in_fitted_units(self, rates: Rates) -> "Quotes":
        return self

    def _residual_table(self, fitted: Floats) -> tuple[Ints, Table]:
        raise NotImplementedError


def targets_of(quotes: Quotes, rates: Rates) -> Targets:
    """Flat quotes made ready for least squares, given flat `rates` with one row for each name."""
    return quotes._targets(rates)


def in_fitted_units(quotes: Quotes, rates: Rates) -> Quotes:
    """Flat quotes restated in the unit of `Targets.observed`, as an upfront is as a spread."""
    return quotes._in_fitted_units(rates)


def residual_rows(quotes: Quotes, fitted: Floats) -> tuple[Ints, Table]:
    """For flat quotes and the model's values of them: each row's name, and a row a quote.

    The columns are those of `residuals.csv` that follow `name, date, model`.
    """
    return quotes._residual_table(fitted)


def rates_for(quotes: Quotes, rates: Rates) -> Rates:
    """Flat rates with one row for each entry of `quotes`, as of that entry's date."""
    date = getattr(quotes, "date", None)
    if date is not None:
        rates = rates_on(rates, date)
    if common_shape({"quotes": quotes.shape, "rates": rates.shape}) != quotes.shape:
        raise InputError(f"rates of shape {rates.shape} do not suit quotes of shape {quotes.shape}")
    return flattened(rates, quotes.shape)
