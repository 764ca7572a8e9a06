"""Two jobs with no fast library, written as a careful user would write them."""

import math

import numba
import numpy as np
from scipy.special import ndtr, ndtri


@numba.njit(fastmath=True)
def zhou_default_counts(
    random, assets, rate, volatility, jump_rate, jump_mean, jump_std, horizon, steps, paths
):
    """The defaults in each step of Zhou's scheme (1997, Theorem 3), for a barrier of 1."""
    step = horizon / steps
    mean_jump = math.exp(jump_mean + jump_std**2 / 2) - 1
    drift = (rate - volatility**2 / 2 - jump_rate * mean_jump) * step
    deviation, counts = volatility * math.sqrt(step), np.zeros(steps)
    for _ in range(paths):
        x = math.log(assets)
        for k in range(steps):
            x += drift + deviation * random.standard_normal()
            if random.random() < jump_rate * step:
                x += jump_mean + jump_std * random.standard_normal()
            if x <= 0:
                counts[k] += 1
                break
    return counts


def copula_default_times(hazards, correlation, horizon, scenarios, seed):
    """Times (names, scenarios), infinite beyond `horizon`. Only the defaults are transformed."""
    random = np.random.default_rng(seed)
    latent = random.standard_normal((len(hazards), scenarios))
    latent *= math.sqrt(1 - correlation)
    latent += math.sqrt(correlation) * random.standard_normal(scenarios)
    places = np.flatnonzero(latent <= ndtri(-np.expm1(-hazards * horizon))[:, None])
    flat = latent.reshape(-1)
    times = -np.log1p(-ndtr(flat[places])) / hazards[places // scenarios]
    flat.fill(np.inf)
    flat[places] = times
    return latent


def every_copula_default_time(hazards, correlation, horizon, scenarios, seed):
    """The same by the textbook's three lines, which transform every draw."""
    random = np.random.default_rng(seed)
    own = random.standard_normal((len(hazards), scenarios))
    latent = math.sqrt(1 - correlation) * own
    latent += math.sqrt(correlation) * random.standard_normal(scenarios)
    times = -np.log(ndtr(-latent)) / hazards[:, None]
    return np.where(times <= horizon, times, np.inf)
