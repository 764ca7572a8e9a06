"""The market value of firms' equity from day to day, whole or in rolling windows."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from obligor.calibration.equity.firms import Given
from obligor.calibration.equity.snapshot import measure_table
from obligor.calibration.equity.solvers import invert_each
from obligor.calibration.equity.spans import Spans, is_step
from obligor.calibration.quotes import Quotes, Targets
from obligor.calibration.routines import routine_for
from obligor.market.dates import DAYS_A_YEAR, Dates, Day, days_between
from obligor.market.rates import Rates
from obligor.models.structural.claims import rows_of
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import COUNT, MAX_YEARS, Bools, Floats, Ints, Kind, Number, require
from obligor.numerics.table import Estimate, Table
from obligor.numerics.values import Value, flattened, parameters

FEWEST_PRICES = 5
_BY_DATE = ("equity", "debt", "maturity", "rate")
# The days from one trading day to the next, over a weekend and a holiday.
_LONG_WEEKEND = 4


class EquitySeries(Quotes):
    """Base of the quotes in which each entry is a run of one firm's days."""

    def _spans(self) -> Spans:
        raise NotImplementedError

    def _targets(self, rates: Rates) -> Targets:
        raise InputError(
            "a history of equity is fitted alone, by Merton or BlackCox. With other models or "
            "other quotes, use an EquitySnapshot."
        )

    def _residual_table(self, fitted: Floats) -> tuple[Ints, Table]:
        spans = self._spans()
        return measure_table(spans.last(spans.equity)[:, None], fitted)


