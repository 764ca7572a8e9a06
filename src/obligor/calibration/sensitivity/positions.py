"""Trades with the market behind them, revalued after that market moves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from obligor.calibration.cds.jacobian import by_quote
from obligor.calibration.cds.quotes import CDSQuotes, as_strip
from obligor.calibration.fitting import fit as fit_model
from obligor.calibration.results import Fit
from obligor.calibration.routines import routine_for
from obligor.calibration.sensitivity.bumps import (
    BASIS_POINT,
    RECOVERY_POINT,
    higher_rates,
    wider_quotes,
)
from obligor.instruments.bonds.bond import FixedRate, FloatingBond
from obligor.instruments.bonds.callable_bond import CallableBond
from obligor.instruments.bonds.option import BondOption
from obligor.instruments.cds.contract import CDS
from obligor.instruments.cds.valuation import hazard_slopes
from obligor.instruments.equity.share import OnShare
from obligor.instruments.pricing import Contract
from obligor.market.rates import Rates
from obligor.models.intensity.hazard_curve import HazardCurve
from obligor.models.recovery import (
    Recovery,
    RecoveryOfFace,
    RecoveryOfMarket,
    RecoveryOfTreasury,
    paid_at_default,
)
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.values import flattened, gaps

_HAZARD_STEP = 1e-6
_RECOVERY_STEP = 1e-5
_SEARCHED_RECOVERY_STEP = 2e-3
_SEARCH_TOLERANCE = 1e-8
_INSTANT_DEFAULT = 1e9
# The name's own bonds, and options on them.
_DEBT = FixedRate, FloatingBond


@dataclass(frozen=True, kw_only=True, eq=False)
class Positions:
    """Flat trades on the `names` of a flat `fit`, or a `pooled` contract on all of them."""

    contract: Contract
    fit: Fit
    rates: Rates
    """One row a name, as of its date."""
    names: Ints
    recovery: Recovery | None
    """One row for each of `names`; None for the recovery of the fit."""
    options: Mapping[str, Any]
    pricer: Callable[..., Any]
    pooled: bool

    def sensitivities(self, value: Floats) -> dict[str, Floats]:
        """The fields of `Risk` other than `value`."""
        jump = self.defaulted(value) - value
        if not self.searched:
            return self.responses(value) | {"jump_to_default": jump}
        # A search stops near its minimum, not at it, and that slack must not pass for a response.
        settled = replace(self, fit=self._refit(self.fit.quotes, self.rates))
        return settled.responses(settled.value(settled.fit, self.rates)) | {"jump_to_default": jump}

    def responses(self, value: Floats) -> dict[str, Floats]:
        """The changes from `value` as spreads, rates and recovery move."""
        cs01, ladder = self._spread_risk(value)
        rates = higher_rates(self.rates)
        return {
            "cs01": cs01,
            "cs01_by_tenor": ladder,
            "rate01": self.value(self._refit(self.fit.quotes, rates), rates) - value,
            "recovery01": self._recovery_risk(value),
        }

    def value(self, fit: Fit, rates: Rates, recovery: Recovery | None = None) -> Floats:
        """The value of the trades under `fit`; NaN where it failed."""
        failed = gaps(fit.model)
        if failed is not None and failed[self.names].all():
            return np.full(self.contract.shape, np.nan)
        return self._priced(fit.model[self.names], rates, recovery or self._recovery(fit))

    @property
    def bootstrapped(self) -> bool:
        return type(self.fit.model) is HazardCurve and isinstance(self.fit.quotes, CDSQuotes)

    @property
    def searched(self) -> bool:
        return routine_for(type(self.fit.model), type(self.fit.quotes)) is None

    def _priced(self, model: Any, rates: Rates, recovery: Recovery, **options: Any) -> Floats:
        rates = rates[self.names[0]] if self.pooled else rates[self.names]
        mark = self.pricer(self.contract, model, rates, recovery, **{**self.options, **options})
        return np.asarray(mark.value)

    def _recovery(self, fit: Fit) -> Recovery:
        return self.recovery or fitted_recovery(self.contract, fit, self.names)

    def _refit(self, quotes: Any, rates: Rates) -> Fit:
        options: dict[str, Any] = dict(self.fit.options)
        if self.bootstrapped:
            # A step may take a hazard just below zero, which should not cost the name its risk.
            options["floor"] = True
        elif self.searched:
            options |= {"initial": self.fit.model, "tolerance": _SEARCH_TOLERANCE}
        return fit_model(type(self.fit.model), quotes, rates, **options)

    def _spread_risk(self, value: Floats) -> tuple[Floats, Floats]:
        quotes = self.fit.quotes
        if not isinstance(quotes, CDSQuotes):
            return np.full(value.shape, np.nan), np.empty((*value.shape, 0))
        if self.bootstrapped and not self.pooled:
            strip, slopes = as_strip(quotes, self.rates), self._hazard_slopes(value)
            ladder = BASIS_POINT * by_quote(strip, self.fit.model, self.names, slopes)
            return ladder.sum(axis=1), ladder
        count = len(quotes.tenors)
        parallel, *by_tenor = (
            self.value(self._refit(wider_quotes(quotes, self.rates, steps), self.rates), self.rates)
            - value
            for steps in BASIS_POINT * np.vstack([np.ones(count), np.eye(count)])
        )
        return parallel, np.stack(by_tenor, axis=-1)

    def _hazard_slopes(self, value: Floats) -> Floats:
        curves, recovery = self.fit.model, self._recovery(self.fit)
        if type(self.contract) is CDS and isinstance(recovery, RecoveryOfFace):
            return hazard_slopes(
                self.contract, curves[self.names], self.rates[self.names], recovery
            )
        raised = (
            flattened(replace(curves, hazards=curves.hazards + step), curves.shape)[self.names]
            for step in _HAZARD_STEP * np.eye(curves.hazards.shape[-1])
        )
        values = [self._priced(model, self.rates, recovery) for model in raised]
        return (np.stack(values, axis=-1) - value[:, None]) / _HAZARD_STEP

    def _recovery_risk(self, value: Floats) -> Floats:
        """Every recovery that is a number moves: that of the quotes, and that of the trades."""
        fit, recovery = self.fit, self._recovery(self.fit)
        assumed = getattr(fit.quotes, "recovery", None)
        highest = max(np.max(_fraction(x), initial=0.0) for x in (assumed, recovery))
        step = _SEARCHED_RECOVERY_STEP if self.searched else _RECOVERY_STEP
        step = step if highest + step < 1 else -step
        if assumed is not None and "recovery" in fit.quotes.__dataclass_fields__:
            moved: dict[str, Any] = {"recovery": _moved(assumed, step)}
            fit = self._refit(replace(fit.quotes, **moved), self.rates)
        recovery = _moved(recovery, step)
        return (self.value(fit, self.rates, recovery) - value) * RECOVERY_POINT / step

    def defaulted(self, value: Floats) -> Floats:
        """The value of the trades if their names default at once."""
        unknown = np.full(self.contract.shape, np.nan)
        if self.pooled:
            return unknown
        contract, recovery = self.contract, self._recovery(self.fit)
        if isinstance(contract, _DEBT) and isinstance(recovery, RecoveryOfMarket):
            return recovery.fraction * value
        if isinstance(contract, CallableBond) and contract.put_price is not None:
            # The right to put ends on default, even if it could be used today.
            plain = replace(contract, put_price=None, put_from=None)
            return replace(self, contract=plain).defaulted(value)
        if not hasattr(recovery, "fraction"):
            recovered = self.fit.model[self.names].expected_recovery(0.0, recovery)
            later = isinstance(contract, _DEBT) and not paid_at_default(recovery)
            recovery = (RecoveryOfTreasury if later else RecoveryOfFace)(np.clip(recovered, 0, 1))
        doomed = flattened(HazardCurve.flat(_INSTANT_DEFAULT), self.names.shape)
        # No hazard is default for a share, which grows to make up for it, so options are told.
        told = {"defaulted": True} if isinstance(contract, OnShare | BondOption) else {}
        try:
            return self._priced(doomed, self.rates, recovery, **told)
        except InputError:
            # The contract needs more of a model than the time of default.
            return unknown


def fitted_recovery(contract: Contract, fit: Fit, names: Ints) -> Recovery:
    """The recovery of the `names` of a flat fit. Bonds keep the scheme of the bonds quoted."""
    quoted = getattr(fit.quotes, "recovery", None)
    kept = isinstance(contract, _DEBT) and isinstance(quoted, Recovery)
    scheme: Any = type(quoted) if kept else RecoveryOfFace
    recovery: Recovery = scheme(fit.recovery[names])
    return recovery


def _fraction(recovery: Any) -> Floats:
    """The number in a recovery, bare or in a scheme; zero if it has none."""
    return getattr(recovery, "fraction", 0.0 if isinstance(recovery, Recovery | None) else recovery)


def _moved(recovery: Any, step: float) -> Any:
    """`recovery` with `step` added to its number, if it has one."""
    fraction = np.maximum(_fraction(recovery) + step, 0)
    if not isinstance(recovery, Recovery):
        return fraction
    return replace(recovery, fraction=fraction) if hasattr(recovery, "fraction") else recovery
