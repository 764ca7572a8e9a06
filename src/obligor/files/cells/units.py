"""Basis points, percent or decimals: which of them a column's values could be in."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from obligor.files.cells.text import words
from obligor.files.options import Unit
from obligor.numerics.kinds import Floats

PER_ONE: dict[Unit, float] = {"bp": 1e4, "percent": 100.0, "decimal": 1.0}
UNIT_NAMES = {"bp": "basis points", "percent": "percent", "decimal": "decimals"}
UNIT_WORDS: dict[Unit, str] = {
    "bp": r"bps?|basis ?points?",
    "percent": r"%|pct|per ?cent(?:age)?(?: points?)?|perc|prozent|pts|points",
    "decimal": r"decimals?|fractions?",
}
_INVESTMENT_GRADE = r"(?i)(a{1,3}|bbb|baa)[-+123]?"


def unit_named(text: str) -> Unit | None:
    """The unit that a header or title names, if it names just one."""
    spaced = re.sub("basis points?", "bp", words(text))
    named = [u for u, w in UNIT_WORDS.items() if re.search(rf"(?<!\S)(?:{w})(?!\S)", spaced)]
    return named[0] if len(named) == 1 else None


@dataclass(frozen=True, kw_only=True)
class Measure:
    """A kind of figure that files give in more than one unit. Bounds are in decimals."""

    likely: Callable[[Floats], list[Unit]]
    """The units that values with no mark could well be in. It is never given zeros or blanks."""
    least: float = 0.0
    most: float = 1.0
    stray: float = 0.0
    """Where the unit came from the values, a positive one up to this is in some other unit."""
    seldom_tiny: bool = True
    """Whether values that look like decimals cast doubt on a header that says percent."""


def _by(
    statistic: Callable[[Floats], float], **ranges: tuple[float, float]
) -> Callable[[Floats], list[Unit]]:
    """The units whose range holds a statistic of the sizes. Where ranges overlap there is doubt."""

    def likely(values: Floats) -> list[Unit]:
        size = statistic(np.abs(values))
        return [u for u in PER_ONE if u in ranges and ranges[u][0] < size <= ranges[u][1]]

    return likely


def _middle(sizes: Floats) -> float:
    return float(np.median(sizes))


def _high(sizes: Floats) -> float:
    """Near the top, but short of it, so that one mistyped cell does not decide for the rest."""
    return float(np.quantile(sizes, 0.9, method="lower" if len(sizes) > 2 else "higher"))


def _rates(values: Floats) -> list[Unit]:
    # No market has seen -3%, so -0.1 is in percent however small the other rates are.
    if np.median(values) < -0.03 or np.quantile(values, 0.25) < -0.03:
        return ["percent"] if _high(np.abs(values)) < 3 else ["bp", "percent"]
    # Rates near zero are published to a hundredth of a percent, and no curve rises by 6% in those.
    if (
        0.06 < np.ptp(values) < 0.12
        and (np.round(values, 2) == values).all()
        and values.min() < 0.04
    ):
        return ["percent", "decimal"]
    likely = _by(_high, decimal=(0, 0.6), percent=(0.12, 100), bp=(30, math.inf))(values)
    # Nor has any risen from -1.5% to 6%, as the yen's -0.02 to 0.08 would have it.
    steep = values.min() < -0.015 and np.ptp(values) > 0.06
    return ["percent", "decimal"] if likely == ["decimal"] and steep else likely


def _fixings(values: Floats) -> list[Unit]:
    """An overnight rate of 0.05 day after day was 0.05% in 2021, and is seldom a round 5%."""
    likely = _rates(values)
    hundredths = (np.round(values, 2) == values).all()
    return ["percent", "decimal"] if likely == ["decimal"] and hundredths else likely


def _probabilities(values: Floats) -> list[Unit]:
    above_one = int(np.sum(values > 1))
    if above_one <= len(values) // 100 and (above_one == 0 or np.median(values) < 0.02):
        return ["decimal"]
    if _high(values) > 100:
        return ["bp", "percent"]
    if above_one >= max(2, len(values) / 20) and np.median(values) > 0.1:
        return ["percent"] if np.median(values) < 20 else ["bp", "percent"]
    return ["percent", "decimal"]


def _probabilities_among_percents(values: Floats) -> list[Unit]:
    likely = _probabilities(values)
    return ["percent", "decimal"] if likely == ["decimal"] and values.max() > 0.15 else likely


def _probabilities_too_high(values: Floats) -> list[Unit]:
    likely = _probabilities(values)
    return ["percent", "decimal"] if likely == ["decimal"] else likely


def too_high_for_ratings(ratings: Sequence[str], yearly: Floats) -> bool:
    """Whether default probabilities a year, taken as decimals, are far above their ratings' own.

    A alone may be a lender's own grade, so it shows nothing; nor does one name's figure.
    """
    good = np.array([bool(re.fullmatch(_INVESTMENT_GRADE, text)) for text in ratings])
    rows = np.flatnonzero(good & (yearly > 0))
    agency = any(re.match("(?i)aa|b", ratings[row]) for row in rows.tolist())
    return agency and len(rows) > 1 and bool(np.median(yearly[rows]) >= 0.025)


_SHARES = _by(_middle, decimal=(0, 1), percent=(1, math.inf))

SPREAD = Measure(
    likely=_by(_middle, decimal=(0, 1.5), percent=(0.08, 8), bp=(1.5, math.inf)),
    most=100.0,
    stray=1e-5,
)
# Curves in distress fall with the tenor.
RISING_SPREADS = replace(
    SPREAD, likely=_by(_middle, decimal=(0, 0.2), percent=(0.08, 8), bp=(1.5, math.inf))
)
# A curve at 30 bp seldom falls, and one at 30% always does.
FALLING_SPREADS = replace(
    SPREAD, likely=_by(_middle, decimal=(0, 1.5), percent=(0.08, 65), bp=(1.5, math.inf))
)
# Where a recovery of 40 means 40%, a spread of 0.05 may well mean 5 bp.
SPREADS_AMONG_PERCENTS = replace(
    SPREAD, likely=_by(_middle, decimal=(0, 0.2), percent=(0.025, 8), bp=(1.5, math.inf))
)
# A whole market is never all in distress, nor all within a few basis points of riskless.
MARKET_SPREADS = replace(
    SPREAD, likely=_by(_middle, decimal=(0, 0.2), percent=(0.12, 8), bp=(4, math.inf))
)
RUNNING_COUPON = Measure(
    likely=_by(_middle, decimal=(0, 0.2), percent=(0.2, 15), bp=(7.5, math.inf)), stray=6e-4
)
UPFRONT = Measure(
    likely=_by(np.max, decimal=(0, 1), percent=(0.05, 100), bp=(100, 1e4)),
    least=-2.0,
    seldom_tiny=False,
)
MARGIN = Measure(
    likely=_by(_high, decimal=(0, 0.2), percent=(0.1, 15), bp=(10, math.inf)), least=-0.1
)
RATE = Measure(likely=_rates, least=-0.2, most=2.0)
FIXING = replace(RATE, likely=_fixings)
BOND_COUPON = Measure(
    likely=_by(_high, decimal=(0, 0.25), percent=(0.12, 30), bp=(30, math.inf)), most=0.5
)
PRICE = Measure(likely=_by(_middle, decimal=(0, 2.5), percent=(2, 300)), most=10.0)
SHARE = Measure(likely=_SHARES, stray=0.00999)
CORRELATION = Measure(likely=_SHARES, least=-1.0, stray=0.00999)
PROBABILITY = Measure(likely=_probabilities, seldom_tiny=False)
PROBABILITY_TOO_HIGH = replace(PROBABILITY, likely=_probabilities_too_high)
PROBABILITY_AMONG_PERCENTS = replace(PROBABILITY, likely=_probabilities_among_percents)
VOLATILITY = Measure(
    likely=_by(_middle, decimal=(0, 5), percent=(3, math.inf)), most=20.0, stray=0.02
)
TRANCHE_POINT = Measure(likely=_by(np.max, decimal=(0, 1), percent=(1, math.inf)))
PLAIN = Measure(likely=lambda _: ["decimal"], least=-100.0, most=100.0, seldom_tiny=False)
LOADING = Measure(likely=_SHARES, least=-1.0)
