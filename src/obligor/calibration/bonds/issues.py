"""Quoted bonds resolved into payments, and into prices that are linear in default probabilities."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from obligor.instruments.bonds.bond import Bond, interest_of
from obligor.instruments.bonds.payments import (
    accrued_interest,
    flat_spread,
    fraction_of,
    time_nodes,
)
from obligor.instruments.bonds.schedule import schedule_of
from obligor.instruments.terms import FACE
from obligor.market.dates import Dates
from obligor.market.rates import Rates
from obligor.models.recovery import (
    FixedFraction,
    RecoveryOfFace,
    RecoveryOfTreasury,
    paid_at_default,
)
from obligor.numerics.kinds import Bools, Floats, Ints, Texts
from obligor.numerics.values import as_column, scattered

_LEAST_SPREAD = 5e-4
_MOST_NAMED = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Terms:
    """Weighted times, end to end in order of `cell`: a bond's flat place in (issuers, bonds)."""

    cell: Ints
    times: Floats
    weights: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Issues:
    """Tables have one row an issuer and one column a bond. Prices are for 100 of face."""

    rates: Rates
    scheme: type[FixedFraction]
    recovery: Floats
    quoted: Floats
    usable: Bools
    """False for padding, a matured bond, and a bond that no default risk can explain."""
    maturity: Floats
    accrued: Floats
    """What the quote leaves out of the dirty price."""
    riskless: Floats
    """The quote that the bond would have with no risk of default."""
    spread: Floats
    level: Floats
    """Each issuer's typical z-spread."""
    scale: Floats
    """What a change of `level` in the spread does to the price."""
    payments: Terms
    """The promised amounts."""
    notes: Texts

    @property
    def refusals(self) -> Texts:
        said = np.where(self.notes == "", "there are no quotes", "no bond is usable: " + self.notes)
        return np.where(self.usable.any(axis=1), "", said)

    def losses(self, knots: Floats) -> tuple[Terms, Terms]:
        """The discounted payments, and weights w with Σ w·F(t) the value of the face at default.

        F is the probability of default, whose slope may jump at each issuer's `knots`. By parts,
        ∫ D dF = D(T)·F(T) + ∫ f·D·F dt.
        """
        bonds, paid = self.quoted.shape[1], self.payments
        discount = self.rates[paid.cell // bonds].discount(paid.times[:, None])[:, 0]
        promised = Terms(cell=paid.cell, times=paid.times, weights=paid.weights * discount)
        cell = np.flatnonzero((self.maturity > 0) & (self.scheme is RecoveryOfFace))
        if not len(cell):
            return promised, Terms(cell=cell, times=np.empty(0), weights=np.empty(0))
        rates, end = self.rates[cell // bonds], self.maturity.reshape(-1, 1)[cell]
        times, weights = time_nodes(end, np.hstack([rates.knots[:, 0], knots[cell // bonds]]))
        weights = weights * rates.forward_rate(times)
        times, weights = np.hstack([times, end]), np.hstack([weights, np.ones_like(end)])
        return promised, _terms(cell, times, FACE * weights * rates.discount(times))

    def loss_shares(self, recovery: Floats) -> tuple[Floats, Floats]:
        """What multiplies each of `losses` in the riskless price less the price."""
        lost = 1 - recovery if self.scheme is RecoveryOfTreasury else np.ones_like(recovery)
        return lost, -recovery


def issues_of(
    bonds: Bond,
    *,
    live: Bools,
    today: Dates | None,
    prices: Floats,
    maturities: Any,
    clean: bool,
    rates: Rates,
    recovery: FixedFraction,
) -> Issues:
    """Resolve `bonds`, which are those at the true places of `live`."""
    rates, fraction = as_column(rates), fraction_of(recovery)
    schedule, curve = schedule_of(bonds, today), rates[np.nonzero(live)[0]]
    interest = FACE * interest_of(bonds, schedule, curve)
    amounts = interest + FACE * schedule.principal
    accrued = clean * accrued_interest(schedule, interest)
    values = amounts * curve.discount(schedule.ends) if live.any() else amounts
    dirty = prices[live] + accrued
    spread, duration = flat_spread(values, schedule.ends, dirty)

    riskless = scattered(values.sum(axis=1), live)
    of_face = isinstance(recovery, RecoveryOfFace)
    recovered = fraction[:, None] * (FACE if of_face else riskless)
    paid = scattered(dirty, live)
    # Recovery of face can be worth more than a long bond with a low coupon.
    above = (paid > riskless * (1 + 1e-12)) & ~(of_face & (paid < recovered))
    usable = live & ~above
    spread = scattered(spread, live)
    level = np.maximum(_median(np.abs(spread), usable), _LEAST_SPREAD)
    remarks = {
        "priced above its riskless value and left out": above,
        "matured and left out": ~live & ~np.isnan(prices),
        "priced below its recovery": (paid < recovered)
        & (of_face or not paid_at_default(recovery)),
    }
    return Issues(
        rates=rates,
        scheme=type(recovery),
        recovery=fraction,
        quoted=prices,
        usable=usable,
        maturity=np.nan_to_num(scattered(schedule.maturity[:, 0], live)),
        accrued=scattered(accrued, live),
        riskless=riskless - scattered(accrued, live),
        spread=spread,
        level=level,
        # A short bond's price is no more exact than others, so its spread counts for less.
        scale=paid * np.minimum(level[:, None] * scattered(np.maximum(duration, 1), live), 1),
        payments=_terms(np.flatnonzero(live), schedule.ends, amounts),
        notes=_notes(remarks, maturities),
    )


def _terms(cell: Ints, times: Floats, weights: Floats) -> Terms:
    counted = weights != 0
    return Terms(cell=cell[np.nonzero(counted)[0]], times=times[counted], weights=weights[counted])


def _median(values: Floats, counted: Bools) -> Floats:
    """The lower median of each row's counted values; 0 for a row with none."""
    ordered = np.sort(np.where(counted, values, np.inf), axis=1)
    counts = counted.sum(axis=1)
    middle = np.arange(values.shape[1]) == (counts[:, None] - 1) // 2
    return np.sum(ordered, axis=1, where=middle)


def _notes(remarks: dict[str, Bools], maturities: Any) -> Texts:
    notes = np.full(len(maturities), "", dtype=object)
    for remark, applies in remarks.items():
        for row in np.flatnonzero(applies.any(axis=1)):
            named = maturities[row, applies[row]].astype(np.str_).tolist()
            more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
            which = "the bond" if len(named) == 1 else "each of the bonds"
            note = f"{which} maturing {', '.join(named[:_MOST_NAMED])}{more} is {remark}"
            notes[row] = f"{notes[row]}; {note}" if notes[row] else note
    return notes
