"""`obligor price`: a file of trades, valued under each fitted model."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from obligor.cli import reading
from obligor.cli.options import DEFAULT_OUT, NoReport, Out
from obligor.cli.runs import this_run
from obligor.cli.screen import finish, progress_bar, say, show_list, show_table

if TYPE_CHECKING:
    from obligor.numerics.table import Table


def price(
    context: typer.Context,
    trades: Annotated[
        str, typer.Argument(metavar="TRADES", help="A row a trade; - for standard input.")
    ],
    fit: Annotated[
        Path,
        typer.Option(metavar="DIR", help="The folder that `obligor fit` wrote, or its fit.json."),
    ],
    out: Out = DEFAULT_OUT,
    model: Annotated[
        str | None,
        typer.Option(metavar="NAMES", help="Which of the fitted models to use. [default: all]"),
    ] = None,
    risk: Annotated[
        str,
        typer.Option(
            metavar="WHICH",
            help="Risk under all models, or none. With auto, a book on more than 50 names has it "
            "under hazard curves alone.",
        ),
    ] = "auto",
    sheet: reading.Sheet = None,
    column: reading.Column = None,
    units: reading.Units = None,
    date_order: reading.DateOrder = None,
    decimal_mark: reading.DecimalMark = None,
    encoding: reading.Encoding = None,
    format: reading.Format = "csv",
    no_report: NoReport = False,
) -> None:
    """Value a file of trades under each fitted model, with risk and the range across models."""
    import numpy as np

    from obligor.calibration.results import Fits
    from obligor.files.cells.text import listed
    from obligor.files.output import check_folder, write_results
    from obligor.files.saved import load_all, picked
    from obligor.files.trades import load_trades
    from obligor.numerics.table import Table
    from obligor.portfolio.trades.pricing import price_trades

    options = reading.read_options(
        sheet=sheet, column=column, units=units, date_order=date_order, decimal_mark=decimal_mark,
        encoding=encoding,
    )  # fmt: skip
    check_folder(out)
    read, fits = load_trades(trades, options), load_all(fit)
    if model is not None and model.strip().lower() != "all":
        fits = Fits(picked(fits, name, fit) for name in model.split(","))
    with progress_bar("Pricing") as progress:
        book = price_trades(read.value, fits, risk=risk, progress=progress)

    unread = read.rejected_table()
    keys = {"id": unread["id"], "name": unread["name"], "model": "", "status": "failed"}
    status = Table.stack([book.status, Table(keys | {"reason": unread["reason"]})])
    latest = next(iter(fits.values())).latest().table()
    dates = np.unique(latest["date"])
    days = str(dates[0]) if len(dates) == 1 else f"{dates[0]} to {dates[-1]}"
    assumptions = [
        *read.assumptions,
        f"Each trade is valued on the last date fitted for its name ({days}).",
        "Rates are those of the fit, and so is the recovery unless a trade gives its own.",
        "Values are to the holder, in the money of the notional, and include accrued interest.",
        *book.assumptions,
    ]
    totals, ranges = book.totals(), book.ranges()
    results: dict[str, Any] = {
        "prices": book.prices,
        "totals": totals,
        "ranges": ranges,
        "trade_status": status,
    }
    if not no_report:
        from obligor.report.price_page import price_page

        run = this_run(context, files=[trades, str(fit)], assumptions=assumptions)
        results["report.html"] = price_page(replace(book, status=status), run)
    paths = write_results(out, results, format=format)

    shown = ("name", "model", "trades", "value", "cs01", "rate01", "recovery01", "jump_to_default")
    if len(totals):
        by_name = Table({c: totals[c] for c in shown if c in totals.columns})
        show_table("Totals by name", by_name, most=12)
    if len(fits) > 1 and len(ranges):
        widest = ranges.take(np.argsort(-ranges["range"], kind="stable"))
        show_table("Widest ranges across models", widest, most=5)
    where = f", in {Path(out, f'trade_status.{format}')}"
    show_list("Not priced", _reasons(status, "failed"), most=10, rest=where)
    if any("names in the fit" in reason for reason in np.unique(status["reason"]).tolist()):
        say(
            f"The fit's names are {listed(latest['name'].tolist(), 5)}. To match on another "
            "column, such as tickers, give `obligor fit` or this command --column name=HEADER."
        )
        say()
    show_list("Warnings", _reasons(status, "warning"), most=5, rest=where)
    finish(assumptions, paths, failed="failed" in status["status"])


def _reasons(status: "Table", wanted: str) -> list[str]:
    """One line for each trade and reason, however many models gave it."""
    rows = status.take(status["status"] == wanted)
    models: dict[tuple[str, ...], list[str]] = {}
    for *key, model in zip(
        *(rows[n].tolist() for n in ("id", "name", "reason", "model")), strict=True
    ):
        models.setdefault(tuple(key), []).append(model)
    return [
        f"trade {trade}, {name}{f' ({used})' if (used := ', '.join(names)) else ''}: {reason}"
        for (trade, name, reason), names in models.items()
    ]
