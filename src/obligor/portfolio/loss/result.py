"""The law of a book's loss, and the measures read from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

from obligor.numerics.compiled import dense, kernel
from obligor.numerics.errors import InputError, unknown
from obligor.numerics.kinds import Floats, Ints, Number, Texts
from obligor.numerics.table import Estimate, Result, Table
from obligor.numerics.values import unwrapped

# A tail that exceeds 1 - level only by rounding counts as within it.
_SLACK = 1 + 1e-10


@dataclass(frozen=True, kw_only=True, eq=False)
class Atoms:
    """A discrete law: rising `losses`, and the probability of each."""

    losses: Floats
    probabilities: Floats

    def beyond(self) -> Floats:
        """P(loss ≥ each atom), and then 0. Summing from the top keeps small tails accurate."""
        tails = np.zeros(len(self.losses) + 1)
        self.probabilities[::-1].cumsum(out=tails[-2::-1])
        return tails

    def place(self, tail: Floats) -> Ints:
        """Where the least loss is that is exceeded with a probability of at most `tail`."""
        return (-self.beyond()[1:]).searchsorted(np.maximum(tail, 0) * -_SLACK)

    def shortfall(self, level: Floats) -> tuple[Floats, Floats]:
        """VaR, and VaR + E[(loss - VaR)⁺]/(1 - level), which is right for a discrete loss too."""
        var, shortfall = np.empty(len(level)), np.empty(len(level))
        _shortfall(dense(self.losses), dense(self.probabilities), dense(level), var, shortfall)
        return var, shortfall

    def tail_weights(self, level: float) -> Floats:
        """The function of the loss, at each atom, whose mean times the loss is the shortfall.

        It is 1/(1 - level) above VaR, and at VaR just enough to make its own mean 1.
        """
        place = int(self.place(1 - level))
        weights = (np.arange(len(self.losses)) > place).astype(np.float64)
        if self.probabilities[place] > 0:
            weights[place] = (
                max(1 - level - self.beyond()[place + 1], 0) / self.probabilities[place]
            )
        return weights / (1 - level)


@kernel
def _shortfall(
    losses: Floats, probabilities: Floats, levels: Floats, var: Floats, shortfall: Floats
) -> None:
    """Walk down from the greatest loss to `Atoms.place`, summing the excess on the way."""
    for k in range(len(levels)):
        at, tail, beyond, excess = len(losses) - 1, 1 - levels[k], 0.0, 0.0
        while at > 0 and beyond + probabilities[at] <= tail * _SLACK:
            beyond += probabilities[at]
            excess += beyond * (losses[at] - losses[at - 1])
            at -= 1
        var[k], shortfall[k] = losses[at], losses[at] + excess / tail


@dataclass(frozen=True, kw_only=True, eq=False)
class Shares:
    """What each name, or each sector, adds to the expected loss and to the shortfall."""

    expected_loss: Estimate
    shortfall: Estimate


class Details(Protocol):
    """What a method keeps, to answer further questions about the law that it found."""

    def exceedance(self, loss: Floats) -> tuple[Floats, Floats]:
        """P(the loss is above each of a flat `loss`), and the standard errors."""

    def shares(self, by: str) -> Shares:
        """The contributions by "name" or "sector"."""


@dataclass(frozen=True, kw_only=True, eq=False)
class LossDistribution(Result):
    """The loss of a book by `horizon`. Standard errors are zero for what was not simulated.

    `var` and `expected_shortfall` have the shape of `level`. The law itself is the rising `losses`
    with their `probabilities`. `method` is "recursion", "large-pool", "importance-sampling" or
    "simulation", and `description` says more.
    """

    expected_loss: Estimate
    level: Floats
    var: Estimate
    expected_shortfall: Estimate
    horizon: float
    method: str
    description: str
    scenarios: int | None
    losses: Floats = field(repr=False)
    probabilities: Floats = field(repr=False)
    _details: Details = field(repr=False)
    _labels: Mapping[str, Texts | None] = field(repr=False)

    def exceedance(self, loss: Floats) -> Estimate:
        """The probability of losing more than `loss`."""
        loss = Number().convert("loss", loss)
        value, error = self._details.exceedance(loss.ravel())
        return estimate(np.clip(value, 0, 1), error, loss.shape)

    def contributions(self, by: Literal["name", "sector"] = "name") -> Table:
        """Each name's or sector's part of the expected loss, and of the highest level's shortfall.

        The second is its mean loss in the scenarios that make up the shortfall (Euler's rule).
        Both add up to the book's figure.
        """
        if by not in self._labels:
            raise unknown("grouping", by, self._labels)
        labels = self._labels[by]
        if labels is None:
            raise InputError("the book has no sectors: give Book a sector for each position")
        shares = self._details.shares(by)
        return Table(
            {
                by: labels,
                "expected_loss": shares.expected_loss.value,
                "es_contribution": shares.shortfall.value,
                "level": np.max(self.level),
                "expected_loss_standard_error": shares.expected_loss.standard_error,
                "es_standard_error": shares.shortfall.standard_error,
            }
        )

    def table(self) -> Table:
        levels = np.ravel(self.level)
        figures = (self.expected_loss, self.var, self.expected_shortfall)
        return Table(
            {
                "measure": ["expected_loss"] + ["var"] * len(levels) + ["es"] * len(levels),
                "level": np.hstack([np.nan, levels, levels]),
                "value": np.hstack([figure.value for figure in figures]),
                "standard_error": np.hstack([figure.standard_error for figure in figures]),
            }
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    """What a method returns. Each measure is its values and standard errors, one for each level."""

    method: str
    description: str
    atoms: Atoms
    expected_loss: tuple[Floats, Floats]
    var: tuple[Floats, Floats]
    shortfall: tuple[Floats, Floats]
    details: Details
    scenarios: int | None = None


def estimate(value: Floats, error: Floats = 0.0, shape: tuple[int, ...] | None = None) -> Estimate:
    """An `Estimate` in `shape`; one that was not simulated has no error."""
    value = np.asarray(value, dtype=np.float64)
    errors = np.empty(value.shape)
    errors[...] = error
    if shape is not None:
        value, errors = value.reshape(shape), errors.reshape(shape)
    return Estimate(value=unwrapped(value), standard_error=unwrapped(errors))
