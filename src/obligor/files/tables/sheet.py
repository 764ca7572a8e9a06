"""A table being read: its columns by our names, with a record of each assumption and lost row."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import polars as pl

from obligor.files.cells.numbers import Numbers, parse_numbers, shown_mark
from obligor.files.cells.text import counted, is_missing, listed, on_lines
from obligor.files.options import DecimalMark, ReadOptions, option
from obligor.files.reading import Reading, Rejection
from obligor.files.tables.captions import foot, labelled_values
from obligor.files.tables.headers import parse_header
from obligor.files.tables.layout import Layout
from obligor.files.tables.schema import Schema
from obligor.files.tables.stray_rows import data_rows
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Floats, Ints, Texts
from obligor.numerics.table import printable

T = TypeVar("T")

_LONGEST_TEXT = 200
_LOSSES = {"recovery", "lgd"}


class Sheet:
    """Columns come back with an entry for every row; `kept` marks the rows that are still good."""

    def __init__(self, layout: Layout, schema: Schema, options: ReadOptions) -> None:
        self.layout, self.schema, self.options = layout, schema, options
        self.headers = list(layout.headers)
        self.places = schema.places(self.headers, options.columns)
        self.assumptions = [*layout.grid.notes, *layout.notes]
        data, notes = data_rows(layout, [found[0] for found in self.places.values()])
        by_column = "tenor" in self and "name" not in self and len(self.free_places()) > 1
        captions, below = foot(layout, data, by_column=by_column)
        if captions.any():
            lines = layout.grid.lines[layout.start :][captions].tolist()
            data, notes = data & ~captions, [*notes, f"Captions, not rows: {on_lines(lines)}."]
        if not data.any():
            raise InputError("there are no rows below its header.")
        self.assumptions += notes
        self.cells = layout.grid.cells[layout.start :]
        self.cells = self.cells if data.all() else self.cells.filter(data)
        self.lines: Ints = layout.grid.lines[layout.start :][data]
        self.kept: Bools = np.ones(len(self.lines), dtype=bool)
        self.labels: dict[str, Any] = {}
        """Each row's `name`, `date` and `id`, as far as they are known, to describe a lost row."""
        self.hint = ""
        """What to add to the refusal if conflicts leave no row."""
        self._lost: list[tuple[Ints, int | None, str | Callable[[int], str], str]] = []
        self._used: set[int] = set()
        self._add_captions(layout.title, "above")
        self._add_captions(below, "below")
        if layout.grid.widths is not None:
            self._check_widths(layout.grid.widths[layout.start :][data])

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.places

    def filled(self, name: str) -> bool:
        """Whether the file has one of our columns, with something in it."""
        return name in self and self.column(name).null_count() < len(self)

    def from_title(self, name: str) -> bool:
        return self.place(name) >= len(self.layout.headers)

    def place(self, column: str | int) -> int:
        """Where one of our columns is. Two that are headed alike must agree."""
        if isinstance(column, int):
            return column
        filled = [p for p in self.places[column] if self.column(p).null_count() < len(self)]
        first, *others = filled or self.places[column][:1]
        for other in others:
            if not self.column(other).equals(self.column(first)):
                raise InputError(
                    f"the columns {self.header(first)!r} and {self.header(other)!r} could each be "
                    f"the {column}. Remove one, or choose with "
                    f"{option('columns', 'HEADER', column)}."
                )
        return first

    def header(self, column: str | int) -> str:
        return self.headers[self.place(column)].text

    def column(self, column: str | int) -> pl.Series:
        place = self.place(column)
        self._used.add(place)
        return self.cells.to_series(place)

    def free_places(self) -> list[int]:
        """The columns with a header that is none of ours."""
        claimed = {place for found in self.places.values() for place in found}
        return [p for p, header in enumerate(self.headers) if header.text and p not in claimed]

    def fill_down(self, column: str | int) -> None:
        """Repeat a label that is written once for each run of rows, as in merged cells."""
        cells = self.column(column)
        if cells[0] is not None and cells.null_count() >= max(len(cells) / 2, 2):
            self.cells = self.cells.with_columns(cells.forward_fill())
            self.assume(f"A blank in {self.header(column)!r} is the same as the cell above it.")

    def texts(self, column: str | int) -> pl.Series:
        """A column as text, "" where blank. Ways of typing the same letters are made one."""
        cells = self.column(column).fill_null("")
        distinct = cells.unique()
        if distinct.str.contains(rf"[^ -~]|^'[-=+@]|^=\"|.{{{_LONGEST_TEXT}}}").any():
            tidy = distinct.str.normalize("NFC").str.replace_all("\u00a0", " ")
            tidy = tidy.str.replace(r"^'([-=+@])", "$1").str.replace(r'^="(.*)"$', "$1")
            cells = cells.replace_strict(distinct, tidy)
            too_long = (cells.str.len_chars() > _LONGEST_TEXT).to_numpy()
            self.reject(too_long, column, f"is longer than {_LONGEST_TEXT} characters")
            cells = cells.str.slice(0, _LONGEST_TEXT)
        return cells

    def keywords(
        self, column: str, meaning: Callable[[str], Any], expected: str, blank: Any
    ) -> Any:
        """A column of words, each turned by `meaning` into a value, or into None if it has none."""
        distinct, which = factorized(self.column(column).fill_null(""))
        found = [meaning(text) if text else blank for text in distinct]
        found = [
            blank if x is None and is_missing(t) else x
            for t, x in zip(distinct, found, strict=True)
        ]
        self.reject(np.array([x is None for x in found])[which], column, f"is not {expected}")
        return np.array([blank if x is None else x for x in found])[which]

    def numbers(self, column: str | int) -> Numbers:
        """A column's numbers as written, before any unit is applied."""
        return parse_numbers(
            self.column(column),
            mark=self.options.decimal_mark,
            settle=lambda example: self._settle_mark(self.place(column), example),
            typed=self.layout.grid.separator is None,
        )

    def glance(self, place: int) -> Floats:
        """The numbers in a column that serves only to check another, and so is still not used."""
        mark = self.options.decimal_mark or self._file_mark or "point"
        return parse_numbers(self.cells.to_series(place), mark=mark, settle=lambda _: mark).values

    def amounts(self, column: str | int, *, positive: bool = False, owner: str = "") -> Floats:
        """Money, prices or counts, with any multiplier in the cell or the header applied."""
        numbers, header = self.numbers(column), self.headers[self.place(column)]
        if header.multiplier != 1:
            self.assume(f"{header.text!r} is multiplied by {header.multiplier:,.0f}.")
        with np.errstate(over="ignore"):
            values = numbers.values * np.where(
                numbers.multiplier, numbers.multiplier, header.multiplier
            )
        wrong = numbers.unreadable | np.isinf(values) | (numbers.per_one > 0)
        self.reject(wrong, column, "is not a number", owner)
        if positive:
            self.reject(~wrong & (values <= 0), column, "must be above zero", owner)
            wrong |= values <= 0
        return np.where(wrong, np.nan, values)

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def reject(
        self,
        rows: Bools,
        column: str | int | None,
        problem: str | Callable[[int], str],
        owner: str = "",
    ) -> None:
        """Leave out `rows`, blaming a column. If it is `owner`'s own, only its cell is lost."""
        lost = np.flatnonzero(rows & self.kept)
        if len(lost):
            self._lost.append(
                (lost, None if column is None else self.place(column), problem, owner)
            )
            self.kept[lost] = bool(owner)

    def require(self, present: Bools, column: str) -> None:
        self.reject(~present, column, f"the {column.replace('_', ' ')} is missing")

    def skip(self, rows: Bools, why: str) -> None:
        """Leave out `rows` through no fault of theirs."""
        if (skipped := rows & self.kept).any():
            lines = self.lines[skipped].tolist()
            self.assume(f"Skipped {counted(len(lines), 'row')} {why}: {on_lines(lines)}.")
            self.kept &= ~rows

    def check_any_kept(self) -> None:
        if not self.kept.any():
            lost = self._rejections(most=1)
            why = f" The first: {lost[0].reason}." if lost else f" {self.assumptions[-1]}"
            raise InputError(f"no row can be used.{why}{self.hint if 'conflict' in why else ''}")

    def finished(self) -> dict[str, Any]:
        """The fields of a `Reading`, but for its value."""
        unused = [h.text for p, h in enumerate(self.headers) if h.text and p not in self._used]
        if unused:
            self.assume(f"Columns not used: {listed(unused)}.")
        return {
            "source": self.layout.source,
            "assumptions": tuple(map(printable, self.assumptions)),
            "rejected": self._rejections(),
        }

    def reading(self, value: T) -> Reading[T]:
        return Reading(value=value, **self.finished())

    def _rejections(self, most: int | None = None) -> tuple[Rejection, ...]:
        found = []
        for rows, place, problem, owner in self._lost:
            rows = rows[:most]
            texts = [None] * len(rows) if place is None else self.column(place)[rows].to_list()
            labels = {k: np.asarray(v[rows]).astype(str).tolist() for k, v in self.labels.items()}
            for k, row in enumerate(rows.tolist()):
                known = {key: texts[k] for key, texts in labels.items() if texts[k] != "NaT"}
                found.append(
                    Rejection(
                        line=int(self.lines[row]),
                        column="" if place is None else self.headers[place].text,
                        text=texts[k] or "",
                        problem=problem if isinstance(problem, str) else problem(row),
                        **known | ({"name": owner} if owner else {}),
                    )
                )
        return tuple(sorted(found, key=lambda rejection: rejection.line))

    def _add_captions(self, lines: list[list[str]], where: str) -> None:
        """Turn a line such as "Recovery: 40%" above or below the table into a column."""
        for label, value in (pair for cells in lines for pair in labelled_values(cells)):
            header = parse_header(label)
            for column in self.schema.columns:
                rivals = _LOSSES if column.name in _LOSSES else {column.name}
                if column.in_title and rivals.isdisjoint(self.places) and column.rank(header):
                    self.places[column.name] = [len(self.headers)]
                    self.headers.append(header)
                    self.cells = self.cells.with_columns(pl.lit(value).alias(column.name))
                    shown = value.removesuffix(" 00:00:00")
                    self.assume(f"The {column.name} is {shown}, from {where} the table.")

    def _check_widths(self, widths: Ints) -> None:
        """A separator too many or too few puts a row's figures under the wrong headers."""
        grid = self.layout.grid
        named = max(place for place, header in enumerate(self.layout.headers) if header.text) + 1
        width = max(named, 0 if grid.widths is None else int(grid.widths[self.layout.top]))
        if width < grid.cells.width:
            beyond = pl.any_horizontal(pl.nth(range(width, grid.cells.width)).is_not_null())
            spilled = self.cells.select(beyond).to_series().to_numpy()
            # A last cell that is blank hides the spill, unless every row ends in a separator.
            spilled = spilled | (widths > max(width, np.median(widths)))
            self.reject(
                spilled,
                None,
                f"it has more cells than the header's {width}; put quotation marks around any cell "
                f"that holds a {grid.separator!r}",
            )
        short = widths < named
        if (
            short[-1]
            and grid.ends_midline
            and self.lines[-1] == grid.lines[-1]
            and short.sum() == 1
        ):
            self.reject(short, None, "the file ends in the middle of this row")
        elif short.any():
            self.assume(
                "The last columns are taken to be blank on "
                f"{on_lines(self.lines[short].tolist())}, "
                "with fewer cells than the header."
            )

    @cached_property
    def _file_mark(self) -> DecimalMark | None:
        return shown_mark(pl.concat(self.cells.head(1 + 20_000 // self.cells.width).get_columns()))

    def _settle_mark(self, place: int, example: str) -> DecimalMark:
        separator = self.layout.grid.separator
        if separator is not None and self._file_mark:
            return self._file_mark
        if separator is None:
            # True numbers have a point, so a comma means what it does in the other text cells.
            if "." in example or self._file_mark == "comma":
                return self._file_mark or "point"
        elif "." in example:
            if separator == "," or (separator != ";" and self._is_measured(place)):
                return "point"
        elif separator == ",":
            whole = self.column(place).str.contains(r"^\d+$|00$").any()
            if whole or not self._is_measured(place):
                self.assume(f"The comma in {example} marks thousands; if not, give --decimal-mark.")
                return "point"
        raise InputError(
            f"{example!r} in column {self.header(place)!r} could be {example.replace(',', '.')} or "
            f"{re.sub('[.,]', '', example)}. Give {option('decimal_mark', 'point or comma')}."
        )

    def _is_measured(self, place: int) -> bool:
        """Whether a column holds rates or the like, which seldom run to thousands."""
        ours = [name for name, places in self.places.items() if place in places]
        return not ours or self.schema.column(ours[0]).measure is not None


def factorized(cells: pl.Series) -> tuple[list[str], Ints]:
    """The distinct texts of a column with no nulls, and the place of each cell among them."""
    distinct = cells.unique(maintain_order=True)
    return distinct.to_list(), cells.replace_strict(distinct, np.arange(len(distinct))).to_numpy()


def text_array(cells: pl.Series) -> Texts:
    distinct, which = factorized(cells)
    return np.array(distinct, dtype=np.str_)[which]
