"""Find the table in a file: its sheet, its header row, and the title above it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from obligor.files.cells.dates import readings
from obligor.files.cells.numbers import is_number
from obligor.files.cells.tenors import tenor_alone
from obligor.files.cells.text import is_missing, listed, plain, words
from obligor.files.formats.grid import Grid
from obligor.files.formats.sources import Source, grids, source_name, source_stem
from obligor.files.options import ReadOptions, option
from obligor.files.tables.columns import DATE, TENOR
from obligor.files.tables.headers import Header, is_unit, parse_header, same_header
from obligor.files.tables.schema import Schema
from obligor.numerics.errors import InputError, unknown
from obligor.numerics.table import printable

_ROWS_PAST_A_HEADER = 6
_SHEETS = {
    "quotes": r"(cds )?(quotes|spreads)|(bond|share|stock) prices",
    "rates": r"((interest|zero|swap) )?rates|(rate|zero|swap|yield|discount) curves?|sofr",
    "ratings": r"((rating|transition|migration) )?matrix|transitions|ratings",
    "positions": r"trades|(loan )?book|loans",
}
_NO_HEADER = "|index|unnamed: 0"
"""What R and pandas write over an index that has no name."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    source: str
    stem: str
    """The file's name without its suffix, if it has one."""
    grid: Grid
    headers: list[Header]
    top: int
    """The grid's header row."""
    start: int
    """The grid's first row of data."""
    notes: tuple[str, ...] = ()
    earlier_title: Sequence[list[str]] = ()
    """The title of the table that this one was rearranged from."""

    @property
    def title(self) -> list[list[str]]:
        """The cells that are filled on each line above the header."""
        rows = (*self.earlier_title, *self.grid.head[: self.top])
        return [[cell for cell in row if cell] for row in rows if any(row)]


@contextmanager
def naming(source: Source) -> Iterator[None]:
    """Begin the message of any `InputError` with the name of the file."""
    try:
        yield
    except InputError as error:
        raise InputError(printable(f"{source_name(source)}: {error}")) from None


def find_table(source: Source, options: ReadOptions, schemas: Sequence[Schema]) -> Layout:
    """The table in `source` whose header best suits one of `schemas`."""
    _check_names(options, schemas)
    found = []
    for grid in grids(source, options):
        if best := _best_row(grid, options, schemas):
            found.append((best[0], best[1], grid))
    if not found:
        raise InputError(f"it holds no table. Expected {_expected(schemas)}.")
    sheets = len(found)
    found = [e for e in found if e[0][0] and not _named_otherwise(e[2].sheet, schemas)] or found
    (fits, _), top, grid = max(found, key=lambda entry: entry[0])
    headers, start = _headers(grid, top, options)
    for ours, theirs in options.columns.items():
        if not (_shared(ours, options) or any(same_header(h.text, theirs) for h in headers)):
            raise unknown("header", theirs, [header.text for header in headers if header.text])
    if not fits:
        raise InputError(
            f"the columns on line {grid.lines[top]} are "
            f"{listed([h.text for h in headers if h.text], 12)}. Say what they hold with "
            f"{option('columns', 'THEIRS', 'OURS')}. Expected {_expected(schemas)}."
        )
    notes = _sheet_note(grid, [(score, g.sheet) for (ok, score), _, g in found if ok], sheets)
    return Layout(
        source=source_name(source),
        stem=source_stem(source),
        grid=grid,
        headers=headers,
        top=top,
        start=start,
        notes=notes,
    )


def _named_otherwise(sheet: str, schemas: Sequence[Schema]) -> bool:
    """Whether a sheet's name is that of another kind of table, as Rates is among quotes."""
    kinds = {kind for kind, names in _SHEETS.items() if re.fullmatch(names, words(sheet))}
    return bool(kinds) and kinds.isdisjoint(schema.family for schema in schemas)


def _sheet_note(grid: Grid, fitting: list[tuple[float, str]], sheets: int) -> tuple[str, ...]:
    best = max(score for score, _ in fitting)
    rivals = [name for score, name in fitting if score > 0.6 * best]
    if len(rivals) > 1:
        raise InputError(
            f"the sheets {listed(rivals)} could each be the one meant. Choose with "
            f"{option('sheet', 'NAME')}, or write the file as FILE#NAME."
        )
    return (f"The sheet read is {grid.sheet!r}.",) if sheets > 1 else ()


