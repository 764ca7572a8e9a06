"""The jumps, projected onto the elements of `obligor.models.structural.jump_solver.elements`.

The mean after a jump is integrated exactly over where it lands. Over where it starts, an element's
own nodes suffice if jumps are spread widely. If not, the element is cut into pieces wherever a jump
lands on an edge, so that narrow and constant jumps keep the accuracy of a Galerkin method.
"""

import math

import numpy as np

from obligor.models.structural.jump_solver.elements import MODES, nodes_of
from obligor.models.structural.jump_solver.motion import Motion, crosses
from obligor.numerics.compiled import kernel
from obligor.numerics.kinds import Floats
from obligor.numerics.quadrature import gauss_legendre
from obligor.numerics.rows import add_rows, padded
from obligor.numerics.vector import vector_exp

_TAIL = 7.0
_TO_NODES = MODES.transpose(0, 2, 1).copy()
# Where a step that a jump has blurred is cut, in standard deviations.
_CUTS = np.array([-5.5, -2.0, 2.0, 5.5])
# Gauss-Legendre rules of 8, 16, ... points, for the integral over one element.
_RULES = 4
_GAUSS = np.zeros((_RULES + 1, 2, 8 * _RULES))
for _rule in range(1, _RULES + 1):
    _GAUSS[_rule, :, : 8 * _rule] = gauss_legendre(8 * _rule)


@kernel
def pieces_of(starts: Floats, edges: Floats, motion: Motion, kinks: Floats) -> Floats:
    """The mesh `starts`, cut where a jump lands on one of `edges`, and at the payoff's `kinks`."""
    std, count = motion.jump_std, len(edges) + len(kinks)
    pieces, used = np.empty(len(starts) + len(_CUTS) * count), 1
    pieces[0] = starts[0]
    for element in range(len(starts) - 1):
        width, done = starts[element + 1] - starts[element], 0.0
        while done < 1:
            share = 1.0
            for k in range(count if abs(width) > 7 * std else 0):
                step = edges[k] - motion.jump_mean if k < len(edges) else kinks[k - len(edges)]
                for cut in _CUTS:
                    at = (step + cut * std - starts[element]) / width
                    if done + 1e-9 + 1.5 * std / abs(width) < at < min(share, 1 - 1e-9):
                        share = at
            pieces[used] = starts[element] + share * width if share < 1 else starts[element + 1]
            used, done = used + 1, share
    return pieces[:used]


@kernel
def _moments(
    low: Floats, span: Floats, offset: Floats, scale: float, columns: int, rule: int, n: int
) -> Floats:
    """∫ φ(y)·P(offset + scale·y) dy from `low` over `span`, for each Legendre polynomial P."""
    points = 8 * rule
    moments, work = np.zeros((n, columns)), np.zeros((3, points, columns))
    z, terms, lower = work[0], work[1], work[2]
    for q in range(points):
        for i in range(columns):
            terms[q, i] = low[i] + span[i] * _GAUSS[rule, 0, q]
            z[q, i] = offset[i] + terms[q, i] * scale
    # Rows are short, so the rest runs over whole arrays, which vectorises.
    flat_z, flat_terms, flat_lower = z.ravel(), terms.ravel(), lower.ravel()
    for i in range(len(flat_terms)):
        flat_terms[i] = vector_exp(-0.5 * flat_terms[i] ** 2)
    for k in range(n):
        add_rows(moments, k, _GAUSS[rule], 1, terms, 0, points)
        for i in range(columns):
            moments[k, i] *= span[i] * (1 / math.sqrt(2 * math.pi))
        rise, drop = (2 * k + 1) / (k + 1), k / (k + 1)
        for i in range(len(flat_terms) if k < n - 1 else 0):
            flat_lower[i] = rise * flat_z[i] * flat_terms[i] - drop * flat_lower[i]
        terms, lower, flat_terms, flat_lower = lower, terms, flat_lower, flat_terms
    return moments


