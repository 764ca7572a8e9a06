"""Single values as they are typed on a command line, in the spellings that files may use."""

import re
from typing import get_args

import numpy as np

from obligor.files.cells import dates, tenors, units
from obligor.files.cells.numbers import undecorated
from obligor.files.options import DateOrder, Unit
from obligor.numerics.errors import InputError, unknown

_THOUSANDS = r"-?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?"


def _parts(text: str, what: str, example: str) -> tuple[float, float]:
    """A number with its multiplier applied, and its unit's count per one (0 if it has none)."""
    digits, per_one, multiplier = undecorated(text)
    digits = digits or "?"
    grouped = re.fullmatch(_THOUSANDS, digits)
    if grouped and per_one == 100:
        raise InputError(f"{what} is {text!r}, which can be read two ways. Write it with a point.")
    try:
        value = float(digits.replace(",", "" if grouped else ".")) * (multiplier or 1)
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"{what} must be a number such as {example}, not {text!r:.60}")
    return value, per_one


def number(text: str, what: str) -> float:
    """A number as it stands, unless it ends in % or bp."""
    value, per_one = _parts(text, what, "0.05, 5% or 500bp")
    return value / (per_one or 1)


def amount(text: str, what: str) -> float:
    value, per_one = _parts(text, what, "1042000000 or 1042m")
    if per_one:
        raise InputError(f"{what} must be an amount such as 1042m, not {text!r:.60}")
    return value


def _measured(text: str, what: str, measure: units.Measure, example: str) -> float:
    value, per_one = _parts(text, what, example)
    if value and not per_one:
        likely = measure.likely(np.array([value]))
        if len(likely) != 1:
            raise InputError(
                f"{what} is {text!r}, whose unit is not clear. Write {value:g}% or {value:g}bp."
            )
        per_one = units.PER_ONE[likely[0]]
    value /= per_one or 1
    if not measure.least <= value <= measure.most:
        raise InputError(
            f"{what} must be from {100 * measure.least:,g}% to {100 * measure.most:,g}%, "
            f"not {text!r:.60}"
        )
    return value


def rate(text: str, what: str) -> float:
    return _measured(text, what, units.RATE, "4.2% or 420bp")


def share(text: str, what: str) -> float:
    return _measured(text, what, units.SHARE, "40% or 0.4")


def spread(text: str, what: str) -> float:
    return _measured(text, what, units.SPREAD, "100bp or 1%")


def years(text: str, what: str) -> float:
    found = tenors.bare_count(text)
    found = tenors.tenor_alone(text) if found is None else found
    if found is None:
        raise InputError(f"{what} must be a time such as 5, 5Y or 18M, not {text!r:.60}")
    return found


def day(given: object, what: str, order: DateOrder | None = None) -> np.datetime64:
    """A date from text in any usual spelling, or from a `date` or `datetime64`."""
    text = str(given.astype("datetime64[D]") if isinstance(given, np.datetime64) else given)
    found = dates.readings(text)
    try:
        date = found.get("") or found.get(
            order or dates.settle_order([text], [found], lambda: None)
        )
    except InputError:
        raise InputError(f"{what} {text!r} can be read two ways. Write it as YYYY-MM-DD.") from None
    if date is None:
        raise InputError(f"{what} must be a date such as 2024-04-25, not {text!r:.60}")
    return np.datetime64(date, "D")


def unit(text: str) -> Unit:
    named = units.unit_named(text)
    if named is None:
        raise unknown("unit", text, get_args(Unit))
    return named
