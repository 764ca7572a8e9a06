"""The priors and starting points with which the jump-diffusion model is fitted.

Eight tenors cannot settle five parameters. Short spreads show how often a jump crosses the barrier,
and long ones the distance to it over the total volatility; the priors settle the rest.
"""

import numpy as np

from obligor.models.search import Prior, Search
from obligor.numerics.kinds import Floats


def _starts(short: Floats, long: Floats) -> list[dict[str, Floats]]:
    # A riskier name starts nearer its barrier, and jumps often enough to give its short spread.
    assets = np.exp(np.clip(0.85 * (long / 0.015) ** -0.35, 0.05, 2.0))
    return [
        {"assets": assets, "jump_rate": 8 * short},
        {"assets": assets**2, "volatility": 0.3, "jump_rate": 3 * short, "jump_mean": -1.5},
    ]


JUMP_SEARCH = Search(
    priors={
        "assets": Prior(
            low=1.005, center=2.5, high=100, width=0.6, scale="distance", per="barrier"
        ),
        "volatility": Prior(low=0.02, center=0.15, high=1.5, width=0.5),
        "jump_rate": Prior(low=1e-4, center=0.05, high=5, width=1.5),
        "jump_mean": Prior(low=-3, center=-0.4, high=0.5, width=0.4, scale="linear"),
        "jump_std": Prior(low=0.05, center=0.3, high=1.5, width=0.4),
    },
    given={"barrier": 1.0},
    starts=_starts,
    rough={"tolerance": 1e-5},
)
