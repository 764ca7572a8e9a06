"""Default on a tree of rates (Jarrow and Turnbull, 1995, section II)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from obligor.market.rate_tree import (
    NODE_PRICES,
    NodeProbabilities,
    RateTree,
    between_steps,
    by_node,
    period_of,
    require_steps,
)
from obligor.market.tree_fitting import branch, state_prices
from obligor.models.default_time import DefaultTimeModel
from obligor.models.payoffs import Payoff
from obligor.models.recovery import RecoveryOfTreasury
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Number, Years, require
from obligor.numerics.roots import find_root
from obligor.numerics.special import decay

_ROUNDING = 1e-12


@dataclass(frozen=True, kw_only=True)
class DefaultTree(DefaultTimeModel):
    """A firm that defaults within each period of the tree `rate` with `probabilities` (λμ).

    They are one number, one a period, or one a node, in which case default depends on the rate
    (section II.H). Within a period the hazard is flat.
    """

    rate: RateTree
    probabilities: NodeProbabilities

    def _check(self) -> None:
        require_steps("probabilities", self.probabilities, len(self.rate.factors))
        require(self.probabilities < 1, "probabilities", self.probabilities, "below 1")

    @classmethod
    def strip(
        cls,
        prices: Floats,
        rates: RateTree,
        recovery: RecoveryOfTreasury,
        *,
        rate_loading: float = 0.0,
        node_prices: Floats | None = None,
        tolerance: float = 1e-4,
    ) -> "DefaultTree":
        """The probabilities that reprice risky zeros, one to each step, for each unit of face.

        A node's hazard is in proportion to exp(`rate_loading` · its rate). `node_prices` are the
        prices at each node of the firm's one-period zero; if given, they are checked against the
        result to within `tolerance`. An arbitrage is refused, naming the condition that it breaks.
        """
        if not isinstance(rates, RateTree):
            raise InputError(f"rates must be a RateTree, not {rates!r:.80}. See RateTree.fit.")
        if not isinstance(recovery, RecoveryOfTreasury) or recovery.shape:
            raise InputError(
                "recovery must be one RecoveryOfTreasury, as in Jarrow and Turnbull. For another "
                "scheme or many names, fit a HazardCurve to BondQuotes."
            )
        fraction = float(recovery.fraction)
        require(fraction < 1, "recovery", fraction, "below 1 for prices to reveal default")
        prices = Number(above=0, axes=1, per_name=False).convert("prices", prices)
        require_steps("prices", prices, len(rates.factors))
        loading = float(Number(per_name=False).convert("rate_loading", rate_loading))
        model = cls(rate=rates, probabilities=_stripped(prices, rates, fraction, loading))
        if node_prices is not None:
            tolerance = float(Number(at_least=0, per_name=False).convert("tolerance", tolerance))
            given = NODE_PRICES.convert("node_prices", node_prices)
            _check_nodes(model, given, fraction, tolerance)
        return model

    @property
    def depends_on_rates(self) -> bool:
        table = self.probabilities
        return np.ndim(table) == 2 and bool(np.tril(table != table[:, :1]).any())

    @property
    def knots(self) -> Floats:
        return np.broadcast_to(self.rate.knots, (*self.shape, len(self.rate.factors) - 1))

    def log_survival(self, t: Years) -> Floats:
        return between_steps(self.rate, self._log_survivals, t)

    def hazard(self, t: Years) -> Floats:
        return -np.diff(self._log_survivals)[period_of(self.rate, t)] / self.rate.step

    def _state_prices(self, loss: float, factors: Floats) -> Floats:
        steps = len(self.rate.factors)
        survives = (1 - by_node(self.probabilities, steps)) ** loss
        return state_prices(survives * factors, by_node(self.rate.probabilities, steps))

    @cached_property
    def _log_survivals(self) -> Floats:
        totals = self._state_prices(1.0, 1.0).sum(axis=1)
        return np.minimum.accumulate(np.log(np.maximum(totals, 1e-300)))

    def _log_market_ratio(self, t: Floats, loss: Floats) -> Floats:
        if not self.depends_on_rates:
            return loss * self.log_survival(t)
        t, loss = np.broadcast_arrays(t, loss)
        ratio = np.empty(t.shape)
        for each in np.unique(loss[:, 0]):
            zeros = self._state_prices(each, self.rate.factors).sum(axis=1)
            rows = loss[:, 0] == each
            ratio[rows] = between_steps(self.rate, np.log(zeros), t[rows])
        return ratio - self.rate.log_discount(t)

    def _forward_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        if payoff.constant is None:
            return self._expected_payoff(t, payoff)
        return -payoff.constant * np.expm1(self._log_market_ratio(t, np.ones(self.shape)))

    def _discounted_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        if payoff.constant is None:
            return self._expected_payoff(t, payoff)
        tree = self.rate
        prices = self._state_prices(1.0, tree.factors)
        alive = prices.sum(axis=1)
        without_default = np.sum(prices[:-1, :-1] * tree.factors, axis=1)
        flow = alive[:-1] * np.log(without_default / alive[1:]) / tree.step
        fall = -np.diff(np.log(alive)) / tree.step
        before = np.append(0.0, np.cumsum(flow * decay(fall, tree.step)))
        i = period_of(tree, t)
        return payoff.constant * (before[i] + flow[i] * decay(fall[i], t - i * tree.step))


def _stripped(prices: Floats, tree: RateTree, fraction: float, loading: float) -> Floats:
    """Equation 17 solved period by period, under conditions 11 and 15."""
    steps = len(prices)
    riskless = tree.discount(tree.step * np.arange(1, steps + 1))
    up = by_node(tree.probabilities, steps)
    probabilities, alive = np.zeros((steps, steps)), np.ones(1)
    for i in range(steps):
        alive = alive * tree.factors[i, : i + 1]
        low = fraction * riskless[i]
        high = low + (1 - fraction) * alive.sum()
        if not low < prices[i] <= high * (1 + _ROUNDING):
            condition = "15a" if i == 0 else "15b" if prices[i] <= low else "11c and 11d"
            raise InputError(
                f"no-arbitrage condition {condition} fails: the risky zero maturing in "
                f"{(i + 1) * tree.step:g} years must cost between {low:.8g} (certain default) and "
                f"{high:.8g} (no default in its last period) for each unit of face, not "
                f"{prices[i]:.8g}. Check that price and the recovery."
            )
        target = min((prices[i] - low) / (1 - fraction), alive.sum())
        tilt = -loading * np.log(tree.factors[i, : i + 1]) / tree.step
        weights = np.exp(np.clip(tilt - np.average(tilt, weights=alive), -30, 30))
        scale = _hazard_scale(alive, weights, target) if loading else np.log(alive.sum() / target)
        probabilities[i, : i + 1] = np.minimum(-np.expm1(-scale * weights), 1 - 1e-16)
        alive = branch(alive * (1 - probabilities[i, : i + 1]), up[i, : i + 1])
    return probabilities if loading else probabilities[:, 0]


def _hazard_scale(alive: Floats, weights: Floats, target: float) -> Floats:
    def miss(log_scale: Floats) -> Floats:
        return np.sum(alive * np.exp(-np.exp(log_scale) * weights)) - target

    return np.exp(find_root(miss, -700.0, 40.0))


def _check_nodes(model: DefaultTree, prices: Floats, fraction: float, tolerance: float) -> None:
    """Conditions 11c to 11e and 15c, on the prices of the one-period risky zero at each node."""
    steps = len(model.rate.factors)
    require_steps("node_prices", prices, steps)
    ratio = by_node(prices, steps) / model.rate.factors
    expected = 1 - (1 - fraction) * by_node(model.probabilities, steps)
    upper = np.arange(steps) > 0
    rules = [
        ("11c", upper & ((ratio <= fraction) | (ratio > 1)), "between the recovery and 1"),
        ("11d", (ratio <= fraction) | (ratio > 1), "between the recovery and 1"),
        (
            "11e",
            (np.abs(ratio - ratio[:, :1]) > tolerance) & (not model.depends_on_rates),
            "the same at all nodes of a step, unless a rate_loading ties default to the rate",
        ),
        ("15c", np.abs(ratio - expected) > tolerance, "what today's prices imply"),
    ]
    for condition, broken, rule in rules:
        for i, j in np.argwhere(np.tril(broken)):
            raise InputError(
                f"no-arbitrage condition {condition} fails at node {j} of step {i}: the risky over "
                f"the riskless one-period zero is {ratio[i, j]:.8g}, and must be {rule}"
            )
