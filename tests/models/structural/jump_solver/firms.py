"""Firms that the tests of the jump-diffusion share."""

import numpy as np

import obligor as ob

WRITEDOWN = ob.Writedown(1.4, 1.0)
ASSETS = ob.Writedown(1.0, 1.0)
ZHOU_RATE = ob.Vasicek(rate=0.05, reversion=1, level=0.06, volatility=0.001**0.5)

# One firm for each method, and for each edge of the elements' range.
REGIMES = {
    "plain": {},
    "no jumps": {"jump_rate": 0, "volatility": 0.3},
    "no diffusion, rising": {"volatility": 0, "jump_rate": 0.5},
    "no diffusion, falling": {"volatility": 0, "jump_rate": 0.3, "payout": 0.2},
    "boundary layer": {"volatility": 1e-3, "jump_rate": 0.3, "jump_mean": -0.4},
    "travelling front": {"volatility": 2e-3, "jump_rate": 0.3, "payout": 0.2},
    "soft front": {"volatility": 0.025, "jump_rate": 0.3, "payout": 0.2},
    "constant jumps": {"jump_rate": 0.3, "jump_mean": -0.5, "jump_std": 0},
    "constant upward jumps": {"jump_rate": 0.5, "jump_mean": 0.3, "jump_std": 0},
    "narrow jumps": {"jump_rate": 0.3, "jump_mean": -0.5, "jump_std": 0.005},
    "lattice, rising": {"volatility": 0, "jump_rate": 1, "jump_mean": -0.3, "jump_std": 0},
    "lattice, falling": {
        "volatility": 0,
        "jump_rate": 0.3,
        "jump_mean": -0.3,
        "jump_std": 0,
        "payout": 0.2,
    },
    "lattice, upward jumps": {"volatility": 0, "jump_rate": 1, "jump_mean": 0.3, "jump_std": 0},
    "blurred kinks": {"volatility": 1e-4, "jump_rate": 1, "jump_mean": -0.3, "jump_std": 0},
    "blurred steps": {"volatility": 1e-4, "jump_rate": 1, "jump_mean": 0.3, "jump_std": 0.003},
    "hundreds of jumps": {"volatility": 0.02, "jump_rate": 200, "jump_std": 0.02},
    "near the barrier": {"assets": 1.0005, "jump_rate": 0.5},
}


def firm(**changes):
    """The firm of Zhou's figures, with `changes`."""
    zhou = {"assets": 2, "barrier": 1, "volatility": 0.15, "rate": 0.05}
    return ob.JumpDiffusion(**zhou | {"jump_rate": 0.05, "jump_mean": 0, "jump_std": 0.5} | changes)


def assert_simulated(model, t, paths, seed=1):
    """The probabilities, and the mean assets at default, are within 4 standard errors."""
    drawn = model.simulate(t[-1], paths=paths, seed=seed)
    exact = model.default_probability(t)
    room = 4 * np.sqrt((exact * (1 - exact) + 1 / paths) / paths)
    assert np.all(np.abs(drawn.default_probability(t).value - exact) <= room)
    left = drawn.assets[np.isfinite(drawn.times)]
    if len(left) > 100:
        room = 4 * np.sqrt((left.var() + 1 / len(left)) / len(left))
        assert abs(left.mean() - model.expected_recovery(t[-1], ASSETS)) <= room