@kernel
def _landings(edges: Floats, n: int, motion: Motion, x: Floats) -> Floats:
    """The mean after a jump from each of `x`, as a matrix on nodes. Past the mesh it is level."""
    mean, std = motion.jump_mean, max(motion.jump_std, 1e-14)
    size, count = (len(edges) - 1) * n, len(x)
    matrix = np.zeros((count, padded(size)))
    width = padded(count)
    low, span, offset = np.zeros(width), np.zeros(width), np.zeros(width)
    row, to_nodes = np.empty(count, dtype=np.int64), _TO_NODES[n]
    for element in range(len(edges) - 1):
        middle = (edges[element] + edges[element + 1]) / 2
        half = (edges[element + 1] - edges[element]) / 2
        found = 0
        for i in range(count):
            # The part of the element within reach of a jump, in standard deviations.
            a = max((middle - abs(half) - (x[i] + mean)) / std, -_TAIL)
            b = min((middle + abs(half) - (x[i] + mean)) / std, _TAIL)
            if b > a:
                row[found], low[found], span[found] = i, a, b - a
                offset[found] = (x[i] + mean - middle) / half
                found += 1
        rule = min(int(min(abs(half) / std, _TAIL) * 0.25 + n / 12 + 1.15), _RULES)
        rule = max(rule, (n + 9) // 8)
        moments = _moments(low, span, offset, std / half, padded(found), rule, n)
        values = np.zeros(moments.shape)
        for j in range(n):
            add_rows(values, j, to_nodes, j, moments, 0, n)
            for i in range(found):
                matrix[row[i], element * n + j] = values[j, i]
    far, outermost = (edges[0], 0) if edges[0] > edges[-1] else (edges[-1], size - 1)
    for i in range(count):
        if x[i] + mean + _TAIL * std > far:
            matrix[i, outermost] += crosses(far - x[i] - mean, std)
    return matrix


@kernel
def jump_terms(
    starts: Floats, pieces: Floats, edges: Floats, n: int, motion: Motion, paid: Floats
) -> tuple[Floats, Floats]:
    """λ·(the mean after a jump) as a matrix from `edges` to `starts`, and the rate of payment.

    `paid` is the mean payment on a jump from each node of `pieces`; if empty, the payoff is 1.
    """
    x, weights = nodes_of(pieces, n)
    landings, payments = _landings(edges, n, motion, x), np.empty(len(x))
    for i in range(len(x)):
        fatal, total = crosses(x[i] + motion.jump_mean, motion.jump_std), 0.0
        payments[i] = motion.jump_rate * (paid[i] if len(paid) else fatal)
        for j in range(landings.shape[1]):
            total += landings[i, j]
        # Any probability that the quadrature lost would act as a rate of default.
        scale = motion.jump_rate * ((1 - fatal) / total if total > 0.5 else 1.0)
        for j in range(landings.shape[1]):
            landings[i, j] *= scale
    if len(pieces) == len(starts):
        return landings, payments
    _, masses = nodes_of(starts, n)
    matrix, source = np.zeros((len(masses), landings.shape[1])), np.zeros(len(masses))
    shares, element = np.zeros((n, len(x))), 0
    for piece in range(len(pieces) - 1):
        element += pieces[piece] == starts[element + 1] and element < len(starts) - 2
        first, width = piece * n, starts[element + 1] - starts[element]
        for p in range(first, first + n):
            z, before, mode = 2 * (x[p] - starts[element]) / width - 1, 0.0, 1.0
            for k in range(n):
                for i in range(n):
                    shares[i, p] += MODES[n, k, i] * mode * weights[p] / masses[element * n + i]
                before, mode = mode, ((2 * k + 1) * z * mode - k * before) / (k + 1)
            for i in range(n):
                source[element * n + i] += shares[i, p] * payments[p]
        for i in range(n):
            add_rows(matrix, element * n + i, shares, i, landings, first, first + n)
    return matrix, source
