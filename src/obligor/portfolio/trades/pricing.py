"""`price_trades`: every trade under every fitted model, with its risk."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from obligor.calibration.results import Fit, Fits
from obligor.numerics.chunks import Progress, check_progress
from obligor.numerics.errors import InputError, caught_warnings, unknown
from obligor.numerics.kinds import Ints, Texts
from obligor.numerics.table import Result, Table
from obligor.portfolio.trades.contracts import batches
from obligor.portfolio.trades.market import Market
from obligor.portfolio.trades.sifting import sifted

MOST_NAMES_REFITTED = 50
"""Risk under a model that is not a hazard curve takes a dozen fits a name, so "auto" stops here."""
_QUALIFIERS = ("tier", "currency", "clause")

_SUMMED = ("value", "cs01", "rate01", "recovery01", "jump_to_default")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Valuation(Result):
    """A book of trades under one or more models."""

    prices: Table
    """A row for each trade and model that gave it a value."""
    status: Table
    """A row for each trade and model: "ok", "warning" or "failed", and the reason."""
    assumptions: tuple[str, ...]
    _trade: Ints

    def table(self) -> Table:
        return self.prices

    def totals(self) -> Table:
        """Value and risk by name and model. A sum that would lack some trades is NaN."""
        prices = self.prices
        names, models = (
            np.unique(prices[key], return_inverse=True)[1] for key in ("name", "model")
        )
        key = names * (models.max(initial=0) + 1) + models
        _, first, group, count = np.unique(key, True, True, True)
        summed = [c for c in prices.columns if c in _SUMMED or c.startswith("cs01_")]
        sums = {column: np.bincount(group, prices[column]) for column in summed}
        return Table(
            {key: prices[key][first] for key in ("name", "model")} | {"trades": count} | sums
        )

    def ranges(self) -> Table:
        """Each trade's lowest and highest value over the models: the model risk."""
        _, first, count = np.unique(self._trade, return_index=True, return_counts=True)
        low, high = (
            ends.reduceat(self.prices["value"], first) for ends in (np.minimum, np.maximum)
        )
        keys = {key: self.prices[key][first] for key in ("id", "name")}
        return Table(keys | {"low": low, "high": high, "range": high - low, "models": count})

    def __repr__(self) -> str:
        return repr(self.prices)


def trade_places(valuation: Valuation) -> Ints:
    """For each row of `prices`, the trade's place in the book."""
    return valuation._trade


def price_trades(
    trades: Table | Mapping[str, Any],
    fit: Fit | Fits,
    *,
    risk: str = "auto",
    progress: Progress | None = None,
) -> Valuation:
    """Value the trades that `read_trades` gives, each on the last date fitted for its name.

    A trade that cannot be valued gets a status and a reason, and the others go on. `risk` is
    "all", "none" or "auto", with which a book on over 50 names has it under hazard curves alone.
    """
    check_progress(progress)
    if risk not in ("auto", "all", "none"):
        raise unknown("risk", risk, ("auto", "all", "none"))
    if not isinstance(fit, Fit | Fits):
        raise InputError(f"fit must be what ob.fit or ob.load gives, not {fit!r:.60}")
    fits, book = Fits([fit]) if isinstance(fit, Fit) else fit, _book(trades)
    book = _on_fitted_curves(book, next(iter(fits.values())).quotes.name)
    groups, few = list(batches(book)), len(np.unique(book["name"])) <= MOST_NAMES_REFITTED
    parts, statuses, assumptions, done = [], [], [], 0
    for model, fitted in fits.items():
        market, reasons = Market(fitted.latest()), np.full(len(book), "", dtype=object)
        status = np.full(len(book), "failed", dtype=object)
        with_risk = risk == "all" or (risk == "auto" and (few or model == "hazard"))
        if risk == "auto" and not with_risk:
            assumptions.append(
                f"Risk under {model} is slow for a book this large, so it is left out. "
                'To find it, give --risk all (in Python, risk="all").'
            )

        def attempt(
            rows: Ints, market: Market = market, full: bool = with_risk
        ) -> tuple[Table, str]:
            with caught_warnings() as caught:
                return market.value(book.take(rows), with_risk=full), "; ".join(
                    dict.fromkeys(caught)
                )

        for group in groups:
            for rows, (figures, warning) in sifted(group, attempt, reasons):
                status[rows], reasons[rows] = "warning" if warning else "ok", warning
                parts.append(Table({"trade": rows, "model": model}).beside(figures))
            done += 1
            if progress is not None:
                progress(done, len(groups) * len(fits))
        keys = {"id": book["id"], "name": book["name"], "model": model}
        statuses.append(Table(keys | {"status": status, "reason": reasons}))
    prices, trade = _in_order(book, parts)
    by_trade = np.arange(len(fits) * len(book)).reshape(len(fits), -1).T.ravel()
    status_table = Table.stack(statuses).take(by_trade)
    return Valuation(
        prices=prices, status=status_table, assumptions=tuple(assumptions), _trade=trade
    )


def _book(trades: Any) -> Table:
    """The trades with an id, a type and a name, and with all text as text."""
    if not isinstance(trades, Table | Mapping):
        raise InputError(f"trades must be what ob.read_trades gives, not {trades!r:.60}")
    given = trades if isinstance(trades, Table) else Table(trades)
    if not len(given):
        raise InputError("there is no trade to price")
    usual = Table({"id": np.arange(1, len(given) + 1).astype(str), "type": "cds", "name": ""})
    texts = {c: given[c].astype(np.str_) for c in given.columns if given[c].dtype.kind == "O"}
    return usual.beside(given).beside(texts)


def _on_fitted_curves(book: Table, fitted: Texts) -> Table:
    """The trades, each name followed by as much of its tier, currency and clause as in the fit."""
    given = [column for column in _QUALIFIERS if column in book.columns]
    if not given:
        return book
    known = {name.casefold(): name for name in np.unique(fitted).tolist()}

    @cache
    def curve(name: str, *qualifiers: str) -> str:
        sizes = range(len(qualifiers), 0, -1)
        tried = (" ".join((name, *some)) for n in sizes for some in combinations(qualifiers, n))
        return next((known[key] for key in map(str.casefold, tried) if key in known), name)

    names = list(map(curve, *(book[column].astype(str).tolist() for column in ("name", *given))))
    rest = {column: book[column] for column in book.columns if column not in given}
    return Table(rest | {"name": np.array(names)})


def _in_order(book: Table, parts: list[Table]) -> tuple[Table, Ints]:
    """The figures in the order of the book, after the columns that say what each trade is."""
    empty = Table({"trade": np.empty(0, np.int64), "model": "", "value": np.nan})
    figures = Table.stack([empty, *parts])
    figures = figures.take(np.argsort(figures["trade"], kind="stable"))
    trade = figures["trade"]
    columns = {"id": book["id"][trade], "name": book["name"][trade]}
    columns |= {name: figures[name] for name in ("model", "value")}
    columns |= {name: book[name][trade] for name in ("type", "maturity") if name in book.columns}
    rest = {name: figures[name] for name in figures.columns if name not in (*columns, "trade")}
    # Files show spreads in basis points.
    for name, figure in rest.items():
        in_bp = name.endswith(("spread", "spread_standard_error", "basis", "margin"))
        columns[f"{name}_bp" if in_bp else name] = 1e4 * figure if in_bp else figure
    return Table(columns), trade
