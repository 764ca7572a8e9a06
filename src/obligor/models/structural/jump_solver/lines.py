"""The firm with no barrier, as a Poisson mixture of normals.

After k jumps it lies about the line x + μt + km, with the variance σ²t + k·jump_std². Its density
at the barrier has a bump at the time when each line gets there.
"""

import math

import numpy as np

from obligor.models.structural.jump_solver.motion import Motion
from obligor.models.structural.jump_solver.tables import series_at
from obligor.numerics.compiled import inlined, kernel
from obligor.numerics.kinds import MAX_YEARS, Floats
from obligor.numerics.scalar import normal_cdf, normal_pdf

TAIL = 7.5
"""The standard deviations beyond which a normal density is taken to be zero."""
# A Poisson count stays within `TAIL` deviations of its mean, and this many more.
_SPARE = 12
_HOURS = 1e-3  # in years
# A falling line puts a step in the law of default. A rising one puts only a kink in it.
_MOST_STEPS, _MOST_KINKS = 1024, 32
_SCORES = np.array([-9.0, -4.0, 0.0, 4.0, 9.0])[:, None]


def sharp_crossings(motion: Motion) -> Floats:
    """The first times at which a line meets the barrier within hours, for each of many names.

    They lie along a last axis, which is padded with zeros.
    """
    x, drift, volatility, jump_rate, mean, std = (np.asarray(field)[:, None] for field in motion)
    front = -drift * x > 1e4 * volatility**2
    stepped = (jump_rate > 0) & (std + volatility * _HOURS**0.5 <= _HOURS * np.abs(drift))
    steps = np.arange(_MOST_STEPS if stepped.any() else 0)
    with np.errstate(all="ignore"):
        above = np.ceil(x / -mean)
        jumps = np.where(mean > 0, steps + 1, np.where(drift > 0, above + steps, above - 1 - steps))
        times = (x + jumps * mean) / -drift
        sharp = volatility**2 * times + jumps * std**2 <= (_HOURS * drift) ** 2
        sharp &= stepped & (mean != 0) & (jumps > 0) & (times > 0) & (times <= MAX_YEARS)
        sharp &= (drift < 0) | (steps < _MOST_KINKS)
        times = np.hstack([np.where(front, x / -drift, 0.0), np.where(sharp, times, 0.0)])
    return times[:, np.any(times > 0, axis=0)]


def bump_edges(motion: Motion, horizon: float) -> Floats:
    """Times that cut each bump into a few panels. Bumps that overlap share theirs."""
    x, drift, volatility, jump_rate, mean, std = motion
    k = np.arange(jump_rate * horizon + TAIL * math.sqrt(jump_rate * horizon) + _SPARE + 1)
    with np.errstate(all="ignore"):
        centre, lean = (x + k * mean) / -drift, _SCORES * (volatility / drift) ** 2 / 2
        variance = (volatility**2 * centre + k * std**2) / drift**2
        times = centre + _SCORES * (lean + np.sqrt(lean**2 + variance))
        grid = 2 ** np.floor(np.log2(3 * np.sqrt(volatility**2 * times + k * std**2) / abs(drift)))
        likely = np.abs(k - jump_rate * times) < TAIL * np.sqrt(jump_rate * times) + _SPARE + 1
        edges = (np.round(times / grid) * grid)[likely]
    return edges[(edges > 0) & (edges < horizon)]


@inlined
def _line(motion: Motion, k: int, start: float, offset: float) -> tuple[float, float]:
    """The mean and deviation after `k` jumps. The mean keeps its accuracy as it passes zero."""
    x, drift, volatility, _, mean, std = motion
    centre = (x + k * mean) / -drift
    variance = volatility**2 * (start + offset) + k * std**2
    return drift * (start - centre + offset), math.sqrt(variance)


@kernel
def mixture(
    motion: Motion, starts: Floats, offsets: Floats, edges: Floats, paid: Floats, rule: Floats
) -> Floats:
    """Five figures at the times `starts` + `offsets`, with y the firm's place and p its density.

    They are p(0) with no jump, p(0) and p'(0) with some, and the integrals of p·h and y·p·h over
    y > 0. Here h(y) is the mean payment if a downward jump comes, which is the table of `edges`
    and `paid`, or else the chance that it crosses. `rule` holds Gauss's nodes and weights.
    """
    x, drift, volatility, jump_rate, mean, std = motion
    out, work = np.zeros((5, len(starts), offsets.shape[1])), np.empty((3, rule.shape[1]))
    for panel in range(len(starts)):
        for i in range(offsets.shape[1]):
            start, offset = starts[panel], offsets[panel, i]
            t = start + offset
            expected, nearest = jump_rate * t, (x + drift * t) / -mean
            most = expected + TAIL * math.sqrt(expected) + _SPARE
            reach = TAIL * math.sqrt(volatility**2 * t + (most + 1) * std**2) / abs(mean) + 1e-6
            first = int(min(max(nearest - reach - 1, 2 * expected - most, 0.0), most + 1))
            chance = math.exp(first * math.log(expected) - expected - math.lgamma(first + 1))
            for k in range(first, int(max(min(nearest + reach, most), -1.0) + 1)):
                place, spread = _line(motion, k, start, offset)
                score = place / spread
                height = normal_pdf(score) if abs(score) < TAIL else 0.0
                out[min(k, 1), panel, i] += chance * height / spread
                out[2, panel, i] += min(k, 1) * chance * height * score / spread**2
                if len(paid):
                    mass, moment = _smoothed(place, spread, edges, paid, rule, work)
                else:
                    landing, wider = _line(motion, k + 1, start, offset)
                    mass = normal_cdf(-landing / wider) - normal_cdf(-score)
                    lost = normal_pdf(landing / wider) * spread / wider
                    moment = place * mass + spread * (height - lost)
                out[3, panel, i] += chance * mass
                out[4, panel, i] += chance * moment
                chance *= expected / (k + 1)
    return out


@kernel
def _smoothed(
    place: float, spread: float, edges: Floats, paid: Floats, rule: Floats, work: Floats
) -> tuple[float, float]:
    """The means of h(y) and y·h(y) for a normal y, where h is zero outside its table."""
    mass = moment = 0.0
    for panel in range(len(paid)):
        low = max((edges[panel] - place) / spread, -TAIL)
        high, width = (
            min((edges[panel + 1] - place) / spread, TAIL),
            edges[panel + 1] - edges[panel],
        )
        while low < high:
            step = min(high - low, TAIL / 2)
            first = (place - edges[panel] + spread * low) / width
            series_at(paid, panel, first, spread * step / width, rule[0], work)
            for n in range(rule.shape[1]):
                score = low + step * rule[0, n]
                part = step * rule[1, n] * normal_pdf(score) * work[0, n]
                mass, moment = mass + part, moment + part * (place + spread * score)
            low += TAIL / 2
    return mass, moment
