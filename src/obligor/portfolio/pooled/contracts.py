"""The terms of baskets and tranches. Their members are the names of the model that prices them."""

from dataclasses import dataclass
from typing import Annotated

from obligor.instruments.cds.contract import Protection
from obligor.numerics.kinds import Floats, Fraction, Ints, NonNegative, Number, require


@dataclass(frozen=True, kw_only=True)
class PoolProtection(Protection):
    """A swap on the standard CDS schedule that pays a running `coupon` on what is outstanding.

    `quote` is its market price, if known: the buyer's clean upfront as a share of the notional, so
    0 where `coupon` is the quoted spread. The mark then gives the correlation that it implies.
    """

    coupon: NonNegative
    weights: Annotated[Floats, Number(at_least=0, axes=1, per_name=False)] | None = None
    quote: Annotated[Floats, Number(at_least=-10, at_most=10, missing=True)] | None = None

    def _check(self) -> None:
        super()._check()
        if self.weights is not None:
            total = self.weights.sum()
            require(total > 0, "the sum of weights", total, "above 0")


@dataclass(frozen=True, kw_only=True)
class Basket(PoolProtection):
    """Protection against the `nth` default among the members, at which the contract ends.

    It pays that member's loss on `notional` times its entry in `weights`, which is 1 unless given.

    Price it under a `Dependence`, whose names are the members. The other terms are as for `CDS`.
    With `quote`, the buyer's clean upfront as a share of the notional, the mark also gives the
    implied correlation.
    """

    nth: Annotated[Ints, Number(at_least=1, at_most=1e9, whole=True)] = 1


@dataclass(frozen=True, kw_only=True)
class Tranche(PoolProtection):
    """Protection against losses from `attachment` to `detachment`, as shares of the pool.

    `notional` is the tranche's own. The members' are equal, or in proportion to `weights`.
    Losses write the pool down from the bottom, and recoveries pay it down from the top.

    Price it under a `Dependence`, whose names are the members. The other terms are as for `CDS`.
    With `quote`, the buyer's clean upfront as a share of the notional, the mark also gives the
    implied correlation.
    """

    attachment: Fraction
    detachment: Fraction

    def _check(self) -> None:
        super()._check()
        above = self.detachment > self.attachment
        require(above, "detachment", self.detachment, "above attachment")
