"""How a kind of file declares its columns, and how a header row is matched to them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from obligor.files.cells.units import Measure
from obligor.files.tables.headers import Header, same_header

TENORS = "<tenors>"
"""Among a schema's needs: columns headed by tenors."""
OTHERS = "<others>"
"""Among a schema's needs: columns with headers of the user's own, such as names."""

Places = dict[str, list[int]]
"""For each of our columns that a file has, its place; several if their headers are alike."""


@dataclass(frozen=True)
class Column:
    """Our name for a column, and the others that it goes by."""

    name: str
    aliases: str = ""
    """Patterns, best first and with spaces between, for a header's letters and digits."""
    measure: Measure | None = None
    in_title: bool = False
    """Whether a line above the table, such as "Recovery: 40%", may give it for every row."""

    @cached_property
    def _patterns(self) -> list[re.Pattern[str]]:
        own, aliases = self.name.replace("_", ""), self.aliases.split()
        return [re.compile(alias) for alias in (aliases if own in aliases else [own, *aliases])]

    @cached_property
    def _any(self) -> re.Pattern[str]:
        return re.compile("|".join(pattern.pattern for pattern in self._patterns))

    def rank(self, header: Header) -> tuple[int, int] | None:
        """How well a header names this column, the lower the better; None if it does not."""
        for looseness, key in enumerate(header.keys):
            if self._any.fullmatch(key):
                return next(i for i, p in enumerate(self._patterns) if p.fullmatch(key)), looseness
        return None


@dataclass(frozen=True, kw_only=True)
class Schema:
    """A kind of file. An earlier column has first claim on a header that two could take."""

    what: str
    columns: tuple[Column, ...]
    needs: tuple[tuple[str, ...], ...]
    """The sets of columns of which the file must have one."""
    expected: str
    """`needs` in words."""
    main: str = ""
    """The column that a unit refers to when it is given without one."""
    family: str = "quotes"
    """What a workbook's sheet of this kind would be named for."""

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def places(self, headers: Sequence[Header], renames: Mapping[str, str]) -> Places:
        found: Places = {}
        for column in self.columns:
            if column.name in renames:
                theirs = renames[column.name]
                found[column.name] = [
                    i for i, h in enumerate(headers) if same_header(h.text, theirs)
                ]
        free = {i: h for i, h in enumerate(headers) if h.text and h.count is None}
        for place in (place for places in found.values() for place in places):
            free.pop(place, None)
        for column in self.columns:
            ranks = {i: rank for i, header in free.items() if (rank := column.rank(header))}
            if ranks and not found.get(column.name):
                best = min(ranks.values())
                found[column.name] = [i for i, rank in ranks.items() if rank == best]
                free = {i: header for i, header in free.items() if i not in found[column.name]}
        return {name: places for name, places in found.items() if places}

    def fit(self, headers: Sequence[Header], renames: Mapping[str, str]) -> tuple[bool, float]:
        """Whether these headers have all that is needed, and a score for how many are known."""
        places = self.places(headers, renames)
        claimed = {place for found in places.values() for place in found}
        free = [h for place, h in enumerate(headers) if h.text and place not in claimed]
        tenors = sum(header.tenor is not None for header in free)
        counts = sum(header.count is not None for header in free)
        has, score = set(places), float(len(places))
        if any(TENORS in need for need in self.needs):
            # A row of data has numbers too, but it does not begin with one of our names.
            if tenors > counts:
                has, score = has | {TENORS}, score + tenors
            elif (
                counts > 1
                and not tenors
                and "tenor" not in places
                and (places or not headers[0].text)
            ):
                has, score = has | {TENORS}, score + counts / 2
        if free:
            has.add(OTHERS)
        return any(has.issuperset(need) for need in self.needs), score
