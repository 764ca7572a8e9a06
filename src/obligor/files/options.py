"""What a caller may tell the reader, and how a message names each option."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self, TypeAlias, TypedDict, get_args

import numpy as np

from obligor.numerics.errors import InputError, unknown
from obligor.numerics.kinds import Number

Unit: TypeAlias = Literal["bp", "percent", "decimal"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
DecimalMark: TypeAlias = Literal["point", "comma"]
QuoteKind: TypeAlias = Literal[
    "par-spread", "quoted-spread", "upfront", "bond", "equity", "equity-history"
]
RateKind: TypeAlias = Literal["zero", "annual-zero", "par", "swap", "deposit-swap", "discount"]
Day: TypeAlias = str | datetime.date | np.datetime64

_CHOICES = {
    "date_order": get_args(DateOrder),
    "decimal_mark": get_args(DecimalMark),
    "quote_kind": get_args(QuoteKind),
    "rate_kind": get_args(RateKind),
}
_NUMBERS = {
    "recovery": Number(at_least=0, below=1, per_name=False),
    "coupon": Number(at_least=0, at_most=1, per_name=False),
    "debt": Number(above=0, per_name=False),
    "shares": Number(above=0, per_name=False),
    "maturity": Number(above=0, at_most=100, per_name=False),
}


class TableOptions(TypedDict, total=False):
    """The keywords that every `read_*` function takes. `ReadOptions` describes them."""

    sheet: str | int | None
    columns: Mapping[str, str]
    units: Unit | Mapping[str, Unit] | None
    date_order: DateOrder | None
    decimal_mark: DecimalMark | None
    encoding: str | None


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file lacks or leaves in doubt. Whatever is None is settled from the file."""

    sheet: str | int | None = None
    """A workbook's sheet, by name or counted from 1."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The file's header for each of our columns that it names in a way of its own."""
    units: Unit | Mapping[str, Unit] | None = None
    """The unit of the file's main figures, or of each of our columns; "" keys the main figures."""
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: str | None = None
    date: Day | None = None
    """The date of a file with none, the day to pick from a history, or the last day of prices."""
    start: Day | None = None
    """The first day to keep of a history."""
    quote_kind: QuoteKind | None = None
    rate_kind: RateKind | None = None
    currency: str | None = None
    """The currency to keep, of a file that holds several."""
    recovery: float | None = None
    coupon: float | None = None
    """The running coupon of quoted spreads and upfronts, as a decimal."""
    debt: float | None = None
    shares: float | None = None
    maturity: float | None = None
    """Years until the debt falls due."""
    beside: bool = False
    """Whether another file shares these options, so that some may not be meant for this one."""

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise unknown(name.replace("_", " "), getattr(self, name), choices)
        for name, kind in _NUMBERS.items():
            if getattr(self, name) is not None:
                kind.convert(name, getattr(self, name))
        if not isinstance(self.columns, Mapping):
            raise InputError(f"columns must map our names to the file's, not {self.columns!r:.80}")
        for unit in self.units_by_column().values():
            if unit not in get_args(Unit):
                raise unknown("unit", unit, get_args(Unit))

    def units_by_column(self) -> dict[str, Unit]:
        if isinstance(self.units, Mapping):
            return dict(self.units)
        return {} if self.units is None else {"": self.units}

    def for_second_file(self) -> Self:
        """The options for a file read beside the main one, such as its rates or a rating matrix."""
        units = {name.rpartition(".")[2]: u for name, u in self.units_by_column().items() if name}
        columns = {name.rpartition(".")[2]: theirs for name, theirs in self.columns.items()}
        return replace(self, sheet=None, start=None, units=units, columns=columns, beside=True)


def option(name: str, value: str, column: str | None = None) -> str:
    """An option as a message names it, for the command and for Python."""
    flag = "--column" if name == "columns" else "--" + name.replace("_", "-")
    if column is not None:
        return f"{flag} {column}={value} (in Python, {name}={{{column!r}: {value!r}}})"
    return f"{flag} {value} (in Python, {name}=)"
