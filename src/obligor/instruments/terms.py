"""Terms that bonds, options and swaps share: a size, a side, and days given in several ways."""

from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np

from obligor.instruments.pricing import Contract
from obligor.market.dates import Dates, Term, add_term, split_terms, term_years, year_fraction
from obligor.market.rates import Rates
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import MAX_YEARS, Bools, Floats, Kind, NonNegative, Number, Texts, Word

FACE = 100.0
"""Bond prices are quoted for this much face."""


@dataclass(frozen=True, kw_only=True)
class Moment(Kind):
    """Dates, tenors such as "5Y", or plain years. With `missing`, NaN, NaT and "" are no day."""

    missing: bool = False

    def convert(self, name: str, value: Any) -> Any:
        try:
            given = np.asarray(value)
        except ValueError:
            raise InputError(f"{name} must be a regular array, not {value!r:.80}") from None
        if given.dtype.kind in "iuf":
            years = Number(at_least=0, at_most=MAX_YEARS, missing=self.missing, axes=self.axes)
            return years.convert(name, given)
        given = given if given.dtype.kind == "M" else given.astype(np.str_)
        absent = self.missing & is_absent(given)
        terms = Term(dates=True).convert(name, given[~absent])
        moments = np.full(given.shape, "NaT" if terms.dtype.kind == "M" else "", terms.dtype)
        moments[~absent] = terms
        return np.atleast_1d(moments) if self.axes else moments


When: TypeAlias = Annotated[Dates | Texts | Floats, Moment()]
MaybeWhen: TypeAlias = Annotated[Dates | Texts | Floats, Moment(missing=True)]
MaybePrice: TypeAlias = Annotated[Floats, Number(above=0, missing=True)]
MaybeRate: TypeAlias = Annotated[Floats, Number(missing=True)]
Right: TypeAlias = Annotated[Texts, Word(choices=("call", "put"))]


@dataclass(frozen=True, kw_only=True)
class Position(Contract):
    """A contract held in some size. Its value is to the buyer, or the opposite if sold."""

    notional: NonNegative = 1.0
    side: Annotated[Texts, Word(choices=("buy", "sell"))] = "buy"


def size_of(position: Position) -> Floats:
    """The notional, negative if sold."""
    return np.where(position.side == "buy", position.notional, -position.notional)


def is_absent(moments: Any) -> Bools:
    if moments.dtype.kind == "U":
        return np.isin(moments, ("", "None", "NaT", "nan"))
    return np.isnan(moments)


def valuation_date(rates: Rates) -> Dates | None:
    """The date of each of `rates`, or None if they have none."""
    date = getattr(rates, "date", None)
    return None if date is None else np.broadcast_to(date, rates.shape)


def as_dates(name: str, moments: Any, start: Dates) -> Dates:
    """Dates or tenors as dates, the tenors counted from `start`; NaT where there is none."""
    if moments.dtype.kind == "f":
        raise InputError(f"{name} must be a date or a tenor, as the maturity is, not plain years")
    if moments.dtype.kind == "M":
        return moments
    absent = is_absent(moments)
    return np.where(
        absent, np.datetime64("NaT", "D"), add_term(start, np.where(absent, "0D", moments))
    )


def years_until(name: str, moments: Any, today: Dates | None) -> Floats:
    """The time to each moment; NaN where there is none. With no date, 12 months make a year."""
    if moments.dtype.kind == "f":
        return moments
    absent = is_absent(moments)
    if today is not None:
        return np.where(absent, np.nan, year_fraction(today, as_dates(name, moments, today)))
    if not np.isnat(split_terms(moments[~absent])[2]).all():
        raise InputError(
            f"{name} is a date, so the rates need one too. Use DiscountCurve.flat(rate, date=...), "
            f"or give {name} in years."
        )
    years = np.full(moments.shape, np.nan)
    years[~absent] = term_years(moments[~absent].astype(np.str_))
    return years


def as_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r:.80}")
    return bool(value)
