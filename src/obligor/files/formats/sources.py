"""Open whatever a caller hands over, knowing its format by its content and not by its name."""

import gzip
import io
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

from obligor.files import limits
from obligor.files.formats.delimited import read_delimited
from obligor.files.formats.frames import is_frame, read_frame, read_parquet
from obligor.files.formats.grid import Grid
from obligor.files.formats.workbooks import read_workbook
from obligor.files.options import ReadOptions
from obligor.numerics.errors import InputError
from obligor.numerics.table import printable

Source: TypeAlias = str | os.PathLike[str] | IO[Any] | Any
"""A path, "-" for standard input, an open file, or a pandas or Polars frame."""

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def source_name(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if str(source) == "-" else printable(str(source))[:300]
    return "the frame" if is_frame(source) else printable(str(getattr(source, "name", "the file")))


def source_stem(source: Source) -> str:
    """A file's own name, without its folder and suffixes. It is "" for other sources."""
    if not isinstance(source, str | os.PathLike) or str(source) == "-":
        return ""
    return re.sub(r"(\.[A-Za-z][A-Za-z0-9]{1,6}){1,2}(#.*)?$", "", Path(source).name)


def grids(source: Source, options: ReadOptions) -> Iterator[Grid]:
    """The tables in `source`: one, or one for each sheet of a workbook."""
    if is_frame(source):
        yield read_frame(source)
        return
    sheet = options.sheet
    if isinstance(source, str | os.PathLike) and not os.path.exists(source):
        path, _, named = str(source).rpartition("#")
        source, sheet = (path, named) if os.path.isfile(path) else (source, sheet)
    data = _unpacked(_content(source))
    if not data.strip(b" \t\r\n\x00\xef\xbb\xbf\xff\xfe"):
        raise InputError("it is empty.")
    if data.startswith((b"PK\x03\x04", _OLD_WORKBOOK)):
        yield from read_workbook(data, sheet)
    elif sheet is not None:
        raise InputError(f"it is not a workbook, so has no sheet {sheet!r}.")
    elif data.startswith(b"PAR1") and b"\x00" in data:
        yield read_parquet(data)
    else:
        grid = read_delimited(data, options.encoding)
        del data
        yield grid


def _content(source: Source) -> bytes:
    try:
        if not isinstance(source, str | os.PathLike):
            if not hasattr(source, "read"):
                raise InputError(f"expected a path, an open file or a frame, not {source!r:.60}.")
            return _bounded(source)
        if str(source) == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("nothing is piped in. Name a file, or pipe one to the command.")
            return _bounded(getattr(sys.stdin, "buffer", sys.stdin))
        path = Path(source).expanduser()
        limits.check_size(path.stat().st_size, limits.FILE_BYTES, "bytes")
        with path.open("rb") as stream:
            return _bounded(stream)
    except FileNotFoundError:
        raise InputError("there is no such file. Check its name and folder.") from None
    except IsADirectoryError:
        raise InputError("it is a folder. Name a file in it.") from None
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"it cannot be read: {getattr(error, 'strerror', error)}.") from None


def _bounded(stream: Any, limit: int | None = None, what: str = "bytes") -> bytes:
    """All of a stream whose length is not known beforehand, unless it is too long."""
    blocks, size = [], 0
    while block := stream.read(2**24):
        blocks.append(block.encode(errors="replace") if isinstance(block, str) else block)
        size += len(block)
        limits.check_size(size, limit or limits.FILE_BYTES, what)
    return b"".join(blocks)


def _unpacked(data: bytes) -> bytes:
    """The content of a gzip file or of a zip archive of one file, as downloads often are."""
    try:
        if data.startswith(b"\x1f\x8b"):
            packed: Any = gzip.GzipFile(fileobj=io.BytesIO(data))
        elif data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if len(archive.namelist()) != 1:
                return data
            packed = archive.open(archive.namelist()[0])
        else:
            return data
        with packed:
            return _bounded(packed, limits.EXPANDED_BYTES, "bytes once expanded")
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError("it is a damaged workbook or archive. Save it again.") from None
