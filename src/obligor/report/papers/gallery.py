"""Every exhibit computed, and the page that sets each beside its paper."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from obligor.numerics.chunks import Progress
from obligor.numerics.table import Table
from obligor.report.blocks import Column, Listing, Page, Section, figure
from obligor.report.charts import Chart, Series
from obligor.report.page import as_html
from obligor.report.papers import ahn, chen_panjer, giesecke, jarrow_turnbull, zhou
from obligor.report.papers.exhibit import (
    NEAR,
    YEARS,
    Check,
    Exhibit,
    Figures,
    decimals_of,
    rounds_to,
)
from obligor.report.run import Run
from obligor.report.style import OBSERVED, nth_style

EXHIBITS = [
    exhibit
    for paper in (zhou, giesecke, ahn, jarrow_turnbull, chen_panjer)
    for exhibit in paper.EXHIBITS
]


@dataclass(frozen=True, eq=False)
class Computed:
    exhibit: Exhibit
    figures: Figures

    def table(self) -> Table:
        """Each outside number beside ours."""
        checks = self.exhibit.checks
        ours = [check.read(self.figures) for check in checks]
        return Table(
            {
                "exhibit": self.exhibit.title,
                "figure": np.array([_label(check) for check in checks], dtype=np.str_),
                "paper": [float(check.paper or "nan") for check in checks],
                "independent": [float(check.independent or "nan") for check in checks],
                "obligor": ours,
                "difference": np.array(list(map(_difference, checks, ours)), dtype=np.str_),
            }
        )

    def departures(self) -> Table:
        """The rows of `table` that are not near the paper's number."""
        apart = [check.departs(check.read(self.figures)) for check in self.exhibit.checks]
        return self.table().take(np.array(apart, dtype=bool))


def computed(progress: Progress | None = None) -> list[Computed]:
    results = []
    for exhibit in EXHIBITS:
        results.append(Computed(exhibit, exhibit.compute()))
        if progress is not None:
            progress(len(results), len(EXHIBITS))
    return results


def papers_page(results: Sequence[Computed], run: Run) -> str:
    pairs = [(c, c.read(result.figures)) for result in results for c in result.exhibit.checks]
    published = [not check.departs(ours) for check, ours in pairs if check.paper]
    independent = [rounds_to(ours, check.independent) for check, ours in pairs if check.independent]
    page = Page(
        title="The papers, redrawn",
        lead="Each figure and table is recomputed by a short function that you can copy. Beside "
        "Obligor's number stand the paper's, where it prints one, and one found by an independent "
        "method, where there is one.",
        headlines=[
            ("Exhibits", str(len(results))),
            (f"Published numbers met, to rounding or {NEAR:.1%}", _share(published)),
            ("Independent numbers met, to the digits shown", _share(independent)),
        ],
        sections=[_section(result) for result in results],
    )
    return as_html(page, run)


def _share(met: list[bool]) -> str:
    return f"{sum(met)} of {len(met)}"


def _label(check: Check) -> str:
    return check.label if check.at is None else f"{check.label}, {check.at:g}y"


def _difference(check: Check, ours: float) -> str:
    """One line on how `ours` compares."""
    if check.independent and not rounds_to(ours, check.independent):
        return f"Differs from the independent number by {ours - float(check.independent):.1e}."
    if not check.paper or rounds_to(ours, check.paper):
        return "Agrees."
    ratio = ours / float(check.paper)
    size = f"{ratio:.1f} times the paper's" if ratio > 2 else f"{100 * (ratio - 1):+.2g}%"
    return f"{size.replace('-', '−')}. {check.why}" if check.why else size.replace("-", "−")


def _section(result: Computed) -> Section:
    exhibit, table = result.exhibit, result.table()
    checks = exhibit.checks

    def printed(texts: list[str]) -> list[str]:
        return [text and figure(float(text), decimals_of(text)) for text in texts]

    ours = [
        figure(x, decimals_of(check.independent or check.paper))
        for check, x in zip(checks, table["obligor"], strict=True)
    ]
    columns = [
        Column("Figure", table["figure"]),
        Column("Paper", printed([check.paper for check in checks]), role="number"),
        Column("Independent", printed([check.independent for check in checks]), role="number"),
        Column("Obligor", ours, role="number"),
        Column("Difference", table["difference"], role="prose"),
    ]
    columns = [column for column in columns if any(column.values)]
    unprinted = (
        ["There is no published number to set beside this figure."]
        if not any(c.paper for c in checks)
        else []
    )
    return Section(
        title=exhibit.title,
        text=inspect.getdoc(exhibit.compute) or "",
        charts=[_chart(result)] if exhibit.axis else [],
        listings=[Listing(columns=columns)] if checks else [],
        remarks=[*unprinted, *exhibit.remarks],
        code=exhibit.code,
    )


def _chart(result: Computed) -> Chart:
    years = result.figures[YEARS].astype(np.float64)
    curves = [(label, y) for label, y in result.figures.items() if label != YEARS]
    series = [
        Series(label=label, x=years, y=y, style=nth_style(place))
        for place, (label, y) in enumerate(curves)
    ]
    if printed := [
        (check.at, float(check.paper)) for check in result.exhibit.checks if check.paper
    ]:
        x, y = np.array(printed, dtype=np.float64).T
        series.append(Series(label="paper", x=x, y=y, style=OBSERVED, form="rings"))
    return Chart(title="", x="Maturity (years)", y=result.exhibit.axis, series=series, reaches=None)
