"""The largest tables that are read. Each limit is far above real use, and is checked early."""

from obligor.numerics.errors import InputError

FILE_BYTES = 2 * 2**30
EXPANDED_BYTES = 2**30
ROWS = 20_000_000
COLUMNS = 16_384
CELLS = 250_000_000
SHEET_CELLS = 50_000_000
TENOR_YEARS = 100.0
TITLE_ROWS = 200


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"it has more than {limit:,} {what}, which is the limit. Split it into smaller parts."
        )


def check_shape(rows: int, columns: int) -> None:
    check_size(rows, ROWS, "rows")
    check_size(columns, COLUMNS, "columns")
    check_size(rows * columns, CELLS, "cells")
