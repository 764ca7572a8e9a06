"""Several kinds of quote on the same names, fitted together (Giesecke 4.4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from obligor.calibration.quotes import (
    Predict,
    Quotes,
    Targets,
    in_fitted_units,
    residual_rows,
    targets_of,
)
from obligor.market.rates import Rates, as_rates
from obligor.models.base import Model
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Ints, require
from obligor.numerics.table import Table
from obligor.numerics.values import common_shape, flattened, reshaped


@dataclass(frozen=True, kw_only=True)
class JointQuotes(Quotes):
    """The quotes of `first`, then those of `second`. The first sets the assumed recovery."""

    first: Quotes
    second: Quotes

    @property
    def date(self) -> Any:
        dates = [getattr(part, "date", None) for part in (self.first, self.second)]
        return next((np.broadcast_to(d, self.shape) for d in dates if d is not None), None)

    @property
    def recovery(self) -> Floats | None:
        return getattr(self.first, "recovery", getattr(self.second, "recovery", None))

    def _targets(self, rates: Rates) -> Targets:
        a, b = (
            targets_of(flattened(part, self.shape), rates) for part in (self.first, self.second)
        )
        lead = a if getattr(self.first, "recovery", None) is not None else b
        refusals = [np.full(self.shape, "") if t.refusals is None else t.refusals for t in (a, b)]
        return Targets(
            observed=np.hstack([a.observed, b.observed]),
            scale=np.hstack([a.scales, b.scales]),
            hazards=np.where(np.isnan(lead.hazards), (b if lead is a else a).hazards, lead.hazards),
            recovery=lead.recovery,
            predict=partial(_both, a.predict, b.predict),
            estimate=partial(_both, a.estimate, b.estimate),
            notes=b.notes if a.notes is None else a.notes,
            given={**b.given, **a.given},
            refusals=np.where(refusals[0] != "", refusals[0], refusals[1]),
        )

    def _in_fitted_units(self, rates: Rates) -> Quotes:
        first, second = (flattened(part, self.shape) for part in (self.first, self.second))
        return replace(
            self, first=in_fitted_units(first, rates), second=in_fitted_units(second, rates)
        )

    def _residual_table(self, fitted: Floats) -> tuple[Ints, Table]:
        first, second = (flattened(part, self.shape) for part in (self.first, self.second))
        width = targets_of(first[:1], flattened(as_rates(0.0))).observed.shape[1]
        parts = [residual_rows(first, fitted[:, :width]), residual_rows(second, fitted[:, width:])]
        rows = np.concatenate([rows for rows, _ in parts])
        order = np.argsort(rows, kind="stable")
        return rows[order], Table.stack(table for _, table in parts).take(order)


def joined(quotes: Quotes | Sequence[Quotes]) -> Quotes:
    """`quotes` as one value. Those in a list are matched by name where they have names."""
    parts: list[Any] = list(quotes) if isinstance(quotes, list | tuple) else [quotes]
    for part in parts or [None]:
        if not isinstance(part, Quotes):
            raise InputError(
                f"quotes must be such as ob.CDSQuotes, not a {type(part).__name__}. Pass a file or "
                "a frame through ob.read_cds_quotes or another reader first."
            )
    whole: Quotes = reduce(_pair, parts)
    return whole


def _pair(first: Any, second: Any) -> Quotes:
    if (
        np.all(first.name != "")
        and np.all(second.name != "")
        and not np.array_equal(first.name, second.name)
    ):
        theirs = np.ravel(second.name).tolist()
        places = {name: place for place, name in enumerate(theirs)}
        if len(places) < len(theirs):
            raise InputError("to be matched by name, quotes after the first need one entry a name")
        for name in places.keys() ^ set(np.ravel(first.name).tolist()):
            raise InputError(f"{name!r} is in only some of the quotes that are fitted together")
        picks = [places[name] for name in np.ravel(first.name).tolist()]
        second = reshaped(flattened(second)[picks], first.shape)
    common_shape(
        {type(first).__name__: first.shape, f"other {type(second).__name__}": second.shape}
    )
    dates = [getattr(part, "date", None) for part in (first, second)]
    if dates[0] is not None and dates[1] is not None:
        require(dates[0] == dates[1], "date", dates[1], "the same in all quotes fitted together")
    return JointQuotes(
        first=first,
        second=second,
        name=np.where(first.name != "", first.name, second.name),
        assumptions=first.assumptions + second.assumptions,
    )


def _both(first: Predict, second: Predict, model: Model, rows: Ints, recovery: Floats) -> Floats:
    return np.hstack([first(model, rows, recovery), second(model, rows, recovery)])
