"""`obligor loss`: a book of positions in, its loss distribution out."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from obligor.cli import reading
from obligor.cli.options import DEFAULT_OUT, NoReport, Out, Scheduler
from obligor.cli.runs import this_run
from obligor.cli.screen import finish, progress_bar, say, show_list, show_table
from obligor.numerics.errors import InputError

if TYPE_CHECKING:
    from obligor.numerics.table import Table
    from obligor.portfolio.loss.result import LossDistribution

_POINTS_WRITTEN = 101
_WHAT_COUNTS = "Only defaults count as losses. They are in the book's money, and not discounted."


def _text(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def loss(
    context: typer.Context,
    book: Annotated[
        str, typer.Argument(metavar="BOOK", help="Positions, one a row; - for standard input.")
    ],
    fit: Annotated[Path | None, _text("DIR", "A saved fit, for the names with no pd.")] = None,
    model: Annotated[
        str | None, _text("NAME", "The model of the fit to use. [default: its first]")
    ] = None,
    ratings: Annotated[
        str | None,
        _text("FILE", "A transition matrix or cumulative default table, for rated names."),
    ] = None,
    horizon: Annotated[str, _text("YEARS", "The time within which defaults count.")] = "1",
    level: Annotated[str, _text("PERCENT", "Confidence levels, with commas between.")] = "99,99.9",
    correlation: Annotated[
        str | None,
        _text("0.2", "One asset correlation for all. [default: the book's, else Basel's]"),
    ] = None,
    copula: Annotated[
        str,
        _text("NAME", "gaussian, student, clayton, gumbel, or survival- and either of those two."),
    ] = "gaussian",
    degrees: Annotated[
        float | None, _text("NUMBER", "The student copula's degrees of freedom. [default: 4]")
    ] = None,
    theta: Annotated[
        float | None, _text("NUMBER", "For clayton or gumbel. [default: from the correlation]")
    ] = None,
    method: Annotated[
        str, _text("NAME", "auto, recursion, large-pool, importance-sampling or simulation.")
    ] = "auto",
    scenarios: Annotated[
        int | None, _text("N", "Simulate this many scenarios. [default: 100000 if it simulates]")
    ] = None,
    seed: Annotated[int, _text("N", "The seed of the simulation.")] = 0,
    out: Out = DEFAULT_OUT,
    recovery: reading.Recovery = None,
    currency: reading.Currency = None,
    sheet: reading.Sheet = None,
    column: reading.Column = None,
    units: reading.Units = None,
    decimal_mark: reading.DecimalMark = None,
    encoding: reading.Encoding = None,
    format: reading.Format = "csv",
    no_report: NoReport = False,
    scheduler: Scheduler = None,
) -> None:
    """Measure a book's loss from defaults: expected loss, VaR, shortfall and contributions."""
    from obligor.cli.loss_inputs import chosen_copula, usable_book
    from obligor.files import typed
    from obligor.files.books import load_book
    from obligor.files.output import check_folder, write_results
    from obligor.numerics.cluster import connect
    from obligor.numerics.kinds import MAX_YEARS
    from obligor.portfolio.loss.distribution import loss_distribution

    years, levels = typed.years(horizon, "--horizon"), [_level(x) for x in level.split(",")]
    if not 0 < years <= MAX_YEARS:
        raise InputError(f"--horizon must be above 0 and at most {MAX_YEARS:,g}, not {horizon!r}")
    common = None if correlation is None else typed.share(correlation, "--correlation")
    options = reading.read_options(
        recovery=recovery, currency=currency, sheet=sheet, column=column, units=units,
        decimal_mark=decimal_mark, encoding=encoding,
    )  # fmt: skip
    check_folder(out)
    positions = load_book(book, options, blanks=True)
    usable = usable_book(positions, years, fit, model, ratings, options)
    dependence, chosen = chosen_copula(usable, copula, common, degrees, theta)
    settings: dict[str, Any] = {"method": method, "scenarios": scenarios, "seed": seed}
    with connect(scheduler) as executor, progress_bar("Simulating") as progress:
        settings |= {"executor": executor, "progress": progress}
        found = loss_distribution(usable.book, dependence, horizon=years, level=levels, **settings)

    results = {"summary": found.table(), "contributions": found.contributions()}
    if usable.book.sector is not None:
        results["sectors"] = found.contributions("sector")
    results |= {"distribution": _distribution(found), "rejected": usable.rejected}
    assumptions = [*usable.assumptions, *chosen, _WHAT_COUNTS]
    left_out, page = usable.rejected["reason"].tolist(), {}
    if not no_report:
        from obligor.report.loss_page import loss_page

        run = this_run(
            context,
            files=[book, fit, ratings],
            assumptions=assumptions,
            seed=seed if found.scenarios else None,
            left_out=left_out,
        )
        page["report.html"] = loss_page(found, run)
    paths = write_results(out, results | page, format=format)

    say(
        f"{len(usable.book):,} positions on {dependence.size:,} names, with an exposure of "
        f"{usable.book.exposure.sum():,.2f}"
    )
    say(f"Method: {found.description}")
    say()
    show_table(f"Loss within {years:g} year{'s' * (years != 1)}", results["summary"], most=41)
    tail = f"the {100 * max(levels):.10g}% shortfall"
    show_table(f"Largest contributions to {tail}", _largest(results["contributions"]), most=5)
    if "sectors" in results:
        show_table(f"Sectors' contributions to {tail}", _largest(results["sectors"]))
    where = f", in {Path(out, f'rejected.{format}')}"
    show_list("Left out, so the loss is understated", left_out, most=10, rest=where)
    finish(assumptions, paths, failed=bool(left_out))


def _level(text: str) -> float:
    from obligor.files import typed

    level = typed.number(text, "--level")
    level = round(level / 100 if level > 1 and "%" not in text else level, 14)
    if not 0 < level < 1:
        raise InputError(f"--level must be above 0 and below 100%, as in 99,99.9, not {text!r}")
    return level


def _distribution(found: "LossDistribution") -> "Table":
    """The chance of losing more than evenly spaced amounts, to well beyond the highest level."""
    import numpy as np

    from obligor.numerics.table import Table

    top = min(1.5 * np.max(found.expected_shortfall.value), found.losses[-1])
    losses = np.unique(np.linspace(0, top, _POINTS_WRITTEN))
    chance = found.exceedance(losses)
    return Table(
        {"loss": losses, "exceedance": chance.value, "standard_error": chance.standard_error}
    )


def _largest(contributions: "Table") -> "Table":
    from obligor.numerics.table import Table

    rows = contributions.take((-contributions["es_contribution"]).argsort(kind="stable"))
    return Table({name: rows[name] for name in [*rows.columns[:3], "es_standard_error"]})
