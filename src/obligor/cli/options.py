"""Options that several commands share, and the parsing of their text."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from obligor.numerics.errors import InputError

if TYPE_CHECKING:
    from obligor.files.options import ReadOptions
    from obligor.files.reading import Reading

DEFAULT_OUT = Path("obligor-out")
DEFAULT_RATE = "4%"
DEFAULT_HORIZONS = "0.25,0.5,1,2,3,4,5,7,10"

Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder to write the results in.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
]
Rates = Annotated[
    str | None,
    typer.Option(
        "--rates",
        metavar="FILE|4.2%",
        help=f"A rate curve or a flat rate. [default: {DEFAULT_RATE}]",
    ),
]
Horizons = Annotated[
    str, typer.Option("--horizons", metavar="YEARS", help="Horizons in years, with commas between.")
]


def horizon_list(text: str) -> list[float]:
    """The years that `--horizons` gives, each a number or a tenor such as 6M."""
    from obligor.files import typed

    return [typed.years(part, "--horizons") for part in text.split(",")]


def discounting(text: str | None, options: "ReadOptions", **matching: Any) -> "Reading[Any]":
    """The rates that `--rates` gives, or the default and a note that it was used."""
    from obligor.files.rates import load_rates

    read = load_rates(text or DEFAULT_RATE, options, **matching)
    note = () if text else ("No rates were given; set them with --rates.",)
    return replace(read, assumptions=read.assumptions + note)


def assignments(pairs: list[str], what: str) -> dict[str, str]:
    """NAME=VALUE pairs. A hyphen in a name stands for an underscore."""
    found: dict[str, str] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        name = name.strip().replace("-", "_")
        if not (name and equals and value):
            raise InputError(f"{what} must be written NAME=VALUE, not {pair!r}")
        if name in found:
            raise InputError(f"{what} gives {name} twice")
        found[name] = value.strip()
    return found
