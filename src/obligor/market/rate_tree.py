"""Riskless rates on a recombining binomial tree."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, TypeAlias

import numpy as np

from obligor.market.dates import Date
from obligor.market.hull_white import gaussian_factors
from obligor.market.rates import Rates, as_rates
from obligor.market.tree_fitting import (
    grow_gaussian,
    implied_probabilities,
    lognormal_discounts,
    state_prices,
)
from obligor.numerics.compiled import dense
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import MAX_YEARS, Floats, Ints, Kind, Number, Years, require
from obligor.numerics.values import as_column

NEAR_NODE = 0.02
"""How far in years a date may lie from a node of a given tree and still count as on it."""

_SPAN = Number(above=0, at_most=MAX_YEARS, per_name=False)
_STEPS = Number(at_least=1, at_most=4000, whole=True, per_name=False)
_VOLATILITY = Number(at_least=0, at_most=3, axes=1, per_name=False)


@dataclass(frozen=True, kw_only=True)
class Nodes(Kind):
    """One number, one for each step, or a list for each step with one for each of its nodes."""

    each: Number
    per_name: bool = False

    def convert(self, name: str, value: Any) -> Floats:
        if isinstance(value, list | tuple) and value and all(np.ndim(row) == 1 for row in value):
            for i, row in enumerate(value):
                if len(row) not in (i + 1, len(value)):
                    raise InputError(f"{name} must have {i + 1} nodes at step {i}, not {len(row)}")
            value = [[*row, *[row[-1]] * (len(value) - len(row))] for row in value]
        table = self.each.convert(name, value)
        if table.size == 0 or table.ndim > 2 or len(set(table.shape)) > 1:
            raise InputError(f"{name} must be a list of steps such as [[a], [b, c], [d, e, f]]")
        return table


NODE_PRICES = Nodes(each=Number(above=0))
NodeProbabilities: TypeAlias = Annotated[Floats, Nodes(each=Number(at_least=0, at_most=1))]


def by_node(values: Floats, steps: int) -> Floats:
    """What `Nodes` accepts, as a square table."""
    return np.broadcast_to(values[:, None] if np.ndim(values) == 1 else values, (steps, steps))


def require_steps(name: str, values: Floats, steps: int) -> None:
    if np.ndim(values) and len(values) != steps:
        raise InputError(f"{name} must have the tree's {steps} steps, not {len(values)}")


@dataclass(frozen=True, kw_only=True)
class RateTree(Rates):
    """A tree of one-period rates (Jarrow and Turnbull, 1995, figure 1), shared by all trades.

    `factors[i][j]` is the price at node `j` of step `i` of 1 paid `step` years later. From there
    the rate moves to node `j + 1` with `probabilities`, and otherwise to node `j`.
    """

    factors: Annotated[Floats, NODE_PRICES]
    probabilities: NodeProbabilities = 0.5
    step: Annotated[float, _SPAN] = 1.0
    date: Date | None = None

    def _check(self) -> None:
        if np.ndim(self.factors) != 2:
            raise InputError("factors must list the nodes of each step, as in [[a], [b, c]]")
        require_steps("probabilities", self.probabilities, len(self.factors))

    @classmethod
    def fit(
        cls,
        rates: Any,
        *,
        horizon: float,
        steps: int,
        volatility: Floats | None = None,
        yield_volatility: Floats | None = None,
    ) -> "RateTree":
        """A tree that reprices the zeros of `rates` at each of `steps` steps up to `horizon`.

        With the `volatility` of the log short rate, or that of the log yields, it is Black, Derman
        and Toy's; each is one number or one a step. With neither it has the Gaussian dynamics of
        `rates`, which are `HullWhite` or `Vasicek`.
        """
        rates, steps = _single(rates), int(_STEPS.convert("steps", steps))
        step = float(_SPAN.convert("horizon", horizon)) / steps
        zeros = rates.discount(step * np.arange(steps + 1))
        date = getattr(rates, "date", None)
        if volatility is None and yield_volatility is None:
            size, speed = single_factor(as_column(rates))
            shift, base, up = grow_gaussian(size[0], speed[0], step, dense(zeros), steps)
            i, j = np.ogrid[:steps, :steps]
            level = steps + 2 * np.minimum(i, j) - i
            factors = shift[:, None] * base[level]
            return cls(factors=factors, probabilities=up[level], step=step, date=date)
        if volatility is not None and yield_volatility is not None:
            raise InputError("give volatility or yield_volatility, not both")
        name = "yield_volatility" if volatility is None else "volatility"
        given = _VOLATILITY.convert(name, yield_volatility if volatility is None else volatility)
        given = np.repeat(given, steps) if len(given) == 1 else given
        require_steps(name, given, steps)
        factors = lognormal_discounts(zeros, step, given, of_yields=volatility is None)
        return cls(factors=factors, step=step, date=date)

    @classmethod
    def implied(cls, rates: Any, *, factors: Floats, step: float = 1.0) -> "RateTree":
        """The tree of given `factors` whose probabilities reprice `rates` (equations 7 and 8)."""
        rates, tree = _single(rates), cls(factors=factors, step=step)
        zeros = rates.discount(tree.step * np.arange(len(tree.factors) + 1))
        return cls(
            factors=tree.factors,
            probabilities=implied_probabilities(tree.factors, zeros, tree.step),
            step=step,
            date=getattr(rates, "date", None),
        )

    @cached_property
    def _log_zeros(self) -> Floats:
        up = by_node(self.probabilities, len(self.factors))
        return np.log(state_prices(self.factors, up).sum(axis=1))

    def log_discount(self, t: Years) -> Floats:
        return between_steps(self, self._log_zeros, t)

    def forward_rate(self, t: Years) -> Floats:
        return -np.diff(self._log_zeros)[period_of(self, t)] / self.step

    @property
    def knots(self) -> Floats:
        times = self.step * np.arange(1, len(self.factors))
        return np.broadcast_to(times, (*self.shape, len(times)))


def period_of(tree: RateTree, t: Floats) -> Ints:
    """The period of `tree` in which each time falls."""
    steps = len(tree.factors)
    horizon = steps * tree.step
    require(t <= horizon + NEAR_NODE, "the time", t, f"within the tree's {horizon:g} years")
    return np.clip(np.ceil(t / tree.step) - 1, 0, steps - 1).astype(np.int64)


def between_steps(tree: RateTree, values: Floats, t: Floats) -> Floats:
    """A figure that is `values[i]` at step `i` and linear in between."""
    i = period_of(tree, t)
    return values[i] + (values[i + 1] - values[i]) * (t / tree.step - i)


def single_factor(column: Rates) -> tuple[Floats, Floats]:
    """The volatility and reversion of each row of Gaussian rates that a tree can hold."""
    volatility, reversion = gaussian_factors(column)
    if volatility.shape[1] > 1:
        raise InputError(
            f"a tree has one factor, not {volatility.shape[1]}. For early exercise use HullWhite "
            "with one volatility, or a RateTree."
        )
    return volatility[:, 0], reversion[:, 0]


def _single(rates: Any) -> Rates:
    curve = as_rates(rates)
    if curve.shape:
        raise InputError(f"a tree is fitted to one curve, not to rates of shape {curve.shape}")
    return curve
