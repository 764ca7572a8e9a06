"""Times so short that a single jump is all that matters, where a result keeps relative accuracy."""

import math

import numpy as np

from obligor.models.structural.first_passage import passage_probability
from obligor.models.structural.jump_solver.claim import Claim
from obligor.models.structural.jump_solver.motion import Motion
from obligor.numerics.compiled import inlined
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
    accurate = min(math.sqrt(tolerance) / pace, math.sqrt(1e-2 * tolerance / (jump_rate * pace)))
    negligible = min(1e-2 * tolerance / jump_rate, 1e-7)
    return float(max(min(remote, accurate), negligible))


def one_jump(motions: Floats, t: Floats, claim: Claim, density: bool) -> Floats:
    """The claim's mean on the paths that jump once, or its `density` in time.

    A jump that lands within a Brownian excursion's mean depth of the barrier ends in default too.
    """
    x, drift, volatility, jump_rate, mean, std = motions.T[:, :, None]
    share = 1.0 if density else 0.5
    mean, std = x + mean + share * drift * t, np.sqrt(std**2 + share * volatility**2 * t)
    depth = volatility * np.sqrt(2 * t / math.pi) * (1.0 if density else 2 / 3)
    unit = Claim(claim.creeping)
    near = claim.creeping * (unit.on_jump(mean - depth, std) - unit.on_jump(mean, std))
    alive = 1 - passage_probability(x, drift, volatility, t)
    return alive * jump_rate * (1.0 if density else t) * (claim.on_jump(mean, std) + near)
