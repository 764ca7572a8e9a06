"""Credit-linked notes."""

from dataclasses import dataclass

import numpy as np

from obligor.instruments.batches import in_batches
from obligor.instruments.bonds.bond import Interest, interest_of, lengths_of
from obligor.instruments.bonds.payments import accrued_interest, floating_interest
from obligor.instruments.bonds.schedule import Schedule, schedule_of
from obligor.instruments.pricing import prices
from obligor.instruments.terms import FACE, MaybeRate, size_of, valuation_date
from obligor.instruments.writer import Writer, as_writer
from obligor.market.rates import Rates
from obligor.models.base import Model
from obligor.models.default_time import DefaultTimeModel, require_default_time
from obligor.models.independence import require_independent
from obligor.models.recovery import Recovery, RecoveryOfMarket, paid_at_default, payoff_of
from obligor.numerics.errors import InputError
from obligor.numerics.interpolation import count_below
from obligor.numerics.kinds import Floats, NonNegative, require
from obligor.numerics.special import decay, decay_integral
from obligor.numerics.table import Result
from obligor.numerics.values import as_column

_PURPOSE = "a credit-linked note"
_GRID = np.linspace(0, 1, 257) ** 1.5
_NOTES_A_BATCH = 256


@dataclass(frozen=True, kw_only=True)
class CreditLinkedNote(Interest):
    """A note that ends when its reference firm defaults, paying the recovery and accrued interest.

    It pays a fixed `coupon`, or floats at `margin` over the riskless rate as `FloatingBond` does.

    `notional`, `side`, `maturity` and the terms of the coupons are as for `Bond`.
    """

    coupon: NonNegative = 0.0
    margin: MaybeRate | None = None
    fixing: MaybeRate | None = None

    def _check(self) -> None:
        if self.margin is not None:
            fixed_or_floating = np.isnan(self.margin) | (self.coupon == 0)
            require(fixed_or_floating, "coupon", self.coupon, "0 for a note with a margin")

    def _interest(self, schedule: Schedule, rates: Rates) -> Floats:
        interest = _stated_rate(self)[:, None] * schedule.fractions
        if self.margin is None:
            return interest
        floats = ~np.isnan(self.margin)[:, None]
        return interest + floats * floating_interest(schedule, rates, self.fixing)


@dataclass(frozen=True, kw_only=True, eq=False)
class NoteMark(Result):
    """`value` and `accrued` are money, negative if sold. Prices are for 100 of face."""

    value: Floats
    accrued: Floats
    clean_price: Floats
    dirty_price: Floats
    fair_rate: Floats
    """The coupon, or the margin if the note floats, at which its clean price is 100."""


@prices(CreditLinkedNote)
def _price(
    note: CreditLinkedNote,
    model: Model,
    rates: Rates,
    recovery: Recovery,
    *,
    writer: Model | None = None,
    writer_recovery: Recovery | None = None,
) -> NoteMark:
    """If the `writer`, which issued the note, defaults first, it pays its recovery of the face."""
    require_independent(require_default_time(model, _PURPOSE), _PURPOSE)
    issuer = as_writer(writer, writer_recovery, len(note))
    for scheme in filter(None, (recovery, writer_recovery)):
        if not paid_at_default(scheme) or isinstance(scheme, RecoveryOfMarket):
            raise InputError(
                f"{_PURPOSE} settles at default for a share of its face. Use a number, "
                'RecoveryOfFace, or a scheme with paid="default".'
            )
    arguments = note, model, rates, recovery, issuer
    return in_batches(_mark, arguments, lengths_of(note, rates), _NOTES_A_BATCH)


def _mark(
    note: CreditLinkedNote,
    model: DefaultTimeModel,
    rates: Rates,
    recovery: Recovery,
    issuer: Writer | None,
) -> NoteMark:
    schedule, curve = schedule_of(note, valuation_date(rates)), as_column(rates)
    firms = [(as_column(model), as_column(recovery))]
    if issuer is not None:
        writer = require_default_time(issuer.model, f"the writer of {_PURPOSE}")
        firms.append((as_column(writer, note.shape), as_column(issuer.recovery, note.shape)))
    principal, periods = _legs(schedule, curve, firms)
    interest = interest_of(note, schedule, curve)
    dirty, accrued = (
        principal + np.sum(interest * periods, axis=1),
        accrued_interest(schedule, interest),
    )
    annuity = np.sum(schedule.fractions * periods, axis=1)
    annuity -= accrued_interest(schedule, schedule.fractions)
    with np.errstate(divide="ignore", invalid="ignore"):
        fair_rate = _stated_rate(note) + (1 - dirty + accrued) / annuity
    return NoteMark(
        value=size_of(note) * dirty,
        accrued=size_of(note) * accrued,
        clean_price=FACE * (dirty - accrued),
        dirty_price=FACE * dirty,
        fair_rate=fair_rate,
    )


def _legs(
    schedule: Schedule, rates: Rates, firms: list[tuple[DefaultTimeModel, Recovery]]
) -> tuple[Floats, Floats]:
    """The value of the face with its recoveries, and of 1 of interest in each period.

    Hazards and the forward rate are taken as flat between the times of a fine grid that holds all
    their knots, which is exact for hazard curves. The first firm is the reference.
    """
    knots = [rates.knots[:, 0], *(firm.knots[:, 0] for firm, _ in firms)]
    grid = np.hstack([schedule.maturity * _GRID, schedule.starts, *knots])
    grid = np.sort(np.clip(grid, 0, schedule.maturity), axis=1)
    logs = [np.maximum(firm.log_survival(grid), -700) for firm, _ in firms]
    log_alive = sum(logs) + rates.log_discount(grid)
    alive, fall = np.exp(log_alive), -np.diff(log_alive)
    flat = alive[:, :-1] * decay(fall, 1.0)
    principal = alive[:, -1].copy()
    for (firm, recovery), log in zip(firms, logs, strict=True):
        recovered = payoff_of(recovery).constant
        if recovered is None:
            defaults = -np.expm1(log)
            paid = np.diff(defaults * firm.expected_recovery(grid, recovery))
            recovered = paid / np.where(np.diff(defaults) > 0, np.diff(defaults), np.inf)
        principal -= np.sum(recovered * np.diff(log) * flat, axis=1)

    period = count_below(schedule.ends[:, :-1], grid[:, 1:])
    start, end = (np.take_along_axis(x, period, axis=1) for x in (schedule.starts, schedule.ends))
    rising = flat - alive[:, :-1] * decay_integral(fall, 1.0)
    accruing = (grid[:, :-1] - start) * flat + np.diff(grid) * rising
    on_default = -np.diff(logs[0]) * np.maximum(accruing, 0) / (end - start)
    periods = np.take_along_axis(alive, count_below(grid, schedule.ends), axis=1)
    np.add.at(periods, (np.arange(len(grid))[:, None], period), on_default)
    return principal, periods


def _stated_rate(note: CreditLinkedNote) -> Floats:
    return note.coupon if note.margin is None else note.coupon + np.nan_to_num(note.margin)
