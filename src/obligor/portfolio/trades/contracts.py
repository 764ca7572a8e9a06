"""From rows of trades to contracts. A column fills the contract's field of the same name."""

import re
from collections.abc import Iterator
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

import obligor
from obligor.instruments.pricing import Contract, is_pooled
from obligor.market.dates import Term, split_terms
from obligor.numerics.errors import InputError, unknown, warn
from obligor.numerics.kinds import Bools, Ints, require
from obligor.numerics.table import Table
from obligor.numerics.values import declarations

TYPES = {
    "cds": "CDS",
    "cds-index": "CDSIndex",
    "cds-option": "CDSOption",
    "bond": "Bond",
    "floating-bond": "FloatingBond",
    "callable-bond": "CallableBond",
    "convertible": "ConvertibleBond",
    "cln": "CreditLinkedNote",
    "bond-option": "BondOption",
    "equity-option": "EquityOption",
    "swap": "Swap",
    "basket": "Basket",
    "tranche": "Tranche",
}
_OTHER_NAMES = {
    "cds": r"single-?name(-cds)?|(single-name-)?credit-default-swap"
    r"|(sn|corp|corporate|sovereign)-?cds|cds-single(-name)?",
    "cds-index": r"index(-cds)?|cdx|itraxx",
    "bond": r"(corp|corporate|cash|fixed(-rate)?|straight|bullet)-bond",
    "floating-bond": r"frn|floater|floating-rate-(note|bond)",
    "convertible": r"convertible-bond",
    "cln": r"credit-linked-note",
    "swap": r"irs|interest-rate-swap",
}
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}
# A wrong guess at either would be a wrong value that looks right.
_NEVER_BLANK = ("notional", "side")
# Terms that would change what a trade pays, and a type that has each.
_PAYING = {
    "call_price": "callable-bond",
    "put_price": "callable-bond",
    "conversion_price": "convertible",
    "margin": "floating-bond",
    "strike": "an option",
    "digital": "cds",
    "nth": "basket",
    "detachment": "tranche",
}
_RATE_DYNAMICS = ("rate_volatility", "rate_reversion")
WRAPPING = ("correlation", *_RATE_DYNAMICS)
"""Columns that add a copula to the model, or dynamics to the rates."""


def contract_class(kind: str) -> type[Contract]:
    name = next((n for n, others in _OTHER_NAMES.items() if re.fullmatch(others, kind)), kind)
    if name not in TYPES:
        raise unknown("type", kind, TYPES)
    cls: type[Contract] = getattr(obligor, TYPES[name])
    return cls


def is_blank(column: Any) -> Bools:
    if column.dtype.kind in "fM":
        return np.isnan(column)
    return column == "" if column.dtype.kind in "OU" else np.zeros(len(column), dtype=bool)


def batches(trades: Table, *alike: str) -> Iterator[Ints]:
    """The rows that can be one contract: those of a type with the same blanks and shared terms.

    The columns `alike` are the same throughout a batch too.
    """
    for kind in np.unique(trades["type"]).tolist():
        rows = np.flatnonzero(trades["type"] == kind)
        try:
            shared = [*_shared_columns(contract_class(kind)), *alike]
        except InputError:
            shared = []
        key = np.zeros(len(rows), dtype=np.int64)
        for name in trades.columns:
            column = trades[name][rows] if name in shared else is_blank(trades[name][rows])
            if name in shared or 0 < column.sum() < len(rows):
                codes = np.unique(column, return_inverse=True)[1]
                key = np.unique(key * len(rows) + codes, return_inverse=True)[1]
        order = np.argsort(key, kind="stable")
        yield from np.split(rows[order], np.flatnonzero(np.diff(key[order])) + 1)


def filled(trades: Table) -> dict[str, Any]:
    """The columns of one batch that are not blank."""
    return {name: trades[name] for name in trades.columns if not is_blank(trades[name][:1])[0]}


def contract_from(trades: Table, today: Any) -> Contract:
    """One batch as a contract. A trade with no trade date is dealt `today`."""
    kind = str(trades["type"][0])
    cls, given = contract_class(kind), filled(trades)
    declared, shared = declarations(cls), _shared_columns(cls)
    if today is not None:
        given.setdefault("trade_date", today)
        if "maturity" in given and given["maturity"].dtype.kind in "UM":
            ends = split_terms(Term(dates=True).convert("maturity", given["maturity"]))[2]
            rule = "after the valuation date (the trade has matured)"
            require(~(ends <= today), "maturity", ends, rule)
    needed = [f.name for f in fields(cls) if f.default is MISSING]
    needed += [name for name in _NEVER_BLANK if name == "notional" or name in trades.columns]
    if lacking := [name for name in needed if name not in given]:
        raise InputError(f"a {kind} trade needs a value for {' and '.join(lacking)}")
    for name, other in _PAYING.items():
        if name in given and name not in declared and np.any(given[name] != 0):
            warn(f"{name} is not used, since a {kind} trade has none. Should the type be {other}?")
    terms = {name: given[name] for name in declared if name in given}
    for name in terms.keys() & shared:
        terms[name] = _shared_value(
            name, terms[name][0].item(), bool(getattr(declared[name].kind, "axes", 0))
        )
    return cls(**terms)


def listed(text: str) -> list[str]:
    """The parts of a cell that lists several things."""
    separator = next((mark for mark in ";|," if mark in text), ";")
    return [part.strip() for part in text.split(separator) if part.strip()]


def _shared_columns(cls: type[Contract]) -> list[str]:
    """The columns that must be the same throughout a batch."""
    fixed = [
        n
        for n, d in declarations(cls).items()
        if d.kind is None or not d.kind.per_name or d.kind.axes
    ]
    return [*fixed, *_RATE_DYNAMICS, *(("members", "recovery") if is_pooled(cls) else ())]


def _shared_value(name: str, cell: Any, several: bool) -> Any:
    if not isinstance(cell, str):
        return cell
    if not several:
        return _FLAGS.get(cell.lower(), cell)
    try:
        return [float(_FLAGS.get(part.lower(), part)) for part in listed(cell)]
    except ValueError:
        raise InputError(f"{name} must list numbers with ; between, not {cell!r:.60}") from None
