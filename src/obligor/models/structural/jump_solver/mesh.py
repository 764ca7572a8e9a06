"""Where the elements lie: small where the solution bends, with an edge at the firm's own distance.

A Galerkin solution is far more accurate at an edge than inside an element, which is why the
distance is one. The mesh need only be reasonable, since the solver measures its error afterwards.
"""

import math

import numpy as np

from obligor.models.structural.jump_solver.motion import SHARP, Motion, decay_rate
from obligor.numerics.compiled import inlined, kernel
from obligor.numerics.kinds import Floats

_MOST_ELEMENTS = 96
_REPEATS = 4
_THINNEST = 1e-11
_FARTHEST = 1e9


@kernel
def far_edge(motion: Motion, horizon: float, tolerance: float) -> float:
    """A level that paths reach, and then default from, with a probability far below `tolerance`.

    Both legs are bounded by Chernoff's inequality, over a ladder of exponents.
    """
    x, drift, volatility, jump_rate, mean, std = motion
    variance = (volatility**2 + jump_rate * (mean**2 + std**2)) * horizon
    budget = 3 - math.log(tolerance)
    first = 0.5 / (math.sqrt(variance) + abs(mean) + std + abs(drift) * horizon + 1e-9)
    exponents, costs = np.empty((2, 20)), np.empty((2, 20))
    for side in range(2):
        for k in range(20):
            exponents[side, k] = exponent = first * 1.5**k
            z = exponent if side == 0 else -exponent
            jumps = jump_rate * (math.exp(min(z * mean + (z * std) ** 2 / 2, 200.0)) - 1)
            costs[side, k] = max(z * drift + (z * volatility) ** 2 / 2 + jumps, 0.0) * horizon
    best = _FARTHEST
    for i in range(20):
        for k in range(20):
            cost = budget + max(costs[0, i], costs[1, k]) + exponents[0, i] * x
            level = cost / (exponents[0, i] + exponents[1, k])
            best = level if level < best else best
    return max(best, 1.3 * x, 1e-8) + min(0.12 * max(drift, 0.0) * horizon, _FARTHEST)


@inlined
def _element_size(motion: Motion, x: float, earliest: float, horizon: float, far: float) -> float:
    """The width wanted at `x`. The constants minimise the work on a sample of plausible firms."""
    distance, drift, volatility, jump_rate, mean, std = motion
    # A jump blurs the step at the barrier into a slope at `fall`, which the drift then carries in.
    fall = max(-mean, 0.0)
    blur = max(std, 0.1 * abs(mean)) ** 2 * max(1.0, x / (abs(mean) + std + _THINNEST))
    blur = math.sqrt(blur + 10 * volatility**2 * earliest)
    size = 2.1 * blur + 0.5 * max(x - max(fall, 0.7 * distance), 0.0)
    size += 0.3 * max(fall - max(drift, 0.0) * horizon - x, 0.0)
    size = max(min(size, blur + 0.6 * abs(x - distance)), min(x / 4, far / 50))
    thin = 1 / decay_rate(drift, volatility, jump_rate + 1 / earliest)
    if thin > _THINNEST:
        # Past the widest boundary layer that will form, nothing is left of it to resolve.
        thick = 1 / decay_rate(drift, volatility, jump_rate + 1 / horizon)
        size = min(size, 4.8 * thin + 0.8 * x * (1 + x / (25 * thick)))
    if 12 * std < fall:
        # A narrow jump carries the boundary layer, or the bare step, out to `fall`.
        layer = max(2 * std, 5 * thin, 0.02 * fall)
        size = (
            min(size, layer + 1.5 * abs(x - fall))
            if std > 0 or (thin > _THINNEST and x >= fall)
            else size
        )
    if 0 < -drift * distance < SHARP * volatility**2 and x < distance:
        # A front travels out from the barrier, widening as it goes, while jumps wear it down.
        age = earliest + x / -drift
        width = max(2 * volatility * math.sqrt(age), distance / 8)
        size = min(size, width * (1 + jump_rate * age / 4))
    return max(size * (1 + 0.4 * (max(x - distance, 0.0) / (far - distance)) ** 2), _THINNEST)


@kernel
def mesh(
    motion: Motion,
    earliest: float,
    horizon: float,
    far: float,
    kinks: Floats,
    fineness: float,
    offset: float,
) -> Floats:
    """Edges from 0 to `far`, for times from `earliest` to `horizon`.

    `kinks` are the distances at which the payoff bends, or would but for the jump's spread.
    Edges that are free to move do so by `offset` of an element.
    """
    distance, _, _, _, mean, std = motion
    # What happens early shapes the solution at later times too.
    earliest = min(earliest, horizon / 30)
    steps = 8 * _MOST_ELEMENTS
    places, counts = np.empty(steps + 1), np.empty(steps + 1)
    edges = np.empty((2 * _REPEATS + len(kinks) + 2) * _MOST_ELEMENTS + 1)
    edges[0], used, start = 0.0, 1, 0.0
    while start < far:
        end = distance if start < distance else far
        if 12 * std < abs(mean):
            # Narrow jumps repeat the kinks at the barrier, and the Green's function's at the firm.
            for k in range(-_REPEATS, _REPEATS + len(kinks)):
                kink = distance - k * mean if k < 0 else -mean * (k + 1)
                kink = kinks[k - _REPEATS] if k >= _REPEATS else kink
                if start * (1 + 1e-9) + 1e-12 < kink < end * (1 - 1e-9):
                    end = kink
        # Count elements along the way, then share the count out equally.
        places[0], counts[0], k = start, 0.0, 0
        while places[k] < end:
            size = _element_size(motion, places[k], earliest, horizon, far) / fineness
            places[k + 1] = end if k == steps - 1 else min(places[k] + size / 6, end)
            counts[k + 1] = counts[k] + min((places[k + 1] - places[k]) / size, 1 / 6)
            k += 1
        total, k = counts[k], 0
        elements = min(int(total + 0.8 if total > 0.2 else 1.0), _MOST_ELEMENTS)
        for element in range(1, elements):
            count = total * (element + offset) / elements
            while counts[k + 1] < count:
                k += 1
            share = (count - counts[k]) / (counts[k + 1] - counts[k])
            edges[used] = places[k] + share * (places[k + 1] - places[k])
            used += 1
        edges[used], used, start = end, used + 1, end
    return edges[:used]
