"""The record of a run that its report carries."""

import os
import shlex
from collections.abc import Iterable
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from obligor.report.run import Run


def this_run(
    context: typer.Context,
    *,
    files: Iterable[str | os.PathLike[str] | None] = (),
    assumptions: Iterable[str] = (),
    seed: int | None = None,
    left_out: Iterable[str] = (),
) -> "Run":
    """The running command. Those of `files` that name no file, such as "4%", are passed over."""
    from obligor.report.run import InputFile, Run

    inputs = (InputFile.at(source) for source in files if source)
    return Run(
        command=_command_line(context),
        inputs=tuple(dict.fromkeys(found for found in inputs if found)),
        assumptions=tuple(dict.fromkeys(assumptions)),
        seed=seed,
        left_out=tuple(left_out),
    )


def _command_line(context: typer.Context) -> str:
    """Rebuilt from what was parsed, since `sys.argv` is another's when `demo` runs a command."""
    words = ["obligor", context.info_name or ""]
    for parameter in context.command.params:
        name = parameter.name or ""
        source = context.get_parameter_source(name)
        if source is None or source.name != "COMMANDLINE":
            continue
        given = context.params[name]
        flag = [parameter.opts[0]] if parameter.param_type_name == "option" else []
        if isinstance(given, bool):
            words += flag if given else parameter.secondary_opts[:1]
            continue
        for value in given if isinstance(given, list | tuple) else [given]:
            words += [*flag, str(value)]
    return shlex.join(words)
