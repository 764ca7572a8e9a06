"""One fitted model as the market in which batches of trades are valued."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

import obligor
from obligor.calibration.results import Fit
from obligor.calibration.sensitivity.positions import fitted_recovery
from obligor.calibration.sensitivity.risk import dated_rates, risk
from obligor.instruments.pricing import Contract, is_pooled, price
from obligor.instruments.terms import valuation_date
from obligor.market.dates import one_if_equal
from obligor.market.rates import Rates
from obligor.numerics.distinct import Directory
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Ints, Texts, require
from obligor.numerics.table import Table
from obligor.portfolio.trades.contracts import (
    WRAPPING,
    batches,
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
    def _names(self) -> Directory:
        return Directory(self.fit.quotes.name.tolist())

    def places(self, names: Texts, column: str) -> Ints:
        """Where each of `names` is in the fit. Each must be there, and fitted."""
        places = self._names.places(names, any_case=True)
        require(places >= 0, column, names, "one of the names in the fit")
        fitted = self.fit.status[places] != "failed"
        require(fitted, column, names, "one whose fit did not fail")
        return places

    def value(self, trades: Table, *, with_risk: bool) -> Table:
        """The figures of one batch."""
        if not _takes_a_copula(contract_class(str(trades["type"][0]))):
            return self._figures(trades, with_risk)
        places, counts = np.unique(self._members(filled(trades)), return_counts=True)
        if counts.max() > 1:
            raise InputError(
                f"members lists {self.fit.quotes.name[places[counts.argmax()]]} more than once, "
                "but a name defaults only once. List it once, and give weights."
            )
        # Quotes are read together, since each base correlation rests on the one below it.
        implied: dict[str, Any] = {}
        if "quote" in filled(trades):
            mark = self._figures(trades.beside({"correlation": 0.0}), False)
            implied = {name: mark[name] for name in mark.columns if name.endswith("_correlation")}
        trades = trades.beside(_correlations(trades, implied) | {"quote": np.nan})
        groups = list(batches(trades, "correlation"))
        figures = Table.stack([self._figures(trades.take(rows), with_risk) for rows in groups])
        return figures.take(np.argsort(np.concatenate(groups))).beside(implied)

    def _figures(self, trades: Table, with_risk: bool) -> Table:
        given = filled(trades)
        pooled = is_pooled(contract_class(str(trades["type"][0])))
        if not pooled and "name" not in given:
            raise InputError("the trade has no name")
        places = self._members(given) if pooled else self.places(given["name"], "name")
        rates = self._rates[places[0] if pooled else places]
        today = getattr(rates, "date", None)
        if pooled and today is not None:
            dates = valuation_date(self._rates[places])
            require(dates == today, "the date of each member", dates, "the same")
        contract = contract_from(trades, None if today is None else one_if_equal(today))
        recovery = given.get("recovery")
        recovery = recovery[0] if pooled and recovery is not None else recovery
        pricer, options = partial(_priced, _wrapping(given)), self._options(given)
        paid = fitted_recovery(contract, self.fit, places) if recovery is None else recovery
        mark: Table = pricer(contract, self.fit.model[places], rates, paid, **options).table()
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


def _correlations(trades: Table, implied: dict[str, Any]) -> dict[str, Any]:
    """The columns of correlations for baskets or tranches that give none: what the quotes imply."""
    given, blank = filled(trades), np.full(len(trades), np.nan)
    if "correlation" in given:
        return {}
    low, high = (given.get(f"{end}_correlation", blank) for end in ("attachment", "detachment"))
    if "base_correlation" in implied and "detachment_correlation" not in given:
        high, maturity = implied["base_correlation"], given["maturity"]
        adjoining = np.isclose(given["attachment"][:, None], given["detachment"])
        below = np.where(adjoining & (maturity[:, None] == maturity), high, np.nan)
        low = np.where(np.isnan(low), np.fmax.reduce(below, axis=1), low)
    based = ~np.isnan(high) & (~np.isnan(low) | (given.get("attachment", blank) == 0))
    # With a base correlation at each end, the copula's own is not used.
    correlation = np.where(based, 0.0, implied.get("implied_correlation", blank))
    if implied:
        rule = "an upfront that some correlation gives, where the trade has no correlation"
        require(~np.isnan(correlation), "quote", given["quote"], rule)
    elif not based.all():
        raise InputError(
            "the trade needs a correlation, that of a one-factor Gaussian copula, or a quote. A "
            "tranche may have both attachment_correlation and detachment_correlation instead."
        )
    return {
        "correlation": correlation,
        "attachment_correlation": np.where(based, low, np.nan),
        "detachment_correlation": np.where(based, high, np.nan),
    }


def _wrapping(given: dict[str, Any]) -> dict[str, float]:
    """The columns, the same throughout a batch, that add to the model or the rates."""
    return {name: float(given[name][0]) for name in WRAPPING if name in given}


def _takes_a_copula(cls: type[Contract]) -> bool:
    # The first test spares a book of single names the import of baskets and tranches.
    return is_pooled(cls) and issubclass(cls, obligor.Basket | obligor.Tranche)


def _priced(
    more: dict[str, float], contract: Contract, model: Any, rates: Any, *rest: Any, **options: Any
) -> Any:
    if "rate_volatility" in more:
        reversion = more.get("rate_reversion", 0.0)
        rates = obligor.HullWhite(
            curve=rates, volatility=more["rate_volatility"], reversion=reversion
        )
    if _takes_a_copula(type(contract)):
        model = obligor.GaussianCopula(model=model, correlation=more["correlation"])
    return price(contract, model, rates, *rest, **options)
