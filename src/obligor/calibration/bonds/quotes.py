"""The prices of each issuer's fixed-rate bonds."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from obligor.calibration.bonds.issues import Issues, issues_of
from obligor.calibration.bonds.targets import bond_targets
from obligor.calibration.quotes import Quotes, Targets
from obligor.instruments.bonds.bond import Bond
from obligor.instruments.bonds.schedule import DAY_COUNTS, Frequency
from obligor.instruments.terms import Moment, is_absent, valuation_date, years_until
from obligor.market.dates import Date
from obligor.market.rates import Rates
from obligor.models.recovery import (
    FixedFraction,
    RecoveryOfFace,
    RecoveryOfMarket,
    RecoveryOfTreasury,
)
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Fraction, Ints, Number, Texts, Word, require
from obligor.numerics.table import Table
from obligor.numerics.values import flattened

_BY_BOND = ("maturities", "coupons", "prices", "frequency", "day_count")


@dataclass(frozen=True, kw_only=True)
class BondQuotes(Quotes):
    """Prices for 100 of face, with one entry an issuer and date and its bonds along a last axis.

    A NaN price pads that axis. Maturities are dates, tenors or plain years, in any order. Prices
    are `clean` unless said otherwise, and settle on `date`.

    `coupons` are decimals a year; `frequency` and `day_count` are as for `Bond`. `recovery` is a
    fraction of face, a `RecoveryOfTreasury` or a `RecoveryOfMarket`. `name` labels each entry, and
    `assumptions` lists what a reader settled to make these quotes.
    """

    maturities: Annotated[Any, Moment(axes=1, missing=True)]
    prices: Annotated[Floats, Number(above=0, axes=1, missing=True)]
    coupons: Annotated[Floats, Number(at_least=0, below=1, axes=1, missing=True)] = 0.0
    date: Date | None = None
    frequency: Annotated[Ints, Frequency(axes=1)] = 2
    day_count: Annotated[Texts, Word(choices=DAY_COUNTS, axes=1)] = "30/360"
    clean: bool = True
    recovery: Fraction | RecoveryOfFace | RecoveryOfTreasury | RecoveryOfMarket = 0.4

    def __post_init__(self) -> None:
        vars(self)["day_count"] = np.atleast_1d(self.day_count)
        super().__post_init__()

    def _check(self) -> None:
        bonds = self.prices.shape[-1]
        if not bonds:
            raise InputError("prices must hold at least one bond")
        for name in _BY_BOND:
            given = getattr(self, name).shape[-1]
            if given != bonds and (given != 1 or name == "maturities"):
                raise InputError(
                    f"{name} must have one entry for each of the {bonds} prices along its last "
                    f"axis, not {given}"
                )
        unpriced = np.isnan(self.prices)
        for name in ("maturities", "coupons"):
            given = getattr(self, name)
            require(unpriced | ~is_absent(given), name, given, "given for every price")

    def _targets(self, rates: Rates) -> Targets:
        return bond_targets(resolved(self, rates))

    def _residual_table(self, fitted: Floats) -> tuple[Ints, Table]:
        maturities, coupons, prices, _, _ = _by_bond(self)
        quoted = ~np.isnan(prices)
        columns = {
            "maturity": maturities[quoted].astype(np.str_),
            "coupon": coupons[quoted],
            "quote_price": prices[quoted],
            "model_price": fitted[quoted],
        }
        return np.nonzero(quoted)[0], Table(columns)


def resolved(quotes: BondQuotes, rates: Rates) -> Issues:
    """The payments of the bonds of flat quotes, given flat rates with one row an issuer."""
    maturities, coupons, prices, frequency, day_count = _by_bond(quotes)
    today = valuation_date(rates) if quotes.date is None else quotes.date
    quoted = ~np.isnan(prices)
    issuer = np.nonzero(quoted)[0]
    live = quoted.copy()
    live[quoted] = years_until("maturities", maturities[quoted], _pick(today, issuer)) > 1e-6
    given = quotes.recovery
    scheme = given if isinstance(given, FixedFraction) else RecoveryOfFace(given)
    bonds = Bond(
        maturity=maturities[live],
        coupon=coupons[live],
        frequency=frequency[live],
        day_count=day_count[live],
    )
    return issues_of(
        bonds,
        live=live,
        today=_pick(today, np.nonzero(live)[0]),
        prices=prices,
        maturities=maturities,
        clean=quotes.clean,
        rates=rates,
        recovery=flattened(scheme, quotes.shape),
    )


def _pick(today: Any, rows: Ints) -> Any:
    return None if today is None else today[rows]


def _by_bond(quotes: BondQuotes) -> list[Any]:
    shape = (*quotes.shape, quotes.prices.shape[-1])
    return [np.broadcast_to(getattr(quotes, name), shape) for name in _BY_BOND]