def _expected(schemas: Sequence[Schema]) -> str:
    return "; or ".join(f"{schema.what} ({schema.expected})" for schema in schemas)


def _shared(ours: str, options: ReadOptions) -> bool:
    """Whether an option's column may belong to the other of two files."""
    return options.beside or "." in ours or ours == "rate"


def _check_names(options: ReadOptions, schemas: Sequence[Schema]) -> None:
    known = list(dict.fromkeys(column.name for schema in schemas for column in schema.columns))
    for ours in (*options.columns, *options.units_by_column()):
        own_pattern = tenor_alone(ours) or ours.startswith("loading")
        if ours not in ("", *known) and not own_pattern and not _shared(ours, options):
            raise unknown("column", ours, known)


def _best_row(
    grid: Grid, options: ReadOptions, schemas: Sequence[Schema]
) -> tuple[tuple[bool, float], int] | None:
    filled = [sum(map(bool, row)) for row in grid.head]
    widest = max(filled, default=0)
    best, last, passed = None, len(filled), False
    for top, count in enumerate(filled):
        # pandas leaves the corner blank, so a header may be one cell wide, as in ",Acme".
        if not count or (count == 1 and widest > (1 if grid.head[top][0] else 2)):
            continue
        if top > last:
            break
        if _is_caption(grid.head[top], schemas):
            continue
        headers, start = _headers(grid, top, options)
        fits, score = max(schema.fit(headers, options.columns) for schema in schemas)
        below = [row for row in grid.head[start : start + 6] if any(row)][:2]
        over_figures = any(is_number(cell) for row in below for cell in row)
        count += bool(headers[0].text and not grid.head[top][0])
        # A line such as "Date, 25 April" is a title's: it is narrow, or has no figures below it.
        score += count / widest + 2 * over_figures - any(map(is_number, grid.head[top])) / 4
        if fits and over_figures and count > 0.7 * widest:
            last = min(last, top + _ROWS_PAST_A_HEADER)
        # Of two rows that would do equally well, the header is the one nearer to the figures.
        if best is None or (fits, score) > best[0] or ((fits, score) == best[0] and not passed):
            best, passed = ((fits, score), top), False
        passed |= any(map(is_number, grid.head[top]))
    return best


def _is_caption(row: list[str], schemas: Sequence[Schema]) -> bool:
    """Whether a row is such as "Recovery, 0.25, 0.4" or "Date, 25 April, Recovery, 40%"."""
    cells = [cell for cell in row if cell]
    if len(cells) == 4 and _is_date(cells[1]) and not _is_date(cells[2]):
        cells = cells[2:]
    figures = (c for schema in schemas for c in schema.columns if c.in_title and c.measure)
    return all(map(is_number, cells[1:])) and any(c.rank(parse_header(cells[0])) for c in figures)


