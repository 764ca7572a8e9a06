"""Black's formula."""

import numpy as np

from obligor.numerics.kinds import Floats


def black(received: Floats, paid: Floats, deviation: Floats, sign: Floats) -> tuple[Floats, Floats]:
    """An option to exchange two amounts with these values today, and its slope in the first."""
    from scipy.special import ndtr

    moneyness = np.log(np.maximum(received, 1e-300)) - np.log(np.maximum(paid, 1e-300))
    upper = moneyness / np.maximum(deviation, 1e-150) + deviation / 2
    slope = sign * ndtr(sign * upper)
    return np.maximum(received * slope - sign * paid * ndtr(sign * (upper - deviation)), 0), slope
