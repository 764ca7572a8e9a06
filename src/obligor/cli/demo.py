"""`obligor demo`: every main command, on made-up samples."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from obligor.cli.screen import say
from obligor.numerics.errors import InputError


def demo(
    context: typer.Context,
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Folder for the samples and the results.")
    ] = Path("obligor-demo"),
) -> None:
    """Copy made-up samples into a folder, then fit, price and measure loss on them."""
    write_samples(folder)
    quotes, rates, trades, book, fit, price, loss = (
        str(folder / name)
        for name in ("quotes.csv", "rates.csv", "trades.csv", "book.csv", "fit", "price", "loss")
    )
    root = context.find_root().command
    for arguments in (
        ["fit", quotes, "--rates", rates, "--out", fit],
        ["price", trades, "--fit", fit, "--out", price],
        ["loss", book, "--out", loss],
    ):
        say(f"$ obligor {shlex.join(arguments)}")
        if status := root.main(arguments, prog_name="obligor", standalone_mode=False):
            raise typer.Exit(status)
        say()
    say(f"All of the samples are made up. Open {Path(fit, 'report.html')} in a browser.")


def write_samples(folder: Path) -> None:
    """Copy the samples into `folder`, but never over a file of the user's that has their name."""
    from obligor.files.output import write_results

    samples = {
        sample.name: sample.read_bytes()
        for sample in files("obligor.cli").joinpath("samples").iterdir()
        if sample.name.endswith(".csv")
    }
    for name, content in samples.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise InputError(
                f"{folder / name} is not the sample. Move it, or choose another folder."
            )
    write_results(folder, samples)
