"""A book of positions: what is owed by whom, and what would be recovered."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from obligor.models.intensity.hazard_curve import HazardCurve
from obligor.models.recovery import RecoveryLike, payoff_of
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Fraction, Ints, NonNegative, Number, Text, Texts, require
from obligor.numerics.table import Table
from obligor.numerics.values import Value, as_column
from obligor.portfolio.loadings import Loadings

# The cumulative hazard of a name that has already defaulted.
_CERTAIN = 1e12
_FractionOrBlank = Annotated[Floats, Number(at_least=0, at_most=1, missing=True)]


@dataclass(frozen=True, kw_only=True)
class Book(Value):
    """Positions, one a row. Those that share a `name` default together.

    Give `recovery` (a fraction, or a scheme such as `Writedown`) or `lgd`, which is 1 - recovery.
    With `recovery_std`, the recovery is drawn from the beta law with that mean and deviation.
    With no `name`, each position is a name of its own.

    `pd` (for one year), `rating`, `correlation` and `loadings` hold what a file says of each
    position's name, with NaN or "" where it says nothing.
    """

    name: Text | None = None
    exposure: NonNegative
    recovery: RecoveryLike | None = None
    lgd: Fraction | None = None
    recovery_std: NonNegative = 0.0
    sector: Text | None = None
    pd: _FractionOrBlank | None = None
    rating: Text | None = None
    correlation: _FractionOrBlank | None = None
    loadings: Loadings | None = None

    def _check(self) -> None:
        if (self.recovery is None) == (self.lgd is None):
            raise InputError("a Book needs either recovery or lgd (1 - recovery), and not both")
        if len(self.shape) > 1 or self.shape == (0,):
            raise InputError(f"a Book needs positions along one axis, not the shape {self.shape}")
        if np.any(self.recovery_std > 0):
            lgd = loss_given_default(self)
            if lgd is None:
                raise InputError("recovery_std needs a recovery that is a number, not a scheme")
            fits = (self.recovery_std == 0) | (self.recovery_std**2 < lgd * (1 - lgd))
            require(fits, "recovery_std", self.recovery_std, "below √(recovery·(1 - recovery))")

    @property
    def names(self) -> Texts:
        """The distinct names in order of first appearance, which a model's names must follow."""
        return self._grouped[0]

    def by_name(self, column: str) -> Any:
        """A column such as `"pd"` with one entry for each of `names`, or None if it is absent.

        A blank is filled from another position on the name. Positions that disagree are refused.
        """
        given = getattr(self, column)
        if given is None:
            return None
        owners = owners_of(self)
        own = np.shape(given)[-1:] if column == "loadings" else ()
        values = np.broadcast_to(given, owners.shape + own)
        flat = values.reshape(len(values), -1)
        filled = np.all(flat != "" if flat.dtype.kind == "U" else ~np.isnan(flat), axis=1)
        source = np.empty(len(self.names), dtype=np.int64)
        source[owners] = np.arange(len(flat))
        source[owners[filled]] = np.flatnonzero(filled)
        clashes = filled & np.any(flat != flat[source[owners]], axis=1)
        if clashes.any():
            row = np.argmax(clashes)
            raise InputError(
                f"the positions on {str(self.names[owners[row]])!r} default together, so "
                f"need one {column}, not {values[row]} and {values[source[owners[row]]]}"
            )
        return values[source]

    def hazard_curve(self) -> HazardCurve:
        """For each of `names`, the flat hazard that gives its one-year `pd`."""
        pd = np.full(len(self.names), np.nan) if self.pd is None else self.by_name("pd")
        if np.isnan(pd).any():
            raise InputError(f"the book has no pd for {str(self.names[np.isnan(pd)][0])!r}")
        return flat_curve(pd, 1.0)

    @cached_property
    def _grouped(self) -> tuple[Texts, Ints]:
        if self.name is None:
            places = np.arange(self.shape[0] if self.shape else 1)
            return places.astype(np.str_), places
        return first_seen(np.atleast_1d(self.name))


def owners_of(book: Book) -> Ints:
    """For each position, the place of its name in `book.names`."""
    return book._grouped[1]


def loss_given_default(book: Book) -> Floats | None:
    """The mean fraction of each position that is lost, or None if the assets decide it."""
    if book.recovery is None:
        return book.lgd
    recovered = payoff_of(as_column(book.recovery)).constant
    return None if recovered is None else 1 - np.ravel(recovered)


def book_from_table(rows: Table) -> Book:
    """The book in a table whose columns are named as those of a book's file are."""
    own = ("name", "exposure", "lgd", "pd", "rating", "sector", "correlation")
    loadings = [rows[name] for name in rows.columns if name.startswith("loading_")]
    return Book(
        recovery_std=np.nan_to_num(rows["lgd_std"]) if "lgd_std" in rows.columns else 0.0,
        loadings=np.column_stack(loadings) if loadings else None,
        **{name: rows[name] for name in own if name in rows.columns},
    )


def flat_curve(probabilities: Floats, horizon: float) -> HazardCurve:
    """The flat hazards that give these `probabilities` of default within `horizon` years."""
    with np.errstate(divide="ignore"):
        return HazardCurve.flat(np.minimum(0.0 - np.log1p(-probabilities), _CERTAIN) / horizon)


def first_seen(labels: Texts) -> tuple[Texts, Ints]:
    """The distinct `labels` in order of first appearance, and the place of each among them."""
    distinct, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return distinct[order], np.argsort(order)[inverse]
