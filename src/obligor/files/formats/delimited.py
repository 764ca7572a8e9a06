"""Text tables, with any usual separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, zip_longest

import numpy as np
import polars as pl

from obligor.files import limits
from obligor.files.formats.encoding import as_utf8
from obligor.files.formats.grid import Grid, trimmed
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Ints

_SAMPLE_BYTES = 2**18
_BATCH_ROWS = 50_000

Rows = tuple[pl.DataFrame, Ints, Ints]
"""Cells, the line that each row starts on, and the number of fields on it."""


def read_delimited(data: bytes, encoding: str | None) -> Grid:
    data, notes = as_utf8(data, encoding)
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", data[:4096])) > max(8, len(data[:4096]) / 20):
        raise InputError("it is not a table: expected CSV, xlsx, xls, ods or Parquet.")
    if re.match(rb"\s*((?i:<[!?]|<html|<table|<head|<meta)|\{\s*\"|\[\s*[{\[]|%PDF)", data[:1000]):
        raise InputError("it holds HTML, XML, JSON or PDF, not a table. Save it as CSV or xlsx.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    limits.check_size(data.count(b"\n"), limits.ROWS, "rows")
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore").split("\n")[: 2 * limits.TITLE_ROWS]
    separator = _separator(sample)
    if separator == " ":
        data, separator = _spaces_to_tabs(data, sample), "\t"
    cells, lines, widths = _regular_rows(data, separator) or _any_rows(data, separator)
    return Grid(
        cells=trimmed(cells),
        lines=lines,
        widths=widths,
        separator=separator,
        notes=notes,
        ends_midline=not data.endswith(b"\n"),
    )


def _separator(sample: list[str]) -> str:
    if declared := re.fullmatch(r'"?sep=([,;\t|])"?\W*', sample[0], flags=re.IGNORECASE):
        return declared[1]
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in sample]

    def evidence(separator: str) -> tuple[int, int]:
        """The lines that have it, and how often the typical one does."""
        counts = Counter(line.count(separator) for line in unquoted if separator in line)
        return counts.total(), counts.most_common(1)[0][0] if counts else 0

    comma_lines, commas = evidence(",")
    other = max("\t;|", key=evidence)
    lines, count = evidence(other)
    # Decimal commas put a comma in most fields of a file that has some other separator.
    if lines > comma_lines or (lines > comma_lines / 2 and commas <= count + (count > 1)):
        return other
    aligned = sum(bool(re.search(r"\S +\S", line)) for line in unquoted)
    return " " if aligned > comma_lines and comma_lines < 2 else ","


def _spaces_to_tabs(data: bytes, sample: list[str]) -> bytes:
    """Columns lined up with spaces. A single space separates only if no line has wider gaps."""
    by_wide = {len(re.split(" {2,}", line.strip())) for line in sample if line.strip()}
    by_any = {len(line.split()) for line in sample if line.strip()}
    gap = rb" +" if by_wide == {1} or (len(by_any) == 1 and len(by_wide) > 1) else rb" {2,}"
    data = re.sub(rb"(?m)^ +| +$", b"", data)
    return re.sub(rb'("[^"\n]*")|' + gap, lambda match: match[1] or b"\t", data)


def _regular_rows(data: bytes, separator: str) -> Rows | None:
    """The fast way, for a file with one row a line and quotes only around whole fields."""
    mark = separator.encode()
    octets = np.frombuffer(data, dtype=np.uint8)
    ends = np.flatnonzero(octets == ord("\n"))
    ends = ends if data.endswith(b"\n") else np.append(ends, len(data))
    marks = np.flatnonzero(octets == ord(mark))
    if b'"' in data:
        quotes = np.flatnonzero(octets == ord('"'))
        edges = [ord(mark), ord("\n"), ord('"')]
        opening, closing = quotes[0::2], quotes[1::2]
        if (
            (np.searchsorted(quotes, ends) % 2).any()
            or not np.isin(octets[opening[opening > 0] - 1], edges).all()
            or not np.isin(octets[closing[closing < len(data) - 1] + 1], edges).all()
        ):
            return None
        marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
    widths = np.diff(np.searchsorted(marks, ends), prepend=0) + 1
    del marks
    width = int(widths.max())
    limits.check_shape(len(ends), width)
    # Polars takes the width from the first line, which may be a short title.
    first = mark.join([b"x"] * (width + 1)) + b"\n"
    try:
        cells = pl.read_csv(first + data, has_header=False, separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    if cells.height != len(ends) + 1:
        return None
    return cells[1:, :width], np.arange(1, len(ends) + 1), widths


def _any_rows(data: bytes, separator: str) -> Rows:
    """The tolerant way: stray quotes, padded quotes and line breaks within a cell."""
    records = _records(data, separator)
    frames, lines, widths = [], list[int](), list[int]()
    while batch := list(islice(records, _BATCH_ROWS)):
        lines += [line for line, _ in batch]
        widths += [len(row) for _, row in batch]
        limits.check_shape(len(lines), max(widths))
        columns = zip_longest(*(row for _, row in batch))
        frames.append(
            pl.DataFrame([pl.Series(f"{i}", c, pl.String) for i, c in enumerate(columns)])
        )
    return pl.concat(frames, how="diagonal"), np.array(lines), np.array(widths)


def _records(data: bytes, separator: str) -> Iterator[tuple[int, list[str]]]:
    stream = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    line, width = 1, 1
    try:
        for row in reader:
            if reader.line_num > line and any(_holds_rows(c, separator, width) for c in row):
                raise csv.Error
            yield line, row or [""]
            line, width = reader.line_num + 1, max(width, len(row))
    except csv.Error:
        raise InputError(
            f'line {line} opens a quotation mark (") that is not closed on that row. Close or '
            "remove it."
        ) from None


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a quote left open has swallowed the rows after it, and not just a line break."""
    swallowed = cell.partition("\n")[2]
    if width == 1:
        return swallowed.count("\n") > 1 and separator in swallowed
    return "\n" in cell and cell.count(separator) >= width - 1
