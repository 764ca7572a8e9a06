"""A CDS index, valued from its members."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from obligor.instruments.cds.contract import Protection, contract_schedule
from obligor.instruments.cds.conversion import to_spreads
from obligor.instruments.cds.legs import Legs
from obligor.instruments.cds.valuation import CDSMark, mark_figures, paying_legs
from obligor.instruments.pricing import STANDARD_RECOVERY, prices
from obligor.instruments.terms import size_of
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.default_time import require_default_time
from obligor.models.recovery import Recovery
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, NonNegative, Number, require
from obligor.numerics.values import common_shape, flattened, gaps, unwrapped


@dataclass(frozen=True, kw_only=True)
class CDSIndex(Protection):
    """Protection on every name of a model at one `coupon`. `notional` is the original amount.

    `weights` (equal unless given) and `defaulted` (true or false) have one entry a member. A
    defaulted member has been settled: it pays nothing more, and its share of the notional is gone.

    `side`, `trade_date`, `maturity` and `holidays` are as for `CDS`.
    """

    coupon: NonNegative
    weights: Annotated[Floats, Number(at_least=0, axes=1, per_name=False)] | None = None
    defaulted: (
        Annotated[Floats, Number(at_least=0, at_most=1, whole=True, axes=1, per_name=False)] | None
    ) = None

    def _check(self) -> None:
        super()._check()
        if not self.factor > 0:
            raise InputError("an index needs a member that has weight and has not defaulted")

    @property
    def factor(self) -> float:
        """The share of the original notional that is still outstanding."""
        given = [len(x) for x in (self.weights, self.defaulted) if x is not None]
        return float(_shares(self, max(given, default=1)).sum())


@dataclass(frozen=True, kw_only=True, eq=False)
class IndexMark(CDSMark):
    """`par_spread` is the intrinsic spread, and `annuity` is for the notional outstanding."""

    factor: Floats
    quoted_spread: Floats
    """The intrinsic upfront as a quoted spread; NaN if no flat hazard gives it."""
    basis: Floats | None
    """The market's `spread` less `quoted_spread`."""


@prices(CDSIndex, pooled=True)
def price_index(
    contract: CDSIndex,
    model: Model,
    rates: Rates,
    recovery: Recovery,
    *,
    spread: Any = None,
    quote_recovery: Any = None,
) -> IndexMark:
    """`spread` is the index's market quote, at a `quote_recovery` of 40% unless given."""
    law = require_default_time(model, "a CDS index")
    lists = [x for x in (contract.weights, contract.defaulted) if x is not None]
    members = common_shape({"model": law.shape, "recovery": recovery.shape}) or (
        len(lists[0]) if lists else 1,
    )
    if len(members) != 1:
        raise InputError(f"an index needs its members along one axis, not the shape {members}")
    shares, law = _shares(contract, members[0]), flattened(law, members)
    if (failed := gaps(law)) is not None and (failed & (shares > 0)).any():
        raise InputError(
            f"the fit failed for member {np.argmax(failed & (shares > 0))} of the index: mend its "
            "quotes, or mark it as defaulted"
        )
    shape = common_shape({"contract": contract.shape, "rates": rates.shape})
    trades, rates = flattened(contract, shape), flattened(rates, shape)
    schedule, live = contract_schedule(trades, rates), np.flatnonzero(shares)
    rows, names = np.repeat(np.arange(len(trades)), len(live)), np.tile(live, len(trades))
    own = paying_legs(
        schedule.take(rows),
        trades[rows],
        law[names],
        rates[rows],
        flattened(recovery, members)[names],
    )
    factor = shares.sum()
    legs = Legs(
        *((leg.reshape(len(trades), -1) * shares[live]).sum(axis=1) / factor for leg in own)
    )
    figures = mark_figures(schedule, legs, trades.coupon, factor * size_of(trades))
    loss = 1 - _quoting_recovery(quote_recovery)
    upfronts = (legs.protection - trades.coupon * legs.annuity)[:, None] / schedule.settlement
    quoted, met, _ = to_spreads(schedule, upfronts, trades.coupon[:, None], loss)
    figures |= {"factor": np.full(shape, factor), "quoted_spread": np.where(met, quoted, np.nan)}
    figures = {name: unwrapped(figure.reshape(shape)) for name, figure in figures.items()}
    basis = None
    if spread is not None:
        spread = Number(at_least=0).convert("spread", spread)
        common_shape({"contract": shape, "spread": spread.shape})
        basis = unwrapped(np.asarray(spread - figures["quoted_spread"]))
    return IndexMark(**figures, basis=basis)


def _quoting_recovery(recovery: Recovery | None) -> float:
    fraction = STANDARD_RECOVERY if recovery is None else getattr(recovery, "fraction", recovery)
    return float(Number(at_least=0, below=1, per_name=False).convert("quote_recovery", fraction))


def _shares(index: CDSIndex, members: int) -> Floats:
    """Each member's share of the original notional, and 0 for one that has defaulted."""
    for name, given in (("weights", index.weights), ("defaulted", index.defaulted)):
        if given is not None and len(given) != members:
            raise InputError(f"{name} must have {members} entries, one a member, not {len(given)}")
    weights = np.ones(members) if index.weights is None else index.weights
    require(weights.sum() > 0, "the sum of weights", weights.sum(), "above 0")
    return weights / weights.sum() * (1 if index.defaulted is None else 1 - index.defaulted)
