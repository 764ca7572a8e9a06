"""Two names under every model."""

import numpy as np

import obligor as ob

JUMPS = {"jump_rate": 0.1, "jump_mean": -0.6, "jump_std": 0.3}
FIRM = {"assets": [2.0, 1.5], "volatility": 0.2, "rate": 0.03}
REVERTING = {"intensity": [0.01, 0.04], "reversion": 0.3, "level": 0.04}
MATRIX = np.array([[0.93, 0.06, 0.01], [0.1, 0.82, 0.08], [0, 0, 1]])

DEFAULT_TIME_MODELS = {
    "hazard": ob.HazardCurve(times=[1.1, 4.3, 9], hazards=[[0.01, 0.02, 0.03], [0.2, 0.1, 0.1]]),
    "jump-diffusion": ob.JumpDiffusion(barrier=1.0, **FIRM, **JUMPS),
    "black-cox": ob.BlackCox(barrier=1.0, **FIRM),
    "affine": ob.AffineIntensity(**REVERTING, volatility=0.1, jump_rate=0.1, jump_mean=0.05),
    "gaussian": ob.GaussianIntensity(**REVERTING, volatility=0.01),
    "firm-hazard": ob.FirmValueHazard(base=0.04, asset_loading=0.02, rate_loading=0.1, **FIRM),
    "ratings": ob.RatingChain.from_matrix(MATRIX, rows=["A", "B", "D"], columns=["A", "B", "D"]),
    "unknown-barrier": ob.UnknownBarrier(**FIRM, historical_low=1.2),
    "noisy-assets": ob.NoisyAssets(**FIRM, age=1.0, report=[2.0, 1.5], noise=0.2, barrier=1.0),
    "creditgrades": ob.CreditGrades(equity=[30.0, 10.0], debt=20.0, equity_volatility=0.4),
}
MODELS = DEFAULT_TIME_MODELS | {
    "merton": ob.Merton(debt=1.0, **FIRM),
    "merton-jumps": ob.MertonJumps(debt=1.0, **FIRM, **JUMPS),
}
