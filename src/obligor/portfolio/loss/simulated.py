"""Loss distributions by simulation, in two passes over the same seeded chunks.

The first pass returns each scenario's loss and likelihood ratio. The second draws the scenarios of
the tail again, and returns sums for each name. So no matrix of scenarios by names is ever kept.
Standard errors come from the totals of groups of scenarios, which are independent of each other.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from obligor.numerics.chunks import (
    Draws,
    Progress,
    map_chunks,
    seeded_chunks,
    slices,
)
from obligor.numerics.errors import warn
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.streams import stream_keys
from obligor.numerics.table import Estimate
from obligor.portfolio.dependence import Outcomes, OutcomeSampler
from obligor.portfolio.loss.importance import GROUP
from obligor.portfolio.loss.positions import Positions
from obligor.portfolio.loss.result import Atoms, Findings, Shares, estimate

_DRAWS_A_BLOCK = 1 << 20
_DRAWS_A_CHUNK = 1 << 22
_MOST_CHUNKS = 2048
_FEWEST_IN_TAIL = 50
_FEWEST_DEFAULTS = 10
_CONFIDENCE = 1.96


@dataclass(frozen=True, kw_only=True, eq=False)
class _Job:
    """All that a worker needs. A chunk is drawn in blocks of scenarios, each from its own seed."""

    sampler: OutcomeSampler
    positions: Positions

    @property
    def block(self) -> int:
        return GROUP * min(max(_DRAWS_A_BLOCK // (GROUP * len(self.positions.owners)), 1), 256)

    def chunk_size(self, scenarios: int) -> int:
        """The scenarios in a chunk. Large books get many blocks, as each returns a sum a name."""
        size = len(self.positions.owners)
        blocks = max(min(_DRAWS_A_CHUNK // (self.block * size), 4), min(size // 2048, 32), 1)
        return self.block * max(blocks, scenarios // (self.block * _MOST_CHUNKS))

    def __call__(self, task: tuple[Draws, Floats | None]) -> Floats:
        """Either pass over a chunk. Being one function, it is sent to a cluster only once."""
        chunk, scales = task
        return self._losses(chunk) if scales is None else self._moments(chunk, scales)

    def _losses(self, chunk: Draws) -> Floats:
        """Each scenario's loss and likelihood ratio: (2, scenarios)."""
        found = np.empty((2, chunk[0]))
        for part, seed in self._blocks(chunk):
            outcomes, keys = self._draw(part, seed, slice(None))
            found[0, part], found[1, part] = self.positions.losses(outcomes, keys), outcomes.weights
        return found

    def _moments(self, chunk: Draws, scales: Floats) -> Floats:
        """The sums of `Positions.add_moments` over a chunk, for each row of scales."""
        book = self.positions
        sums = np.zeros((len(scales), 3, book.names + int(book.sectors.max()) + 1))
        for part, seed in self._blocks(chunk):
            rows = np.flatnonzero(scales[:, part].any(axis=0))
            if len(rows):
                outcomes, keys = self._draw(part, seed, rows)
                for scale, into in zip(scales[:, part][:, rows], sums, strict=True):
                    book.add_moments(outcomes, keys, scale, rows // GROUP, into)
        return sums

    def _blocks(self, chunk: Draws) -> Iterator[tuple[slice, np.random.SeedSequence]]:
        # `spawn` would change the chunk's seed, and give other children on the second pass.
        size, seed = chunk
        for index, part in enumerate(slices(size, self.block)):
            yield part, np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, index))

    def _draw(
        self, part: slice, seed: np.random.SeedSequence, rows: Ints | slice
    ) -> tuple[Outcomes, Ints]:
        random, size = np.random.default_rng(seed), part.stop - part.start
        keys = stream_keys(random, size)[rows]
        return self.sampler(size, random, rows), keys


def by_simulation(
    positions: Positions,
    sampler: OutcomeSampler,
    level: Floats,
    *,
    method: str,
    description: str,
    chances: Floats | None,
    scenarios: int,
    seed: int,
    executor: Executor | None,
    progress: Progress | None,
) -> Findings:
    """Simulate the loss. With each name's `chances` of default, its mean is found without error."""
    job = _Job(sampler=sampler, positions=positions)
    size = job.chunk_size(scenarios)
    parts, chunks = slices(scenarios, size), seeded_chunks(scenarios, size, seed)
    first, second = (None if progress is None else partial(_in_pass, progress, n) for n in (0, 1))
    tasks: list[tuple[Draws, Floats | None]] = [(chunk, None) for chunk in chunks]
    losses, weights = np.hstack(list(map_chunks(job, tasks, executor, first)))
    atoms, places = _atoms(losses, weights)
    var, shortfall = atoms.shortfall(level)
    if np.any(positions.name_amounts * (1 if chances is None else chances)):
        _warn_of_thin_tail(losses, var.max(), level.max())

    # The lowest atoms hold what is left of the probability, which is not quite their weights' sum.
    tail = atoms.tail_weights(level.max()) * atoms.probabilities
    tail *= scenarios / np.bincount(places, weights)
    scales = np.array([weights * tail[places]] + ([weights] if chances is None else []))
    tasks = [(chunk, scales[:, part]) for chunk, part in zip(chunks, parts, strict=True)]
    sums = sum(map_chunks(job, tasks, executor, second), start=np.zeros(()))
    top = np.argmax(level)
    in_tail = _shares(sums[0], scales[0], var[top] / shortfall[top] if shortfall[top] else 0.0)
    if chances is None:
        expected, mean = _shares(sums[1], scales[1], 0.0), _mean(weights * losses)
    else:
        own = positions.amounts * chances[positions.owners]
        expected = estimate(np.hstack([positions.summed(by, own) for by in ("name", "sector")]))
        mean = (own.sum(), 0.0)
    excess_errors = np.array([_mean(weights * np.maximum(losses - v, 0))[1] for v in var])
    if chances is not None:
        excess_errors = np.hypot(excess_errors, _unseen_excess(positions, chances, losses, var))
    return Findings(
        method=method,
        description=f"{description}, {scenarios:,} scenarios, seed {seed}",
        atoms=atoms,
        expected_loss=mean,
        var=(var, _var_errors(atoms, losses, weights, var, level)),
        shortfall=(shortfall, excess_errors / (1 - level)),
        details=_Sample(losses, weights, positions.names, expected, in_tail),
        scenarios=scenarios,
    )