def _headers(grid: Grid, top: int, options: ReadOptions) -> tuple[list[Header], int]:
    """The header on row `top`, completed from the rows around it, and the first row of data."""
    texts, below = list(grid.head[top]), grid.head[top + 1 : top + 3]
    above = _headings(grid, top)
    start = top + 1
    if _lacks_corner(grid, top):
        texts = ["", *texts[:-1]]
    if len(below) == 2 and _names_the_index(below[1]) and all(below[0][1:]):
        # pandas, and so yfinance, writes the field, the ticker and the index's name on three rows.
        texts, above, start = [below[1][0], *texts[1:]], ["", *below[0][1:]], top + 3
    elif below and (plain(texts[0]), plain(below[0][0])) == ("name", "code"):
        # Datastream heads its dates with the captions of the rows that describe each series.
        texts[0], start = "Date", top + 2 + (plain(below[-1][0]) == "currency")
    elif below and any(map(is_unit, set(below[0]) - {"", "-"})) and all(map(is_unit, below[0])):
        units = zip(texts, below[0], strict=True)
        texts = [f"{text} ({unit})" if text and unit.strip("-") else text for text, unit in units]
        start += 1
    elif len(below) == 2 and _is_row_of_names(texts, *below):
        texts, above, start = [texts[0] or below[0][0], *texts[1:]], ["", *below[0][1:]], top + 2
    elif sum(map(bool, above)) > 1 and all(map(is_unit, above)):
        units = zip(texts, above, strict=True)
        texts = [f"{x} ({unit})" if x and _is_multiplier(unit) else x for x, unit in units]
    spans = sum(map(bool, above)) > 1 or not above[0]
    tenors = {theirs: tenor_alone(ours) for ours, theirs in options.columns.items()}
    headers, heading = [], ""
    for text, upper in zip(texts, above, strict=True):
        heading = upper or heading
        header = parse_header(text or (upper if spans and not is_number(upper) else ""))
        for theirs, years in tenors.items():
            if years and same_header(text, theirs):
                header = replace(header, tenor=years, label="", keys=(), count=None)
        headers.append(replace(header, above=heading) if spans and heading else header)
    return _first_by_content(headers, grid.head[start : start + 12]), start


def _names_the_index(row: list[str]) -> bool:
    label = parse_header(row[0])
    return not any(row[1:]) and bool(DATE.rank(label) or TENOR.rank(label))


def _is_row_of_names(header: list[str], row: list[str], below: list[str]) -> bool:
    """Whether `row` names the columns' firms, as ", A, B" does under "Date, Close, Close"."""
    names = row[1:]
    if not names or not all(header[1:]) or bool(header[0]) == bool(row[0]):
        return False
    wordy = not any(is_number(x) or is_missing(x) or readings(x) or tenor_alone(x) for x in names)
    crossed = len(set(header[1:])) * len(set(names)) == len(names)
    return wordy and crossed and (_is_date(below[0]) or tenor_alone(below[0]) is not None)


def _is_multiplier(unit: str) -> bool:
    return parse_header(f"amount ({unit})").multiplier != 1


def _headings(grid: Grid, top: int) -> list[str]:
    """The row over the header; or the one over that, if the nearer only repeats one caption."""
    if top == 0:
        return [""] * grid.cells.width
    filled = [cell for cell in grid.head[top - 1] if cell]
    repeats = top > 1 and len(filled) > 1 and len(set(filled)) == 1 and any(grid.head[top - 2][1:])
    return grid.head[top - 1 - repeats]


def _lacks_corner(grid: Grid, top: int) -> bool:
    """Whether the header is a cell short of every row, as R writes it over its row names."""
    if grid.widths is None or top + 1 >= len(grid.head):
        return False
    first, last = grid.head[top + 1][0], grid.head[top + 1][-1]
    short = (grid.widths[top + 1 : top + 21] == grid.widths[top] + 1).all()
    return bool(
        short and last and not grid.head[top][-1] and (first == "1" or not is_number(first))
    )


def _is_date(cell: str) -> bool:
    return bool(readings(cell)) and not is_number(cell)


def _first_by_content(headers: list[Header], rows: list[list[str]]) -> list[Header]:
    """Name a first column of tenors or dates, whose header is often blank or a caption."""
    place = next((p for p in range(len(headers)) if any(row[p] for row in rows)), 0)
    cells, header = [row[place] for row in rows if row[place]], headers[place]
    tenors = sum(tenor_alone(cell) is not None for cell in cells)
    captioned = tenor_alone(header.text) is None and not any(map(TENOR.rank, headers))
    # In "years:, 1, 2, 5" the first cell is the caption of the headers beside it.
    corner = TENOR.rank(header) and sum(other.count is not None for other in headers) > 1
    if captioned and tenors > max(1, len(cells) / 2):
        name = "tenor"
    elif (
        (corner or re.fullmatch(_NO_HEADER, plain(header.text)))
        and cells
        and all(map(_is_date, cells))
    ):
        name = "day"
    else:
        return headers
    named = replace(header, text=header.text or name, keys=(name,), tenor=None, unit=None)
    return [*headers[:place], named, *headers[place + 1 :]]
