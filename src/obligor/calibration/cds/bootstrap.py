"""The bootstrap: one flat hazard for each quote, the shortest first."""

import math
from concurrent.futures import Executor
from itertools import pairwise
from typing import Any

import numpy as np

from obligor.calibration.cds.quotes import CDSQuotes, as_strip, benchmark_spread
from obligor.calibration.cds.strip import Strip, out_of_reach
from obligor.calibration.routines import Solution, fits
from obligor.instruments.cds.legs import Legs
from obligor.instruments.cds.standard_model import TOO_HIGH, TOO_LOW, Solved, solve_hazards
from obligor.instruments.terms import as_flag
from obligor.market.dates import one_if_equal
from obligor.market.rates import Rates
from obligor.models.intensity.hazard_curve import HazardCurve
from obligor.numerics.chunks import Progress, concatenated, map_chunks, slices
from obligor.numerics.compiled import dense, kernel
from obligor.numerics.kinds import Floats
from obligor.numerics.values import with_gaps

_NAMES_A_CHUNK = 2500
_TINY = 1e-100


@fits(HazardCurve, CDSQuotes)
def bootstrap(
    model: type[HazardCurve],
    quotes: CDSQuotes,
    rates: Rates,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    floor: bool = False,
) -> Solution:
    """Hazards with a knot at each maturity that reprice the quotes.

    A quote that needs a negative hazard fails its name, or with `floor` gets a hazard of zero and
    a warning.
    """
    floor = as_flag("floor", floor)
    chunks = [(quotes, rates, floor)]
    if len(quotes) > _NAMES_A_CHUNK:
        chunks = [(quotes[r], rates[r], floor) for r in slices(len(quotes), _NAMES_A_CHUNK)]
    found = concatenated(map_chunks(_bootstrapped, chunks, executor, progress), len(quotes))
    times, hazards, solved = (found.pop(name) for name in ("times", "hazards", "solved"))
    shared = one_if_equal(quotes.date).ndim == 0
    times = times[0].copy() if shared else times
    if solved.all():
        return Solution(model=model(times=times, hazards=hazards), **found)
    curves = model(times=times if shared else times[solved], hazards=hazards[solved])
    return Solution(model=with_gaps(curves, solved), **found)


def _bootstrapped(chunk: tuple[CDSQuotes, Rates, bool]) -> dict[str, Any]:
    quotes, rates, floor = chunk
    strip = as_strip(quotes, rates)
    found = solve_hazards(strip.schedule, strip.coupons, strip.upfronts, strip.loss, flat=False)
    fitted = strip.as_spreads(Legs(*found.legs[:2]), slice(None), strip.loss)
    reason, solved = strip.refusals, ~np.isnan(strip.upfronts[:, 0])
    if found.outcome.any():
        fatal = found.outcome == TOO_HIGH if floor else found.outcome != 0
        solved &= ~fatal.any(axis=1)
        for row in np.flatnonzero(found.outcome.any(axis=1)):
            places = np.flatnonzero(found.outcome[row]) if solved[row] else [fatal[row].argmax()]
            reason[row] = "; ".join(_missed(strip, found, fitted, row, k, floor) for k in places)
        fitted[~solved] = np.nan
    residuals = fitted - strip.spreads
    error = np.empty(len(residuals))
    _root_mean_square(dense(residuals), error)
    error /= np.fmax(benchmark_spread(strip), _TINY)
    # A contract that has matured, and so is not quoted, still needs a knot of its own.
    times = np.maximum(strip.schedule.years, 1e-9 * np.arange(1, len(strip.tenors) + 1))
    return {
        "hazards": _filled(found.hazards),
        "times": times,
        "solved": solved,
        "fitted": strip.as_given(fitted),
        "residuals": strip.as_given(residuals),
        "error": error,
        "reason": reason,
    }


@kernel
def _root_mean_square(residuals: Floats, out: Floats) -> None:
    """Over the quotes that each name has. With none, as when it failed, the result is NaN."""
    for row in range(len(residuals)):
        total = count = 0.0
        for residual in residuals[row]:
            if not math.isnan(residual):
                total, count = total + residual * residual, count + 1
        out[row] = math.sqrt(total / count)


def _filled(hazards: Floats) -> Floats:
    """Where a tenor is missing, the hazard of the next quote, or past the end that of the last."""
    if np.isnan(hazards).any():
        for columns in (hazards.T[::-1], hazards.T):
            for source, column in pairwise(columns):
                np.copyto(column, source, where=np.isnan(column))
    return hazards


def _missed(strip: Strip, found: Solved, fitted: Floats, row: Any, k: Any, floor: bool) -> str:
    quote, nearest, points = strip.spreads[row, k], fitted[row, k], strip.in_points[row, k]
    if points:
        protection, annuity = found.legs[:2, row, k]
        value = strip.loss[row, 0] * protection - strip.coupons[row, k] * annuity
        settlement = strip.schedule.take(slice(row, row + 1)).settlement[0, k]
        quote, nearest = strip.upfronts[row, k], value / settlement
    text = f"the {strip.tenors[k]} {out_of_reach(quote, nearest, points=points)}"
    if found.outcome[row, k] != TOO_LOW:
        return text
    if not floor:
        return f"{text} (or floor the hazard at zero)"
    miss = 1e4 * (fitted[row, k] - strip.spreads[row, k])
    return (
        f"the {strip.tenors[k]} hazard is floored at zero, and misses the quote by {miss:,.4g} bp"
    )
