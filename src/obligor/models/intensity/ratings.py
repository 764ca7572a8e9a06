"""Default as the absorbing state of a chain of ratings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np

from obligor.market.rates import RatesLike
from obligor.models.default_time import HORIZON, DefaultTimeModel
from obligor.models.intensity.affine import AffineIntensity
from obligor.models.intensity.migration import driven_transitions, stepped_transitions
from obligor.models.intensity.premia import solve_premia
from obligor.models.intensity.transitions import generator_from_table, with_diagonal
from obligor.models.recovery import RecoveryLike
from obligor.models.times import KNOTS
from obligor.numerics.chunks import slices
from obligor.numerics.errors import InputError, warn
from obligor.numerics.kinds import (
    TIME,
    Floats,
    Ints,
    Kind,
    Number,
    Text,
    Word,
    Years,
    require,
)
from obligor.numerics.values import compact

_MATRICES_A_BLOCK = 1 << 13
_A_TENTH_OF_A_BP = 1e-5


@dataclass(frozen=True, kw_only=True)
class RatingChain(DefaultTimeModel):
    """A firm now at `rating` that moves among `ratings` until it defaults.

    `generator` holds the yearly rates of the moves, with default as its last state. With `premia`,
    row i is multiplied by `premia[i, k]` up to `times[k]`, and by the last premium from then on
    (Jarrow, Lando and Turnbull, 1997). With `state`, every rate is also multiplied by that random
    process (Lando, 1998; Giesecke 2004, example 3.3). All but `rating` is shared by all names.
    """

    generator: Annotated[Floats, Number(axes=2, per_name=False)]
    ratings: tuple[str, ...]
    rating: Text
    premia: Annotated[Floats, Number(at_least=0, axes=2, per_name=False)] | None = None
    times: Annotated[Floats, KNOTS] | None = None
    state: Annotated[AffineIntensity | None, Kind(per_name=False)] = None
    repairs: tuple[str, ...] = ()

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        *,
        rows: Sequence[str] | None = None,
        columns: Sequence[str] | None = None,
        rating: Any = None,
        horizon: float = 1.0,
    ) -> Self:
        """The chain behind a table of transitions over `horizon` years.

        The table holds fractions, percentages or counts. It may have a not-rated column and may
        lack the default row. A pandas frame brings its own labels. With no `rating` the chain holds
        one name for each rating. `repairs` lists each change that was needed, and its size.
        """
        if rows is None and columns is None and hasattr(matrix, "index"):
            columns = getattr(matrix, "columns", None)
            rows = None if columns is None else matrix.index
        horizon = float(HORIZON.convert("horizon", horizon))
        generator, ratings, repairs = generator_from_table(matrix, rows, columns, horizon)
        rating = ratings if rating is None else rating
        return cls(generator=generator, ratings=ratings, rating=rating, repairs=repairs)

    def _check(self) -> None:
        vars(self).update(ratings=tuple(map(str, self.ratings)), repairs=tuple(self.repairs))
        size, rates = len(self.ratings), self.generator
        if not size or rates.shape != (size + 1, size + 1) or len(set(self.ratings)) < size:
            raise InputError(
                "generator must have a row and a column for each of the distinct ratings, then "
                f"for default, not the shape {rates.shape} for {', '.join(self.ratings)}"
            )
        hint = "(for a table of probabilities, use RatingChain.from_matrix)"
        sums = rates.sum(axis=1)
        require(np.abs(sums) < 1e-9, "each row sum of generator", sums, f"0 {hint}")
        off_diagonal = (rates >= 0) | np.eye(size + 1, dtype=bool)
        require(off_diagonal, "generator", rates, "0 or more off its diagonal")
        require(rates[-1] == 0, "the last row of generator", rates[-1], "0, as default is final")
        Word(choices=self.ratings).convert("rating", self.rating)
        periods = 1 if self.times is None else len(self.times)
        if self.premia is not None and (self.premia.shape != (size, periods) or not periods):
            raise InputError(
                "premia must have a row for each rating and a column for each of times, the shape "
                f"{(size, periods)}, not {self.premia.shape}"
            )
        if self.state is not None:
            if not isinstance(self.state, AffineIntensity) or self.state.shape:
                raise InputError(f"state must be a single AffineIntensity, not {self.state!r:.80}")
            if self.premia is not None and periods > 1:
                raise InputError(
                    "a chain with a state takes one premium for each rating, not one a period. "
                    "Give a single maturity, or drop the state."
                )

    def transition_matrix(self, t: Floats) -> Floats:
        """The chance of each move within `t` years: `t.shape + generator.shape`."""
        t = TIME.convert("t", t)
        matrices, _ = self._transitions(t.ravel(), np.ones(t.size))
        return matrices.reshape(t.shape + self.generator.shape)

    def log_survival(self, t: Years) -> Floats:
        return self._curves(t, 1.0)[0]

    def hazard(self, t: Years) -> Floats:
        return self._curves(t, 1.0)[1]

    @property
    def knots(self) -> Floats:
        return np.broadcast_to(self._changes, (*self.shape, len(self._changes)))

    def fit_premia(
        self,
        spreads: Floats,
        times: Floats,
        *,
        rates: RatesLike = 0.0,
        recovery: RecoveryLike = 0.0,
    ) -> Self:
        """This chain with the premia under which `credit_spread` gives `spreads`.

        `spreads` are zero-coupon spreads, a row for each of `ratings` and a column for each of
        `times`. Periods are solved in turn; a NaN keeps the rating's last premium, or 1. Where
        no positive premia match, they are fitted by least squares and a `ModelWarning` names the
        largest miss.
        """
        times = KNOTS.convert("times", times)
        spreads = Number(above=0, missing=True).convert("spreads", spreads)
        spreads = spreads[:, None] if spreads.ndim == 1 else spreads
        shape = (len(self.ratings), len(times))
        if spreads.shape != shape or np.isnan(spreads).all():
            raise InputError(
                "spreads must hold numbers, with a row for each rating and a column for each "
                f"maturity: the shape {shape}, not {spreads.shape}"
            )
        every = replace(self, rating=self.ratings, premia=np.ones(shape), times=times)

        def spreads_under(premia: Floats, k: int | slice) -> Floats:
            return replace(every, premia=premia).credit_spread(times[k], recovery, rates)

        premia = solve_premia(spreads_under, spreads)
        gaps = np.nan_to_num(spreads_under(premia, slice(None)) - spreads)
        i, j = np.unravel_index(np.abs(gaps).argmax(), shape)
        if abs(gaps[i, j]) > _A_TENTH_OF_A_BP:
            warn(
                "no positive premia match every spread. The largest miss is "
                f"{1e4 * gaps[i, j]:+.1f} bp, for {self.ratings[i]} at {times[j]:g} years; "
                "credit_spread shows the rest"
            )
        return replace(self, premia=premia, times=times)

    def _log_market_ratio(self, t: Floats, loss: Floats) -> Floats:
        return self._curves(t, loss)[0]

    @property
    def _changes(self) -> Floats:
        return np.empty(0) if self.times is None or self.premia is None else self.times[:-1]

    def _curves(self, t: Floats, loss: Floats) -> tuple[Floats, Floats]:
        """Log survival and hazard, with the rates of default multiplied by `loss`."""
        # Names share their matrices, so each distinct pair of time and loss is worked once.
        pairs = compact(t) + 1j * compact(loss)
        distinct, place = np.unique(pairs, return_inverse=True)
        log_survival, hazard = np.empty((2, len(distinct), len(self.ratings)))
        for block in slices(len(distinct), _MATRICES_A_BLOCK):
            matrices, density = self._transitions(distinct[block].real, distinct[block].imag)
            alive, dead = matrices[:, :-1, :-1].sum(axis=2), matrices[:, :-1, -1]
            log_survival[block] = np.where(dead < 0.5, np.log1p(-dead), np.log(alive))
            hazard[block] = np.where(alive > 0, density[:, :-1] / alive, np.inf)
        order = np.argsort(self.ratings)
        row: Ints = order[np.searchsorted(self.ratings, self.rating, sorter=order)]
        place = place.reshape(pairs.shape)
        return log_survival[place, row], hazard[place, row]

    def _transitions(self, t: Floats, loss: Floats) -> tuple[Floats, Floats]:
        size = len(self.generator)
        premia = (
            np.ones((1, size)) if self.premia is None else np.pad(self.premia.T, ((0, 0), (0, 1)))
        )
        losses, which = np.unique(loss, return_inverse=True)
        thinning = np.where(np.arange(size) == size - 1, losses[:, None, None], 1.0)
        generators = with_diagonal(premia[:, None, :, None] * self.generator * thinning)
        if self.state is None:
            return stepped_transitions(generators, self._changes, which, t)
        return driven_transitions(generators[0], self.state, which, t)
