"""Help with the usual slips in a call: a mistyped keyword, and a percentage for a decimal."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from obligor.numerics.errors import ModelWarning, unknown

# No market reaches these, yet the formulas accept them, so they earn a warning and not an error.
_UNHEARD_OF = {"volatility": 8, "rate": 1, "rates": 1, "coupon": 1, "spread": 15, "spreads": 15}


def check_keywords(callee: str, given: Collection[str], known: Collection[str]) -> None:
    """Raise Python's usual `TypeError` for a keyword that is not `known`, with the nearest one."""
    for name in given:
        if name not in known:
            raise TypeError(str(unknown(f"keyword of {callee}:", name, known)))


def warn_of_units(given: Mapping[str, Any], depth: int = 1) -> None:
    """Warn the user, `depth` calls above the caller, of each argument too large for a decimal."""
    for name in given.keys() & _UNHEARD_OF.keys():
        value, limit = given[name], _UNHEARD_OF[name]
        if (type(value) is float and value < limit) or hasattr(value, "__dataclass_fields__"):
            continue
        try:
            figures = np.asarray(value, dtype=np.float64)
        except (TypeError, ValueError, OverflowError):
            continue
        if not figures.size or figures.item(figures.argmax()) < limit:
            continue
        large = (figures >= limit) & (figures < np.inf)
        # One extreme name among ordinary ones is no slip of the unit.
        if large.any() and not (figures < limit).sum() > large.sum():
            x = figures[large].flat[0]
            points = f", and {x / 1e4:g} for {x:g} bp" * (name not in ("volatility", "rate"))
            warnings.warn(
                f"figures are decimals, so {name}={x:g} means {100 * x:,.10g}%. "
                f"Write {x / 100:g} for {x:g}%{points}.",
                ModelWarning,
                stacklevel=2 + depth,
            )
