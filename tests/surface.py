"""The public surface as lines of text. `python -m tests.surface` prints them."""

import dataclasses
import inspect
import re
import sys

import typer.main

import obligor as ob
from obligor.cli.main import app
from obligor.numerics.table import Result, Table
from obligor.numerics.values import Value


def signature(function):
    shown = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name != "self":
            shown.append(parameter.replace(annotation=parameter.empty))
    return re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(shown)))


def members(cls):
    """A class's own public methods and fields, with those of its bases that are not exported."""
    exported = [base for base in cls.__mro__[1:] if base.__name__ in ob.__all__]
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    for name in sorted({*dir(cls), *fields}):
        member = getattr(cls, name, None)
        same = any(hasattr(base, name) and getattr(base, name) == member for base in exported)
        in_constructor = name in fields and issubclass(cls, Value)
        if not (name.startswith("_") or same or in_constructor):
            yield f"{cls.__name__}.{name}{signature(member) if inspect.isroutine(member) else ''}"


def lines():
    for name in ob.__all__:
        found = getattr(ob, name)
        if inspect.isfunction(found):
            yield name + signature(found)
        elif inspect.isclass(found) and not issubclass(found, Exception):
            yield name + (signature(found) if "__init__" in vars(found) else "")
            yield from members(found)
        else:
            yield name

    # Results are not exported, but programs read their figures.
    results = [Result]
    for cls in results:
        results += cls.__subclasses__()
    for cls in sorted({Table, *results}, key=lambda cls: cls.__name__):
        if cls.__name__ not in ob.__all__ and cls.__module__.startswith("obligor."):
            yield from members(cls)

    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            default = "required" if parameter.required else f"= {parameter.default}"
            yield f"obligor {name} {'/'.join(parameter.opts)} {default}"


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in lines())
