"""Fits to a history of equity: Duan's likelihood, the iterative method, and the two equations."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from obligor.calibration.equity.firms import Given
from obligor.calibration.equity.history import (
    FEWEST_PRICES,
    EquityHistory,
    EquitySeries,
    RollingEquity,
    spans_of,
)
from obligor.calibration.equity.likelihood import estimate_each
from obligor.calibration.equity.snapshot import EquitySnapshot
from obligor.calibration.equity.snapshot_fit import rate_to, solve_snapshot
from obligor.calibration.equity.spans import Spans, daily_changes, is_step
from obligor.calibration.routines import Solution, fits
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.structural.assets import log_ratio
from obligor.models.structural.black_cox import BlackCox
from obligor.models.structural.claims import calls, rows_of
from obligor.models.structural.merton import Merton
from obligor.models.structural.merton_jumps import MertonJumps
from obligor.numerics.chunks import Progress, concatenated, map_chunks, slices
from obligor.numerics.errors import InputError, unknown
from obligor.numerics.kinds import Floats, Texts

METHODS = ("likelihood", "iterative", "snapshot")
_ENTRIES_A_CHUNK = 64


@fits((Merton, MertonJumps), EquityHistory)
@fits((Merton, MertonJumps), RollingEquity)
def fit_history(
    model: type[Model],
    quotes: EquitySeries,
    rates: Rates,
    *,
    fix: Mapping[str, Any],
    executor: Executor | None,
    progress: Progress | None,
    method: str = "likelihood",
) -> Solution:
    if model is MertonJumps and method != "snapshot":
        raise InputError('MertonJumps is fitted to a history only by method="snapshot"')
    return fit_barrier_history(
        model, quotes, rates, fix=fix, executor=executor, progress=progress, method=method
    )


@fits(BlackCox, EquityHistory)
@fits(BlackCox, RollingEquity)
def fit_barrier_history(
    model: type[Model],
    quotes: EquitySeries,
    rates: Rates,
    *,
    fix: Mapping[str, Any],
    executor: Executor | None,
    progress: Progress | None,
    method: str = "likelihood",
    barrier_share: float | None = None,
) -> Solution:
    """The market-implied firm on each entry's last day. Its real-world growth is in the details."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    spans = spans_of(quotes)
    if "rate" in fix:
        spans = replace(spans, rate=None)
    equity, debt, maturity = map(spans.last, (spans.equity, spans.debt, spans.maturity))
    rate = rate_to(maturity, rates) if spans.rate is None else spans.last(spans.rate)
    given = Given.for_fit(model, fix, barrier_share, debt=debt, maturity=maturity, rate=rate)
    chunks = [
        _Runs(spans.part(rows), given.part(rows), method)
        for rows in slices(len(quotes), _ENTRIES_A_CHUNK)
    ]
    found = concatenated(map_chunks(_Runs.solve, chunks, executor, progress), len(quotes))
    reason = found.pop("reason")
    if method == "snapshot":
        volatility = np.where(reason == "", found["equity_volatility"], np.nan)
        day = EquitySnapshot(equity=equity, volatility=volatility, debt=debt, maturity=maturity)
        solution = solve_snapshot(model, day, given, executor, None)
        return replace(
            solution,
            fitted=solution.fitted[:, :1],
            residuals=solution.residuals[:, :1],
            reason=np.where(reason == "", solution.reason, reason),
            details=dict(solution.details) | found,
        )
    assets, volatility, fitted = (found.pop(name) for name in ("assets", "volatility", "fitted"))
    return Solution(
        model=given.build(model, assets, volatility, ~np.isnan(volatility)),
        fitted=fitted[:, None],
        residuals=(fitted - equity)[:, None],
        error=np.abs(fitted / equity - 1),
        reason=reason,
        details=found,
    )


@dataclass(frozen=True, eq=False)
class _Runs:
    """A chunk of entries."""

    spans: Spans
    given: Given
    method: str

    def solve(self) -> dict[str, Any]:
        with np.errstate(all="ignore"):
            days = self.spans.separated()
            equity_volatility = days.volatility(np.log(days.equity))
            reason = _refusals(days, equity_volatility)
            equity_volatility[reason != ""] = np.nan
            found = (
                {}
                if self.method == "snapshot"
                else self._estimates(days, equity_volatility, reason)
            )
        return found | {"equity_volatility": equity_volatility, "reason": reason}

    def _estimates(self, days: Spans, equity_volatility: Floats, reason: Texts) -> dict[str, Any]:
        last, daily = self.given, self.given.part(days.entry)
        daily = replace(
            daily,
            debt=days.debt,
            maturity=days.maturity,
            rate=daily.rate if days.rate is None else days.rate,
            barrier=None if daily.barrier is None else daily.barrier / daily.debt * days.debt,
        )
        borrowing = daily_changes(np.log(days.debt)) * days.later
        shift = borrowing - daily_changes(daily.growth)
        steps = days.steps * (days.later & ~is_step(borrowing))
        runs = rows_of(*daily.terms, days.equity / daily.unit, np.sqrt(days.maturity), shift, steps)
        path, out = np.full(len(runs), np.nan), np.full((len(reason), 6), np.nan)
        estimate_each(runs, days.stop, equity_volatility, self.method == "iterative", path, out)
        volatility, drift, x, variance, drift_slope, x_slope = out.T
        reason[(reason == "") & np.isnan(volatility)] = (
            'the iterative method has no fixed point; use method="likelihood"'
            if self.method == "iterative"
            else "the likelihood has no peak; check that equity and debt are in one unit"
        )

        assets = last.assets(x)
        moneyness = log_ratio(assets, last.debt) + last.growth
        value, _ = calls(moneyness, volatility * np.sqrt(last.maturity), last.terms)
        growth = drift + volatility**2 / 2 + last.payout
        price = (growth - last.rate) / volatility
        found = {"assets": assets, "volatility": volatility, "fitted": last.unit * value}
        found |= {"growth": growth, "price_of_risk": price, "returns": days.total(steps > 0)}
        if self.method == "iterative":
            return found
        # Given the volatility, the drift is a mean; its other error comes through the volatility.
        error, growth_slope = np.sqrt(variance), drift_slope + volatility**2
        own = 1 / np.sqrt(days.total(steps))
        return found | {
            "volatility_standard_error": volatility * error,
            "assets_standard_error": assets * np.abs(x_slope) * error,
            "growth_standard_error": np.hypot(volatility * own, growth_slope * error),
            "price_of_risk_standard_error": np.hypot(
                own, (growth_slope / volatility - price) * error
            ),
        }


def _refusals(days: Spans, equity_volatility: Floats) -> Texts:
    reason = np.full(len(equity_volatility), "", dtype=object)
    reason[~(equity_volatility > 1e-9)] = "the equity does not move"
    for name in ("debt", "equity"):
        zeros = np.bincount(days.entry, getattr(days, name) == 0, len(reason))
        reason[zeros > 0] = f"the {name} is zero on some day; give NaN for a day to be passed over"
    reason[days.stop - days.start < FEWEST_PRICES] = "there are too few prices"
    return reason
