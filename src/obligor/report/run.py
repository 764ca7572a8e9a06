"""What a reader needs in order to repeat a run."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class InputFile:
    """A file that a run read. A pipe cannot be read twice, so has no `size` or `sha256`."""

    path: str
    size: int | None = None
    sha256: str = ""

    @classmethod
    def at(cls, source: str | os.PathLike[str]) -> "InputFile | None":
        """The file that `source` names as typed, or None if it is no file but, say, a rate."""
        text = os.path.expanduser(source)
        if text == "-":
            return cls(path="standard input")
        if os.path.isdir(text):
            text = os.path.join(text, "fit.json")
        elif not os.path.exists(text):
            text = text.rpartition("#")[0]
        if not os.path.isfile(text):
            return cls(path=text) if os.path.exists(text) else None
        with Path(text).open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
            return cls(path=text, size=stream.tell(), sha256=digest)


@dataclass(frozen=True, kw_only=True)
class Run:
    """One run of a command. `left_out` tells of rejected rows that no status table holds."""

    command: str
    inputs: tuple[InputFile, ...] = ()
    assumptions: tuple[str, ...] = ()
    seed: int | None = None
    left_out: tuple[str, ...] = ()
