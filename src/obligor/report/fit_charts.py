"""The charts of fitted names: quotes against the models, term structures and history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from obligor.calibration import tables
from obligor.calibration.results import Fit
from obligor.calibration.routines import FAILED
from obligor.market.dates import split_terms, term_years, year_fraction
from obligor.numerics.distinct import Directory
from obligor.numerics.kinds import Floats, Ints, Texts
from obligor.numerics.table import Table
from obligor.report.charts import Chart, Series
from obligor.report.model_charts import USUAL_HORIZON, Drawn, jump_charts, term_charts
from obligor.report.style import OBSERVED, model_style

UNNAMED = "(no name)"
MOST_HISTORY_POINTS = 200_000

_LONGEST_HORIZON = 30.0


def entry_labels(fit: Fit) -> Texts:
    """Each entry's name. Entries that share a name and a date are told apart by number."""
    keys = tables.keys(fit.quotes)
    seen: dict[tuple[str, Any], int] = {}
    labels = []
    for key in zip(keys["name"].tolist(), keys["date"].tolist(), strict=True):
        count = seen[key] = seen.get(key, 0) + 1
        labels.append((key[0] or UNNAMED) + (f" #{count}" if count > 1 else ""))
    return np.array(labels, dtype=object)


@dataclass(frozen=True, eq=False)
class Shown:
    """The part of one model's fit that concerns the `names` on a page."""

    label: str
    whole: Fit
    names: Sequence[str]

    @cached_property
    def entries(self) -> Table:
        """The `row` and `date` of each entry shown, by `owner` (its name's place), then date."""
        owners = Directory(self.names).places(entry_labels(self.whole))
        dates = tables.keys(self.whole.quotes)["date"]
        rows = np.lexsort((dates, owners))
        rows = rows[owners[rows] >= 0]
        return Table({"row": rows, "owner": owners[rows], "date": dates[rows]})

    @cached_property
    def last(self) -> Table:
        """The last of `entries` for each name."""
        return self.entries.take(np.diff(self.entries["owner"], append=-1) != 0)

    @cached_property
    def latest(self) -> Fit:
        """The fit at `last`, with each name replaced by its place, so that its tables give that."""
        fit = self.at(self.last["row"])
        return replace(fit, quotes=replace(fit.quotes, name=self.last["owner"].astype(np.str_)))

    @cached_property
    def residuals(self) -> Table:
        return with_owners(self.latest.residual_table())

    @cached_property
    def drawn(self) -> Drawn:
        """The names that were fitted on their last date."""
        fitted = self.latest.status != FAILED
        return Drawn(
            label=self.label,
            style=model_style(self.label),
            model=self.latest.model[fitted],
            owners=self.last["owner"][fitted],
        )

    def at(self, rows: Ints) -> Fit:
        fit = self.whole if self.whole.shape else self.whole[None]
        return fit[np.unravel_index(rows, fit.shape)]


def shown_fits(fits: Mapping[str, Fit], names: Sequence[str]) -> list[Shown]:
    every = (Shown(label, fit, names) for label, fit in fits.items())
    return [shown for shown in every if len(shown.entries)]


def with_owners(table: Table) -> Table:
    """A table of `Shown.latest`, with the place of each row's name."""
    return table.beside({"owner": table["name"].astype(np.int64)})


def fit_charts(fits: Sequence[Shown], horizon: float | None = None) -> list[Chart]:
    """Every chart that these fits allow, each holding all of their names."""
    if not fits:
        return []
    quotes = _quote_charts(fits)
    longest = max((chart.series[-1].x.max(initial=0) for chart in quotes), default=0)
    horizon = horizon or float(np.clip(np.round(longest), USUAL_HORIZON, _LONGEST_HORIZON))
    models = [shown.drawn for shown in fits if len(shown.drawn.owners)]
    return [*quotes, *term_charts(models, horizon), *_history_charts(fits), *jump_charts(models)]


