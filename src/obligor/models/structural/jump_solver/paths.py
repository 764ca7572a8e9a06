"""Default times and assets at default, drawn without bias.

A path moves from jump to jump, at exact times. Between two, a Brownian bridge from a to b over a
time d is, under the change of time u = d·s/(d - s), a Brownian motion from a with drift b/d. So one
exact first-passage draw tells both whether the bridge met the barrier, and when.
"""

import numpy as np

from obligor.models.structural.first_passage import passage_times
from obligor.models.structural.jump_solver.motion import Motion, RandomRate
from obligor.numerics.kinds import Floats
from obligor.numerics.special import decay, decay_integral, decay_square_integral

# A random rate is drawn exactly at the ends of steps this long, but the bridge between them takes
# the drift to be constant. The bias falls with the square of the step.
_RATE_STEP = 1 / 16


def draw_defaults(
    motions: Floats, rates: Floats | None, horizon: float, paths: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Times and assets over barrier, with the shape (names, paths). `rates` are `RandomRate`s."""
    times = np.full(len(motions) * paths, np.inf)
    assets = np.full(times.shape, np.nan)
    path = np.arange(len(times))
    x, now, moved = np.repeat(motions[:, 0], paths), np.zeros(len(path)), np.zeros(len(path))
    while len(path):
        name = path // paths if len(motions) > 1 else 0
        motion = Motion(*motions.T[:, name])
        with np.errstate(divide="ignore"):
            wait = random.standard_exponential(len(path)) / motion.jump_rate
        step = np.minimum(wait, np.minimum(horizon - now, np.inf if rates is None else _RATE_STEP))
        shock = np.sqrt(step) * random.standard_normal(len(path))
        end = x + motion.drift * step + motion.volatility * shock
        if rates is not None:
            earned, moved = _rate_step(RandomRate(*rates.T[:, name]), moved, step, shock, random)
            end += earned
        normal, uniform = random.standard_normal(len(path)), random.random(len(path))
        passage = passage_times(x, end / step, motion.volatility, normal, uniform)
        crept, jumped = np.isfinite(passage) | (end <= 0), step == wait
        jump = motion.jump_mean + motion.jump_std * random.standard_normal(len(path))
        x = end + jumped * jump
        fell = ~crept & (x <= 0)
        with np.errstate(divide="ignore"):
            # A default on the barrier at the very start still comes after time zero.
            into = np.maximum(step / (1 + step / passage), np.finfo(float).tiny)
        times[path[crept]], assets[path[crept]] = (now + into)[crept], 1.0
        last = step >= horizon - now
        now = np.minimum(now + step, horizon)
        times[path[fell]], assets[path[fell]] = now[fell], np.exp(x[fell])
        alive = ~(crept | fell | last) & (now < horizon)
        path, x, now, moved = path[alive], x[alive], now[alive], moved[alive]
    return times.reshape(-1, paths), assets.reshape(-1, paths)


def _rate_step(
    rate: RandomRate, moved: Floats, step: Floats, shock: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """The integral of the rate's move from today over one step, and that move at the end.

    `shock` is the step of the firm's Brownian motion.
    """
    reversion, gap = rate.reversion, rate.level - rate.rate
    own = np.sqrt((1 - rate.correlation**2) * step) * random.standard_normal(len(step))
    noise = rate.correlation * shock + own
    loading = decay_integral(reversion, step) / step
    rest = np.maximum(decay_square_integral(reversion, step) - loading**2 * step, 0)
    swept = loading * noise + np.sqrt(rest) * random.standard_normal(len(step))
    earned = gap * step + (moved - gap) * decay(reversion, step) + rate.volatility * swept
    return earned, moved + reversion * (gap * step - earned) + rate.volatility * noise
