"""`obligor fit`: quotes in, default probabilities out."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from obligor.cli import reading
from obligor.cli.options import (
    DEFAULT_HORIZONS,
    DEFAULT_OUT,
    Horizons,
    NoReport,
    Out,
    Rates,
    Scheduler,
    assignments,
    discounting,
    horizon_list,
)
from obligor.cli.runs import this_run
from obligor.cli.screen import finish, progress_bar, show_list, show_table
from obligor.numerics.errors import InputError

if TYPE_CHECKING:
    from obligor.calibration.results import Fits
    from obligor.numerics.table import Table

_SHOWN_HORIZONS = (1, 5, 10)


def fit(
    context: typer.Context,
    quotes: Annotated[
        str,
        typer.Argument(metavar="QUOTES", help="CDS, bond or equity quotes; - for standard input."),
    ],
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="Models, with commas between, or all. "
            "[default: hazard,jump-diffusion; merton for equity]",
        ),
    ] = None,
    date: reading.Date = None,
    rates: Rates = None,
    out: Out = DEFAULT_OUT,
    horizons: Horizons = DEFAULT_HORIZONS,
    fix: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Hold a parameter at a value. Repeatable."),
    ] = None,
    floor: Annotated[
        bool, typer.Option("--floor", help="Floor a negative hazard at zero and report the miss.")
    ] = False,
    noise: Annotated[
        str | None,
        typer.Option(metavar="1%", help="How far quotes may be off; less trusts the priors less."),
    ] = None,
    fit_recovery: Annotated[
        bool, typer.Option("--fit-recovery", help="Fit the recovery too; bonds can settle it.")
    ] = False,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="For a price history: likelihood, iterative or snapshot."
        ),
    ] = None,
    window: Annotated[
        int | None,
        typer.Option(metavar="PRICES", help="For a price history: the length of a rolling window."),
    ] = None,
    step: Annotated[
        int,
        typer.Option(metavar="PRICES", help="For a rolling window: how far it moves each time."),
    ] = 1,
    barrier_share: Annotated[
        str | None,
        typer.Option(metavar="100%", help="For black-cox on equity: the barrier over the debt."),
    ] = None,
    recovery: reading.Recovery = None,
    coupon: reading.Coupon = None,
    debt: reading.Debt = None,
    shares: reading.Shares = None,
    maturity: reading.Maturity = None,
    start: reading.Start = None,
    currency: reading.Currency = None,
    quote_kind: reading.QuoteKind = None,
    rate_kind: reading.RateKind = None,
    sheet: reading.Sheet = None,
    column: reading.Column = None,
    units: reading.Units = None,
    date_order: reading.DateOrder = None,
    decimal_mark: reading.DecimalMark = None,
    encoding: reading.Encoding = None,
    format: reading.Format = "csv",
    no_report: NoReport = False,
    scheduler: Scheduler = None,
) -> None:
    """Fit models to a file of quotes, and write each name's default probabilities."""
    from obligor.calibration import fitting
    from obligor.calibration.results import Fits, saved_text
    from obligor.calibration.tables import horizon_notes
    from obligor.files import typed
    from obligor.files.output import check_folder, write_results
    from obligor.files.quotes import load_quotes
    from obligor.models.table import model_name
    from obligor.numerics.cluster import connect
    from obligor.numerics.table import Table

    years = horizon_list(horizons)
    fixed = {n: typed.number(x, f"--fix {n}") for n, x in assignments(fix or [], "--fix").items()}
    chosen = {
        "floor": floor,
        "fit_recovery": fit_recovery,
        "method": method,
        "noise": noise and typed.number(noise, "--noise"),
        "barrier_share": barrier_share and typed.share(barrier_share, "--barrier-share"),
    }
    options = reading.read_options(
        date=date, recovery=recovery, coupon=coupon, debt=debt, shares=shares, maturity=maturity,
        start=start, currency=currency, quote_kind=quote_kind, rate_kind=rate_kind, sheet=sheet,
        column=column, units=units, date_order=date_order, decimal_mark=decimal_mark,
        encoding=encoding,
    )  # fmt: skip
    check_folder(out)
    read = load_quotes(quotes, options)
    market, assumptions = read.value, list(read.assumptions)
    if window is not None:
        if not hasattr(market, "rolling"):
            raise InputError(f"--window is for a history of equity prices, which {quotes} is not")
        market = market.rolling(window, step=step)
    if hasattr(market, "clock"):
        assumptions.append(f"In the history, {market.clock}.")
    curve, rejected_rates = read.rates, []
    if rates is not None or curve is None:
        dates = getattr(market, "date", None)
        given = discounting(
            rates, options.for_second_file(), dates=dates, currencies=read.currencies
        )
        curve = given.value
        assumptions += given.assumptions
        rejected_rates = [f"{given.source}, {row.reason}" for row in given.rejected]

    classes = fitting.models_for(type(market), model)
    settings = {name: x for name, x in chosen.items() if x is not None and x is not False}
    parts = []
    with connect(scheduler) as executor:
        for cls, (own, more) in zip(
            classes, fitting.share_out(classes, type(market), fixed, settings), strict=True
        ):
            with progress_bar(f"Fitting {model_name(cls)}") as progress:
                parts.append(
                    fitting.fit(
                        cls, market, curve, fix=own, executor=executor, progress=progress, **more
                    )
                )
    fits = Fits(parts)
    assumptions += [f"{name} is held at {value:g}." for name, value in fixed.items()]
    assumptions += horizon_notes(part.model for part in parts)
    assumptions.append("Default probabilities are market-implied, not real-world forecasts.")

    unread = read.rejected_table()
    status = Table.stack(
        [fits.table()]
        + [
            Table(
                {
                    "name": unread["name"],
                    "date": unread["date"],
                    "model": name,
                    "status": "failed",
                    "reason": unread["reason"],
                }
            )
            for name in (fits if len(unread) else ())
        ]
    )
    results: dict[str, Any] = {
        "curves": Table.stack(part.curve_table(years) for part in parts),
        "residuals": Table.stack(part.residual_table() for part in parts),
        "parameters": Table.stack(part.parameter_table() for part in parts),
        "status": status,
        "fit.json": saved_text(fits),
    }
    if not no_report:
        from obligor.report.fit_page import fit_page

        run = this_run(
            context, files=[quotes, rates], assumptions=assumptions, left_out=rejected_rates
        )
        results["report.html"] = fit_page(fits, status, run)
    paths = write_results(out, results, format=format)

    latest = _probabilities(fits)
    history = len(latest) < len(parts) * len(market)
    show_table("Default probabilities" + ", on the last date of each name" * history, latest)
    show_table("Models, by error as a share of the quotes", _ranking(fits), most=len(fits))
    where = f", in {Path(out, f'status.{format}')}"
    show_list("Failed", _reasons(status, "failed"), most=10, rest=where)
    show_list("Warnings", _reasons(status, "warning"), most=5, rest=where)
    show_list("Rates left out", rejected_rates)
    finish(assumptions, paths, failed=bool(rejected_rates) or "failed" in status["status"])