def _quote_charts(fits: Sequence[Shown]) -> list[Chart]:
    def series(shown: Shown, term: str, column: str, **settings: Any) -> Series:
        table = shown.residuals
        table = table.take(table[term] != "")
        years = _years(table[term], table["date"])
        order = np.lexsort((years, table["owner"]))
        given: dict[str, Any] = {"label": shown.label, "style": model_style(shown.label)} | settings
        return Series(x=years[order], y=table[column][order], owners=table["owner"][order], **given)

    charts = []
    # Bonds differ in coupon, so no line joins their prices.
    for term, unit, axis, form in (
        ("tenor", "bp", "CDS spread (bp)", "line"),
        ("maturity", "price", "Bond price (per 100 of face)", "rings"),
    ):
        if having := [shown for shown in fits if term in shown.residuals.columns]:
            quoted = series(
                having[0], term, f"quote_{unit}", label="quotes", style=OBSERVED, form="dots"
            )
            fitted = [series(shown, term, f"model_{unit}", form=form) for shown in having]
            charts.append(
                Chart(
                    title="Quotes and models",
                    x="Maturity (years)",
                    y=axis,
                    series=[*fitted, quoted],
                    reaches=100.0 if unit == "price" else 0.0,
                )
            )
    return charts


def _years(terms: Texts, dates: Any) -> Floats:
    """The time to maturities written as years, tenors or dates."""
    try:
        return terms.astype(np.float64)
    except ValueError:
        due = split_terms(terms)[2]
    return np.where(np.isnat(due), term_years(terms), year_fraction(dates, due))


def _history_charts(fits: Sequence[Shown]) -> list[Chart]:
    # Equity tells of the year or so to the debt's maturity; the five-year CDS is the benchmark.
    from_equity = "measure" in fits[0].residuals.columns
    horizon = 1.0 if from_equity else 5.0
    series, notes = [], []
    for shown in fits:
        daily = hasattr(shown.whole.quotes, "implied_assets")
        if not (len(shown.drawn.owners) if daily else len(shown.entries) > len(shown.last)):
            continue
        points = _daily_assets(shown) if daily else shown.entries
        every = -(-len(points) * len(fits) // MOST_HISTORY_POINTS)
        to_end = np.searchsorted(points["owner"], points["owner"], "right") - np.arange(len(points))
        points = points.take((to_end - 1) % every == 0)
        if daily:
            model = replace(shown.drawn.model[points["row"]], assets=points["assets"])
            notes.append("From each day's implied assets and debt, at the fitted volatility.")
        else:
            model = shown.at(points["row"]).model
        if every > 1:
            notes.append(f"Summarised: one date in {every:,} is drawn.")
        series.append(
            Series(
                label=shown.label,
                style=model_style(shown.label),
                x=points["date"],
                y=100 * model.default_probability(horizon),
                owners=points["owner"],
                form="line" if len(points) > 40 * len(shown.last) else "line and dots",
            )
        )
    if not series:
        return []
    axis = f"{horizon:g}-year default probability (%)"
    title = "Default probability through time"
    return [
        Chart(title=title, x="Date", y=axis, series=series, note=" ".join(dict.fromkeys(notes)))
    ]


def _daily_assets(shown: Shown) -> Table:
    """For one fit to a whole history: each day's assets, scaled to the debt of the last day."""
    fit: Any = shown.latest[shown.latest.status != FAILED]
    assets = fit.quotes.implied_assets(fit.model)
    known = np.isfinite(assets) & (assets > 0)
    rows, days = np.nonzero(known)
    debt = np.broadcast_to(fit.quotes.debt, assets.shape)[known]
    last_debt = debt[np.searchsorted(rows, rows, side="right") - 1]
    return Table(
        {
            "row": rows,
            "owner": shown.drawn.owners[rows],
            "date": fit.quotes.dates[days],
            "assets": assets[known] * last_debt / debt,
        }
    )
