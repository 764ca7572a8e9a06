"""Simulated defaults of single names."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from obligor.numerics.chunks import draw_chunk, map_chunks, seeded_chunks
from obligor.numerics.kinds import TIME, Floats, require
from obligor.numerics.table import Estimate, Result, Table
from obligor.numerics.values import Value, as_column, is_present, scattered, unwrapped


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation(Result):
    """Default times, with the shape `model.shape + (paths,)`; infinite where none came in time.

    `assets` holds assets / barrier at default (NaN with no default), if the model gives it.
    """

    times: Floats
    assets: Floats | None
    horizon: float

    def default_probability(self, t: Floats) -> Estimate:
        """The share of paths that default within `t` years, with its standard error."""
        t = TIME.convert("t", t)
        require(t <= self.horizon, "t", t, f"at most the simulated horizon of {self.horizon:g}")
        names, paths = self.times.shape[:-1], self.times.shape[-1]
        share = np.empty(names + t.shape)
        for index in np.ndindex(t.shape):
            share[(..., *index)] = np.mean(self.times <= t[index], axis=-1)
        share[np.isnan(self.times[..., 0])] = np.nan
        error = np.sqrt(share * (1 - share) / paths)
        return Estimate(value=unwrapped(share), standard_error=unwrapped(np.asarray(error)))

    def table(self) -> Table:
        assets = {} if self.assets is None else {"assets": self.assets}
        return Table({"path": np.arange(self.times.shape[-1]), "time": self.times} | assets)


def draw_paths(
    model: Value,
    sampler: Callable[..., Iterable[Floats | None]],
    paths: int,
    *,
    chunk: int,
    seed: int,
    executor: Executor | None,
) -> list[Any]:
    """Each array of `sampler(column, count, random)`, drawn `chunk` paths at a time and joined.

    The sampler's arrays have a row a name and a column a path. Those returned have the shape
    `model.shape + (paths, ...)`, with NaN for a name whose fit failed.
    """
    present = is_present(model)
    draw = partial(draw_chunk, partial(sampler, as_column(model)[present]))

    def joined(parts: tuple[Floats, ...]) -> Floats:
        whole = scattered(np.hstack(parts), present)
        return whole.reshape(model.shape + whole.shape[1:])

    drawn = zip(*map_chunks(draw, seeded_chunks(paths, chunk, seed), executor), strict=True)
    return [None if parts[0] is None else joined(parts) for parts in drawn]
