"""Backward induction of a risky bond and of one claim on it, trade by trade."""

import math
from typing import NamedTuple

import numpy as np

from obligor.market.tree_fitting import grow_gaussian, likely_nodes
from obligor.numerics.compiled import kernel
from obligor.numerics.kinds import Floats

SAFE, RISKY, CLAIM, AFTER, VULNERABLE, VULNERABLE_AFTER = range(6)
"""What is rolled back: the bond's payments if riskless; what the bond adds to its recovery of
treasury; the claim before and after the firm defaults; and those two if its writer can default."""


class Tree(NamedTuple):
    """Square tables by node, for all trades. An empty one leaves the matter to each trade."""

    discounts: Floats
    up: Floats
    default: Floats


class Terms(NamedTuple):
    """One number a trade."""

    steps: Floats
    step: Floats
    volatility: Floats
    reversion: Floats
    treasury: Floats
    """The share of the riskless bond that is left after default."""
    standing: Floats
    """What else the bond is worth after default."""
    sign: Floats
    """1 if the claim's holder may buy at `strike`, and -1 if sell."""
    share_move: Floats
    """The move of the share's logarithm at each step."""
    writer_recovery: Floats


class Steps(NamedTuple):
    """One number a trade and step. A price is NaN at a step where its right does not apply."""

    zeros: Floats
    default: Floats
    writer_default: Floats
    safe: Floats
    risky: Floats
    recovered: Floats
    """What default within the step pays, as valued at its end."""
    share: Floats
    """The share's value at the middle of the tree."""
    strike: Floats
    call: Floats
    conversion: Floats
    """What a holder who converts gives up besides the bond."""


@kernel
def _exercise(
    state: Floats, shares: Floats, first: int, stop: int, terms: Terms, by: Steps, k: int, i: int,
    embedded: bool,
) -> None:  # fmt: skip
    """Apply the rights of trade `k` at step `i`. A NaN price fails every comparison."""
    strike, call, conversion, sign = (
        by.strike[k, i],
        by.call[k, i],
        by.conversion[k, i],
        terms.sign[k],
    )
    if math.isnan(strike) and math.isnan(call) and math.isnan(conversion):
        return
    for j in range(first, stop):
        left = terms.treasury[k] * state[SAFE, j]
        bond = left + state[RISKY, j]
        if embedded:
            claim = call - bond if call - bond < state[CLAIM, j] else state[CLAIM, j]
            claim = strike - bond if strike - bond > claim else claim
            converted = shares[j] - conversion - bond
            state[CLAIM, j] = converted if converted > claim else claim
        else:
            before = sign * (bond + shares[j] - strike)
            after = sign * (left + terms.standing[k] - strike)
            for row in (CLAIM, VULNERABLE):
                state[row, j] = max(state[row, j], before)
                state[row + 1, j] = max(state[row + 1, j], after)


@kernel
def _continue_past_barrier(
    state: Floats, shares: Floats, first: int, stop: int, treasury: float, call: float, cost: float
) -> None:
    """Carry a convertible's value smoothly through the share price at which a call converts it.

    That price lies between nodes, which alone would give an error of the order of their spacing.
    So the first node beyond it takes the straight line from the nodes before it. Only the last
    of those sees the change: a node beyond the price is converted whatever follows it.
    """
    barrier, beyond = call + cost, first
    while beyond < stop and shares[beyond] < barrier:
        beyond += 1
    if first < beyond < stop:
        near = barrier - shares[beyond - 1] < 0.25 * (shares[beyond] - shares[beyond - 1])
        inside = max(beyond - 1 - near, first)
        bond = treasury * state[SAFE, inside] + state[RISKY, inside]
        slope = min(
            max((call - bond - state[CLAIM, inside]) / (barrier - shares[inside]), 0.0), 1.0
        )
        state[CLAIM, beyond] -= (1 - slope) * (shares[beyond] - barrier)


@kernel
def roll_back(tree: Tree, terms: Terms, by: Steps, embedded: bool, found: Floats) -> None:
    """Fill `found[trade, row]` with today's value and those at the two nodes of the first step.

    An `embedded` claim is part of the bond and ends with it. Any other is an option on the bond
    plus the share, and outlives default.
    """
    given, rows = len(tree.discounts) > 0, AFTER if embedded else VULNERABLE_AFTER + 1
    for k in range(len(found)):
        n = int(terms.steps[k])
        shift, base, up = grow_gaussian(
            terms.volatility[k], terms.reversion[k], terms.step[k], by.zeros[k], 0 if given else n
        )
        state, shares, moves = np.zeros((6, n + 2)), np.zeros(n + 1), np.empty(2 * n + 1)
        stay, rise, default = np.empty(n), np.empty(n), np.empty(n)
        for level in range(2 * n + 1):
            moves[level] = math.exp(min(terms.share_move[k] * (level - n), 500.0))
        # Weighted by the share, paths drift upward by this many nodes a step.
        lean = 0.5 * math.tanh(terms.share_move[k])
        for i in range(n, -1, -1):
            first, stop = (0, i + 1) if given else likely_nodes(i)
            stop = min(stop + int(lean * i), i + 1)
            if i < n:
                for j in range(first, stop):
                    discount = tree.discounts[i, j] if given else shift[i] * base[n + 2 * j - i]
                    rise[j] = discount * (tree.up[i, j] if given else up[n + 2 * j - i])
                    stay[j] = discount - rise[j]
                    default[j] = tree.default[i, j] if len(tree.default) else by.default[k, i]
                for row in range(rows):
                    for j in range(first, stop):
                        state[row, j] = stay[j] * state[row, j] + rise[j] * state[row, j + 1]
                for j in range(first, stop):
                    recovered = (stay[j] + rise[j]) * by.recovered[k, i]
                    state[RISKY, j] += default[j] * (recovered - state[RISKY, j])
                    for row in (CLAIM, VULNERABLE):
                        state[row, j] += default[j] * (state[row + 1, j] - state[row, j])
                for row in range(VULNERABLE, rows):
                    for j in range(first, stop):
                        left = terms.writer_recovery[k] * state[row - 2, j]
                        state[row, j] += by.writer_default[k, i] * (left - state[row, j])
            for j in range(first, stop):
                shares[j] = by.share[k, i] * moves[n + 2 * j - i]
            _exercise(state, shares, first, stop, terms, by, k, i, embedded)
            call, cost = by.call[k, i], by.conversion[k, i]
            if i > 0 and not math.isnan(call + cost + by.call[k, i - 1]):
                _continue_past_barrier(state, shares, first, stop, terms.treasury[k], call, cost)
            for j in range(first, stop):
                state[SAFE, j] += by.safe[k, i]
                state[RISKY, j] += by.risky[k, i]
            if i < 2:
                for row in range(6):
                    for j in range(i + 1):
                        found[k, row, i + j] = state[row, j]
