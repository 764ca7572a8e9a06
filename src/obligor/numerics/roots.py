"""Roots of many functions at once."""

from collections.abc import Callable

import numpy as np

from obligor.numerics.kinds import Floats


def find_root(
    function: Callable[[Floats], Floats], low: Floats, high: Floats, tolerance: float = 1e-15
) -> Floats:
    """The root of an elementwise `function` in each bracket, by Chandrupatla's method.

    The result is NaN where the function has one sign at both ends. `tolerance` is absolute and
    adds to the rounding error of the root. A root does not depend on the others in its batch.
    """
    fa, fb = function(np.asarray(low, dtype=np.float64)), function(np.asarray(high, np.float64))
    a, b, fa, fb = np.broadcast_arrays(low, high, fa, fb)
    root = np.where(fa == 0, a, np.where(fb == 0, b, np.nan))
    searching = np.sign(fa) * np.sign(fb) < 0
    share = np.full(root.shape, 0.5)
    for _ in range(200):
        if not searching.any():
            break
        x = a + share * (b - a)
        fx = function(x)
        same_side = np.sign(fx) == np.sign(fa)
        c, fc = np.where(same_side, a, b), np.where(same_side, fa, fb)
        b, fb = np.where(same_side, b, a), np.where(same_side, fb, fa)
        a, fa = x, fx
        best = np.where(np.abs(fa) < np.abs(fb), a, b)
        root = np.where(searching, np.where(np.isnan(fx), np.nan, best), root)
        with np.errstate(all="ignore"):
            margin = (2 * np.finfo(float).eps * np.abs(best) + tolerance) / np.abs(b - a)
            searching = searching & (margin < 0.5) & (fx != 0) & ~np.isnan(fx)
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            quadratic = fa / (fb - fa) * fc / (fb - fc)
            quadratic += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            trusted = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
            share = np.where(trusted & searching, np.clip(quadratic, margin, 1 - margin), 0.5)
    return root
