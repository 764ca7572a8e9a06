"""Times so short that a single jump is all that matters, where a result keeps relative accuracy."""

import math

import numpy as np

from obligor.models.structural.jump_solver.claim import Claim
from obligor.models.structural.jump_solver.motion import Motion, crosses, motion_at
from obligor.numerics.compiled import dense, inlined, kernel
from obligor.numerics.kinds import Floats

# A generous bound on a rate of interest, whose discounting over an instant is left out.
_INTEREST = 0.1


@inlined
def longest_instant(motion: Motion, tolerance: float) -> float:
    """The time up to which `one_jump` errs by at most a hundredth of `tolerance`.

    Its relative error is about `pace` times the time, while diffusion cannot reach the barrier.
    """
    x, drift, volatility, jump_rate, mean, std = motion
    blur = max(std, abs(x + mean) / 8, 1e-100)
    pace = _INTEREST + jump_rate + (volatility / blur) ** 2 + abs(drift) / blur
    remote = min((x / (8 * volatility + 1e-100)) ** 2, x / (8 * abs(drift) + 1e-100))
    if jump_rate == 0:
        return float(max(remote, 1e-7))
    accurate = min(math.sqrt(tolerance) / pace, math.sqrt(1e-2 * tolerance / (jump_rate * pace)))
    negligible = min(1e-2 * tolerance / jump_rate, 1e-7)
    return float(max(min(remote, accurate), negligible))


def one_jump(motions: Floats, t: Floats, claim: Claim, density: bool) -> Floats:
    """The claim's mean on the paths that jump once, or its `density` in time."""
    chance, mean, std, crossing, near = _landing(motions, dense(t), density)
    paid = crossing if claim.payoff is None else claim.on_jump(mean, std)
    return chance * (paid + claim.creeping * near)


@kernel
def _landing(motions: Floats, t: Floats, density: bool) -> Floats:
    """The chance of a jump, the mean and deviation of its landing, and the chances of two ends.

    It lands past the barrier, or within the mean depth of the diffusion's excursion above it.
    """
    out = np.empty((5, len(motions), t.shape[1]))
    for row in range(len(motions)):
        x, drift, volatility, jump_rate, jump_mean, jump_std = motion_at(motions, row)
        for i in range(t.shape[1]):
            time = t[min(row, len(t) - 1), i]
            before, spread = time if density else time / 2, volatility * math.sqrt(time)
            mean = x + jump_mean + drift * before
            std = math.sqrt(jump_std**2 + volatility**2 * before)
            depth = spread * math.sqrt(2 / math.pi) * (1.0 if density else 2 / 3)
            alive = max(1 - 2 * crosses(x + drift * time, spread), 0.0)
            out[0, row, i] = alive * jump_rate * (1.0 if density else time)
            out[1, row, i], out[2, row, i], out[3, row, i] = mean, std, crosses(mean, std)
            out[4, row, i] = crosses(mean - depth, std) - out[3, row, i]
    return out
