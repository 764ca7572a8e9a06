"""One fitted model as the market in which batches of trades are valued."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

import obligor
from obligor.calibration.results import Fit
from obligor.calibration.sensitivity.risk import dated_rates, risk
from obligor.instruments.pricing import Contract, is_pooled, price
from obligor.market.dates import one_if_equal
from obligor.market.rates import Rates
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Ints, Texts, require
from obligor.numerics.table import Table
from obligor.portfolio.trades.contracts import (
    WRAPPING,
    contract_class,
    contract_from,
    filled,
    listed,
)

_ALL = "all"


@dataclass(frozen=True, eq=False)
class Market:
    """A flat fit with one entry a name."""

    fit: Fit

    @cached_property
    def _rates(self) -> Rates:
        return dated_rates(self.fit)

    @cached_property
    def _places(self) -> dict[str, int]:
        """Names as they are spelled, and in any letter case where that leaves no doubt."""
        names = self.fit.quotes.name.tolist()
        loose: dict[str, int] = {}
        for place, name in enumerate(names):
            loose[name.casefold()] = -1 if name.casefold() in loose else place
        return loose | {name: place for place, name in enumerate(names)}

    def places(self, names: Texts, column: str) -> Ints:
        """Where each of `names` is in the fit. Each must be there, and fitted."""
        distinct, which = np.unique(names, return_inverse=True)
        found = [self._places.get(n, self._places.get(n.casefold(), -1)) for n in distinct.tolist()]
        places = np.array(found)[which]
        require(places >= 0, column, names, "one of the names in the fit")
        fitted = self.fit.status[places] != "failed"
        require(fitted, column, names, "one whose fit did not fail")
        return places

    def value(self, trades: Table, *, with_risk: bool) -> Table:
        """The figures of one batch."""
        given = filled(trades)
        pooled = is_pooled(contract_class(str(trades["type"][0])))
        if not pooled and "name" not in given:
            raise InputError("the trade has no name")
        places = self._members(given) if pooled else self.places(given["name"], "name")
        rates = self._rates[places[0] if pooled else places]
        today = getattr(rates, "date", None)
        if pooled and today is not None:
            dates = self._rates.date[places]  # type: ignore[attr-defined]
            require(dates == today, "the date of each member", dates, "the same")
        contract = contract_from(trades, None if today is None else one_if_equal(today))
        recovery = given.get("recovery")
        recovery = recovery[0] if pooled and recovery is not None else recovery
        pricer, options = partial(_priced, _wrapping(given)), self._options(given)
        paid = self.fit.recovery[places] if recovery is None else recovery
        mark = pricer(contract, self.fit.model[places], rates, paid, **options).table()
        require(np.isfinite(mark["value"]), "the value", mark["value"], "finite")
        if not with_risk:
            return mark
        moves = risk(contract, self.fit, names=places, recovery=recovery, pricer=pricer, **options)
        return moves.table().beside(mark)

    def _members(self, given: dict[str, Any]) -> Ints:
        if "members" not in given:
            raise InputError(f'the trade needs members: names with ; between, or "{_ALL}"')
        text = str(given["members"][0])
        names = self.fit.quotes.name if text.lower() == _ALL else np.array(listed(text))
        return self.places(names, "each member")

    def _options(self, given: dict[str, Any]) -> dict[str, Any]:
        """The columns that are options of `price`."""
        options = {n: x for n, x in given.items() if n.endswith("ment_correlation")}
        if "writer" in given:
            places = self.places(given["writer"], "writer")
            recovery = given.get("writer_recovery", self.fit.recovery[places])
            options["writer"] = self.fit.model[places]
            options["writer_recovery"] = obligor.RecoveryOfTreasury(recovery)
        return options


def _wrapping(given: dict[str, Any]) -> dict[str, float]:
    """The columns, the same throughout a batch, that add to the model or the rates."""
    return {name: float(given[name][0]) for name in WRAPPING if name in given}


def _priced(
    more: dict[str, float], contract: Contract, model: Any, rates: Any, *rest: Any, **options: Any
) -> Any:
    if "rate_volatility" in more:
        reversion = more.get("rate_reversion", 0.0)
        rates = obligor.HullWhite(
            curve=rates, volatility=more["rate_volatility"], reversion=reversion
        )
    if type(contract).__name__ in ("Basket", "Tranche"):
        if "correlation" not in more and "detachment_correlation" not in options:
            raise InputError("the trade needs a correlation, that of a one-factor Gaussian copula")
        model = obligor.GaussianCopula(model=model, correlation=more.get("correlation", 0.0))
    return price(contract, model, rates, *rest, **options)
