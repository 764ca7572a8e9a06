"""A hazard curve for each issuer: through its bonds if they are few, else smoothly among them."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from obligor.calibration.bonds.issues import Issues
from obligor.calibration.bonds.quotes import BondQuotes, resolved
from obligor.calibration.bonds.targets import BondPrices
from obligor.calibration.routines import Solution, fits
from obligor.market.rates import Rates
from obligor.models.intensity.hazard_curve import HazardCurve
from obligor.models.recovery import RecoveryOfMarket
from obligor.numerics.chunks import Progress, concatenated, map_chunks, slices
from obligor.numerics.kinds import Bools, Floats, Number
from obligor.numerics.values import as_column, with_gaps

_FEW = 8
# Before the quotes are seen: how far one is off, and how far the hazard wanders as ln(1 + t)
# grows by 1, each as a share of its typical level.
_NOISE, _WANDER = 0.05, 0.5
# A smoothed curve has a knot at the last maturity before each of these.
_BUCKETS = np.array([0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50, np.inf])
_HIGHEST_HAZARD = 100.0
_REPRICED = 1e-7
_POOR_FIT = 0.25
_ISSUERS_A_CHUNK = 64


@fits(HazardCurve, BondQuotes)
def _fit(
    model: type[HazardCurve],
    quotes: BondQuotes,
    rates: Rates,
    *,
    executor: Executor | None,
    progress: Progress | None,
    smoothing: float | None = None,
) -> Solution:
    """`smoothing` weighs the curve's roughness against its misses; 0 puts a knot at each bond."""
    if smoothing is not None:
        smoothing = float(Number(at_least=0, per_name=False).convert("smoothing", smoothing))
    order = np.argsort(np.sum(~np.isnan(quotes.prices), axis=-1) + np.zeros(len(quotes)))
    chunks = [(quotes[order[p]], rates[order[p]]) for p in slices(len(order), _ISSUERS_A_CHUNK)]
    answers = list(map_chunks(partial(_fit_chunk, smoothing), chunks, executor, progress))
    width = max(answer["times"].shape[1] for answer in answers)
    for answer in answers:
        answer["times"], answer["hazards"] = _widened(answer["times"], answer["hazards"], width)
    found = concatenated(answers, len(order))
    found = {key: rows[np.argsort(order)] for key, rows in found.items()}
    solved = ~np.isnan(found["error"])
    curves = model(times=found["times"][solved], hazards=found["hazards"][solved])
    return Solution(
        model=with_gaps(curves, solved),
        fitted=found["fitted"],
        residuals=found["fitted"] - quotes.prices,
        error=found["error"],
        reason=found["reason"],
        details={"method": found["method"]},
    )


def _fit_chunk(smoothing: float | None, chunk: tuple[BondQuotes, Rates]) -> dict[str, Any]:
    issues = resolved(*chunk)
    counts = issues.usable.sum(axis=1)
    solved = (counts > 0) & (issues.recovery < 1)
    exact = solved & (counts <= _FEW if smoothing is None else smoothing == 0)
    times, hazards, misses = _curves(issues, exact, None)
    unmet = exact & (np.abs(misses).max(axis=1, initial=0) > _REPRICED)
    smoothed = solved & (~exact | (unmet & (smoothing is None)))
    if smoothed.any():
        other = _curves(issues, smoothed, smoothing or _smoothing_for(issues, smoothed))[:2]
        width = max(times.shape[1], other[0].shape[1])
        pairs = zip(_widened(*other, width), _widened(times, hazards, width), strict=True)
        times, hazards = (np.where(smoothed[:, None], *pair) for pair in pairs)

    curves = as_column(HazardCurve(times=times, hazards=hazards))
    fitted = BondPrices(issues).exact(curves, np.arange(len(times)), issues.recovery[:, None])
    fitted[~solved] = np.nan
    misses = np.where(issues.usable, (fitted - issues.quoted) / issues.scale, 0.0)
    error = np.where(solved, np.sqrt(np.sum(misses**2, axis=1) / np.maximum(counts, 1)), np.nan)
    remarks = zip(
        np.where(counts > 0, issues.notes, issues.refusals),
        np.where(issues.recovery < 1, "", "with full recovery, prices say nothing of default"),
        np.where(unmet, "no hazard curve reprices every bond, so this is the nearest", ""),
        (f"misses the quotes by {e:.0%}" if e > _POOR_FIT else "" for e in error),
        strict=True,
    )
    return {
        "times": times,
        "hazards": hazards,
        "fitted": fitted,
        "error": error,
        "reason": np.array(["; ".join(filter(None, said)) for said in remarks], dtype=object),
        "method": np.select([smoothed, unmet, solved], ["smoothed", "nearest", "exact"], ""),
    }


def _smoothing_for(issues: Issues, wanted: Bools) -> Floats:
    """The variance of each issuer's quotes about a loose curve, over that of the hazard's moves."""
    used = issues.usable & wanted[:, None]
    _, _, misses = _curves(issues, wanted, 1e-4)
    squares = np.sum(np.where(used, misses / issues.scale, 0.0) ** 2, axis=1)
    spare = used.sum(axis=1) - _knots(issues.maturity, used, smooth=True)[1].sum(axis=1)
    return ((squares + _NOISE**2) / (spare + 1) / _WANDER**2)[:, None]


def _widened(times: Floats, hazards: Floats, width: int) -> tuple[Floats, Floats]:
    """The same curves with `width` knots."""
    beyond = np.arange(width) - np.minimum(np.arange(width), times.shape[1] - 1)
    return times[:, np.arange(width) - beyond] + beyond, hazards[:, np.arange(width) - beyond]


