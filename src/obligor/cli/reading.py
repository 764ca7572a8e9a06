"""The options that tell a command how to read its files, and their conversion for the reader."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from obligor.numerics.errors import InputError

if TYPE_CHECKING:
    from obligor.files.options import ReadOptions


def _option(flag: str, metavar: str, text: str, panel: str = "If a file leaves doubt") -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def _lacking(flag: str, metavar: str, text: str) -> Any:
    return _option(flag, metavar, text, "If a file lacks it")


Sheet = Annotated[str | None, _option("--sheet", "NAME", "The workbook's sheet, or its number.")]
Column = Annotated[
    list[str] | None,
    _option("--column", "OURS=THEIRS", "The file's header for one of our columns. Repeatable."),
]
Units = Annotated[
    list[str] | None,
    _option(
        "--units",
        "UNIT",
        "bp, percent or decimal: for the main figures, or for one column as in rate=percent. "
        "Repeatable.",
    ),
]
DateOrder = Annotated[
    str | None, _option("--date-order", "ORDER", "dmy, mdy or ymd, for dates such as 03/04/24.")
]
DecimalMark = Annotated[
    str | None, _option("--decimal-mark", "MARK", "point or comma, for numbers such as 1,250.")
]
Encoding = Annotated[
    str | None, _option("--encoding", "NAME", "The text encoding, such as cp1252 or shift-jis.")
]
QuoteKind = Annotated[
    str | None,
    _option(
        "--quote-kind",
        "KIND",
        "par-spread, quoted-spread, upfront, bond, equity or equity-history.",
    ),
]
RateKind = Annotated[
    str | None,
    _option("--rate-kind", "KIND", "zero, annual-zero, par, swap, deposit-swap or discount."),
]
Currency = Annotated[
    str | None, _option("--currency", "CODE", "The one currency to keep, such as USD.")
]
Date = Annotated[
    str | None,
    _lacking("--date", "DATE", "The date of the quotes. Of a history, the one day to fit."),
]
Start = Annotated[
    str | None, _option("--start", "DATE", "Keep a history from this day, up to --date if given.")
]
Recovery = Annotated[
    str | None, _lacking("--recovery", "40%", "The recovery, in place of the file's or of 40%.")
]
Coupon = Annotated[
    str | None, _lacking("--coupon", "100bp", "The running coupon of upfronts or quoted spreads.")
]
Debt = Annotated[
    str | None,
    _lacking("--debt", "AMOUNT", "The firm's debt, such as 1042m, in the price's money."),
]
Shares = Annotated[
    str | None, _lacking("--shares", "NUMBER", "The shares outstanding, such as 100m.")
]
Maturity = Annotated[
    str | None, _lacking("--maturity", "YEARS", "Years until the debt falls due. 1 unless given.")
]
Format = Annotated[
    str, typer.Option("--format", metavar="FORMAT", help="Write tables as csv, xlsx or parquet.")
]


def read_options(
    *, column: list[str] | None = None, units: list[str] | None = None, **flags: str | None
) -> "ReadOptions":
    """The reader's options from the flags above, each passed under its own name as typed."""
    from obligor.files import typed
    from obligor.files.options import ReadOptions

    parsers = {
        "recovery": typed.share,
        "coupon": typed.spread,
        "debt": typed.amount,
        "shares": typed.amount,
        "maturity": typed.years,
    }
    given: dict[str, Any] = {
        name: parsers[name](text, f"--{name}") if name in parsers else text
        for name, text in flags.items()
        if text is not None
    }
    for pair in column or ():
        if "=" not in pair:
            raise InputError(f"--column takes OURS=THEIRS, such as name=Issuer, not {pair!r}")
    given["columns"] = dict(pair.split("=", 1) for pair in column or ())
    by_column = (text.rpartition("=") for text in units or ())
    given["units"] = {name: typed.unit(unit) for name, _, unit in by_column}
    return ReadOptions(**given)
