"""A book's positions as arrays, and what they lose in scenarios of who defaults."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from obligor.models.payoffs import Payoff
from obligor.models.recovery import payoff_of
from obligor.numerics.compiled import dense, kernel
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Floats, Ints, Texts
from obligor.numerics.streams import beta_at
from obligor.numerics.values import as_column
from obligor.numerics.vector import folded_sum
from obligor.portfolio.book import Book, first_seen, loss_given_default, owners_of
from obligor.portfolio.dependence import Outcomes


@dataclass(frozen=True, kw_only=True, eq=False)
class Positions:
    """`amounts` is each position's mean loss on default, unless `payoff` of the assets sets it.

    The positions listed in `random` draw their recovery from a beta law: each row of `betas` holds
    the exposure and the two shapes of the fraction lost.
    """

    owners: Ints
    names: int
    sectors: Ints
    sector_labels: Texts | None
    amounts: Floats
    payoff: Payoff | None
    random: Ints
    betas: Floats

    @classmethod
    def of(cls, book: Book) -> "Positions":
        owners = owners_of(book)
        zeros = np.zeros(len(owners))
        exposure = book.exposure + zeros
        lgd, payoff = loss_given_default(book), None
        if lgd is None:
            assert book.recovery is not None
            lgd, payoff = 1.0, payoff_of(as_column(book.recovery, owners.shape))
        labels, sectors = None, np.zeros(len(owners), dtype=np.int64)
        if book.sector is not None:
            labels, sectors = first_seen(np.broadcast_to(book.sector, owners.shape))
        # A deviation of less than this is no deviation, and its beta shapes would overflow.
        random = (book.recovery_std + zeros > 1e-12).nonzero()[0]
        betas = np.empty((len(random), 3))
        if len(random):
            mean, std = (np.broadcast_to(x, owners.shape)[random] for x in (lgd, book.recovery_std))
            size = mean * (1 - mean) / std**2 - 1
            betas = np.column_stack([exposure[random], mean * size, (1 - mean) * size])
        return cls(
            owners=dense(owners, np.int64),
            names=len(book.names),
            sectors=sectors,
            sector_labels=labels,
            amounts=exposure * lgd,
            payoff=payoff,
            random=random,
            betas=betas,
        )

    @property
    def fixed(self) -> bool:
        """Whether each position's loss on default is known beforehand."""
        return self.payoff is None and not len(self.random)

    @cached_property
    def name_amounts(self) -> Floats:
        return self.summed("name", self.amounts)

    def summed(self, by: str, figures: Floats) -> Floats:
        """The positions' `figures`, summed by "name" or "sector"."""
        return np.bincount(self.owners if by == "name" else self.sectors, figures)

    def spread(self, by: str, name_figures: Floats) -> Floats:
        """Figures of names, summed by sector in proportion to their positions' amounts."""
        if by == "name":
            return name_figures
        whole = self.name_amounts[self.owners]
        parts = np.divide(self.amounts, whole, out=np.zeros_like(whole), where=whole > 0)
        return self.summed(by, parts * name_figures[self.owners])

    def losses(self, outcomes: Outcomes, keys: Ints) -> Floats:
        """The book's loss in each scenario. `keys` has a stream of recoveries for each."""
        totals = np.empty(len(keys))
        _totals(*self._arguments(outcomes, keys), totals)
        return totals

    def add_moments(
        self, outcomes: Outcomes, keys: Ints, scales: Floats, groups: Ints, sums: Floats
    ) -> None:
        """Add ΣS, ΣS² and ΣS·W over `groups` of scenarios to the rows of `sums`.

        S is a group's total of `scales` × the loss of each name and then of each sector, and W is
        its total of `scales`.
        """
        _moments(*self._arguments(outcomes, keys), self.sectors, dense(scales), groups, sums)

    def _arguments(
        self, outcomes: Outcomes, keys: Ints
    ) -> tuple[Bools, Ints, Floats, Ints, Floats, Ints]:
        amounts = self.amounts[None]
        if self.payoff is not None:
            if outcomes.assets is None:
                raise InputError(
                    "this dependence model does not say what the assets are worth at default. Give "
                    "the book a number for recovery, such as model.expected_recovery(t, scheme)."
                )
            assets = np.where(outcomes.defaulted, outcomes.assets, 1.0).T[self.owners]
            amounts = amounts * (1 - self.payoff(assets).T)
        defaulted = dense(outcomes.defaulted, np.bool_)
        return (
            defaulted,
            self.owners,
            dense(amounts),
            self.random,
            self.betas,
            dense(keys, np.int64),
        )


@kernel
def _lose(
    defaulted: Bools,
    owners: Ints,
    amounts: Floats,
    random: Ints,
    betas: Floats,
    key: int,
    out: Floats,
) -> None:
    if len(owners) == len(defaulted):
        for j in range(len(out)):
            out[j] = amounts[j] * defaulted[j]
    else:
        for j in range(len(out)):
            out[j] = amounts[j] * defaulted[owners[j]]
    for k in range(len(random)):
        if defaulted[owners[random[k]]]:
            out[random[k]] = betas[k, 0] * beta_at(key, k, betas[k, 1], betas[k, 2])


@kernel
def _totals(
    defaulted: Bools,
    owners: Ints,
    amounts: Floats,
    random: Ints,
    betas: Floats,
    keys: Ints,
    totals: Floats,
) -> None:
    lost = np.empty(len(owners))
    for row in range(len(keys)):
        own = amounts[min(row, len(amounts) - 1)]
        _lose(defaulted[row], owners, own, random, betas, keys[row], lost)
        totals[row] = folded_sum(lost)


@kernel
def _moments(
    defaulted: Bools,
    owners: Ints,
    amounts: Floats,
    random: Ints,
    betas: Floats,
    keys: Ints,
    sectors: Ints,
    scales: Floats,
    groups: Ints,
    sums: Floats,
) -> None:
    lost, held, pooled = np.empty(len(owners)), np.zeros(len(owners)), np.zeros(sums.shape[1])
    weight = 0.0
    for row in range(len(keys)):
        own, scale = amounts[min(row, len(amounts) - 1)], scales[row]
        _lose(defaulted[row], owners, own, random, betas, keys[row], lost)
        weight += scale
        for j in range(len(lost)):
            held[j] += scale * lost[j]
        if row + 1 < len(keys) and groups[row + 1] == groups[row]:
            continue
        for j in range(len(held)):
            pooled[owners[j]] += held[j]
            pooled[defaulted.shape[1] + sectors[j]] += held[j]
            held[j] = 0.0
        for j in range(len(pooled)):
            sums[0, j] += pooled[j]
            sums[1, j] += pooled[j] * pooled[j]
            sums[2, j] += pooled[j] * weight
            pooled[j] = 0.0
        weight = 0.0
