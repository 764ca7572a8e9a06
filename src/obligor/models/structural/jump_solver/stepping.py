"""Zhou's own simulation (1997, Theorems 3 to 5), kept as a reference.

Each of a number of equal steps is a normal move and at most one jump, and default is checked at its
end. Crossings between checks are missed, so default probabilities and spreads come out low, and the
assets overshoot a barrier that they would only have touched. The bias falls as √step.
"""

import math
from dataclasses import dataclass

import numpy as np

from obligor.models.recovery import (
    RecoveryLike,
    RecoveryOfMarket,
    as_recovery,
    paid_at_default,
    payoff_of,
)
from obligor.models.simulation import Simulation
from obligor.models.structural.jump_solver.motion import motion_at
from obligor.numerics.compiled import kernel
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats
from obligor.numerics.table import Estimate
from obligor.numerics.values import as_column, common_shape, unwrapped


@dataclass(frozen=True, kw_only=True, eq=False)
class SteppedSimulation(Simulation):
    """Paths of Zhou's scheme, which also price claims that mature at `horizon`."""

    discount_to_default: Floats
    discount_to_maturity: Floats
    riskless: Floats
    """Today's value of 1 paid for certain at `horizon`."""

    def recovery_value(self, recovery: RecoveryLike) -> Estimate:
        """Today's value of what is paid because of a default (Theorem 4)."""
        return _mean(self._recovered(recovery))

    def zero_price(self, recovery: RecoveryLike = 0.0) -> Estimate:
        """The riskless zero less the mean discounted loss (Theorems 3 and 5)."""
        lost = np.isfinite(self.times) * self.discount_to_maturity - self._recovered(recovery)
        return _mean(np.asarray(self.riskless)[..., None] - lost)

    def credit_spread(self, recovery: RecoveryLike = 0.0) -> Estimate:
        price = self.zero_price(recovery)
        with np.errstate(all="ignore"):
            spread = np.log(np.divide(self.riskless, price.value)) / self.horizon
            error = np.divide(price.standard_error, price.value * self.horizon)
        return Estimate(value=unwrapped(spread), standard_error=unwrapped(error))

    def _recovered(self, recovery: RecoveryLike) -> Floats:
        scheme = as_recovery(recovery)
        if isinstance(scheme, RecoveryOfMarket):
            raise InputError("Zhou's scheme takes any recovery but RecoveryOfMarket")
        shape = common_shape({"the model": self.times.shape[:-1], "recovery": scheme.shape})
        defaulted, size = np.isfinite(self.times), (*shape, self.times.shape[-1])
        assets = np.broadcast_to(np.where(defaulted, np.asarray(self.assets), 1.0), size)
        paid = payoff_of(as_column(scheme, shape))(assets.reshape(-1, size[-1])).reshape(size)
        discount = (
            self.discount_to_default if paid_at_default(scheme) else self.discount_to_maturity
        )
        return defaulted * paid * discount


def _mean(samples: Floats) -> Estimate:
    error = samples.std(axis=-1) / math.sqrt(samples.shape[-1])
    return Estimate(value=unwrapped(samples.mean(axis=-1)), standard_error=unwrapped(error))


def step_paths(
    motions: Floats,
    rates: Floats,
    horizon: float,
    steps: int,
    paths: int,
    random: np.random.Generator,
) -> Floats:
    """The time of default, the assets then, and both discount factors: (4, names, paths)."""
    out = np.empty((len(motions), paths, 4))
    _walk(motions, rates, horizon, steps, random, out)
    return np.moveaxis(out, -1, 0)


@kernel
def _walk(
    motions: Floats,
    rates: Floats,
    horizon: float,
    steps: int,
    random: np.random.Generator,
    out: Floats,
) -> None:
    step = horizon / steps
    for row in range(len(motions)):
        distance, drift, volatility, jump_rate, jump_mean, jump_std = motion_at(motions, row)
        today, level, correlation = rates[row, 0], rates[row, 2], rates[row, 4]
        pull, noise = -math.expm1(-rates[row, 1] * step), rates[row, 3] * math.sqrt(step)
        std, own = volatility * math.sqrt(step), math.sqrt(1 - correlation**2)
        for path in range(out.shape[1]):
            x, rate, earned = distance, today, 0.0
            time, assets, to_default = math.inf, math.nan, 0.0
            for k in range(1, steps + 1):
                shock = random.standard_normal()
                earned += rate * step
                if time == math.inf:
                    x += (drift + rate - today) * step + std * shock
                    if random.random() < jump_rate * step:
                        x += jump_mean + jump_std * random.standard_normal()
                    if x <= 0 or distance == 0:
                        time, to_default = min(k * step, horizon), math.exp(-earned)
                        assets = math.exp(x) if distance > 0 else 1.0
                if pull > 0:
                    rate += pull * (level - rate)
                if noise > 0:
                    rate += noise * (correlation * shock + own * random.standard_normal())
                elif time < math.inf and pull == 0:
                    earned = today * horizon
                    break
            out[row, path, 0], out[row, path, 1] = time, assets
            out[row, path, 2], out[row, path, 3] = to_default, math.exp(-earned)
