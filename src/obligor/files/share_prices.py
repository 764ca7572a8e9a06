"""What a column of share prices may hide: other figures beside it, pence, and splits."""

import re

import numpy as np
import polars as pl

from obligor.files.cells.text import words
from obligor.files.options import option
from obligor.files.tables.sheet import Sheet
from obligor.market.dates import Dates
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats

_CLOSE = r"(?i)[\W_]*(?<![a-z])(close|px_last)\W*$|^close[\W_]+(close price adjusted.*)?"
_NOT_A_PRICE = r"(^|\b(volume|returns?|change|dividends?|splits?)|%)$"
_TRADING = r"\b(open|high|low)\b"
_SUBUNIT = r"\b(GBp|ZAc|(?i:gbx|pence|cents))\b|\(p\)"
_SPLIT = 1.4
"""Dividends do not move a price by this factor against its adjusted price, and 3 for 2 does."""


def firm_columns(headers: dict[int, str]) -> dict[int, str]:
    """Of columns with headers of the user's own, those that hold prices, and whose they are."""
    closes = {
        place: re.sub(_CLOSE, "", text)
        for place, text in headers.items()
        if re.search(_CLOSE, text) and not re.search(r"\badj(usted)? close\b", words(text))
    }
    # Close Brothers is a firm, so the word counts only beside a day's other figures.
    others = [text for text in headers.values() if re.search(f"{_TRADING}|volume|adj", words(text))]
    if closes and (others or len(closes) == len(headers) or not all(closes.values())):
        return closes
    return {p: text for p, text in headers.items() if not re.search(_NOT_A_PRICE, words(text))}


def share_prices(sheet: Sheet, place: int, owner: str = "") -> Floats:
    """Prices in the currency of the debt, which London and Johannesburg quote in hundredths."""
    prices = sheet.amounts(place, positive=True, owner=owner)
    small = np.full(len(sheet), re.search(_SUBUNIT, sheet.header(place)) is not None)
    if "currency" in sheet:
        small |= sheet.texts("currency").str.contains(_SUBUNIT).to_numpy()
    if not small.any() or ("debt" in sheet and re.search(_SUBUNIT, sheet.header("debt"))):
        return prices
    sheet.assume("Prices in pence or cents are divided by 100. The debt is in whole units.")
    return np.where(small, prices / 100, prices)


def check_splits(sheet: Sheet, place: int, names: pl.Series, days: Dates, shares: Floats) -> None:
    """A split that the count of shares does not follow would pass for a crash."""
    adjusted = [
        p for p in sheet.free_places() if re.match("adj(usted)? close", words(sheet.header(p)))
    ]
    if len(adjusted) != 1 or "price" in sheet.options.columns:
        return
    close, smooth = sheet.numbers(place).values, sheet.glance(adjusted[0])
    with np.errstate(all="ignore"):
        levels = {"factor": np.log(close / smooth), "equity": np.log(close * shares / smooth)}
    frame = pl.DataFrame({"name": names, "day": days, **levels})
    frame = frame.filter(sheet.kept & np.isfinite(levels["equity"])).sort("name", "day")
    jumps = (pl.col(level).diff().over("name").abs() > np.log(_SPLIT) for level in levels)
    for day in frame.filter(*jumps)["day"][:1]:
        other = sheet.header(adjusted[0])
        raise InputError(
            f"{sheet.header(place)!r} jumps against {other!r} on {day}, as at a split, but the "
            f"number of shares does not. Give each day's shares, or today's with "
            f"{option('columns', other, 'price')}."
        )