@dataclass(frozen=True, kw_only=True)
class EquityHistory(EquitySeries):
    """The market value of `equity` on `dates`, which run along its last axis.

    `debt`, its `maturity` in years from each date, and the riskless `rate` (by default, that of
    the fit) may each be one number, one a firm, or one a date. A day on which any is NaN is passed
    over. With daily dates each trading day is 1/`trading_days` of a year; None keeps ACT/365F.
    """

    dates: Annotated[Dates, Day(axes=1, per_name=False)]
    equity: Annotated[Floats, Number(at_least=0, missing=True, axes=1)]
    debt: Annotated[Floats, Number(at_least=0, missing=True, axes=1)]
    maturity: Annotated[Floats, Number(above=0, at_most=MAX_YEARS, missing=True, axes=1)] = 1.0
    rate: Annotated[Floats, Number(missing=True, axes=1)] | None = None
    trading_days: Annotated[Floats, Number(at_least=1, at_most=366, per_name=False)] | None = 252.0

    def __post_init__(self) -> None:
        figures = Number(missing=True, axes=1)
        *firms, days = figures.convert("equity", self.equity).shape
        for name in _BY_DATE[1:]:
            given = getattr(self, name)
            if firms and given is not None and figures.convert(name, given).shape == tuple(firms):
                if firms[-1] == days > 1:
                    raise InputError(
                        f"{name} could be by firm or by date, as there are {days} of each: give it "
                        f"the shape ({days}, 1) or (1, {days})"
                    )
                vars(self)[name] = figures.convert(name, given)[..., None]
        super().__post_init__()

    def _check(self) -> None:
        days = len(self.dates)
        if days < FEWEST_PRICES:
            raise InputError(f"dates must hold at least {FEWEST_PRICES} days, not {days}")
        require(self.dates[1:] > self.dates[:-1], "dates", self.dates[1:], "increasing")
        for name in _BY_DATE:
            series = getattr(self, name)
            if series is not None and series.shape[-1] not in (
                days,
                days if name == "equity" else 1,
            ):
                raise InputError(
                    f"{name} must have one entry for each of the {days} dates along its last axis, "
                    f"not the shape {series.shape}"
                )

    @property
    def date(self) -> Dates:
        """Each firm's last usable day."""
        return self.dates[-1 - np.argmax(self._usable()[:, ::-1], axis=1).reshape(self.shape)]

    @property
    def clock(self) -> str:
        """How the time between prices is counted."""
        if self._counts_trading_days():
            return f"each trading day counts as 1/{self.trading_days:g} of a year"
        return "the time between prices is counted in calendar days (ACT/365F)"

    def rolling(self, window: int, *, step: int = 1) -> "RollingEquity":
        """One entry for each run of `window` prices, dated by its last, along a single axis.

        Every `step`-th run is kept, counting back from each firm's latest. A firm with too few
        prices keeps one entry, which fails.
        """
        window = int(
            Number(at_least=FEWEST_PRICES, whole=True, per_name=False).convert("window", window)
        )
        usable = self._usable()
        seen = np.cumsum(usable, axis=1)
        if seen.max() < window:
            raise InputError(f"window must be at most the {seen.max()} prices held, not {window}")
        ends = (
            usable & (seen >= window) & ((seen[:, -1:] - seen) % COUNT.convert("step", step) == 0)
        )
        ends[np.arange(len(ends)), np.searchsorted(self.dates, np.ravel(self.date))] = True
        firm, day = np.nonzero(ends)
        return RollingEquity(
            history=self,
            firm=firm,
            count=seen[firm, day],
            date=self.dates[day],
            window=window,
            name=np.ravel(self.name)[firm],
            assumptions=self.assumptions,
        )

    def implied_assets(self, model: Any) -> Floats:
        """The assets on each date under a fitted `model`, with one entry a firm; NaN if unknown.

        The barrier keeps the ratio to the debt that it has on the firm's last day.
        """
        if routine_for(type(model), EquityHistory) is None:
            raise InputError(
                f"model must be a fitted Merton, MertonJumps or BlackCox, not {model!r:.60}"
            )
        if model.shape != self.shape or isinstance(model.rate, Value):
            raise InputError(
                f"model must have a constant rate and the history's shape {self.shape}"
            )
        known = {name: x[:, None] for name, x in parameters(flattened(model)).items()}
        known |= {name: self._series(name) for name in _BY_DATE if getattr(self, name) is not None}
        if "barrier" in known:
            spans = self._spans()
            last = spans.last(spans.debt)[:, None]
            known["barrier"] = known["barrier"] * known["debt"] / np.where(last > 0, last, np.nan)
        equity, volatility, _ = (known.pop(name) for name in ("equity", "volatility", "assets"))
        given, x = Given(**known), np.empty(equity.shape)
        with np.errstate(all="ignore"):
            std = volatility * np.sqrt(given.maturity)
            invert_each(rows_of(*given.terms, equity / given.unit, std), x.reshape(-1))
        return given.assets(x).reshape(*self.shape, -1)

    def asset_correlation(self, model: Any) -> Estimate:
        """The correlation of each pair of firms' implied asset returns, with its standard error.

        A pair uses the returns between neighbouring dates that both have, and is NaN with fewer
        than four. If firms miss different days, the matrix need not be positive semidefinite.
        """
        log_assets = np.log(self.implied_assets(model)).reshape(-1, len(self.dates))
        returns, step = np.diff(log_assets), np.diff(self._times())
        with np.errstate(all="ignore"):
            known = 1.0 * ~(np.isnan(returns) | is_step(np.diff(np.log(self._series("debt")))))
            returns = known * np.nan_to_num(returns)
            # Entry (i, j) of each sum is over the days that firm i shares with firm j.
            count, years, total = known @ known.T, (known * step) @ known.T, returns @ known.T
            variance = (returns**2 / step) @ known.T - total**2 / years
            covariance = (returns / step) @ returns.T - total * total.T / years
            value = np.where(count > 3, covariance / np.sqrt(variance * variance.T), np.nan)
            value = np.clip((value + value.T) / 2, -1, 1)
            np.fill_diagonal(value, np.sign(value.diagonal()))
            return Estimate(value=value, standard_error=(1 - value**2) / np.sqrt(count - 1))

    def _spans(self) -> Spans:
        usable = self._usable()
        stop = np.cumsum(usable.sum(axis=1))
        series: dict[str, Any] = {
            name: None if getattr(self, name) is None else self._series(name)[usable]
            for name in _BY_DATE
        }
        time = np.broadcast_to(self._times(), usable.shape)[usable]
        return Spans(time=time, start=np.append(0, stop[:-1]), stop=stop, **series)

    def _series(self, name: str) -> Floats:
        days = len(self.dates)
        return np.broadcast_to(getattr(self, name), (*self.shape, days)).reshape(-1, days)

    def _usable(self) -> Bools:
        total = self.equity + self.debt + self.maturity + (0.0 if self.rate is None else self.rate)
        days = len(self.dates)
        return np.broadcast_to(~np.isnan(total), (*self.shape, days)).reshape(-1, days)

    def _counts_trading_days(self) -> bool:
        """Whether the dates are daily, from a market that closes on some day of the week."""
        days = self.dates.astype(np.int64)
        closes = np.bincount(days % 7, minlength=7).min() < len(days) / 70
        return self.trading_days is not None and closes and np.mean(np.diff(days) == 1) >= 0.5

    def _times(self) -> Floats:
        gap = days_between(self.dates[:-1], self.dates[1:])
        step = gap / DAYS_A_YEAR
        if self.trading_days is not None and self._counts_trading_days():
            step = np.where(gap <= _LONG_WEEKEND, 1 / self.trading_days, step)
        return np.append(0.0, np.cumsum(step))


@dataclass(frozen=True, kw_only=True)
class RollingEquity(EquitySeries):
    """The last `window` of the `count` prices that a `firm` of `history` has up to `date`."""

    history: Annotated[EquityHistory, Kind(per_name=False)]
    firm: Annotated[Ints, Number(at_least=0, whole=True)]
    count: Annotated[Ints, Number(at_least=0, whole=True)]
    date: Annotated[Dates, Day()]
    window: Annotated[Ints, COUNT]

    def _check(self) -> None:
        whole = spans_of(self.history)
        require(self.firm < len(whole.stop), "firm", self.firm, "one of the history's")
        held = (whole.stop - whole.start)[self.firm]
        require(self.count <= held, "count", self.count, "at most the firm's number of prices")

    @property
    def clock(self) -> str:
        return self.history.clock

    def _spans(self) -> Spans:
        whole = spans_of(self.history)
        stop = whole.start[self.firm] + self.count
        return replace(whole, start=stop - self.window * (self.count >= self.window), stop=stop)


def spans_of(quotes: EquitySeries) -> Spans:
    """The days behind flat quotes."""
    return quotes._spans()
