"""Where each name of a book gets its default probability: its pd, a fit, or its rating."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from obligor.calibration.results import Fit
from obligor.models.intensity.ratings import RatingChain
from obligor.numerics.distinct import Directory
from obligor.numerics.kinds import Bools, Floats, Ints, Texts
from obligor.portfolio.book import Book, flat_curve

GIVEN, FITTED, RATED = "pd", "fit", "rating"
_QUALIFIED = re.compile(
    r"(.+?)(?: ((?i:snrfor|senior|snr|sr)|((?i:sublt2|snrlac|secdom|jrsubut2|preft1|sub\w*))))?"
    r"(?: (?:USD|EUR|GBP|JPY|CHF|CAD|AUD|HKD|SGD|SEK|NOK|DKK|NZD))?(?: (?:XR|MR|MM|CR)(?:14)?)?"
)
"""A name followed by a tier, a currency or a clause. The last group is any tier but senior."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Sources:
    """For each name, its probability of default by a horizon and the `source` of that.

    A name with no source has NaN, and `reason` says why. `notched` counts ratings such as BBB+ that
    were read as their letters alone, and `stand_ins` lists the curves taken for names with several.
    `recoveries` holds the recovery at which a fit implied the probability, and NaN for other names.
    """

    probabilities: Floats
    recoveries: Floats
    source: Texts
    reason: Texts
    notched: int = 0
    stand_ins: tuple[str, ...] = ()


def default_probabilities(
    book: Book, horizon: float, fit: Fit | None = None, ratings: RatingChain | None = None
) -> Sources:
    """Take each name's own pd if it has one, else its entry in `fit`, else its rating."""
    size, notched, stand_ins = len(book.names), 0, list[str]()
    probabilities, source = np.full(size, np.nan), np.full(size, "", dtype=object)
    reason = np.full(size, "it has no pd", dtype=object)
    recoveries = np.full(size, np.nan)

    def fill(label: str, offered: Floats, why_not: Texts | str) -> None:
        taken = np.isnan(probabilities) & ~np.isnan(offered)
        probabilities[taken], source[taken] = offered[taken], label
        reason[:] = np.where(np.isnan(probabilities), reason + why_not, "")

    if (pd := book.by_name("pd")) is not None:
        curves = flat_curve(np.nan_to_num(pd), 1.0)
        fill(GIVEN, np.where(np.isnan(pd), np.nan, curves.default_probability(horizon)), "")
    if fit is not None:
        latest = fit.latest()
        curve_names = np.atleast_1d(latest.quotes.name)
        place = Directory(curve_names.tolist()).places(book.names, any_case=True)
        if (lost := (place < 0) & np.isnan(probabilities)).any():
            failed = np.atleast_1d(latest.status) == "failed"
            place[lost] = _senior_places(book.names[lost], curve_names, failed)
            stand_ins = curve_names[place[lost & (place >= 0)]].tolist()
        offered = np.append(latest.model.default_probability(horizon), np.nan)[place]
        fill(FITTED, offered, np.where(place < 0, "; it is not in the fit", "; its fit failed"))
        # A fit to equity implies its probabilities at no recovery.
        if hasattr(latest.quotes, "recovery") or "recovery" in latest.details:
            recoveries[source == FITTED] = np.atleast_1d(latest.recovery)[place[source == FITTED]]
    if ratings is not None and (rating := book.by_name("rating")) is not None:
        known = np.array(ratings.ratings)
        find = partial(Directory(ratings.ratings).places, any_case=True)
        exact, bare = find(rating), np.strings.rstrip(rating, "+-123")
        letters = find(bare)
        letters = np.where(letters < 0, _pooled_places(bare, known), letters)
        notched = int(np.sum((exact < 0) & (letters >= 0) & np.isnan(probabilities)))
        by_rating = np.append(replace(ratings, rating=known).default_probability(horizon), np.nan)
        unknown = "; its rating " + rating.astype(object) + " is not in the table"
        why_not = np.where(rating == "", "; it has no rating", unknown)
        fill(RATED, by_rating[np.where(exact < 0, letters, exact)], why_not)
    return Sources(
        probabilities=probabilities,
        recoveries=recoveries,
        source=source,
        reason=reason,
        notched=notched,
        stand_ins=tuple(stand_ins),
    )


def basel_correlation(pd: Floats) -> Floats:
    """The Basel rules' asset correlation for a company with this one-year `pd`: 0.12 to 0.24."""
    return 0.24 - 0.12 * np.expm1(-50 * pd) / np.expm1(-50)


def _senior_places(wanted: Texts, known: Texts, failed: Bools) -> Ints:
    """For names that the fit keeps apart by tier, currency or clause, the first senior curve.

    A firm defaults on all of its debt at once, so one curve serves every position on it.
    """
    curves: dict[str, list[tuple[bool, bool, int]]] = {}
    for place, name in enumerate(known.tolist()):
        if parts := _QUALIFIED.fullmatch(name):
            curves.setdefault(parts[1].upper(), []).append((failed[place], bool(parts[3]), place))
    several = {name: min(found)[2] for name, found in curves.items() if len(found) > 1}
    return np.array([several.get(name.upper(), -1) for name in wanted.tolist()])


def _pooled_places(wanted: Texts, known: Texts) -> Ints:
    """Where each of `wanted` falls in a row that pools the lowest grades, as CCC/C and Caa-C do."""
    rows: dict[str, int] = {}
    for place, label in enumerate(known.tolist()):
        ends = re.split(r" ?(?:[-/]| TO ) ?", label.upper())
        for grades in (["CCC", "CC", "C"], ["CAA", "CA", "C"]):
            if len(ends) > 1 and set(ends) <= set(grades):
                first, last = grades.index(ends[0]), grades.index(ends[-1])
                rows |= dict.fromkeys(grades[first : last + 1], place)
    return np.array([rows.get(grade.upper(), -1) for grade in wanted.tolist()])
