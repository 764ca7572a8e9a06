"""The one routine that fits any model that declares a `Search`, to any quotes with `Targets`."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

import numpy as np

from obligor.calibration.coordinates import Coordinates
from obligor.calibration.quotes import Quotes, Targets, targets_of
from obligor.calibration.routines import Solution
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.default_time import require_default_time
from obligor.models.search import Prior, Search, Starts
from obligor.numerics.chunks import Progress, concatenated, map_chunks, slices
from obligor.numerics.errors import InputError, caught_warnings
from obligor.numerics.kinds import Bools, Floats, Ints, Number, Texts
from obligor.numerics.least_squares import FINE_TOLERANCE, Minimum, minimise
from obligor.numerics.values import Value, as_column, declarations, flattened, scattered, with_gaps

RATE_TERM = 5.0
"""A model's constant `rate` is the discount curve's zero rate to this many years."""

_RECOVERY = Prior(low=0.0, center=0.4, high=0.95, width=0.2, scale="linear")
_SETTING = Number(above=0, per_name=False)
_POOR_FIT = 0.1
# A name that misses by more than this many times `noise` is tried from the next starting point.
_RETRY = 4.0


def fit_least_squares(
    model: type[Model],
    quotes: Quotes,
    rates: Rates,
    *,
    fix: Mapping[str, Any],
    executor: Executor | None,
    progress: Progress | None,
    noise: float = 0.01,
    fit_recovery: bool = False,
    initial: Model | None = None,
    tolerance: float = 1e-3,
) -> Solution:
    """The most probable parameters, if each quote is off by about `noise` of its scale.

    `initial` is a fitted model, such as yesterday's, for the search to begin from.
    """
    search: Search | None = getattr(model, "search", None)
    if search is None:
        require_default_time(object.__new__(model), f"a fit to {type(quotes).__name__}")
        raise InputError(
            f"{model.__name__} has no free parameters to fit to {type(quotes).__name__}. A "
            "model of your own declares them as `search`; a RatingChain has `fit_premia`."
        )
    priors = {name: prior for name, prior in search.priors.items() if name not in fix}
    fixed = dict(search.given)
    if any(f.name == "rate" and f.default is MISSING for f in fields(model)):
        fixed["rate"] = rates.zero_rate(RATE_TERM)
    tolerance = float(_SETTING.convert("tolerance", tolerance))
    rough = {name: x for name, x in search.rough.items() if name not in fix}
    if tolerance < FINE_TOLERANCE and "tolerance" in rough:
        # So close a search, as for risk, would otherwise follow the solver's own error.
        rough["tolerance"] = rough["tolerance"] / 10
    problem = _Problem(
        model=model,
        quotes=quotes,
        rates=rates,
        fixed={name: x for name, x in (fixed | dict(fix)).items() if name not in priors},
        settable=tuple(declarations(model).keys() - fix.keys() - priors.keys()),
        coordinates=Coordinates(priors | ({"recovery": _RECOVERY} if fit_recovery else {})),
        starts=search.starts,
        rough=rough,
        noise=float(_SETTING.convert("noise", noise)),
        tolerance=tolerance,
        initial=None if initial is None else _initial(initial, model, quotes.shape),
    )
    count = len(quotes)
    # Each step of a chunk's search holds the GIL for a fixed time, so chunks are few and even.
    size = min(max(math.ceil(count / (4 if count <= 128 else 8)), 5), 256)
    chunks = [problem.part(rows) for rows in slices(count, size)]
    found = concatenated(map_chunks(_solve, chunks, executor, progress), count)
    solved = np.isfinite(found["error"])
    given = {name: found[name] for name in problem.settable if name in found}
    values = problem.settled(given).parameters(np.flatnonzero(solved), found["x"][solved])
    details = {name: found[name] for name in ("undetermined", "on_bound")}
    if fit_recovery:
        details["recovery"] = scattered(values.pop("recovery"), solved)
    return Solution(
        model=with_gaps(_build(model, values, int(solved.sum())), solved),
        fitted=found["fitted"],
        residuals=found["residuals"],
        error=found["error"],
        reason=found["reason"],
        details=details,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class _Problem:
    model: type[Model]
    quotes: Quotes
    rates: Rates
    fixed: Mapping[str, Any]
    settable: tuple[str, ...]
    """The parameters that `Targets.given` may set."""
    coordinates: Coordinates
    starts: Starts | None
    rough: Mapping[str, Any]
    noise: float
    tolerance: float
    initial: Model | None

    def part(self, rows: slice) -> "_Problem":
        picked: dict[str, Any] = {
            "quotes": self.quotes[rows],
            "rates": self.rates[rows],
            "fixed": self._fixed(rows),
            "initial": self.initial and self.initial[rows],
        }
        return replace(self, **picked)

    def settled(self, given: Mapping[str, Floats]) -> "_Problem":
        return replace(self, fixed={**self.fixed, **given})

    def _fixed(self, rows: Ints | slice) -> dict[str, Any]:
        return {
            name: x[rows] if isinstance(x, np.ndarray | Value) and x.shape else x
            for name, x in self.fixed.items()
        }

    def parameters(self, rows: Ints, x: Floats) -> dict[str, Any]:
        return self.coordinates.parameters(x, self._fixed(rows))

    def values(self, targets: Targets, rows: Ints, x: Floats, *, exact: bool) -> Floats:
        """The model's value of the quotes of the names `rows`, at the points `x`."""
        values = self.parameters(rows, x) | ({} if exact else dict(self.rough))
        recovery = values.pop("recovery", targets.recovery[rows])
        column = as_column(_build(self.model, values, len(rows)))
        with np.errstate(all="ignore"):
            return (targets.predict if exact else targets.estimate)(column, rows, recovery[:, None])