@dataclass(frozen=True, eq=False)
class _Sample:
    losses: Floats
    weights: Floats
    names: int
    expected: Estimate
    in_tail: Estimate

    def exceedance(self, loss: Floats) -> tuple[Floats, Floats]:
        found = [_mean(self.weights * (self.losses > x + 1e-12 * abs(x))) for x in loss]
        values, errors = np.reshape(found, (-1, 2)).T
        return values, errors

    def shares(self, by: str) -> Shares:
        rows = slice(self.names) if by == "name" else slice(self.names, None)
        expected, in_tail = (
            estimate(figure.value[rows], figure.standard_error[rows])
            for figure in (self.expected, self.in_tail)
        )
        return Shares(expected_loss=expected, shortfall=in_tail)


def _in_pass(progress: Progress, passes_done: int, done: int, count: int) -> None:
    progress(passes_done * count + done, 2 * count)


def _atoms(losses: Floats, weights: Floats) -> tuple[Atoms, Ints]:
    """The law of the scenarios' losses, and the atom of each scenario.

    Losses that differ only by the order of their sums share an atom. The weights are not scaled to
    add up to 1, since that would pass the noise of the body on to the tail.
    """
    distinct, places = np.unique(losses, return_inverse=True)
    begins = np.append(True, np.diff(distinct) > 1e-13 * np.abs(distinct[1:]))
    places = (np.cumsum(begins) - 1)[places]
    probabilities = np.bincount(places, weights) / len(losses)
    beyond = np.append(np.cumsum(probabilities[::-1])[::-1][1:], 0)
    probabilities = np.clip(1 - beyond, 0, probabilities)
    probabilities[0] = max(1 - beyond[0], 0)
    return Atoms(losses=distinct[begins], probabilities=probabilities), places


def _group_totals(terms: Floats) -> Floats:
    return np.add.reduceat(terms, np.arange(0, len(terms), GROUP))


def _mean(terms: Floats) -> tuple[float, float]:
    """The mean of one term a scenario, and its standard error."""
    mean = float(terms.mean())
    totals = _group_totals(terms - mean)
    return mean, float(np.sqrt(np.square(totals).sum() / (1 - 1 / len(totals))) / len(terms))


def _var_errors(
    atoms: Atoms, losses: Floats, weights: Floats, var: Floats, level: Floats
) -> Floats:
    """Woodruff's errors: a confidence interval for the tail probability, read back as losses."""
    errors = [max(_mean(weights * (losses > v))[1], _mean(weights * (losses >= v))[1]) for v in var]
    margin = _CONFIDENCE * np.array(errors)
    low, high = (atoms.losses[atoms.place(1 - level + side * margin)] for side in (1, -1))
    return (high - low) / (2 * _CONFIDENCE)


def _unseen_excess(positions: Positions, chances: Floats, losses: Floats, var: Floats) -> Floats:
    """The least that the large names which hardly ever defaulted add to the mean excess over VaR.

    The scatter of the sample says nothing about them, so this counts as error.
    """
    amounts = positions.name_amounts
    seldom = amounts > np.partition(losses, -_FEWEST_DEFAULTS)[-_FEWEST_DEFAULTS]
    return np.sum(chances[seldom] * np.maximum(amounts[seldom] - var[:, None], 0), axis=1)


def _shares(sums: Floats, scales: Floats, pivot: float) -> Estimate:
    """Means of scale × loss, with errors that allow for VaR's being estimated too.

    A scenario that enters the tail pushes out one at VaR, in which a name is taken to lose `pivot`
    times its contribution.
    """
    first, second, cross = sums
    totals = _group_totals(scales)
    value = first / len(scales)
    offset = pivot * value
    squares = second - 2 * offset * cross + offset**2 * np.square(totals).sum()
    squares -= (first - offset * totals.sum()) ** 2 / len(totals)
    return estimate(value, np.sqrt(np.maximum(squares, 0) / (1 - 1 / len(totals))) / len(scales))


def _warn_of_thin_tail(losses: Floats, var: float, level: float) -> None:
    count = int(np.sum(losses >= var if var else losses != 0))
    if count < _FEWEST_IN_TAIL:
        what = f"reach the {100 * level:.10g}% VaR" if var else "have a loss"
        warn(
            f"only {count} of {len(losses):,} scenarios {what}, too few to trust the shortfall or "
            "the standard errors. Ask for more scenarios."
        )
