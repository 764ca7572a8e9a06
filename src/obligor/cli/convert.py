"""`obligor convert`: one CDS quote, from spread to upfront or back."""

from typing import Annotated

import typer

from obligor.cli import reading
from obligor.cli.options import Rates, discounting
from obligor.cli.screen import SOME_ROWS_FAILED, say, show_list
from obligor.numerics.errors import InputError


def convert(
    spread: Annotated[
        str | None,
        typer.Option(metavar="250bp", help="The quoted spread, to turn into an upfront."),
    ] = None,
    upfront: Annotated[
        str | None,
        typer.Option(
            metavar="3.5%", help="The clean upfront as a share of notional, to turn into a spread."
        ),
    ] = None,
    maturity: Annotated[
        str, typer.Option(metavar="TENOR|DATE", help="When protection ends.")
    ] = "5Y",
    coupon: Annotated[str, typer.Option(metavar="100bp", help="The running coupon.")] = "100bp",
    notional: Annotated[str, typer.Option(metavar="AMOUNT", help="The amount protected.")] = "10m",
    recovery: Annotated[str, typer.Option(metavar="40%", help="The assumed recovery.")] = "40%",
    date: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="The trade date. [default: today]")
    ] = None,
    rates: Rates = None,
    rate_kind: reading.RateKind = None,
    currency: reading.Currency = None,
    sheet: reading.Sheet = None,
    column: reading.Column = None,
    units: reading.Units = None,
    date_order: reading.DateOrder = None,
    decimal_mark: reading.DecimalMark = None,
    encoding: reading.Encoding = None,
) -> None:
    """Convert a CDS quote between spread and upfront, and show the cash that changes hands."""
    import datetime

    import obligor as ob
    from obligor.files import typed
    from obligor.files.cells.dates import readings, roll_date

    if (spread is None) == (upfront is None):
        raise InputError("give one of --spread and --upfront, such as --spread 250bp")
    options = reading.read_options(
        rate_kind=rate_kind, currency=currency, sheet=sheet, column=column, units=units,
        date_order=date_order, decimal_mark=decimal_mark, encoding=encoding,
    )  # fmt: skip
    day = typed.day(date or datetime.date.today(), "--date", options.date_order)
    curve = discounting(rates, options, dates=day)
    size, recovered = typed.amount(notional, "--notional"), typed.share(recovery, "--recovery")
    if size <= 0:
        raise InputError(f"--notional must be above zero, such as 10m, not {notional!r}")
    running = typed.spread(coupon, "--coupon")
    dated = bool(readings(maturity)) and not maturity.replace(".", "", 1).isdigit()
    end = typed.day(maturity, "--maturity", options.date_order) if dated else maturity
    cds = ob.CDS(trade_date=day, maturity=roll_date(maturity) or end, coupon=running, notional=size)
    if spread is not None:
        quoted = typed.spread(spread, "--spread")
        money = ob.upfront_from_spread(cds, quoted, curve.value, recovered)
    else:
        money = size * typed.rate(str(upfront), "--upfront")
        quoted = float(ob.spread_from_upfront(cds, money, curve.value, recovered))
    # The accrued premium depends on the dates alone, so any hazard gives it.
    accrued = ob.price(cds, ob.HazardCurve.flat(0.0), curve.value).accrued
    figures = {
        "Quoted spread (bp)": f"{1e4 * quoted:,.4f}",
        "Upfront (% of notional)": f"{100 * money / size:,.6f}",
        "Price": f"{100 - 100 * money / size:,.6f}",
        "Upfront": f"{money:,.2f}",
        "Accrued": f"{accrued:,.2f}",
        "Cash amount": f"{money - accrued:,.2f}",
    }
    for title, figure in figures.items():
        say(f"{title:<24}{figure:>18}")
    say()
    terms = [
        f"Traded on {day}, to mature on {cds.maturity_date}.",
        f"The coupon is {1e4 * running:g} bp on a notional of {size:,.0f}.",
        f"Recovery is {100 * recovered:g}%. Amounts are paid by the buyer of protection.",
    ]
    show_list("Assumptions", [*terms, *curve.assumptions])
    show_list("Rates left out", (f"{curve.source}, {row.reason}" for row in curve.rejected))
    if curve.rejected:
        raise typer.Exit(SOME_ROWS_FAILED)
