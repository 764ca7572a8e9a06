"""The jumps implied by the prices of a firm's classes of debt (Chen and Panjer 4.2 and 4.4)."""

import itertools
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from obligor.calibration.quotes import Quotes, Targets
from obligor.calibration.routines import Solution, fits
from obligor.market.dates import Date
from obligor.market.rates import Rates
from obligor.models.recovery import Seniority
from obligor.models.structural.claims import Terms, odds
from obligor.models.structural.merton_jumps import MertonJumps
from obligor.numerics.chunks import Progress, map_chunks, slices
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import MAX_YEARS, Floats, Ints, Number
from obligor.numerics.least_squares import minimise
from obligor.numerics.table import Table
from obligor.numerics.values import as_column, scattered, with_gaps

_JUMPS = ("jump_rate", "jump_mean", "jump_std")
_LOWEST, _HIGHEST = (1e-5, -8.0, 0.0), (100.0, 1.5, 2.0)
_STARTS = ((0.01, 0.1, 1.0, 10.0), (-2.0, -0.7, -0.2, 0.3), (0.1, 0.6))
# So heavy a weight on the prices that the search's prior counts for nothing.
_WEIGHT = 1e9
_FIRMS_A_CHUNK = 32


@dataclass(frozen=True, kw_only=True)
class SeniorityQuotes(Quotes):
    """Zero-coupon `prices`, for each unit of face, of classes that hold `shares` of the debt.

    Classes run along the last axis, the most senior first, and a price may be NaN. `maturity` is in
    years, for all classes or for each.
    """

    prices: Annotated[Floats, Number(above=0, below=10, missing=True, axes=1)]
    shares: Annotated[Floats, Number(above=0, axes=1)]
    maturity: Annotated[Floats, Number(above=0, at_most=MAX_YEARS, axes=1)]
    date: Date | None = None

    def _check(self) -> None:
        classes = self.prices.shape[-1]
        if (
            not classes
            or self.shares.shape[-1] != classes
            or self.maturity.shape[-1] not in (1, classes)
        ):
            raise InputError(
                f"prices, shares and maturity must have one entry a class along their last axis, "
                f"not {classes}, {self.shares.shape[-1]} and {self.maturity.shape[-1]}"
            )
        Seniority.from_shares(self.shares)

    def _targets(self, rates: Rates) -> Targets:
        raise InputError("SeniorityQuotes are fitted alone, by MertonJumps")

    def _residual_table(self, fitted: Floats) -> tuple[Ints, Table]:
        rows, place = np.nonzero(~np.isnan(fitted))
        quoted = np.broadcast_to(self.prices, fitted.shape)[rows, place]
        return rows, Table(
            {"class": place + 1, "quote": quoted, "model_value": fitted[rows, place]}
        )


@fits(MertonJumps, SeniorityQuotes)
def fit_seniority(
    model: type[MertonJumps],
    quotes: SeniorityQuotes,
    rates: Rates,
    *,
    fix: Mapping[str, Any],
    executor: Executor | None,
    progress: Progress | None,
    tolerance: float = 1e-4,
) -> Solution:
    """Search from a grid of starts for all jumps that give each price to within `tolerance`.

    Two prices settle constant jumps, and three or more lognormal ones. Of several solutions, that
    with the rarest jumps is returned.
    """
    if not fix.keys() >= {"assets", "debt", "volatility"}:
        raise InputError(
            "prices by seniority settle only the jumps: give the firm too, as "
            'fix={"assets": ..., "debt": ..., "volatility": ...}'
        )
    tolerance = float(Number(above=0, per_name=False).convert("tolerance", tolerance))
    size = (len(quotes), quotes.prices.shape[-1])
    prices, maturity = (np.broadcast_to(x, size) for x in (quotes.prices, quotes.maturity))
    longest = maturity.max(axis=1, keepdims=True)
    known = {"rate": as_column(rates).zero_rate(longest)[:, 0]} | dict(fix)
    firm = model(**(dict.fromkeys(_JUMPS, 0.0) | known))
    discount = np.exp(-firm.rate[:, None] * maturity)
    if "rate" not in fix:
        discount = as_column(rates).discount(maturity)

    quoted = np.sum(~np.isnan(prices), axis=1)
    free = np.tile([name not in fix for name in _JUMPS], (len(quotes), 1))
    free[:, 2] &= quoted >= free.sum(axis=1)
    classes = Seniority.from_shares(np.broadcast_to(quotes.shares, size))
    problems = [
        _Problem(
            firm[rows],
            classes[rows],
            maturity[rows],
            prices[rows],
            discount[rows],
            free[rows],
            tolerance,
        )
        for rows in slices(len(quotes), _FIRMS_A_CHUNK)
    ]
    answers = zip(*map_chunks(_Problem.solve, problems, executor, progress), strict=True)
    jumps, other, solutions, fitted = map(np.concatenate, answers)

    residuals = fitted - prices
    miss = np.fmax.reduce(np.abs(residuals), axis=1)
    reason, solved = np.full(len(quotes), "", dtype=object), np.ones(len(quotes), dtype=bool)
    for row in np.flatnonzero(solutions != 1):
        solved[row], reason[row] = _verdict(
            quoted[row] - free[row].sum(), miss[row], other[row], residuals[row]
        )
    reason[free[:, 0] & (jumps[:, 0] == 0)] = (
        "the prices need no jumps, so do not settle their size"
    )
    short = quoted < np.maximum(free.sum(axis=1), 1)
    solved[short], reason[short] = False, "there are fewer prices than jump parameters to find"
    found = known | dict(zip(_JUMPS, jumps.T, strict=True))
    residuals[~solved] = np.nan
    squares = np.nansum((residuals / prices)[solved] ** 2, axis=1)
    return Solution(
        model=with_gaps(model(**{name: x[solved] for name, x in found.items()}), solved),
        fitted=prices + residuals,
        residuals=residuals,
        error=scattered(np.sqrt(squares / quoted[solved]), solved),
        reason=reason,
        details={"solutions": solutions, "largest_miss": miss}
        | {f"other_{name}": x for name, x in zip(_JUMPS, other.T, strict=True)},
    )


