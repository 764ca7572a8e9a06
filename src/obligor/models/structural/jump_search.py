"""The priors and starting points with which the jump-diffusion model is fitted.

A curve of spreads cannot settle five parameters. Short spreads show how often a jump crosses the
barrier, and long ones the distance to it over the volatility; the priors settle the rest.

Most curves are matched about equally well by rare falls and by frequent jumps either way. With a
prior that allows both, a fit flips between them from day to day, so this one asks for rare falls.
"""

import numpy as np

from obligor.models.search import Prior, Search
from obligor.numerics.kinds import Floats


def _starts(short: Floats, long: Floats) -> list[dict[str, Floats]]:
    # A riskier name starts nearer its barrier, and jumps often enough to give its short spread.
    distance = np.clip(0.9 * (long / 0.015) ** -0.3, 0.05, 2.0)
    return [
        {
            "assets": np.exp(distance),
            "volatility": 0.17,
            "jump_mean": -0.6 * distance,
            "jump_rate": 7 * short,
        },
        {"assets": np.exp(distance / 3), "volatility": 0.1, "jump_rate": short},
    ]


JUMP_SEARCH = Search(
    priors={
        "assets": Prior(
            low=1.005, center=2.5, high=100, width=0.6, scale="distance", per="barrier"
        ),
        "volatility": Prior(low=0.02, center=0.2, high=1.5, width=0.35),
        "jump_rate": Prior(low=1e-5, center=0.02, high=20, width=1.5),
        "jump_mean": Prior(low=-3, center=-0.95, high=0.5, width=0.25, scale="linear"),
        "jump_std": Prior(low=0.05, center=0.35, high=1.5, width=0.35),
    },
    given={"barrier": 1.0},
    starts=_starts,
    rough={"tolerance": 1e-4},
)
