"""Forward induction on a recombining binomial tree, and the trees that it fits to a curve.

Node `j` of step `i` is reached by `j` moves up. A table of nodes is square, and only `j ≤ i` is
read. A state price is today's value of 1 paid at a node.
"""

import math

import numpy as np

from obligor.numerics.compiled import inlined, kernel
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats
from obligor.numerics.roots import find_root


def branch(weights: Floats, up: Floats) -> Floats:
    """Weights on the nodes of one step, carried to the next with the probabilities `up`."""
    moved = weights * up
    carried = np.zeros((*moved.shape[:-1], moved.shape[-1] + 1))
    carried[..., :-1] = weights - moved
    carried[..., 1:] += moved
    return carried


def state_prices(factors: Floats, up: Floats) -> Floats:
    """The mean product of the nodes' `factors` on the way to each node, times its probability."""
    prices = np.zeros((len(factors) + 1,) * 2)
    prices[0, 0] = 1
    for i in range(len(factors)):
        prices[i + 1, : i + 2] = branch(prices[i, : i + 1] * factors[i, : i + 1], up[i, : i + 1])
    return prices


@inlined
def likely_nodes(i: int) -> tuple[int, int]:
    """The range of nodes of step `i` of a Gaussian tree within ten standard deviations."""
    first = max(int(0.5 * i - 5 * math.sqrt(i)), 0)
    return first, i + 1 - first


@kernel
def grow_gaussian(
    volatility: float, reversion: float, step: float, zeros: Floats, steps: int
) -> tuple[Floats, Floats, Floats]:
    """Hull and White's rate on a binomial tree that reprices `zeros`, the discount to each step.

    Reversion acts through the probabilities (Nelson and Ramaswamy, 1990). At the level
    `steps + 2j - i`, node (i, j) discounts by `shift[i] * base[level]` and moves up with
    `up[level]`. The result is `shift, base, up`.
    """
    pull = -math.expm1(-reversion * step)
    span = pull / reversion if reversion * step > 1e-14 else step
    spacing = volatility * math.sqrt(span)
    shift, base, up = np.empty(steps), np.empty(2 * steps + 1), np.empty(2 * steps + 1)
    for level in range(2 * steps + 1):
        base[level] = math.exp(-spacing * span * (level - steps))
        up[level] = min(max(0.5 - 0.5 * pull * (level - steps), 0.0), 1.0)
    prices = np.zeros(steps + 1)
    prices[0] = 1.0
    for i in range(steps):
        first, stop = likely_nodes(i)
        total, carried = 0.0, 0.0
        for j in range(first, stop):
            level = steps + 2 * j - i
            here = prices[j] * base[level]
            total += here
            prices[j] = carried + here * (1 - up[level])
            carried = here * up[level]
        prices[stop] = carried
        shift[i] = zeros[i + 1] / total
        for j in range(first, stop + 1):
            prices[j] *= shift[i]
    return shift, base, up


def lognormal_discounts(zeros: Floats, step: float, volatility: Floats, of_yields: bool) -> Floats:
    """Black, Derman and Toy's (1990) tree of one-period factors, with even odds at each node.

    `volatility[i]` is that of the short rate at step `i`, or else of the yield to step `i + 1`.
    """
    if (falls := np.diff(zeros) < 0).all():
        factors = np.ones((len(falls),) * 2)
    else:
        raise InputError(
            "a Black-Derman-Toy tree needs positive forward rates, but that from "
            f"{np.argmin(falls) * step:g} years is not. Fit the tree to HullWhite rates."
        )
    factors[0, 0] = zeros[1]
    # State prices as seen from the lower and the upper node of the first step.
    seen = np.eye(2)
    for i in range(1, len(falls)):
        target = 2 * zeros[i + 1] / zeros[1]
        short = _short_volatility(seen, target, step, volatility[i]) if of_yields else volatility[i]
        factors[i, : i + 1] = _lognormal_step(seen.sum(axis=0), target, short * math.sqrt(step))
        seen = branch(seen * factors[i, : i + 1], 0.5)
    return factors


def _lognormal_step(prices: Floats, target: float, spacing: Floats) -> Floats:
    """Discounts 1 / (1 + a·w) for rates w in geometric progression, worth `target` in all."""
    ratios = np.exp(np.clip(spacing * (2 * np.arange(len(prices)) - len(prices) + 1), -300, 300))
    # Jensen's inequality puts this start below the root, from where Newton's method cannot fail.
    scale = (prices.sum() / target - 1) * prices.sum() / np.sum(prices * ratios)
    for _ in range(500):
        factors: Floats = 1 / (1 + scale * ratios)
        excess = np.sum(prices * factors) - target
        if excess < 1e-15 * target:
            break
        scale += excess / np.sum(prices * ratios * factors**2)
    return factors


def _short_volatility(seen: Floats, target: float, step: float, wanted: float) -> float:
    """The short rate's volatility at a step that gives the next yield the volatility `wanted`."""
    periods = seen.shape[1] - 1

    def miss(volatility: Floats) -> Floats:
        factors = _lognormal_step(seen.sum(axis=0), target, volatility * math.sqrt(step))
        low, high = np.sum(seen * factors, axis=1) ** (-1 / periods) - 1
        return np.log(high / low) / (2 * math.sqrt(step)) - wanted

    found = float(find_root(miss, 0.0, 3.0, 1e-12))
    if math.isnan(found):
        raise InputError(
            f"no short-rate volatility up to 3 gives the {(periods + 1) * step:g}-year yield the "
            f"volatility {wanted:g}. Smooth yield_volatility, or give volatility."
        )
    return found


def implied_probabilities(factors: Floats, zeros: Floats, step: float) -> Floats:
    """The probability of a move up at each step that reprices `zeros` (Jarrow and Turnbull's 7)."""
    if abs(factors[0, 0] / zeros[1] - 1) > 1e-6:
        raise InputError(
            f"the first factor must be the curve's {zeros[1]:.8g}, not {factors[0, 0]:g}"
        )
    up = np.full(len(factors), 0.5)
    prices = np.ones(1)
    for i in range(len(factors) - 1):
        prices = prices * factors[i, : i + 1]
        stay, rise = (np.sum(prices * factors[i + 1, k : i + 1 + k]) for k in (0, 1))
        if not min(stay, rise) < zeros[i + 2] < max(stay, rise):
            raise InputError(
                f"no-arbitrage condition 8 fails at step {i + 1}: the zero maturing in "
                f"{(i + 2) * step:g} years must cost between {min(stay, rise):.8g} and "
                f"{max(stay, rise):.8g}, not {zeros[i + 2]:.8g}. Widen the tree's factors there."
            )
        up[i] = (stay - zeros[i + 2]) / (stay - rise)
        prices = branch(prices, up[i])
    return up
