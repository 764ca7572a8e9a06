"""From the files and flags of `obligor loss` to a book and a copula, and what that assumes."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from obligor.calibration.results import Fit
from obligor.files.cells.text import counted, listed
from obligor.files.options import ReadOptions
from obligor.files.ratings import load_ratings
from obligor.files.reading import Reading
from obligor.files.saved import load, load_all
from obligor.files.tables.quoted import standard_assumed
from obligor.instruments.pricing import STANDARD_RECOVERY
from obligor.models.intensity.hazard_curve import HazardCurve
from obligor.models.table import model_name
from obligor.numerics.errors import InputError, unknown
from obligor.numerics.kinds import Floats
from obligor.numerics.table import Table
from obligor.portfolio.book import Book, book_from_table, flat_curve, owners_of
from obligor.portfolio.copulas.archimedean import ClaytonCopula, GumbelCopula
from obligor.portfolio.copulas.base import Copula
from obligor.portfolio.copulas.elliptical import GaussianCopula, StudentCopula
from obligor.portfolio.sources import FITTED, GIVEN, RATED, basel_correlation, default_probabilities

_COPULAS = ("gaussian", "student", "clayton", "gumbel", "survival-clayton", "survival-gumbel")
_USUAL_DEGREES = 4.0


@dataclass(frozen=True, kw_only=True, eq=False)
class UsableBook:
    """The positions whose names have a probability, which `curves` gives at the horizon."""

    book: Book
    curves: HazardCurve
    one_year_pd: Floats
    rejected: Table
    assumptions: list[str]


def usable_book(
    read: Reading[Table],
    horizon: float,
    fit_folder: Path | None,
    model: str | None,
    ratings_file: str | None,
    options: ReadOptions,
) -> UsableBook:
    rows, assumptions = read.value, list(read.assumptions)
    book, fit, chain = _book(rows, STANDARD_RECOVERY), _fit(fit_folder, model), None
    if ratings_file is not None:
        table = load_ratings(ratings_file, options.for_second_file())
        chain = table.value
        assumptions += [f"{table.source}: {text}" for text in table.assumptions]
    found = default_probabilities(book, horizon, fit, chain)
    lacking = np.isnan(found.probabilities)
    dropped = lacking[owners_of(book)]
    if chain is None and book.rating is not None and np.any(book.rating[dropped] != ""):
        raise InputError(
            f"{read.source} has names with only a rating. Give --ratings a transition matrix or a "
            "table of cumulative default rates."
        )
    if lacking.all():
        raise InputError(
            f"no name in {read.source} has a default probability; for {str(book.names[0])!r}, "
            f"{found.reason[0]}. Give a pd column, or --fit, or a rating column and --ratings."
        )

    def names(source: str) -> str:
        return counted(int(np.sum(found.source == source)), "name")

    if GIVEN in found.source:
        flat = "" if horizon == 1 else " They are for one year, and extended at a flat hazard."
        assumptions.append(f"The probabilities of {names(GIVEN)} are given in the book.{flat}")
    if fit is not None:
        assumptions.append(
            f"The probabilities of {names(FITTED)} are market-implied, not real-world forecasts: "
            f"the {model_name(type(fit.model))} fit, at each name's last date. A pd in the book "
            "comes before the fit."
        )
    implied = found.recoveries[owners_of(book)]
    blank = np.isnan(rows["lgd"]) & ~dropped
    if (fitted := blank & ~np.isnan(implied)).any():
        # Another recovery would give an expected loss that the market's spreads do not.
        book = _book(rows, np.where(fitted, implied, STANDARD_RECOVERY))
        ends = dict.fromkeys(f"{100 * end(implied[fitted]):.4g}%" for end in (np.min, np.max))
        assumptions.append(
            f"The recovery of {counted(int(fitted.sum()), 'position')} without one is the fit's "
            f"for the name, at which its probability was implied: {' to '.join(ends)}."
        )
    if (blank & ~fitted).any():
        assumptions.append(standard_assumed((blank & ~fitted)[~dropped], "position"))
    if found.stand_ins:
        assumptions.append(
            "A name with several curves in the fit takes its first senior one: "
            f"{listed(list(found.stand_ins))}."
        )
    if chain is not None:
        assumptions.append(f"The probabilities of {names(RATED)} are given by their ratings.")
    if found.notched:
        assumptions.append(f"The notch of a rating is ignored for {found.notched:,} of those.")
    lines, owners = rows["line"][dropped], owners_of(book)[dropped]
    reasons = [
        f"line {line}: {name} has no default probability: {reason}"
        for line, name, reason in zip(lines, book.names[owners], found.reason[owners], strict=True)
    ]
    unread = read.rejected_table()
    rejected = Table.stack(
        [
            Table({name: unread[name] for name in ("line", "name", "reason")}),
            Table(
                {"line": lines, "name": book.names[owners], "reason": np.array(reasons, np.str_)}
            ),
        ]
    )
    first_year = found if horizon == 1 else default_probabilities(book, 1.0, fit, chain)
    return UsableBook(
        book=book[~dropped] if dropped.any() else book,
        curves=flat_curve(found.probabilities[~lacking], horizon),
        one_year_pd=first_year.probabilities[~lacking],
        rejected=rejected.take(rejected["line"].argsort(kind="stable")),
        assumptions=assumptions,
    )


def _book(rows: Table, recovery: Floats) -> Book:
    """The book in `rows`, with `recovery` for the positions that have none."""
    lgd = np.where(np.isnan(rows["lgd"]), np.round(1 - recovery, 15), rows["lgd"])
    return book_from_table(Table({name: rows[name] for name in rows.columns} | {"lgd": lgd}))


def _fit(folder: Path | None, model: str | None) -> Fit | None:
    if folder is None:
        if model is not None:
            raise InputError("--model picks a model of a saved fit, so it needs --fit")
        return None
    fit: Fit = next(iter(load_all(folder).values())) if model is None else load(folder, model)
    return fit


def chosen_copula(
    usable: UsableBook, name: str, common: float | None, degrees: float | None, theta: float | None
) -> tuple[Copula, list[str]]:
    """The copula that the flags and the book describe, and sentences that say which it is."""
    name = {"t": "student", "student-t": "student"}.get(name.lower(), name.lower())
    if name not in _COPULAS:
        raise unknown("copula", name, _COPULAS)
    elliptical = name in ("gaussian", "student")
    if degrees is not None and name != "student":
        raise InputError(f"--degrees is for --copula student, not {name}")
    if theta is not None and (elliptical or common is not None):
        raise InputError("--theta is for a clayton or gumbel copula, in place of --correlation")
    correlation, loadings, notes = (
        (None, None, []) if theta is not None else _factors(usable, common)
    )
    if name == "gaussian":
        copula = GaussianCopula(model=usable.curves, correlation=correlation, loadings=loadings)
        return copula, ["The copula is Gaussian.", *notes]
    if name == "student":
        degrees = _USUAL_DEGREES if degrees is None else degrees
        student = StudentCopula(
            model=usable.curves, correlation=correlation, loadings=loadings, degrees=degrees
        )
        return student, [f"The copula is Student's t with {degrees:g} degrees of freedom.", *notes]
    if theta is None:
        if correlation is None:
            raise InputError(
                f"the {name} copula cannot use loadings. Give --theta or --correlation."
            )
        tau = min(2 / math.pi * math.asin(np.mean(correlation)), 1 - 1e-5)
        theta = (2 * tau if "clayton" in name else 1) / (1 - tau)
        notes.append("Theta gives the Kendall's tau of a Gaussian copula at the mean correlation.")
    family = ClaytonCopula if "clayton" in name else GumbelCopula
    frailty = family(model=usable.curves, theta=theta, survival="survival" in name)
    return frailty, [f"The copula is {name}, with a theta of {theta:.6g}.", *notes]


def _factors(usable: UsableBook, common: float | None) -> tuple[Floats, Floats, list[str]]:
    """The names' correlations or their loadings, with None for the other."""
    book = usable.book
    if common is not None:
        own = book.correlation is not None or book.loadings is not None
        instead = ", in place of what the book says" if own else ""
        return common, None, [f"Every name has an asset correlation of {common:g}{instead}."]
    if (loadings := book.by_name("loadings")) is not None:
        squares = np.square(loadings).sum(axis=1)
        if squares.max() > 1 + 1e-9:
            raise InputError(
                f"the squares of the loadings of {str(book.names[squares.argmax()])!r} add up to "
                f"{squares.max():.6g}, but can be at most 1"
            )
        unused = "" if book.correlation is None else "; its correlations are not used"
        return None, loadings, [f"The book's loadings are on independent factors{unused}."]
    given = book.by_name("correlation")
    given = np.full(len(book.names), np.nan) if given is None else given
    blank = np.isnan(given)
    notes = [] if blank.all() else ["Asset correlations are the book's, under one factor."]
    if blank.any():
        notes.append(
            f"The asset correlation of {blank.sum():,} of the names is the Basel formula's for "
            "companies, from 0.12 to 0.24. Set one for all with --correlation."
        )
    return np.where(blank, basel_correlation(usable.one_year_pd), given), None, notes
