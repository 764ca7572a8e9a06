"""A firm with no diffusion and jumps of one size, solved exactly.

After k jumps it lies on the line x + μt + km, which meets the barrier at one time. The law of
default has an atom or a kink at each of those times, and follows from ballot theorems.
"""

import numpy as np

from obligor.models.structural.jump_solver.motion import Motion, direct_passages
from obligor.models.structural.jump_solver.problem import Problem
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.quadrature import integrate_to


def crossings(motion: Motion, count: int) -> tuple[Floats, Floats]:
    """The numbers of jumps on the first `count` lines to meet the barrier, and when they do.

    They lie along a last axis. Where there is no such line, the time is zero.
    """
    x, drift, _, _, mean, _ = (np.asarray(field)[..., None] for field in motion)
    with np.errstate(all="ignore"):
        above = np.ceil(x / -mean)
        steps = np.arange(count)
        jumps = np.where(mean >= 0, steps, np.where(drift > 0, above + steps, above - 1 - steps))
        times = (x + jumps * mean) / -drift
    return jumps, np.where((jumps >= 0) & (times > 0) & np.isfinite(times), times, 0.0)


def counted(problem: Problem) -> tuple[Floats, float]:
    motion, t = problem.motion, problem.t
    x, drift, _, jump_rate, mean, _ = motion
    jumps, times = crossings(motion, int(abs(drift * problem.horizon / mean)) + 2)
    inside = (times > 0) & (times <= problem.horizon)
    jumps, times = jumps[inside], times[inside]
    on_line = _poisson(jumps, jump_rate * times)

    def rate(_: Ints | None, s: Floats) -> Floats:
        """The rate of payment by jumps from the lowest line above the barrier."""
        lowest = np.ceil((x + drift * s) / -mean) - 1
        alive = _poisson(lowest, jump_rate * s)
        if drift > 0:
            # Seal's formula: take out the paths that last rose through the barrier at each time.
            for k, time, chance in zip(jumps, times, on_line, strict=True):
                since, more = np.maximum(s - time, 1e-300), np.maximum(lowest - k, 0)
                stays = (1 + more * mean / (drift * since)) * _poisson(more, jump_rate * since)
                alive -= (lowest >= k) * chance * stays
        landing = np.minimum(x + drift * s + (lowest + 1) * mean, 0)
        return jump_rate * alive * problem.claim.on_jump(landing, np.zeros((1, 1)))

    values = np.zeros(len(t))
    if mean < 0 and problem.density:
        values = rate(None, t[None])[0]
    elif mean < 0:
        values = integrate_to(rate, t[None], times[None], absolute=1e-3 * problem.tolerance)[0]
    if drift < 0 and not problem.density:
        # With upward jumps a path may reach the barrier again; Kendall's identity keeps the first.
        atoms = on_line * (x / (-drift * times) if mean > 0 else 1.0)
        reached = np.append(0.0, np.cumsum(atoms))[np.searchsorted(times, t, side="right")]
        direct = direct_passages(np.array([motion]), np.array([t]), False)[0]
        values += problem.claim.creeping[0, 0] * (reached - direct)
    return values, 0.0


def _poisson(count: Floats, mean: Floats) -> Floats:
    from scipy.special import gammaln, xlogy

    whole = np.maximum(count, 0)
    return (count >= 0) * np.exp(xlogy(whole, mean) - mean - gammaln(whole + 1))
