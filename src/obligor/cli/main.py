"""The `obligor` command: its list of commands, and how each ends."""

import atexit
import gc
import os
import re
import sys
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from obligor import __version__
from obligor.cli.convert import convert
from obligor.cli.curve import curve
from obligor.cli.demo import demo
from obligor.cli.fit import fit
from obligor.cli.loss import loss
from obligor.cli.papers import papers
from obligor.cli.price import price
from obligor.cli.screen import compile_notice, say
from obligor.numerics.errors import InputError, ModelWarning

BAD_INPUT = 2
INTERRUPTED = 130

app = typer.Typer(
    name="obligor",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"obligor {__version__}")
        raise typer.Exit


@app.callback()
def _obligor(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Default probabilities, prices and portfolio losses from CDS, bond and equity quotes.

    Exit status: 0 all done; 2 bad call or unreadable input, nothing written; 3 some rows failed
    and the rest are written.
    """


def _plainly(command: Callable[..., None]) -> Callable[..., None]:
    """Run `command` so that an error or a warning is a plain line on standard error."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        said = set[str]()

        def warn_once(message: object, *_: Any, **__: Any) -> None:
            # Tables and charts ask a model at other horizons, which changes only the figures.
            if (gist := re.sub(r"[\d.,]+", "", str(message))) not in said:
                said.add(gist)
                say(f"warning: {message}", error=True)

        try:
            with warnings.catch_warnings(), compile_notice():
                warnings.simplefilter("always", ModelWarning)
                warnings.showwarning = warn_once
                command(**arguments)
            return
        except KeyboardInterrupt:
            say("Interrupted.", error=True)
            raise typer.Exit(INTERRUPTED) from None
        except InputError as error:
            reason = str(error)
        except BrokenPipeError:
            raise
        except OSError as error:
            reason = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        except MemoryError:
            reason = "there is not enough memory for this job; split the file and run each part"
        say(f"error: {reason}", error=True)
        raise typer.Exit(BAD_INPUT)

    return run


_SUMMARIES: dict[Callable[..., None], str] = {
    fit: "Fit models to quotes, for default probabilities.",
    price: "Value trades under each fitted model, with risk.",
    loss: "Measure a book's expected loss, VaR and shortfall.",
    curve: "Print a model's probabilities, hazards and spreads.",
    convert: "Convert a CDS quote between spread and upfront.",
    demo: "Run fit, price and loss on made-up samples.",
    papers: "Redraw the exhibits of the source papers.",
}
for _command, _summary in _SUMMARIES.items():
    app.command(short_help=_summary)(_plainly(_command))


def main() -> None:
    # The kernels have threads of their own, which those of BLAS would only get in the way of.
    for library in ("OPENBLAS_NUM", "MKL_NUM", "OMP_NUM", "VECLIB_MAXIMUM"):
        os.environ.setdefault(f"{library}_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # The imports make many lasting objects. Searching them for cycles, as they arrive and again at
    # exit, takes a fifth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="obligor")
    except SystemExit as end:
        if end.code == INTERRUPTED:
            # All is tidied by now, but Python would wait for the chunks that threads are still on.
            sys.stdout.flush()
            os._exit(INTERRUPTED)
        raise
