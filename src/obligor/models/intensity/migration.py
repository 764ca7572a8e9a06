"""Transition matrices of a chain whose rates change with time or with a random state.

Each function works on a stack of chains, of which `which[n]` is followed to the time `t[n]`. It
returns the transition matrices, and the density of the default time from each starting rating.
"""

import numpy as np

from obligor.models.intensity.affine import AffineIntensity
from obligor.models.intensity.transitions import exponential, with_diagonal
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Ints


def stepped_transitions(
    generators: Floats, changes: Floats, which: Ints, t: Floats
) -> tuple[Floats, Floats]:
    """For `generators[k]` (chains, states, states) that hold up to and at `changes[k]`."""
    starts = np.append(0.0, changes)
    reached = np.empty_like(generators)
    reached[0] = np.eye(generators.shape[-1])
    for k, length in enumerate(np.diff(starts)):
        reached[k + 1] = reached[k] @ exponential(generators[k] * length)
    period = np.searchsorted(changes, t)
    current = generators[period, which]
    matrices = reached[period, which] @ exponential(current * (t - starts[period])[:, None, None])
    return matrices, (matrices @ current[..., -1:])[..., 0]


def driven_transitions(
    generators: Floats, state: AffineIntensity, which: Ints, t: Floats
) -> tuple[Floats, Floats]:
    """E[exp(Q·∫X)] for an affine state X: the affine transform with the matrix -Q as its weight.

    It is exp(-X₀·B - A), where B' = -Q - κB - σ²B²/2 and A' = κθB + j·νB/(1 + νB). Solving these
    as matrix equations needs no eigenvectors, which a generator need not have.
    """
    from scipy.integrate import solve_ivp

    identity = np.eye(generators.shape[-1])

    def slopes(duration: Floats, generator: Floats) -> tuple[Floats, Floats]:
        jump = state.jump_mean * duration
        return (
            -generator - state.reversion * duration - state.volatility**2 / 2 * duration @ duration,
            state.reversion * state.level * duration
            + state.jump_rate * np.linalg.solve(identity + jump, jump),
        )

    def equations(_: float, flat: Floats, generator: Floats) -> Floats:
        return np.ravel(slopes(flat[: identity.size].reshape(identity.shape), generator))

    solved = np.zeros((len(t), 2, *identity.shape))
    for chain, generator in enumerate(generators):
        own = which == chain
        solution = solve_ivp(
            equations,
            (0, max(t[own].max(), 1e-9)),
            np.zeros(2 * identity.size),
            method="DOP853",
            dense_output=True,
            args=(generator,),
            rtol=1e-11,
            atol=1e-15,
        )
        if not solution.success:
            raise InputError(f"state is too violent for this chain: {solution.message}")
        solved[own] = solution.sol(t[own]).T.reshape(-1, 2, *identity.shape)
    duration, area = solved[:, 0], solved[:, 1]
    matrices = exponential(with_diagonal(np.maximum(-state.intensity * duration - area, 0)))
    duration_slope, area_slope = slopes(duration, generators[which])
    current = -state.intensity * duration_slope - area_slope
    return matrices, (matrices @ current[..., -1:])[..., 0]
