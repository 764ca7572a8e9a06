"""The parameters that a fit to equity takes as given, and their translation for the kernels."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from obligor.models.base import Model
from obligor.models.structural.claims import NO_BARRIER, Terms
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Floats, Number
from obligor.numerics.values import Value, declarations, with_gaps

_JUMPS = ("jump_rate", "jump_mean", "jump_std")
_FROM_QUOTES = ("assets", "volatility", "debt")


@dataclass(frozen=True, eq=False)
class Given:
    """All of a firm but its assets and their volatility. The arrays broadcast together."""

    debt: Floats
    maturity: Floats
    rate: Floats
    payout: Floats = 0.0
    barrier: Floats | None = None
    barrier_growth: Floats = 0.0
    rate_correlation: Floats = 0.0
    jump_rate: Floats = 0.0
    jump_mean: Floats = 0.0
    jump_std: Floats = 0.0

    @classmethod
    def for_fit(
        cls,
        model: type[Model],
        fix: Mapping[str, Any],
        barrier_share: float | None,
        **known: Floats,
    ) -> "Given":
        """From the `debt`, `maturity` and `rate` of each name, and the caller's choices."""
        fields, fix = declarations(model), dict(fix)
        for name in fix.keys() & _FROM_QUOTES:
            raise InputError(
                f"{name} cannot be fixed, since a fit to equity takes it from the quotes"
            )
        if isinstance(fix.get("rate"), Value):
            raise InputError("equity is valued at a constant rate: fix rate as a number")
        if "jump_rate" in fields and not fix.keys() >= set(_JUMPS):
            raise InputError(f"equity does not settle the jumps: fix {', '.join(_JUMPS)}")
        if barrier_share is not None and "barrier" in fix:
            raise InputError("give barrier_share or fix the barrier, not both")
        if "barrier" in fields and "barrier" not in fix:
            share = 1.0 if barrier_share is None else barrier_share
            share = Number(above=0, per_name=False).convert("barrier_share", share)
            fix["barrier"] = share * known["debt"]
        return cls(**(known | fix))

    @property
    def unit(self) -> Floats:
        """The discounted debt, in which the kernels measure equity."""
        return self.debt * np.exp(-self.rate * self.maturity)

    @property
    def growth(self) -> Floats:
        """The log of the forward assets over today's."""
        return (self.rate - self.payout) * self.maturity

    @property
    def terms(self) -> Terms:
        rise = self.barrier_growth * self.maturity
        barrier = NO_BARRIER if self.barrier is None else np.log(self.barrier / self.debt) + rise
        jumps = self.jump_rate * self.maturity
        return Terms(barrier, self.growth - rise, jumps, self.jump_mean, self.jump_std)

    def assets(self, x: Floats) -> Floats:
        """The assets at the kernels' log moneyness `x`."""
        assets = self.debt * np.exp(x - self.growth)
        return assets if self.barrier is None else np.maximum(assets, self.barrier)

    def build(self, model: type[Model], assets: Floats, volatility: Floats, solved: Bools) -> Model:
        """The flat model, with a gap for each name that is not `solved`."""
        rows = slice(None) if solved.all() else solved
        known = vars(self.part(rows)) | {"assets": assets[rows], "volatility": volatility[rows]}
        return with_gaps(model(**{name: known[name] for name in declarations(model)}), solved)

    def part(self, rows: Any) -> "Given":
        """The names `rows` of flat parameters."""
        return Given(*(x[rows] if getattr(x, "ndim", 0) else x for x in vars(self).values()))
