"""Recovery schemes: what a creditor gets on default, for each unit of face, and when."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np

from obligor.models.payoffs import Constant, Function, Payoff, Pieces
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Fraction, Kind, NonNegative, Number, Real, require
from obligor.numerics.values import Value

Paid: TypeAlias = Literal["maturity", "default"]


class Recovery(Value):
    """Base of the schemes, which supply the hooks behind `payoff_of` and `paid_at_default`."""

    def _payoff(self) -> Payoff:
        raise NotImplementedError

    def _paid_at_default(self) -> bool:
        return bool(getattr(self, "paid", "default") == "default")


@dataclass(frozen=True)
class FixedFraction(Recovery):
    """Base of the schemes that recover a `fraction` whatever the assets."""

    fraction: Fraction

    def _payoff(self) -> Payoff:
        return Constant(amount=self.fraction)


@dataclass(frozen=True)
class RecoveryOfFace(FixedFraction):
    """A fraction of face, paid at default. A bare number means this."""


@dataclass(frozen=True)
class RecoveryOfTreasury(FixedFraction):
    """A fraction of each promised payment, paid when it was due (Jarrow and Turnbull, 1995)."""

    def _paid_at_default(self) -> bool:
        return False


@dataclass(frozen=True)
class RecoveryOfMarket(FixedFraction):
    """A fraction of the claim's value just before default (Duffie and Singleton, 1999).

    It needs a model in which default comes as a surprise, such as an intensity model.
    """


@dataclass(frozen=True)
class Writedown(Recovery):
    """A loss of w0 - w1·assets/barrier (Zhou, 1997), at most 1 with `limited_liability`.

    It is `paid` at "maturity" or at "default", and needs a model of the assets at default.
    """

    w0: Real
    w1: NonNegative
    _: KW_ONLY
    limited_liability: bool = False
    paid: Paid = "maturity"

    def _payoff(self) -> Payoff:
        if not self.limited_liability:
            return Pieces.ramp(1 - self.w0, self.w1, 0.0, 1.0)
        # Where nothing is recovered even at the barrier, the line is replaced by zero.
        pays = self.w0 - self.w1 < 1
        start = np.maximum(self.w0 - 1, 0) / np.where(self.w1 > 0, self.w1, 1)
        return Pieces.ramp(pays * (1 - self.w0), pays * self.w1, pays * start, 1.0)


@dataclass(frozen=True)
class Seniority(Recovery):
    """The slice of the debt from `start` to `end` under strict priority; 0 is the most senior.

    It is `paid` at "maturity" or at "default", and needs a model of the assets at default.
    """

    start: Fraction
    end: Fraction
    _: KW_ONLY
    paid: Paid = "maturity"

    def _check(self) -> None:
        require(self.end > self.start, "end", self.end, "above start")

    @classmethod
    def from_shares(cls, shares: Floats, *, paid: Paid = "maturity") -> "Seniority":
        """One slice for each class of debt, from their shares of it, the most senior first."""
        sizes = Number(above=0, axes=1).convert("shares", shares)
        ends = np.cumsum(sizes, axis=-1)
        require(ends[..., -1] < 1 + 1e-9, "the sum of shares", ends[..., -1], "at most 1")
        starts = np.concatenate([np.zeros_like(ends[..., :1]), ends[..., :-1]], axis=-1)
        return cls(starts, np.where(ends > 1 - 1e-12, 1.0, ends), paid=paid)

    def _payoff(self) -> Payoff:
        size = self.end - self.start
        return Pieces.ramp(-self.start / size, 1 / size, self.start, self.end)


@dataclass(frozen=True)
class RecoveryOfAssets(Recovery):
    """Any `function` of assets / barrier at default. A bare function means this.

    It is `paid` at "maturity" or at "default", and needs a model of the assets at default.
    """

    function: Callable[[Floats], Floats]
    _: KW_ONLY
    paid: Paid = "maturity"

    def _payoff(self) -> Payoff:
        return Function(function=self.function, power=np.ones(self.shape))


def payoff_of(recovery: Recovery) -> Payoff:
    """The amount recovered, as a function of assets over barrier."""
    return recovery._payoff()


def paid_at_default(recovery: Recovery) -> bool:
    """Whether it is paid at default, rather than when the debt would have matured."""
    return recovery._paid_at_default()


def as_recovery(recovery: Any, name: str = "recovery") -> Recovery:
    """The scheme that `recovery` is, or that a bare number or function stands for."""
    if isinstance(recovery, Recovery):
        return recovery
    if callable(recovery) and not isinstance(recovery, type):
        return RecoveryOfAssets(recovery)
    return RecoveryOfFace(Number(at_least=0, at_most=1).convert(name, recovery))


class _AsRecovery(Kind):
    def convert(self, name: str, value: Any) -> Recovery:
        return as_recovery(value, name)


RecoveryLike: TypeAlias = Annotated[Recovery | Any, _AsRecovery()]


def market_loss(recovery: Recovery, purpose: str) -> Floats:
    """The share of market value that default costs, for a `purpose` that knows no other scheme."""
    if isinstance(recovery, RecoveryOfMarket):
        return 1 - recovery.fraction
    if isinstance(recovery, FixedFraction) and not np.any(recovery.fraction):
        return np.ones(recovery.shape)
    raise InputError(f"{purpose} needs a RecoveryOfMarket, or a recovery of 0")
