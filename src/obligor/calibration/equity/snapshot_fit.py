"""The two-equation solve for the assets and their volatility (Giesecke 18 and 19)."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from obligor.calibration.equity.firms import Given
from obligor.calibration.equity.snapshot import EquitySnapshot, refusals
from obligor.calibration.equity.solvers import solve_any, solve_merton
from obligor.calibration.routines import Solution, fits
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.structural.assets import log_ratio
from obligor.models.structural.black_cox import BlackCox
from obligor.models.structural.claims import calls, rows_of
from obligor.models.structural.merton import Merton
from obligor.models.structural.merton_jumps import MertonJumps
from obligor.numerics.chunks import Progress, concatenated, map_chunks, slices
from obligor.numerics.compiled import dense
from obligor.numerics.kinds import Floats
from obligor.numerics.values import as_column

_EXACT, _USABLE = 1e-9, 1e-5
_FIRMS_A_CHUNK = 12_500


@fits((Merton, MertonJumps), EquitySnapshot)
def fit_snapshot(
    model: type[Model],
    quotes: EquitySnapshot,
    rates: Rates,
    *,
    fix: Mapping[str, Any],
    executor: Executor | None,
    progress: Progress | None,
) -> Solution:
    return fit_barrier_snapshot(model, quotes, rates, fix=fix, executor=executor, progress=progress)


@fits(BlackCox, EquitySnapshot)
def fit_barrier_snapshot(
    model: type[Model],
    quotes: EquitySnapshot,
    rates: Rates,
    *,
    fix: Mapping[str, Any],
    executor: Executor | None,
    progress: Progress | None,
    barrier_share: float | None = None,
) -> Solution:
    """Today's barrier is `barrier_share` of the debt, or all of it."""
    rate = rate_to(quotes.maturity, rates)
    given = Given.for_fit(
        model, fix, barrier_share, debt=quotes.debt, maturity=quotes.maturity, rate=rate
    )
    return solve_snapshot(model, quotes, given, executor, progress)


def rate_to(maturity: Floats, rates: Rates) -> Floats:
    """Each name's zero rate to its own maturity."""
    return as_column(rates).zero_rate(np.where(np.isnan(maturity), 1.0, maturity)[:, None])[:, 0]


def solve_snapshot(
    model: type[Model],
    quotes: EquitySnapshot,
    given: Given,
    executor: Executor | None,
    progress: Progress | None,
) -> Solution:
    """Solve each firm, and judge it by how well the parameters that it is given reprice it."""
    chunks = [
        (given.part(rows), quotes.equity[rows], quotes.volatility[rows])
        for rows in slices(len(quotes), _FIRMS_A_CHUNK)
    ]
    found = concatenated(map_chunks(_solve, chunks, executor, progress), len(quotes))
    other, miss, fitted = found["other"], found["miss"], found["fitted"]
    reason = refusals(quotes)
    solved = (miss < _USABLE) & (other != np.inf)
    for row in np.flatnonzero(~(miss < _EXACT) | ~np.isnan(other)):
        reason[row] = reason[row] or _verdict(miss[row], other[row], fitted[row, 1])
    failed = np.flatnonzero(~solved)
    for figures in found.values():
        figures[failed] = np.nan
    return Solution(
        model=given.build(model, found["assets"], found["volatility"], solved),
        fitted=fitted,
        residuals=found["residuals"],
        error=found["error"],
        reason=reason,
        details={} if given.barrier is None else {"other_volatility": other},
    )


def _solve(chunk: tuple[Given, Floats, Floats]) -> dict[str, Floats]:
    given, equity, equity_volatility = chunk
    with np.errstate(all="ignore"):
        unit, root, terms = given.unit, np.sqrt(given.maturity), given.terms
        x, s, other = np.full((3, len(equity)), np.nan)
        quoted = dense(equity / unit), dense(equity_volatility * root)
        # Only a model with jumps has an array of jump rates.
        if given.barrier is None and not np.ndim(given.jump_rate):
            solve_merton(*quoted, x, s)
        else:
            solve_any(rows_of(*terms, *quoted), x, s, other)
        assets, volatility = given.assets(x), s / root
        value, slope = calls(log_ratio(assets, given.debt) + given.growth, s, terms)
        fitted = unit * value, volatility * slope / value
        residuals = fitted[0] - equity, fitted[1] - equity_volatility
        first, second = np.abs(residuals[0] / equity), np.abs(residuals[1] / equity_volatility)
        return {
            "assets": assets,
            "volatility": volatility,
            "other": other / root,
            "miss": np.maximum(first, second),
            "error": np.sqrt((first**2 + second**2) / 2),
            "fitted": np.column_stack(fitted),
            "residuals": np.column_stack(residuals),
        }


def _verdict(miss: float, other: float, nearest: float) -> str:
    if other == np.inf:
        return (
            f"no solution: so near the barrier, the equity's volatility is at least {nearest:.4g}; "
            "lower the barrier or use Merton"
        )
    if miss < _USABLE and not np.isnan(other):
        return f"two solutions: an asset volatility of {other:.4g}, nearer the barrier, also fits"
    if miss < _USABLE:
        return f"the equity is so small beside the debt that rounding leaves a miss of {miss:.0e}"
    return "the equity is too small beside the debt to be told from zero; check the units of both"
