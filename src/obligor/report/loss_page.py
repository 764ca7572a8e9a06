"""The report of `obligor loss`."""

import contextlib

import numpy as np

from obligor.files.cells.text import counted
from obligor.numerics.errors import InputError
from obligor.numerics.table import Table
from obligor.portfolio.loss.result import LossDistribution
from obligor.report.blocks import Column, Listing, Page, Section, figure, money_decimals
from obligor.report.loss_charts import contribution_chart, largest_first, loss_charts, percent
from obligor.report.page import as_html
from obligor.report.run import Run

MOST_NAMES = 5_000

_MEASURES = {"expected_loss": "Expected loss", "var": "VaR", "es": "Expected shortfall"}


def loss_page(loss: LossDistribution, run: Run) -> str:
    summary, names = loss.table(), loss.contributions()
    decimals = money_decimals(summary["value"])
    measures = [
        _MEASURES[measure] + ("" if np.isnan(level) else f" {percent(level)}")
        for measure, level in zip(summary["measure"], summary["level"], strict=True)
    ]
    columns = [
        Column("Measure", measures),
        Column("Value", summary["value"], decimals),
        Column("Standard error", summary["standard_error"], decimals),
    ]
    charts, listings = [contribution_chart(names)], [_listing(names, "names", decimals)]
    with contextlib.suppress(InputError):  # A book need not have sectors.
        sectors = loss.contributions("sector")
        charts.append(contribution_chart(sectors, "Largest sectors"))
        listings.append(_listing(sectors, "sectors", decimals))
    summarised = (
        f"Summarised: this page lists the {MOST_NAMES:,} largest contributors of "
        f"{len(names):,}. The contributions file has them all."
    )
    page = Page(
        title="Portfolio loss",
        lead=f"The loss from defaults among {counted(len(names), 'name')} within "
        f"{loss.horizon:g} year{'' if loss.horizon == 1 else 's'}, undiscounted. "
        f"Method: {loss.description}.",
        headlines=list(zip(measures, (figure(x, decimals) for x in summary["value"]), strict=True)),
        notices=[summarised] if len(names) > MOST_NAMES else [],
        sections=[
            Section(
                title="Distribution",
                charts=loss_charts(loss),
                listings=[Listing(title="Measures", columns=columns)] if loss.scenarios else [],
            ),
            Section(
                title="Contributors",
                text="A contribution is the mean loss in the scenarios that make up the "
                f"{percent(np.max(loss.level))} shortfall. The contributions add up to it.",
                charts=charts,
                listings=listings,
            ),
        ],
    )
    return as_html(page, run)


def _listing(contributions: Table, key: str, decimals: int) -> Listing:
    total = contributions["es_contribution"].sum() or np.nan
    table = largest_first(contributions).take(slice(MOST_NAMES))
    decimals = max(decimals, money_decimals(table["es_contribution"]))
    columns = [
        Column(table.columns[0].title(), table[table.columns[0]]),
        Column("Expected loss", table["expected_loss"], decimals),
        Column("Shortfall", table["es_contribution"], decimals),
        Column("Share (%)", 100 * table["es_contribution"] / total, 2),
    ]
    if table["es_standard_error"].any():
        columns.insert(3, Column("Std error", table["es_standard_error"], decimals))
    return Listing(key=key, title=key.title(), columns=columns)
