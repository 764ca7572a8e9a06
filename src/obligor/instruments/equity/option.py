"""Calls and puts on a share that can default (Jarrow and Turnbull, 1995, 67 and footnote 23)."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from obligor.instruments.batches import in_batches
from obligor.instruments.black import black
from obligor.instruments.bonds.option import sign_of
from obligor.instruments.equity.johnson_stulz import capped_by_assets
from obligor.instruments.equity.share import (
    OnShare,
    deviation,
    prepaid,
    require_known_rates,
    require_share_model,
    share_tree,
    value_and_slope,
)
from obligor.instruments.lattice.lattice import STEPS, TRADES_A_BATCH, Lattice
from obligor.instruments.lattice.rollback import CLAIM, VULNERABLE
from obligor.instruments.pricing import price, prices
from obligor.instruments.terms import (
    Position,
    Right,
    When,
    as_flag,
    size_of,
    valuation_date,
    years_until,
)
from obligor.instruments.writer import Writer, WriterAssets, as_writer, share_paid
from obligor.market.rates import Rates, RatesLike
from obligor.models.base import Model
from obligor.models.intensity.hazard_curve import HazardCurve
from obligor.models.recovery import Recovery, RecoveryOfFace
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Number, Positive, Texts, Word, require
from obligor.numerics.roots import find_root
from obligor.numerics.table import Result
from obligor.numerics.values import as_column, common_shape, flattened, unwrapped

_HIGHEST_HAZARD = 100.0
_WORTHLESS = 1e-100


@dataclass(frozen=True, kw_only=True)
class EquityOption(OnShare, Position):
    """The right to buy or sell `notional` shares at `strike`.

    The share is worth `spot`, pays a continuous `dividend_yield`, has `volatility` until its firm
    defaults, and is then worthless. It has `rate_correlation` with the first factor of the rates.

    `right` is "call" or "put", and `exercise` "european" or "american". `expiry` is a date, a tenor
    or plain years, and `side` says whether the option is bought. `price` takes a `writer` that may
    default, with its `writer_recovery`.
    """

    expiry: When
    strike: Positive
    right: Right = "call"
    exercise: Annotated[Texts, Word(choices=("european", "american"))] = "european"


@dataclass(frozen=True, kw_only=True, eq=False)
class EquityOptionMark(Result):
    """`value` is money, negative if sold. `price` is for one share."""

    value: Floats
    price: Floats
    delta: Floats
    """The slope of `value` in the spot: a number of shares."""


@prices(EquityOption)
def _price(
    option: EquityOption,
    model: Model,
    rates: Rates,
    recovery: Recovery,
    *,
    writer: Model | WriterAssets | None = None,
    writer_recovery: Recovery | None = None,
    defaulted: bool = False,
    steps: int = STEPS,
) -> EquityOptionMark:
    """The share recovers nothing, whatever the debt does."""
    require_share_model(model, rates, "an option on a share")
    if as_flag("defaulted", defaulted):
        # No hazard, however high, gives this: the share grows to make up for it until default.
        option = replace(option, spot=_WORTHLESS * option.strike, volatility=0.0)
        model = flattened(HazardCurve.flat(0.0), option.shape)
    if isinstance(writer, WriterAssets):
        if writer_recovery is not None:
            raise InputError("WriterAssets pays what it has, so takes no writer_recovery")
        require(
            option.exercise == "european", "exercise", option.exercise, "european with WriterAssets"
        )
    liable = (
        writer
        if isinstance(writer, WriterAssets)
        else as_writer(writer, writer_recovery, len(option))
    )
    early = option.exercise == "american"
    most = TRADES_A_BATCH if early.any() else 1 << 14
    mark = in_batches(partial(_mark, steps=steps), (option, model, rates, liable), early, most)
    return replace(mark, delta=np.zeros(len(option))) if defaulted else mark


def _mark(
    option: EquityOption,
    model: Model,
    rates: Rates,
    writer: Writer | WriterAssets | None,
    *,
    steps: int,
) -> EquityOptionMark:
    expiry = years_until("expiry", option.expiry, valuation_date(rates))
    require(expiry >= 0, "expiry", option.expiry, "on or after the valuation date")
    t, sign, curve = expiry[:, None], sign_of(option.right), as_column(rates)
    share, strike = prepaid(option, t), option.strike[:, None] * curve.discount(t)
    logs = as_column(model).log_survival(t)
    if isinstance(writer, WriterAssets):
        require_known_rates(curve, "WriterAssets")
        figures = capped_by_assets(option, writer, t, strike, logs, sign, option.notional[:, None])
    else:
        value, slope = black(share, strike * np.exp(logs), deviation(option, curve, t), sign)
        value -= (sign < 0) * strike * np.expm1(logs)
        figures = np.hstack([value, slope * share / option.spot[:, None]]).T
        honoured = share_paid(writer, expiry)
        figures *= honoured
        if (early := (option.exercise == "american") & (expiry > 0)).any():
            parts = option[early], model[early], rates[early], writer and writer[early]
            american, european = _on_lattice(*parts, t[early], steps)
            figures[:, early] += american - honoured[early] * european
            intrinsic = sign[:, 0] * (option.spot - option.strike)
            now = early & (figures[0] <= intrinsic)
            figures[:, now] = intrinsic[now], sign[now, 0]
    size = size_of(option)
    return EquityOptionMark(value=size * figures[0], price=figures[0], delta=size * figures[1])


def _on_lattice(
    option: EquityOption, model: Model, rates: Rates, writer: Writer | None, t: Floats, steps: int
) -> tuple[Floats, Floats]:
    """The value and delta if American, and if European with no writer: their errors cancel."""
    curve, nothing = as_column(rates), as_column(RecoveryOfFace(0.0), option.shape)
    require_known_rates(curve, "early exercise of an option on a share")
    lattice = Lattice.build(as_column(model), curve, t, t, steps, recovery=nothing)
    tree, strike = share_tree(option, lattice), option.strike[:, None]
    roll = partial(lattice.roll, embedded=False, sign=sign_of(option.right))
    at_expiry = np.where(np.arange(lattice.times.shape[1]) == lattice.steps, strike, np.nan)
    american = roll(tree | {"strike": strike}, writer=writer)[:, VULNERABLE]
    european = roll(tree | {"strike": at_expiry})[:, CLAIM]
    return value_and_slope(american, tree), value_and_slope(european, tree)


def implied_hazard(option: EquityOption, quote: Floats, rates: RatesLike, **options: Any) -> Floats:
    """The flat default rate at which `option` is worth `quote` a share. `options` go to `price`."""
    if not isinstance(option, EquityOption):
        raise InputError(f"option must be an EquityOption, not {option!r:.80}")
    quote = Number(at_least=0).convert("quote", quote)

    def price_at(hazard: Floats) -> Floats:
        return np.asarray(price(option, HazardCurve.flat(hazard), rates, **options).price)

    least = price_at(0.0)
    common_shape({"option": least.shape, "quote": quote.shape})
    rule = "at least the option's price with no default (lower its volatility)"
    require(quote >= least * (1 - 1e-12), "quote", quote, rule)
    rule = "below the option's price when default is certain"
    require(quote < price_at(_HIGHEST_HAZARD), "quote", quote, rule)
    wanted = np.maximum(quote, least)
    return unwrapped(
        find_root(lambda hazard: price_at(hazard) - wanted, 0.0, _HIGHEST_HAZARD, 1e-14)
    )
