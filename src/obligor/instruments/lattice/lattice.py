"""The steps of each trade's lattice, and the payments and rights that fall on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from obligor.instruments.bonds.payments import fraction_of
from obligor.instruments.bonds.schedule import SAME_TIME, Schedule
from obligor.instruments.lattice.rollback import Steps, Terms, Tree, roll_back
from obligor.instruments.writer import Writer
from obligor.market.rate_tree import NEAR_NODE, RateTree, by_node, single_factor
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.independence import require_independent, require_known_hazard
from obligor.models.intensity.default_tree import DefaultTree
from obligor.models.recovery import (
    Recovery,
    RecoveryOfFace,
    RecoveryOfMarket,
    RecoveryOfTreasury,
    payoff_of,
)
from obligor.numerics.compiled import dense
from obligor.numerics.errors import InputError
from obligor.numerics.interpolation import count_below
from obligor.numerics.kinds import Floats, Ints, Number, Texts, require
from obligor.numerics.special import decay
from obligor.numerics.values import as_column

STEPS = 500
TRADES_A_BATCH = 64
_MOST_STEPS = 20_000
_STEPS = Number(at_least=2, at_most=_MOST_STEPS, whole=True, per_name=False)
_LEAST_LOG_SURVIVAL = -300.0
_NO_CLAIM: dict[str, Floats] = {"share": 0.0, "share_move": 0.0}
_NO_CLAIM |= dict.fromkeys(("strike", "call", "conversion"), np.nan)


@dataclass(frozen=True, kw_only=True, eq=False)
class Lattice:
    """A lattice for each trade. Values are in column form, and so are `step` and `steps`."""

    model: Model
    rates: Rates
    recovery: Recovery
    step: Floats
    steps: Ints
    schedule: Schedule | None = None
    coupon: Floats = 0.0

    @classmethod
    def build(
        cls, model: Model, rates: Rates, last: Floats, end: Floats, steps: int, **terms: Any
    ) -> "Lattice":
        """Steps up to `end`: those of a given tree, or else `steps` of them up to `last`."""
        steps = int(_STEPS.convert("steps", steps))
        if isinstance(rates, RateTree):
            step = np.full(end.shape, rates.step)
        else:
            span = np.where(last > end / _MOST_STEPS, last, end)
            step = span / np.clip(np.floor(_MOST_STEPS * span / end), 1, steps)
        count = np.maximum(np.rint(end / step), 1).astype(np.int64)
        return cls(model=model, rates=rates, step=step, steps=count, **terms)

    @cached_property
    def times(self) -> Floats:
        return self.step * np.minimum(np.arange(self.steps.max() + 1), self.steps)

    @cached_property
    def zeros(self) -> Floats:
        return self.rates.discount(self.times)

    @cached_property
    def survivals(self) -> Floats:
        return self._survival(self.times)

    @cached_property
    def treasury(self) -> Floats:
        return fraction_of(self.recovery, RecoveryOfTreasury)

    @cached_property
    def standing(self) -> Floats:
        return fraction_of(self.recovery, RecoveryOfFace)

    def _survival(self, t: Floats) -> Floats:
        """Recovery of market value acts as a lower hazard with no recovery."""
        logs = np.maximum(self.model.log_survival(t), _LEAST_LOG_SURVIVAL)
        return np.exp(logs * (1 - fraction_of(self.recovery, RecoveryOfMarket)))

    def node_of(self, t: Floats) -> Ints:
        """The step nearest to each time. Only today falls on the first."""
        return np.clip(np.rint(t / self.step), t > SAME_TIME, self.steps).astype(np.int64)

    def _at_nodes(self, t: Floats, values: Floats) -> Floats:
        table = np.zeros(self.times.shape)
        np.add.at(table, (np.arange(len(t))[:, None], self.node_of(t)), values)
        return table

    def _values(self, schedule: Schedule) -> Floats:
        amounts = self.coupon * schedule.fractions + schedule.principal
        return amounts * self.rates.discount(schedule.ends)

    @cached_property
    def payments(self) -> tuple[Floats, Floats]:
        """`Steps.safe` and `Steps.risky`. A payment moved to a step keeps its value today."""
        if self.schedule is None:
            return np.zeros(self.times.shape), np.zeros(self.times.shape)
        due = self.schedule.ends
        values = self._values(self.schedule)
        risky = self._at_nodes(due, (1 - self.treasury) * values * self._survival(due))
        return self._at_nodes(due, values) / self.zeros, risky / (self.zeros * self.survivals)

    @cached_property
    def recovered(self) -> Floats:
        """`Steps.recovered`: recovery of face, with interest from default to the step's end."""
        hazard = -np.diff(np.log(self.survivals), append=np.log(self.survivals[:, -1:]))
        rate = -np.diff(np.log(self.zeros), append=np.log(self.zeros[:, -1:]))
        # The last step protects the face up to maturity, which need not be a node.
        span = np.ones(self.times.shape)
        if self.schedule is not None:
            last = (self.schedule.maturity - self.times) / self.step
            span = np.where(np.arange(span.shape[1]) == self.steps - 1, last, span)
        return self.standing * np.exp(rate) * decay(hazard + rate, span) / decay(hazard, 1.0)

    def exercise_prices(
        self, price: Floats, start: Floats, end: Floats, exercise: Texts, *, sign: Floats
    ) -> Floats:
        """A right to buy (`sign` 1) or sell at a clean `price`, as the best price at each step.

        It holds at `start` and `end`; if "bermudan" on the coupon dates between too, and if
        "american" at every step. A NaN leaves out a day, or with `price` the right.
        """
        first, last = np.nan_to_num(start), np.where(np.isnan(end), np.inf, end)
        coupons = self.times[:, :0] if self.schedule is None else self.schedule.ends
        days = np.hstack([start, end, coupons, self.times])
        style = np.repeat([0, 0, 1, 2], [1, 1, coupons.shape[1], self.times.shape[1]])
        allowed = style <= (exercise == "bermudan")[:, None] + 2 * (exercise == "american")[:, None]
        allowed &= (days >= first - SAME_TIME) & (days <= last + SAME_TIME) & ~np.isnan(price)
        if self.schedule is not None:
            allowed &= days < self.schedule.maturity - SAME_TIME
        days = np.where(allowed, days, 0.0)
        nodes = self.node_of(days)
        if isinstance(self.rates, RateTree):
            near = np.abs(days - nodes * self.step) <= NEAR_NODE
            rule = f"within {NEAR_NODE} years of a node of the tree (use more steps)"
            require(near | (style == 1) & (exercise == "american")[:, None], "exercise", days, rule)
        prices = self._dirty_prices(np.nan_to_num(price), days)
        table = np.full(self.times.shape, np.nan)
        place = np.nonzero(allowed)[0], nodes[allowed]
        np.fmin.at(table, place, (sign * prices)[allowed])
        return sign * table

    def _dirty_prices(self, clean: Floats, t: Floats) -> Floats:
        """What stands at the nearest step for `clean` plus accrued interest, paid at `t`."""
        nodes = self.node_of(t)
        zeros, survivals = (np.take_along_axis(x, nodes, 1) for x in (self.zeros, self.survivals))
        paid, early = clean + np.zeros(t.shape), 0.0
        if (schedule := self.schedule) is not None:
            paid = paid + self.coupon * schedule.accrued(t)
            # Payments that the lattice has made by the step, but that are not yet due at `t`.
            due = np.cumsum(np.hstack([np.zeros((len(t), 1)), self._values(schedule)]), axis=1)
            made = np.take_along_axis(np.cumsum(self.payments[0] * self.zeros, axis=1), nodes, 1)
            early = made - np.take_along_axis(due, count_below(schedule.ends, t + SAME_TIME), 1)
        worth = (paid * self.rates.discount(t) - early) / zeros
        lost = (1 - self._survival(t) / survivals) * (1 - self.treasury - self.standing)
        return worth - lost * paid

    def roll(
        self,
        claim: Mapping[str, Floats],
        *,
        embedded: bool,
        sign: Floats = -1.0,
        writer: Writer | None = None,
    ) -> Floats:
        """What `roll_back` finds for a claim with any of the entries of `_NO_CLAIM`."""
        count = len(self.step)
        volatility, reversion = single_factor(self.rates)
        writer_default, writer_recovery = self._writer_terms(writer)
        by_step = _NO_CLAIM | dict(claim)
        terms = [self.steps, self.step, volatility[:, None], reversion[:, None], self.treasury]
        terms += [self.standing, sign, by_step.pop("share_move"), writer_recovery]
        by_step |= {
            "zeros": self.zeros,
            "default": _step_probabilities(self.survivals),
            "writer_default": writer_default,
            "safe": self.payments[0],
            "risky": self.payments[1],
            "recovered": self.recovered,
        }
        found = np.empty((count, 6, 3))
        roll_back(
            self._tree(),
            Terms(*(dense(np.broadcast_to(x, (count, 1))[:, 0]) for x in terms)),
            Steps(**{k: dense(np.broadcast_to(x, self.times.shape)) for k, x in by_step.items()}),
            embedded,
            found,
        )
        return found

    def _writer_terms(self, writer: Writer | None) -> tuple[Floats, Floats]:
        if writer is None:
            return 0.0, 0.0
        model = as_column(
            require_known_hazard(writer.model, "the writer of an option with early exercise"),
            writer.shape,
        )
        recovery = as_column(writer.recovery, writer.shape)
        logs = np.maximum(model.log_survival(self.times), _LEAST_LOG_SURVIVAL)
        return _step_probabilities(np.exp(logs)), model.expected_recovery(self.step, recovery)

    def _tree(self) -> Tree:
        none = np.empty((0, 0))
        if not isinstance(self.rates, RateTree):
            return Tree(none, none, none)
        steps, default = len(self.rates.factors), none
        require(self.steps <= steps, "the steps needed", self.steps, f"the tree's {steps} at most")
        if isinstance(self.model, DefaultTree) and self.model.depends_on_rates:
            loss = 1 - fraction_of(self.recovery, RecoveryOfMarket)
            require(loss == loss[0], "recovery", 1 - loss, "the same for all trades on this tree")
            default = 1 - (1 - self.model.probabilities) ** loss[0]
        up = by_node(self.rates.probabilities, steps)
        return Tree(dense(self.rates.factors), dense(up), dense(default))


def require_lattice(model: Model, rates: Rates, recovery: Recovery, purpose: str) -> None:
    """Refuse a model, rates and recovery under which a bond's future price is unknown."""
    require_known_hazard(model, purpose)
    own = getattr(model, "rate", None)
    if not (isinstance(own, RateTree) and isinstance(rates, RateTree) and _same(own, rates)):
        require_independent(model, f"{purpose} on rates other than the model's own")
    if payoff_of(recovery).constant is None:
        raise InputError(
            f"{purpose} needs a fixed recovery: a number, RecoveryOfFace or RecoveryOfTreasury"
        )


def _same(left: RateTree, right: RateTree) -> bool:
    names = ("step", "factors", "probabilities")
    return all(np.array_equal(getattr(left, name), getattr(right, name)) for name in names)


def _step_probabilities(survivals: Floats) -> Floats:
    return 1 - np.hstack([survivals[:, 1:], survivals[:, -1:]]) / survivals