def _verdict(spare: int, miss: float, other: Floats, residuals: Floats) -> tuple[bool, str]:
    """For a firm with no solution or several: whether it keeps its model, and the reason."""
    if not np.isnan(other[0]):
        shown = ", ".join(f"{name}={x:.4g}" for name, x in zip(_JUMPS, other, strict=True))
        return True, f"more than one solution: {shown} also fits"
    worst = f"{miss:.2g} on class {np.argmax(np.abs(np.nan_to_num(residuals))) + 1}"
    if spare > 0:
        return True, f"the classes are not consistent: the best jumps miss by {worst}"
    return False, f"no solution: the nearest jumps miss by {worst}; check the prices and the firm"


def _coordinates(jumps: Any) -> Floats:
    """The scale of the search. It takes the variance, in which prices have a slope at zero."""
    rate, mean, std = np.moveaxis(np.asarray(jumps), -1, 0)
    return np.stack([np.log(rate), 4 * mean, 8 * std**2], axis=-1)


@dataclass(frozen=True, eq=False)
class _Problem:
    """A chunk of firms. Arrays have a row a firm, and a column a class or a jump parameter."""

    firm: MertonJumps
    classes: Seniority
    maturity: Floats
    prices: Floats
    discount: Floats
    free: Any
    tolerance: float

    def solve(self) -> tuple[Floats, Floats, Ints, Floats]:
        """The jumps, the most distant other solution, the number of solutions, and the prices."""
        starts = _coordinates(list(itertools.product(*_STARTS)))
        firms = np.arange(len(self.firm))
        owner = np.repeat(firms, len(starts))
        quoted = np.maximum(1 - self.prices / self.discount, 0) + self.tolerance

        def misses(tries: Ints, x: Floats) -> Floats:
            rows = owner[tries]
            losses = self._losses(rows, self._jumps(rows, x)) + self.tolerance
            return _WEIGHT * np.nan_to_num(np.log(losses / quoted[rows]))

        best = minimise(
            misses, np.tile(starts, (len(firms), 1)), *_coordinates([_LOWEST, _HIGHEST])
        )
        jumps = self._jumps(owner, best.x)
        fitted = self.discount[owner] * (1 - self._losses(owner, jumps))
        jumps, fitted = (a.reshape(len(firms), len(starts), -1) for a in (jumps, fitted))
        distance = np.linalg.norm(best.misses, axis=1).reshape(len(firms), -1) / _WEIGHT
        leading = distance <= 1.001 * distance.min(axis=1, keepdims=True) + 1e-7
        exact = leading & ~np.any(np.abs(fitted - self.prices[:, None]) > self.tolerance, axis=2)
        pick = np.argmin(np.where(leading, jumps[..., 0], np.inf) - 1e3 * exact, axis=1)

        places = np.concatenate([np.log(jumps[..., :1] + 1e-300), jumps[..., 1:]], axis=2)
        apart = np.abs(places[:, :, None] - places[:, None]).max(axis=3)
        repeats = np.any(np.tril(apart < 0.02, -1) & exact[:, None], axis=2)
        solutions = np.sum(exact & ~repeats, axis=1)
        other = jumps[firms, np.argmax(apart[firms, pick] * exact, axis=1)]
        jumps, fitted = jumps[firms, pick], fitted[firms, pick]

        # Where a pure diffusion will do, so will any jumps that are rare or small enough.
        none = np.zeros_like(jumps)
        plain = self.discount * (1 - self._losses(firms, none))
        enough = self.free[:, 0] & ~np.any(np.abs(plain - self.prices) > self.tolerance, axis=1)
        jumps[enough] = np.where(self.free, none, jumps)[enough]
        fitted[enough], solutions[enough] = plain[enough], 1
        other[solutions < 2] = np.nan
        return jumps, other, solutions, fitted

    def _jumps(self, rows: Ints, x: Floats) -> Floats:
        found = np.column_stack([np.exp(x[:, 0]), x[:, 1] / 4, np.sqrt(x[:, 2] / 8)])
        fixed = np.column_stack([getattr(self.firm, name) for name in _JUMPS])
        return np.where(self.free[rows], found, fixed[rows])

    def _losses(self, rows: Ints, jumps: Floats) -> Floats:
        """Each class's mean loss: a spread of puts on the assets, over the width of its slice."""
        firm, t = self.firm, self.maturity[rows]
        strikes = np.stack([self.classes.start[rows], self.classes.end[rows]])
        cover = (firm.assets / firm.debt)[rows, None]
        forward = cover * np.exp((firm.rate - firm.payout)[rows, None] * t)
        terms = Terms(jumps=jumps[:, :1] * t, jump_mean=jumps[:, 1:2], jump_std=jumps[:, 2:])
        std = firm.volatility[rows, None] * np.sqrt(t)
        # A put struck at zero is worthless; an easy stand-in saves summing all its Poisson terms.
        moneyness = np.log(forward / np.where(strikes > 0, strikes, forward))
        in_assets, in_cash = odds(moneyness, std, terms, above=False)
        puts = np.where(strikes > 0, strikes * in_cash - forward * in_assets, 0.0)
        return np.clip((puts[1] - puts[0]) / (strikes[1] - strikes[0]), 0, 1)
