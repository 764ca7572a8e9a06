"""What commands show: tables and assumptions on standard output, the rest on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from obligor.numerics.table import Table

ROWS_SHOWN = 10
SOME_ROWS_FAILED = 3
# `demo` runs other commands, and one notice serves for them all.
_WATCHING = ContextVar("watching", default=False)


def say(text: str = "", *, error: bool = False) -> None:
    """Print one line in which no character of the user's can control the terminal."""
    from obligor.numerics.table import printable

    typer.echo(printable(text), err=error)


def show_table(title: str, table: "Table", most: int = ROWS_SHOWN) -> None:
    """The first `most` rows, text to the left and numbers to the right."""
    from obligor.numerics.table import text_lines

    say(title)
    for line in text_lines(table, most):
        say(f"  {line}")
    say()


def show_list(title: str, lines: Iterable[str], most: int = 40, rest: str = "") -> None:
    """A titled list, if it has any lines. `rest` says where those beyond `most` can be found."""
    shown = list(dict.fromkeys(lines))
    if not shown:
        return
    say(title)
    for line in shown[:most]:
        say(f"  - {line}")
    if len(shown) > most:
        say(f"  and {len(shown) - most:,} more{rest}")
    say()


def finish(assumptions: Iterable[str], paths: Sequence[Path], *, failed: bool) -> None:
    """End a command: what it assumed, what it wrote, and the exit status if some rows failed."""
    show_list("Assumptions", assumptions)
    say(f"Wrote {', '.join(path.name for path in paths)} in {paths[0].parent}")
    if failed:
        raise typer.Exit(SOME_ROWS_FAILED)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A `progress(done, total)` function that draws a bar if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = *Progress.get_default_columns(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say so, once, if Numba has to compile rather than read its cache."""
    if _WATCHING.get():
        yield
        return
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                say("Compiling the numerical kernels. Later runs skip this step.", error=True)

        def on_end(self, _: Any) -> None:
            pass

    outermost = _WATCHING.set(True)
    try:
        with event.install_listener("numba:compile", Notice()):
            yield
    finally:
        _WATCHING.reset(outermost)