def _probabilities(fits: "Fits") -> "Table":
    """The last date of each name, with its models on neighbouring rows."""
    import numpy as np

    from obligor.numerics.table import Table

    parts = []
    for latest in (part.latest() for part in fits.values()):
        status = latest.table()
        shown = latest[:10].model.default_probability(_SHOWN_HORIZONS)
        percent = np.full((len(status), len(_SHOWN_HORIZONS)), np.nan)
        percent[: len(shown)] = np.round(100 * shown, 3)
        columns = {name: status[name] for name in ("name", "date", "model", "status")}
        columns |= {f"{t}y %": percent[:, k] for k, t in enumerate(_SHOWN_HORIZONS)}
        parts.append(Table(columns))
    return Table.stack(parts).take(
        np.arange(len(parts) * len(parts[0])).reshape(len(parts), -1).T.ravel()
    )


def _ranking(fits: "Fits") -> "Table":
    from obligor.numerics.table import Table

    table = fits.ranking()
    counts = {name: table[name] for name in ("model", "ok", "warning", "failed")}
    errors = {"median %": "median_error", "90th percentile %": "error_90th_percentile"}
    return Table(counts | {title: (100 * table[name]).round(2) for title, name in errors.items()})


def _reasons(status: "Table", wanted: str) -> Iterator[str]:
    rows = status.take(status["status"] == wanted)
    columns = (rows[name].tolist() for name in ("name", "date", "model", "reason"))
    for name, date, model, reason in zip(*columns, strict=True):
        yield f"{name} {date or ''} ({model}): {reason}".replace("  ", " ").strip()
