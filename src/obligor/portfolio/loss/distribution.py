"""`loss_distribution`, and its choice of a method."""

from concurrent.futures import Executor
from typing import Literal, TypeAlias, get_args

import numpy as np

from obligor.models.default_time import HORIZON
from obligor.numerics.chunks import Progress, check_progress
from obligor.numerics.errors import InputError, caught_warnings, unknown, warn
from obligor.numerics.kinds import Floats, Number
from obligor.portfolio.book import Book
from obligor.portfolio.copulas.base import Copula
from obligor.portfolio.copulas.factor import FactorCopula, factor_law
from obligor.portfolio.dependence import (
    Dependence,
    OutcomeSampler,
    conditionals_of,
    outcome_sampler,
    require_dependence,
    scenario_count,
)
from obligor.portfolio.loss.exact import by_recursion, in_large_pool
from obligor.portfolio.loss.importance import FactorSampler
from obligor.portfolio.loss.positions import Positions
from obligor.portfolio.loss.result import Findings, LossDistribution, estimate
from obligor.portfolio.loss.simulated import by_simulation
from obligor.portfolio.recursion import Lattice

Method: TypeAlias = Literal["auto", "recursion", "large-pool", "importance-sampling", "simulation"]

_METHODS = get_args(Method)
_LEVEL = Number(above=0, at_most=1 - 1e-12)
_NODES = Number(at_least=10, at_most=2000, whole=True, per_name=False)
# Names × lattice points, and that times the states, for which a recursion takes about a second.
_QUICK_STATE = 4e6
_QUICK_RECURSION = 2e9


def loss_distribution(
    book: Book,
    dependence: Dependence,
    *,
    horizon: float = 1.0,
    level: Floats = (0.99, 0.999),
    method: Method = "auto",
    scenarios: int | None = None,
    seed: int = 0,
    nodes: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> LossDistribution:
    """The law of `book`'s loss from defaults within `horizon` years, undiscounted.

    `dependence` holds the names of `book.names`, in that order. The method "auto" is the recursion
    where that is exact and quick and no `scenarios` are asked for; else importance sampling under
    a factor copula; else plain simulation. `nodes` fixes the recursion's points on each factor, in
    place of a rule that adapts. A simulation's result depends on `seed`, and not on `executor`.
    """
    if not isinstance(book, Book):
        raise InputError(f"book must be an ob.Book, not {book!r:.80}")
    require_dependence(dependence, "a loss distribution")
    if dependence.size != len(book.names):
        raise InputError(
            f"the book has {len(book.names):,} names and the dependence model has "
            f"{dependence.size:,}. Give the model one name for each of book.names, in that order."
        )
    if method not in _METHODS:
        raise unknown("method", method, _METHODS)
    check_progress(progress)
    horizon = float(HORIZON.convert("horizon", horizon))
    level = _LEVEL.convert("level", level)
    if level.ndim > 1 or not level.size:
        raise InputError(f"level must be one number or a list of them, not {level.tolist()}")
    nodes = None if nodes is None else int(_NODES.convert("nodes", nodes))
    positions, levels = Positions.of(book), level.ravel()

    found = None
    if method == "large-pool":
        found = in_large_pool(positions, dependence, horizon, levels)
    elif method == "recursion" or (method == "auto" and scenarios is None):
        found = _recursion(positions, dependence, horizon, levels, nodes, method == "recursion")
    if found is None:
        known = isinstance(dependence, Copula) and positions.payoff is None
        chances = dependence.default_probability(horizon) if known else None
        sampler, used, description = _sampler(positions, dependence, horizon, levels, method)
        found = by_simulation(
            positions,
            sampler,
            levels,
            method=used,
            description=description,
            chances=chances,
            scenarios=scenario_count(scenarios),
            seed=seed,
            executor=executor,
            progress=progress,
        )
    return LossDistribution(
        expected_loss=estimate(*found.expected_loss),
        level=level if level.ndim else float(level),
        var=estimate(*found.var, level.shape),
        expected_shortfall=estimate(*found.shortfall, level.shape),
        horizon=horizon,
        method=found.method,
        description=found.description,
        scenarios=found.scenarios,
        losses=found.atoms.losses,
        probabilities=found.atoms.probabilities,
        _details=found.details,
        _labels={"name": book.names, "sector": positions.sector_labels},
    )


def _recursion(
    positions: Positions,
    dependence: Dependence,
    horizon: float,
    level: Floats,
    nodes: int | None,
    asked: bool,
) -> Findings | None:
    """The recursion's findings, or None if it was not `asked` for and would be inexact or slow."""
    if not positions.fixed:
        if asked:
            raise InputError("the recursion needs fixed recoveries. Use simulation.")
        return None
    lattice = Lattice.of(positions.name_amounts)
    work = dependence.size * lattice.points
    if not asked and (not lattice.exact or work > _QUICK_STATE):
        return None
    with caught_warnings() as doubts:
        conditional = next(
            iter(conditionals_of(dependence, np.array([horizon]), nodes) or ()), None
        )
    if conditional is None:
        if asked:
            raise InputError(
                "the recursion needs names that are independent given one factor, and this "
                f"{type(dependence).__name__} has no such form. Use simulation."
            )
        return None
    if not asked and (doubts or work * len(conditional.weights) > _QUICK_RECURSION):
        return None
    for doubt in doubts:
        warn(doubt)
    return by_recursion(positions, lattice, conditional, level)


def _sampler(
    positions: Positions, dependence: Dependence, horizon: float, level: Floats, method: str
) -> tuple[OutcomeSampler, str, str]:
    """The sampler to use, the name of its method, and its description."""
    if not isinstance(dependence, FactorCopula):
        if method == "importance-sampling":
            raise InputError(
                "importance sampling needs a Gaussian, Student, Clayton or Gumbel copula, not "
                f"{type(dependence).__name__}. Use simulation."
            )
        return outcome_sampler(dependence, horizon), "simulation", "plain simulation"
    law = factor_law(dependence, dependence.default_probability(horizon))
    if method == "simulation":
        return FactorSampler.plain(law), "simulation", "plain simulation"
    sampler = FactorSampler.aimed(law, positions.name_amounts, level)
    how = "shifted factors" + (" and twisted probabilities" if sampler.target else "")
    return sampler, "importance-sampling", f"importance sampling with {how}"
