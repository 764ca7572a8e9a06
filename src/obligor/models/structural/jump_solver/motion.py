"""The process whose first passage is sought, and what is known of it in closed form."""

import math
from typing import Any, NamedTuple

import numpy as np

from obligor.numerics.compiled import inlined, kernel
from obligor.numerics.kinds import Floats
from obligor.numerics.scalar import normal_cdf, normal_pdf

SHARP = 400.0
"""-drift·distance/volatility², above which passage is too punctual for a mesh to follow."""
_MOST_JUMPS = 20_000


class Motion(NamedTuple):
    """ln(assets/barrier): a Brownian motion with drift and normal jumps, started at `distance`.

    The fields are numbers in a kernel, and may be arrays outside one.
    """

    distance: Any
    drift: Any
    volatility: Any
    jump_rate: Any
    jump_mean: Any
    jump_std: Any


class RandomRate(NamedTuple):
    """A Vasicek rate whose move from today's `rate` adds to the motion's drift."""

    rate: Any
    reversion: Any
    level: Any
    volatility: Any
    correlation: Any

    @property
    def moves(self) -> bool:
        return bool(self.volatility > 0 or self.reversion * (self.level - self.rate) != 0)


@inlined
def motion_at(motions: Floats, row: int) -> Motion:
    """One row of a matrix that has the fields of `Motion` as its columns."""
    m = motions
    return Motion(m[row, 0], m[row, 1], m[row, 2], m[row, 3], m[row, 4], m[row, 5])


@inlined
def has_sharp_front(motion: Motion, horizon: float) -> bool:
    """Whether the drift carries the firm to its barrier by `horizon`, at a nearly certain time."""
    x, drift, volatility = motion.distance, motion.drift, motion.volatility
    arrives = x + drift * horizon < 6 * volatility * math.sqrt(horizon)
    return bool(
        arrives and -drift * x > SHARP * volatility**2 and motion.jump_rate * x < -12 * drift
    )


@inlined
def crosses(mean: float, std: float) -> float:
    """The probability that a normal variable is at most zero."""
    if std > 0:
        return normal_cdf(-mean / std)
    return 1.0 if mean <= 0 else 0.0


@inlined
def sign_error(motion: Motion, horizon: float) -> float:
    """The error of taking all jumps to have the sign of their mean; infinite if they are too many.

    It is about the number of contrary jumps that straddle the barrier: their rate, times their
    mean size, times the time that the firm spends within a unit of distance there.
    """
    _, drift, volatility, jump_rate, mean, std = motion
    if jump_rate * horizon > _MOST_JUMPS or mean == 0:
        return math.inf
    spread = math.sqrt((volatility**2 + jump_rate * (mean**2 + std**2)) / horizon)
    pace = min(abs(drift + jump_rate * mean) + spread, abs(drift) + volatility / math.sqrt(horizon))
    exposure = min(3 * std**2 / (abs(mean) * pace + 1e-300), horizon)
    return float(jump_rate * crosses(abs(mean), std) * exposure)


@inlined
def is_stepped(motion: Motion) -> bool:
    """Whether diffusion is slight beside a jump, over the time that the drift takes to undo one."""
    return bool(100 * motion.volatility**2 <= abs(motion.drift * motion.jump_mean))


@inlined
def decay_rate(drift: float, volatility: float, rate: float) -> float:
    """b such that E[exp(-rate·τ)] = exp(-b·distance) with no jumps; infinite if τ never comes."""
    root = math.sqrt(drift**2 + 2 * rate * volatility**2)
    if drift < 0:
        return 2 * rate / (root - drift)
    return (root + drift) / volatility**2 if volatility**2 > 0 else math.inf


@kernel
def direct_passages(motions: Floats, t: Floats, density: bool) -> Floats:
    """The probability of reaching the barrier by `t` before any jump, or its `density`.

    That is E[exp(-λτ); τ ≤ t] for the Brownian motion alone. One row of `t` serves for all.
    """
    out = np.zeros((len(motions), t.shape[1]))
    for row in range(len(motions)):
        x, drift, volatility, jump_rate, _, _ = motion_at(motions, row)
        speed = math.sqrt(drift**2 + 2 * jump_rate * volatility**2)
        ever = math.exp(-x * decay_rate(drift, volatility, jump_rate))
        for i in range(t.shape[1]):
            time = t[min(row, len(t) - 1), i]
            std = volatility * math.sqrt(time)
            if x <= 0 or std < 1e-100:
                arrived = time > 0 and (x <= 0 or (drift < 0 and time >= x / -drift))
                out[row, i] = (ever if x > 0 else 1.0) if arrived and not density else 0.0
                continue
            score = (x + speed * time) / std
            height = normal_pdf((x + drift * time) / std) * math.exp(-jump_rate * time)
            if density:
                out[row, i] = height * x / (std * time)
                continue
            # Mills' ratio, since the image's factor overflows as its probability underflows.
            u = 1 / score**2
            mills = (1 + u * (-1 + u * (3 + u * (-15 + u * (105 - 945 * u))))) / score
            mills = normal_cdf(-score) / normal_pdf(score) if score < 30 else mills
            out[row, i] = ever * normal_cdf((speed * time - x) / std) + height * mills
    return out
