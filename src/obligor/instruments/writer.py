"""The risk that the writer of an option defaults."""

from dataclasses import dataclass

import numpy as np

from obligor.instruments.pricing import STANDARD_RECOVERY
from obligor.market.rates import FlatRate
from obligor.models.base import Model
from obligor.models.independence import require_independent
from obligor.models.recovery import Recovery, RecoveryOfFace, RecoveryOfMarket
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Correlation, Floats, NonNegative, Positive
from obligor.numerics.values import Value, as_column, flattened


@dataclass(frozen=True, kw_only=True)
class WriterAssets(Value):
    """A writer that owes only the option, and pays at most its assets (Johnson and Stulz, 1987).

    `assets` are in the money of the whole trade. They are lognormal, and have `correlation` with
    the share.
    """

    assets: Positive
    volatility: NonNegative
    correlation: Correlation = 0.0


@dataclass(frozen=True, kw_only=True)
class Writer(Value):
    """A writer whose default is independent of the rates and of the underlying firm."""

    model: Model
    recovery: Recovery

    def share_paid(self, t: Floats) -> Floats:
        """The mean share of a promise due at `t` that each flat writer honours (equation 61)."""
        model, recovery = as_column(self.model, self.shape), as_column(self.recovery, self.shape)
        if isinstance(recovery, RecoveryOfMarket):
            return model.zero_price(t, recovery, FlatRate(rate=0.0))
        return 1 - model.default_probability(t) * (1 - model.expected_recovery(t, recovery))


def as_writer(model: object, recovery: Recovery | None, count: int) -> Writer | None:
    """The writer that the options `writer` and `writer_recovery` describe, for `count` trades."""
    if model is None:
        if recovery is not None:
            raise InputError(
                "writer_recovery needs a writer, such as writer=HazardCurve.flat(0.01)"
            )
        return None
    writer = Writer(
        model=require_independent(model, "the writer"),
        recovery=RecoveryOfFace(STANDARD_RECOVERY) if recovery is None else recovery,
    )
    return flattened(writer, (count,))


def share_paid(writer: Writer | None, t: Floats) -> Floats:
    """What the writer's risk leaves of each trade's promise due at its `t`."""
    return np.ones(len(t)) if writer is None else writer.share_paid(t[:, None])[:, 0]
