"""A firm's equity and its volatility on one day."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, TypeAlias

import numpy as np

from obligor.calibration.quotes import Quotes, Targets
from obligor.instruments.pricing import STANDARD_RECOVERY
from obligor.market.dates import Date
from obligor.market.rates import Rates
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import MAX_YEARS, Floats, Ints, Number, Texts
from obligor.numerics.table import Table

_Figure: TypeAlias = Annotated[Floats, Number(at_least=0, missing=True)]
MEASURES = ("equity", "volatility")


@dataclass(frozen=True, kw_only=True)
class EquitySnapshot(Quotes):
    """The market value of `equity`, its `volatility`, and the `debt` due in `maturity` years.

    Among several firms, one with a figure that is NaN or zero fails alone.

    `date` picks the rates from a history of curves. `name` labels each entry, and `assumptions`
    lists what a reader settled to make these quotes.
    """

    equity: _Figure
    volatility: _Figure
    debt: _Figure
    maturity: Annotated[Floats, Number(above=0, at_most=MAX_YEARS, missing=True)] = 1.0
    date: Date | None = None

    def _check(self) -> None:
        if not self.shape:
            for name in (*MEASURES, "debt", "maturity"):
                Number(above=0).convert(name, getattr(self, name))

    def _targets(self, rates: Rates) -> Targets:
        from scipy.special import log_ndtr

        observed = np.column_stack([self.equity, self.volatility])
        with np.errstate(all="ignore"):
            std = self.volatility * self.equity / (self.equity + self.debt) * np.sqrt(self.maturity)
            hazard = -2 * log_ndtr(np.log1p(self.equity / self.debt) / std) / self.maturity
        predict = partial(_predict, self.maturity[:, None], self.debt[:, None])
        return Targets(
            observed=observed,
            scale=observed,
            hazards=np.column_stack([hazard, hazard]),
            recovery=np.full(self.shape, STANDARD_RECOVERY),
            predict=predict,
            estimate=predict,
            refusals=refusals(self),
            given={"barrier": np.where(self.debt > 0, self.debt, 1.0)},
        )

    def _residual_table(self, fitted: Floats) -> tuple[Ints, Table]:
        return measure_table(np.column_stack([self.equity, self.volatility]), fitted)


def refusals(quotes: EquitySnapshot) -> Texts:
    """Why each of flat `quotes` cannot be fitted, and "" for one that can."""
    reason = np.empty(quotes.shape, dtype=object)
    reason[:] = ""
    for name in ("maturity", "debt", "volatility", "equity"):
        figure = getattr(quotes, name)
        if not np.all(figure > 0):
            reason[np.isnan(figure)] = f"the {name} is missing"
            reason[figure == 0] = f"the {name} is zero"
    return reason


def measure_table(quoted: Floats, fitted: Floats) -> tuple[Ints, Table]:
    """The residual table of quotes whose columns are the first of `MEASURES`."""
    rows, columns = np.nonzero(~np.isnan(fitted))
    figures = {"quote": quoted[rows, columns], "model_value": fitted[rows, columns]}
    return rows, Table({"measure": np.array(MEASURES)[columns]} | figures)


def _predict(maturity: Floats, debt: Floats, model: Any, rows: Ints, recovery: Floats) -> Floats:
    if not hasattr(model, "equity_volatility"):
        raise InputError(
            f"{type(model).__name__} does not value equity, so it cannot be fitted to it. "
            "Use BlackCox or JumpDiffusion, or for equity alone, Merton."
        )
    terms = maturity[rows], debt[rows]
    return np.hstack([model.equity(*terms), model.equity_volatility(*terms)])
