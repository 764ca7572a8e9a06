"""What a reader hands back: the value, what it assumed, and the rows that it could not use."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from obligor.calibration.quotes import Quotes
from obligor.market.rates import Rates
from obligor.numerics.errors import warn
from obligor.numerics.kinds import Texts
from obligor.numerics.table import Table, printable

T = TypeVar("T", covariant=True)
Q = TypeVar("Q", bound=Quotes, covariant=True)

_WARNINGS_SHOWN = 20


@dataclass(frozen=True, kw_only=True, slots=True)
class Rejection:
    """A row that was left out, and the cell to blame."""

    line: int
    column: str
    text: str
    problem: str
    name: str = ""
    date: str = ""
    """The row's date in ISO form, if it has one."""
    id: str = ""

    @property
    def reason(self) -> str:
        column = f", column {self.column!r:.60}" if self.column else ""
        text = f"{self.text!r:.60} " if self.text else ""
        return printable(f"line {self.line}{column}: {text}{self.problem}")


@dataclass(frozen=True, kw_only=True, eq=False)
class Reading(Generic[T]):
    """A file, read. `assumptions` are short sentences, fit to print one a line."""

    value: T
    source: str
    assumptions: tuple[str, ...] = ()
    rejected: tuple[Rejection, ...] = ()

    def rejected_table(self) -> Table:
        """The rejected rows: `line, id, name, date, reason`."""
        rows = self.rejected
        return Table(
            {
                "line": np.array([row.line for row in rows], dtype=np.int64),
                "id": np.array([row.id for row in rows], dtype=np.str_),
                "name": np.array([row.name for row in rows], dtype=np.str_),
                "date": np.array([row.date or "NaT" for row in rows], dtype="datetime64[D]"),
                "reason": np.array([row.reason for row in rows], dtype=np.str_),
            }
        )

    def warned(self) -> T:
        """The value with its `assumptions`, after a warning about each row that was left out."""
        messages = [
            f"{row.reason}. The row is left out." for row in self.rejected[:_WARNINGS_SHOWN]
        ]
        if rest := self.rejected[_WARNINGS_SHOWN:]:
            lines = ", ".join(str(row.line) for row in rest[:1000])
            messages.append(f"{len(rest):,} more rows are left out, on lines {lines}.")
        for message in messages:
            warn(f"{self.source}, {message}")
        # Only quotes keep them as a field. On a curve or a book they tell of this reading alone,
        # and take no part in its equality or its saved form.
        vars(self.value)["assumptions"] = self.assumptions
        return self.value


@dataclass(frozen=True, kw_only=True, eq=False)
class QuoteReading(Reading[Q]):
    rates: Rates | None = None
    """The riskless rates of each name, if the file holds its own."""
    currencies: Texts | None = None