def _knots(maturity: Floats, used: Bools, smooth: bool) -> tuple[Floats, Bools]:
    """Each issuer's knots, padded at yearly steps, and which of them are no padding."""
    ends = np.sort(np.where(used, maturity, np.nan), axis=1)
    bucket = np.searchsorted(_BUCKETS, ends) if smooth else ends
    kept = ~np.isnan(ends) & (np.diff(bucket, append=np.nan) != 0)
    width = kept.sum(axis=1).max(initial=1)
    ends = np.sort(np.where(kept, ends, np.nan), axis=1)[:, :width]
    real = ~np.isnan(ends)
    last = np.max(ends, axis=1, keepdims=True, where=real, initial=0)
    return np.where(real, ends, last + np.cumsum(~real, axis=1)), real


def _curves(
    issues: Issues, wanted: Bools, smoothing: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """Knots, hazards and the misses in price, for the `wanted` issuers.

    The hazards h, in units of the issuer's typical one, minimise Σ (miss / scale)² +
    smoothing·Σ (Δh)² / Δln(1 + t), by projected Levenberg-Marquardt steps.
    """
    used = issues.usable & wanted[:, None]
    times, real = _knots(issues.maturity, used, smooth=smoothing is not None)
    unit = (issues.level / np.maximum(1 - issues.recovery, 0.01))[:, None]
    prices = _Prices(issues, used, times)
    weight = np.where(used, 1 / issues.scale, 0.0)
    middles = np.log1p(times - np.diff(times, prepend=0) / 2)
    stiffness = np.sqrt((0.0 if smoothing is None else smoothing) * real[:, 1:] / np.diff(middles))
    bends = stiffness[:, :, None] * np.diff(np.eye(times.shape[1]), axis=0)

    def linearised(x: Floats) -> tuple[Floats, Floats]:
        misses, slopes = prices.misses(x * unit)
        residuals = np.hstack([misses * weight, np.einsum("rbk,rk->rb", bends, x)])
        return residuals, np.hstack([slopes * (weight * unit)[:, :, None], bends])

    top, identity = _HIGHEST_HAZARD / unit, np.eye(times.shape[1])
    x = np.minimum(np.ones(times.shape), top)
    residuals, slopes = linearised(x)
    damping, going = np.full(len(x), 1e-4), wanted.copy()
    for _ in range(100):
        if not going.any():
            break
        gradient = np.einsum("rbk,rb->rk", slopes, residuals)
        free = ~(((x <= 0) & (gradient > 0)) | ((x >= top) & (gradient < 0)))
        moving = slopes * free[:, None]
        curvature = np.einsum("rbk,rbl->rkl", moving, moving)
        curvature += identity * (damping[:, None, None] * curvature + 1e-30)
        move = np.linalg.solve(curvature, (gradient * free)[:, :, None])[:, :, 0]
        trial = np.clip(x - move, 0, np.minimum(top, 4 * x + 4))
        found, found_slopes = linearised(trial)
        cost, gain = np.sum(residuals**2, axis=1), np.sum(residuals**2 - found**2, axis=1)
        better = going & (gain > 0)
        x[better], residuals[better], slopes[better] = (
            trial[better],
            found[better],
            found_slopes[better],
        )
        damping = np.clip(np.where(better, damping / 30, damping * 30), 1e-13, 1e8)
        going &= (np.abs(gain) > 1e-12 * cost) & (cost > 1e-26) & (damping < 1e8)
    last = np.maximum(np.cumsum(real, axis=1) - 1, 0)
    hazards = np.take_along_axis(x * unit, last, axis=1)
    return times, hazards, prices.misses(hazards)[0]


class _Prices:
    """Bond prices and their slopes, as functions of the hazards between fixed knots."""

    def __init__(self, issues: Issues, used: Bools, knots: Floats) -> None:
        self.shape = (*used.shape, knots.shape[1])
        self.gap = np.where(used, issues.riskless - issues.quoted, 0.0)
        self.widths = np.diff(knots, prepend=0)
        of_market = issues.scheme is RecoveryOfMarket
        self.loss = np.where(of_market, 1 - issues.recovery, 1.0)[:, None]
        parts = []
        for terms, share in zip(
            issues.losses(knots), issues.loss_shares(issues.recovery), strict=True
        ):
            weights = terms.weights * share[terms.cell // used.shape[1]]
            parts.append(np.stack([terms.cell, terms.times, weights])[:, used.flat[terms.cell]])
        cell, times, self.weights = np.hstack(parts)
        issuer = cell.astype(np.int64) // used.shape[1]
        piece = np.sum(knots[issuer, :-1] < times[:, None], axis=1)
        self.piece = issuer * knots.shape[1] + piece
        self.slot = cell.astype(np.int64) * knots.shape[1] + piece
        self.within = times - (knots - self.widths).flat[self.piece]

    def misses(self, hazards: Floats) -> tuple[Floats, Floats]:
        """The price less the quote, (issuers, bonds), and its slope in each hazard."""
        hazards = hazards * self.loss
        before = np.cumsum(hazards * self.widths, axis=1) - hazards * self.widths
        exponent = before.ravel()[self.piece] + hazards.ravel()[self.piece] * self.within
        lost = -np.expm1(-exponent) * self.weights
        alive = self.weights - lost
        total = self._sums(alive)
        later = np.cumsum(total[..., ::-1], axis=2)[..., ::-1] - total
        slopes = self._sums(alive * self.within) + later * self.widths[:, None]
        return self.gap - self._sums(lost).sum(axis=2), -slopes * self.loss[:, None]

    def _sums(self, values: Floats) -> Floats:
        return np.bincount(self.slot, values, int(np.prod(self.shape))).reshape(self.shape)
