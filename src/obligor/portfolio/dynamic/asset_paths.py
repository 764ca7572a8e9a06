"""First passage of many firms whose log assets share Brownian factors and jumps.

The factors are drawn on a grid. Each firm starts with one step to the horizon, and halves a step
only if it holds a jump or comes near the barrier. A step that is not halved is crossed by an exact
Brownian bridge, so each firm's own law has no bias. The bridges of different firms are independent
within one cell of the grid, which is the only approximation that matters.
"""

import math
from dataclasses import dataclass

import numpy as np

from obligor.numerics.compiled import dense, kernel
from obligor.numerics.kinds import Floats

# A step is halved while the chance of touching the barrier within it is above exp(-_NEAR).
_NEAR = 12.0
_DEEPEST = 32


@dataclass(frozen=True, kw_only=True, eq=False)
class AssetPaths:
    """The motion of ln(assets/barrier). `loadings` is (names, factors); other arrays (names,).

    A market clock ticks as often as the highest `common_rate`, and each tick hits a firm with the
    chance that gives it its own. The sizes of the jumps at one tick share a normal factor.
    """

    horizon: float
    steps: int
    drift: Floats
    volatility: Floats
    loadings: Floats
    own_rate: Floats = 0.0
    common_rate: Floats = 0.0
    jump_mean: Floats = 0.0
    jump_std: Floats = 0.0
    jump_correlation: Floats = 0.0

    def draw(
        self, distances: Floats, scenarios: int, random: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Default times and assets over barrier, from `distances` (names, 1 or scenarios)."""
        clock = float(np.max(self.common_rate))
        columns = (
            self.drift,
            self.volatility,
            np.sqrt(np.maximum(1 - np.sum(self.loadings**2, axis=1), 0)),
            self.own_rate,
            self.common_rate / max(clock, 1e-300),
            self.jump_mean,
            self.jump_std,
            self.jump_correlation,
        )
        firms = dense(np.stack(np.broadcast_arrays(*columns), axis=1))
        loadings = dense(self.loadings[:, self.loadings.any(axis=0)])
        expected = clock * self.horizon
        ticks = np.empty((int(expected + 12 * math.sqrt(expected)) + 40, 2))
        factors = np.zeros((self.steps + 1, loadings.shape[1]))
        drawn = np.empty((2, scenarios, len(firms)))
        _scenarios(
            firms, loadings, dense(distances), self.horizon, clock, factors, ticks, random, drawn
        )
        return drawn[0].T, drawn[1].T


@kernel
def _scenarios(
    firms: Floats,
    loadings: Floats,
    distances: Floats,
    horizon: float,
    clock: float,
    factors: Floats,
    ticks: Floats,
    random: np.random.Generator,
    drawn: Floats,
) -> None:
    root, ends = math.sqrt(horizon / (len(factors) - 1)), np.empty((_DEEPEST, 2))
    for s in range(drawn.shape[1]):
        for k in range(1, len(factors)):
            for f in range(factors.shape[1]):
                factors[k, f] = factors[k - 1, f] + root * random.standard_normal()
        count, now = 0, random.standard_exponential() / clock
        while now < horizon and count < len(ticks) - 1:
            ticks[count, 0], ticks[count, 1] = now, random.standard_normal()
            count, now = count + 1, now + random.standard_exponential() / clock
        ticks[count, 0] = math.inf
        for i in range(len(firms)):
            x = distances[i, min(s, distances.shape[1] - 1)]
            time, left = _firm(firms[i], loadings[i], x, horizon, factors, ticks, ends, random)
            drawn[0, s, i], drawn[1, s, i] = time, left


@kernel
def _firm(
    firm: Floats,
    loadings: Floats,
    x: float,
    horizon: float,
    factors: Floats,
    ticks: Floats,
    ends: Floats,
    random: np.random.Generator,
) -> tuple[float, float]:
    """One firm's default time and assets over barrier. `ends` stacks the steps that lie ahead,
    each as its last grid point and the firm's own Brownian motion there.
    """
    if x <= 0:
        return 0.0, 1.0
    drift, volatility, residual, own_rate = firm[0], firm[1], firm[2], firm[3]
    steps = len(factors) - 1
    cell, k, own, depth = horizon / steps, 0, 0.0, 0
    ends[0, 0], ends[0, 1] = steps, math.sqrt(horizon) * random.standard_normal()
    own_jump = random.standard_exponential() / own_rate if own_rate > 0 else math.inf
    tick = 0
    while ticks[tick, 0] < math.inf and random.random() >= firm[4]:
        tick += 1
    while depth >= 0:
        last, own_last = int(ends[depth, 0]), ends[depth, 1]
        now, end = k * cell, min(last * cell, horizon)
        move = residual * (own_last - own)
        for f in range(len(loadings)):
            move += loadings[f] * (factors[last, f] - factors[k, f])
        y = x + drift * (end - now) + volatility * move
        jump = min(own_jump, ticks[tick, 0])
        if last - k > 1 and (jump < end or 2 * x * y <= _NEAR * volatility**2 * (end - now)):
            middle = (k + last) >> 1
            share = (middle - k) / (last - k)
            noise = math.sqrt(share * (last - middle) * cell) * random.standard_normal()
            depth += 1
            ends[depth, 0], ends[depth, 1] = middle, own + share * (own_last - own) + noise
            continue
        while True:
            stop, z = min(jump, end), y
            if jump < end:
                share = (stop - now) / (end - now)
                noise = math.sqrt(share * (end - stop)) * random.standard_normal()
                z = x + share * (y - x) + volatility * noise
            passage = _passage(x, z, volatility**2 * (stop - now), random)
            if passage <= 1:
                return now + passage * (stop - now), 1.0
            if not jump < end:
                break
            score = random.standard_normal()
            if jump == own_jump:
                own_jump += random.standard_exponential() / own_rate
            else:
                score = math.sqrt(firm[7]) * ticks[tick, 1] + math.sqrt(1 - firm[7]) * score
                tick += 1
                while ticks[tick, 0] < math.inf and random.random() >= firm[4]:
                    tick += 1
            size = firm[5] + firm[6] * score
            now, x, y, jump = stop, z + size, y + size, min(own_jump, ticks[tick, 0])
            if x <= 0:
                return now, math.exp(x)
        k, own, x, depth = last, own_last, y, depth - 1
    return math.inf, math.nan


@kernel
def _passage(x: float, y: float, variance: float, random: np.random.Generator) -> float:
    """The share of a bridge from x > 0 to y that has gone when it first touches 0, else infinity.

    The odds of that share are inverse Gaussian, with the mean x/|y| and the shape x²/variance.
    """
    if y > 0 and 2 * x * y >= variance * random.standard_exponential():
        return math.inf
    spread = variance * random.standard_normal() ** 2 / (2 * x)
    pace = abs(y) + spread + math.sqrt(spread * (spread + 2 * abs(y)))
    if random.random() * (pace + abs(y)) > pace:
        pace = y * y / pace
    return x / (x + pace)