def _initial(initial: Model, model: type[Model], shape: tuple[int, ...]) -> Model:
    if type(initial) is not model or np.prod(initial.shape) not in (1, *shape):
        raise InputError(f"initial must be a {model.__name__} with one entry for each name quoted")
    return flattened(flattened(initial), shape)


def _build(model: type[Model], values: Mapping[str, Any], count: int) -> Model:
    return flattened(model(**values), (count,))


def _solve(problem: _Problem) -> dict[str, Any]:
    """Fit one chunk of names. Each array of the answer has a row for each of them."""
    targets = targets_of(problem.quotes, problem.rates)
    given = {name: x for name, x in targets.given.items() if name in problem.settable}
    problem = problem.settled(given)
    quoted = ~np.isnan(targets.observed)
    reason = np.full(len(quoted), "", dtype=object)
    if targets.refusals is not None:
        reason[:] = targets.refusals
    reason[(reason == "") & ~quoted.any(axis=1)] = "there are no quotes"
    scale = targets.scales
    reason[(reason == "") & (quoted & ~(scale > 0)).any(axis=1)] = "the quotes are all zero"
    usable = reason == ""
    rows = np.flatnonzero(usable)
    names = np.array(list(problem.coordinates.priors), dtype=object)
    x, fitted = np.zeros((len(quoted), len(names))), np.full(quoted.shape, np.nan)
    undetermined, on_bound = np.full((2, len(quoted)), "", dtype=object)
    if len(rows):
        with caught_warnings():
            best = _search(problem, targets, rows, quoted, scale)
        low, high = problem.coordinates.bounds
        x[rows] = best.x
        undetermined[rows] = _listed(names, best.variance > 0.5)
        on_bound[rows] = _listed(names, (best.x <= low) | (best.x >= high))
        fitted[rows], reason[rows] = _exact_values(problem, targets, rows, best.x)
        if targets.notes is not None:
            _add(reason, usable & (targets.notes != ""), np.asarray(targets.notes, dtype=object))
        _add(reason, scattered(~best.converged, usable), "the search stopped before it settled")
        _add(reason, on_bound != "", "on a bound: " + on_bound)
    residuals = np.where(quoted, fitted, np.nan) - targets.observed
    with np.errstate(all="ignore"):
        error = np.sqrt(np.sum((residuals / scale) ** 2, axis=1, where=quoted) / quoted.sum(axis=1))
    poor = np.isfinite(error) & (error > _POOR_FIT)
    _add(reason, poor, np.array([f"misses the quotes by {e:.0%}" for e in error], dtype=object))
    reason[usable & ~np.isfinite(error)] = "the model gives no finite value for these quotes"
    fitted[~quoted | ~np.isfinite(error)[:, None]] = np.nan
    return given | {
        "x": x,
        "fitted": fitted,
        "residuals": fitted - targets.observed,
        "error": np.where(np.isfinite(error), error, np.nan),
        "reason": reason,
        "undetermined": undetermined,
        "on_bound": on_bound,
    }


def _search(
    problem: _Problem, targets: Targets, rows: Ints, quoted: Bools, scale: Floats
) -> Minimum:
    """The best minimum over the model's starting points, for the names `rows`."""
    short, long = np.clip(np.nan_to_num(targets.hazards[rows], nan=0.01), 1e-6, 50).T
    starts = problem.starts(short, long) if problem.starts else [{}]
    best, trying = None, np.arange(len(rows))
    for start in starts:

        def misses(places: Ints, x: Floats, names: Ints = rows[trying]) -> Floats:
            own = names[places]
            miss = problem.values(targets, own, x, exact=False) - targets.observed[own]
            with np.errstate(all="ignore"):
                return np.where(quoted[own], miss / (scale[own] * problem.noise), 0.0)

        point = problem.coordinates.point(start, len(rows))[trying]
        if problem.initial is not None:
            known = problem.coordinates.point_of(problem.initial[rows])
            point = np.where(np.isnan(known), point, known)
        found = minimise(misses, point, *problem.coordinates.bounds, problem.tolerance)
        if best is None:
            best = found
        else:
            better = found.cost < best.cost[trying]
            for name, figures in vars(found).items():
                getattr(best, name)[trying[better]] = figures[better]
        trying = np.flatnonzero(best.cost > _RETRY**2 * quoted[rows].sum(axis=1))
        if not len(trying) or problem.initial is not None:
            break
    assert best is not None
    return best


def _exact_values(
    problem: _Problem, targets: Targets, rows: Ints, x: Floats
) -> tuple[Floats, Texts]:
    """The fitted model's values, and for each name the warnings that it gives."""
    with caught_warnings() as caught:
        values = problem.values(targets, rows, x, exact=True)
    if not caught or len(rows) == 1:
        return values, np.full(len(rows), "; ".join(dict.fromkeys(caught)), dtype=object)
    halves = slices(len(rows), (len(rows) + 1) // 2)
    said = [_exact_values(problem, targets, rows[half], x[half])[1] for half in halves]
    return values, np.concatenate(said)


def _listed(names: Texts, chosen: Bools) -> list[str]:
    return [", ".join(names[row]) for row in chosen]


def _add(reason: Texts, where: Bools, text: Any) -> None:
    joined = np.where(reason == "", "", "; ").astype(object)
    reason[where] = (reason + joined + text)[where]
