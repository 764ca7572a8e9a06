"""What every file of quotes has in common: its recoveries, and the reading that it ends in."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
import polars as pl

from obligor.calibration.quotes import Quotes
from obligor.files.cells.text import counted
from obligor.files.reading import QuoteReading
from obligor.files.tables.figures import figure
from obligor.files.tables.sheet import Sheet, text_array
from obligor.instruments.pricing import STANDARD_RECOVERY
from obligor.market.rates import Rates
from obligor.numerics.kinds import Bools, Floats

Q = TypeVar("Q", bound=Quotes)


def row_recoveries(sheet: Sheet) -> Floats:
    """Each row's recovery, from the option, its own column or one less its LGD; NaN if none."""
    recovery = np.full(len(sheet), np.nan)
    if sheet.options.recovery is not None:
        sheet.assume(f"Recovery is {100 * sheet.options.recovery:g}%, as given.")
        return np.full(len(sheet), sheet.options.recovery)
    if "recovery" in sheet:
        recovery = figure(sheet, "recovery")
    if "lgd" in sheet:
        left = np.round(1 - figure(sheet, "lgd"), 15)
        sheet.reject(np.abs(left - recovery) > 0.006, "lgd", "is not one less the recovery")
        recovery = np.where(np.isnan(recovery), left, recovery)
    return recovery


def losses_in_percent(sheet: Sheet) -> bool:
    """Whether the file writes a recovery or LGD of 40% as 40, as it then may its other figures."""
    losses = [sheet.numbers(column) for column in ("lgd", "recovery") if column in sheet]
    bare = [loss.values[loss.per_one == 0] for loss in losses]
    return any(len(values) and (values > 1).mean() > 0.5 for values in bare)


def or_standard(sheet: Sheet, recovery: Floats, noun: str) -> Floats:
    if (missing := np.isnan(recovery)).any():
        sheet.assume(standard_assumed(missing, noun))
    return np.where(missing, STANDARD_RECOVERY, recovery)


def standard_assumed(missing: Bools, noun: str) -> str:
    where = "" if missing.all() else f" for the {counted(int(missing.sum()), noun)} without one"
    return f"A recovery of {STANDARD_RECOVERY:.0%} is assumed{where}."


def quote_reading(
    sheet: Sheet, quotes: Q, *, rates: Rates | None = None, currencies: pl.Series | None = None
) -> QuoteReading[Q]:
    fields = sheet.finished()
    return QuoteReading(
        value=replace(quotes, assumptions=fields["assumptions"]),
        rates=rates,
        currencies=None if currencies is None else text_array(currencies),
        **fields,
    )
