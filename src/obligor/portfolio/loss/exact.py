"""Loss distributions with no simulation: the recursion, and the limit of a large pool."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from obligor.numerics.errors import InputError, warn
from obligor.numerics.kinds import Floats
from obligor.portfolio.copulas.factor import FactorCopula, factor_law
from obligor.portfolio.copulas.law import FactorLaw
from obligor.portfolio.copulas.states import REACH, panel_rule
from obligor.portfolio.dependence import (
    Conditional,
    Dependence,
)
from obligor.portfolio.loss.positions import Positions
from obligor.portfolio.loss.result import Atoms, Findings, Shares, estimate
from obligor.portfolio.recursion import Lattice

_POINTS_BELOW_VAR = 50


def by_recursion(
    positions: Positions, lattice: Lattice, conditional: Conditional, level: Floats
) -> Findings:
    """Mix the laws of the loss given each state of the factors."""
    atoms = Atoms(losses=lattice.losses, probabilities=lattice.distribution(conditional))
    chances = np.einsum("s,sn->n", conditional.weights, conditional.probabilities)
    expected = chances * positions.name_amounts
    var, shortfall = atoms.shortfall(level)
    if not lattice.exact and var.min() < _POINTS_BELOW_VAR * lattice.unit:
        warn(
            f"the losses have no common unit, and rounding them to multiples of {lattice.unit:,.6g}"
            f" is too coarse for the {100 * level.min():.10g}% VaR and shortfall. Use simulation."
        )
    kind = "exact recursion on" if lattice.exact else "recursion, with each loss shared between"
    return Findings(
        method="recursion",
        description=f"{kind} multiples of {lattice.unit:,.6g}, in {len(conditional.weights):,} "
        "states of the factors",
        atoms=atoms,
        expected_loss=(expected.sum(), 0.0),
        var=(var, 0.0),
        shortfall=(shortfall, 0.0),
        details=_Recursion(positions, lattice, conditional, atoms, expected, level),
    )


@dataclass(frozen=True, eq=False)
class _Recursion:
    positions: Positions
    lattice: Lattice
    conditional: Conditional
    atoms: Atoms
    expected: Floats
    level: Floats

    def exceedance(self, loss: Floats) -> tuple[Floats, Floats]:
        # A point of the lattice that differs from `loss` only by rounding is not above it.
        above = np.searchsorted(self.atoms.losses, loss + 1e-9 * self.lattice.unit, side="right")
        return self.atoms.beyond()[above], 0.0

    def shares(self, by: str) -> Shares:
        return _exact_shares(self.positions, by, self.expected, self._in_tail)

    @cached_property
    def _in_tail(self) -> Floats:
        return self.lattice.shares(self.conditional, self.atoms.tail_weights(self.level.max()))


def in_large_pool(
    positions: Positions, dependence: Dependence, horizon: float, level: Floats
) -> Findings:
    """Vasicek's limit, in which each name stands for many small ones and only the factor is left.

    The loss is then its own mean given the factor, and rises with it, so their quantiles match.
    """
    from scipy.special import ndtri

    chances = dependence.default_probability(horizon)
    law = factor_law(dependence, chances) if isinstance(dependence, FactorCopula) else None
    if positions.payoff is not None:
        raise InputError("the large-pool limit needs recoveries that are numbers. Use simulation.")
    if law is None or law.drivers > 1 or np.any(law.coefficients[0] > 0):
        raise InputError(
            "the large-pool limit needs one factor that moves all names the same way: a "
            "GaussianCopula with a correlation, or a ClaytonCopula"
        )
    amounts, scores = positions.name_amounts, ndtri(level)
    edges = np.union1d(np.linspace(-REACH, REACH, 35), scores)
    drivers, weights = panel_rule(law, edges, np.empty((1, 0)), together=False)
    order = np.argsort(drivers[:, 0])
    drivers, weights = drivers[order], weights[order]
    losses = law.mean_loss(drivers, amounts)
    tails = [weights * (drivers[:, 0] > score) for score in scores]
    tails = [tail / tail.sum() for tail in tails]
    worst = np.flatnonzero(tail := tails[np.argmax(level)])
    in_tail = sum(
        np.einsum("s,sn->n", tail[worst[rows]], law.probabilities(drivers[worst[rows]]))
        for rows in law.blocks(len(worst))
    )
    distinct, places = np.unique(losses, return_inverse=True)
    return Findings(
        method="large-pool",
        description="the large-pool limit, which leaves out the risk of single names",
        atoms=Atoms(losses=distinct, probabilities=np.bincount(places, weights)),
        expected_loss=(np.sum(chances * amounts), 0.0),
        var=(law.mean_loss(scores[:, None], amounts), 0.0),
        shortfall=(np.array([np.sum(tail * losses) for tail in tails]), 0.0),
        details=_LargePool(positions, law, chances * amounts, in_tail * amounts),
    )


@dataclass(frozen=True, eq=False)
class _LargePool:
    positions: Positions
    law: FactorLaw
    expected: Floats
    in_tail: Floats

    def exceedance(self, loss: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtr

        if not len(loss):
            return loss, 0.0
        # Bisection, because the loss may be flat or jump as the factor moves.
        amounts, score = self.positions.name_amounts, np.zeros(len(loss))
        for step in 20 / 2 ** np.arange(55.0):
            score += np.where(self.law.mean_loss(score[:, None], amounts) > loss, -step, step)
        return ndtr(-score), 0.0

    def shares(self, by: str) -> Shares:
        return _exact_shares(self.positions, by, self.expected, self.in_tail)


def _exact_shares(positions: Positions, by: str, expected: Floats, in_tail: Floats) -> Shares:
    return Shares(
        expected_loss=estimate(positions.spread(by, expected)),
        shortfall=estimate(positions.spread(by, in_tail)),
    )
