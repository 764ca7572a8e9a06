"""The search for Jarrow, Lando and Turnbull's risk premia, one period at a time."""

from collections.abc import Callable

import numpy as np

from obligor.numerics.kinds import Floats

_LOG_RANGE = (np.log(1e-3), np.log(1e3))
# Moving a premium by the factor e costs as much as missing its spread by this share.
_STIFFNESS = 0.02
_MATCHED = 1e-8
_MOST_STEPS = 15


def solve_premia(spreads_under: Callable[[Floats, int], Floats], spreads: Floats) -> Floats:
    """Premia (ratings, periods) under which `spreads_under(premia, k)` is `spreads[:, k]`.

    Often none exist, and plain least squares then drives premia to zero and to infinity for a small
    gain. So they are first tied loosely to those of the period before, and freed only if that
    gives an exact match.
    """
    from scipy.optimize import least_squares

    logs, quoted = np.zeros(spreads.shape), ~np.isnan(spreads)

    def misses(trial: Floats, k: int) -> Floats:
        logs[quoted[:, k], k:] = trial[:, None]
        return (spreads_under(np.exp(logs), k) / spreads[:, k] - 1)[quoted[:, k]]

    def tied_misses(trial: Floats, k: int, before: Floats) -> Floats:
        return np.append(misses(trial, k), _STIFFNESS * (trial - before))

    for k in np.flatnonzero(quoted.any(axis=0)):
        before = logs[quoted[:, k], k]
        tied = least_squares(tied_misses, before, bounds=_LOG_RANGE, args=(k, before), ftol=1e-5)
        free = least_squares(
            misses, tied.x, bounds=_LOG_RANGE, args=(k,), gtol=1e-13, max_nfev=_MOST_STEPS
        )
        best = free if np.abs(free.fun).max() < _MATCHED else tied
        logs[quoted[:, k], k:] = best.x[:, None]
    return np.exp(logs)
