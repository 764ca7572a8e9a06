"""Zhou's firm, whose assets diffuse and jump, and which defaults on first reaching a barrier."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np

from obligor.market.vasicek import Vasicek
from obligor.models.base import INSTANT
from obligor.models.default_time import HORIZON
from obligor.models.payoffs import Payoff
from obligor.models.search import Search
from obligor.models.simulation import draw_paths
from obligor.models.structural.barrier import BarrierModel
from obligor.models.structural.first_passage import passage_hazard, passage_log_survival
from obligor.models.structural.jump_search import JUMP_SEARCH
from obligor.models.structural.jump_solver.claim import Claim
from obligor.models.structural.jump_solver.lines import sharp_crossings
from obligor.models.structural.jump_solver.motion import Motion
from obligor.models.structural.jump_solver.paths import draw_defaults
from obligor.models.structural.jump_solver.random_rate import Discount
from obligor.models.structural.jump_solver.solve import Request, solve
from obligor.models.structural.jump_solver.stepping import SteppedSimulation, step_paths
from obligor.numerics.compiled import dense
from obligor.numerics.errors import warn
from obligor.numerics.kinds import (
    COUNT,
    Bools,
    Correlation,
    Floats,
    Number,
    Positive,
    Real,
    Years,
    require,
)
from obligor.numerics.values import as_column, is_present, scattered, unwrapped

_FINEST = 1e-10
# A ratio is trusted if its denominator is this many times the solver's error.
_CLEAR = 100.0
_STEPPED_PATHS_A_CHUNK = 1 << 12
_LEVELS_OF_ASSETS = np.linspace(0, 1, 201)[None]


@dataclass(frozen=True, kw_only=True)
class JumpDiffusion(BarrierModel):
    """First passage of assets with lognormal jumps (Zhou, 1997, sections 3 and 6).

    With X = assets/barrier, default is the first time that X ≤ 1, where (Zhou 7)

        d ln X = (rate - payout - barrier_growth - volatility²/2 - λν) dt + volatility·dZ + jumps.

    Jumps come at the rate λ = `jump_rate` and are normal in the log, and ν is their mean relative
    size. A `Vasicek` rate has `rate_correlation` with Z. Each probability, and each mean payment
    for a unit owed, is refined until its estimated error is within `tolerance`.
    """

    assets: Positive
    barrier: Positive
    volatility: Annotated[Floats, Number(at_least=0, at_most=100)]
    rate: Real | Vasicek
    payout: Real = 0.0
    barrier_growth: Real = 0.0
    jump_rate: Annotated[Floats, Number(at_least=0, at_most=1e6)]
    jump_mean: Annotated[Floats, Number(at_least=-1000, at_most=10)]
    jump_std: Annotated[Floats, Number(at_least=0, at_most=10)]
    rate_correlation: Correlation = 0.0
    tolerance: Annotated[float, Number(at_least=_FINEST, at_most=1e-2, per_name=False)] = 1e-7

    search: ClassVar[Search] = JUMP_SEARCH

    def default_probability(self, t: Years) -> Floats:
        return _as_distribution(self._checked(self._request(t)), t)

    def log_survival(self, t: Years) -> Floats:
        probability = self.default_probability(t)
        logarithm = np.log1p(-probability)
        if probability.max() < 0.99 or isinstance(self.rate, Vasicek):
            return logarithm
        # Surviving without a jump has a closed form, which stays finite when the sum rounds to 1.
        quiet = passage_log_survival(*self._between_jumps(), t) - self._jump_rate() * t
        bounded = np.where(self._jump_rate() > 0, np.maximum(logarithm, quiet), quiet)
        return np.where(probability < 0.99, logarithm, bounded)

    def hazard(self, t: Years) -> Floats:
        """The rate of default at `t` among survivors. An atom of the default time is left out."""
        density, survival, errors = self._ratio(self._request(t)._replace(density=True), 1e3)
        hazard = np.maximum(density, 0) / survival
        doubtful = survival <= _CLEAR * errors + 1e-9
        if not doubtful.any():
            return hazard
        # Survivors too rare to count are given the hazard of those that have not jumped.
        quiet = passage_hazard(*self._between_jumps(), t) + self._jump_rate()
        if np.any(doubtful & (errors > 0) & np.isfinite(quiet)):
            warn(
                "JumpDiffusion's hazard is only a rough guide where survival is too near zero to "
                "resolve. Use an earlier time or a smaller tolerance."
            )
        return np.where(doubtful & (survival <= errors + 1e-13), quiet, hazard)

    def solver_error(self, t: Years) -> Floats:
        """The estimated error of `default_probability`, from its last refinement."""
        return solve(self._request(t))[1]

    def jump_share(self, t: Years) -> Floats:
        """The share of the defaults within `t` years that come by a jump across the barrier."""
        share, _ = self._conditional(t, Claim(np.zeros(self.shape)))
        return np.clip(share, 0, 1)

    @property
    def knots(self) -> Floats:
        """The times at which a firm with next to no diffusion drifts onto its barrier."""
        times = sharp_crossings(Motion(*JumpDiffusion._motions(as_column(self)).T))
        return times.reshape(*self.shape, times.shape[1])

    def simulate_steps(
        self, horizon: float, *, steps: int, paths: int, seed: int, executor: Executor | None = None
    ) -> SteppedSimulation:
        """Zhou's stepping scheme (Theorems 3 to 5). It misses defaults; `simulate` does not."""
        horizon = float(HORIZON.convert("horizon", horizon))
        steps = int(COUNT.convert("steps", steps))
        column = as_column(self)
        most = Number(at_least=1, at_most=10**8 // max(len(column), 1), whole=True, per_name=False)
        paths = int(most.convert("paths", paths))
        present = is_present(self)
        firms = column[present]
        least = np.max(JumpDiffusion._jump_rate(firms), initial=0) * horizon
        require(steps >= least, "steps", steps, f"at least the {least:g} jumps that are expected")
        draw = partial(JumpDiffusion._stepped, horizon=horizon, steps=steps)
        times, assets, to_default, to_maturity = draw_paths(
            self, draw, paths, chunk=_STEPPED_PATHS_A_CHUNK, seed=seed, executor=executor
        )
        riskless = scattered(JumpDiffusion._discounting(firms, None).discount(horizon), present)
        return SteppedSimulation(
            times=times,
            assets=assets,
            horizon=horizon,
            discount_to_default=to_default,
            discount_to_maturity=to_maturity,
            riskless=unwrapped(riskless.reshape(self.shape)),
        )

    def _stepped(
        self, paths: int, random: np.random.Generator, *, horizon: float, steps: int
    ) -> Floats:
        return step_paths(self._motions(), self._rates(), horizon, steps, paths, random)

    def _jump_rate(self) -> Floats:
        """The rate of the jumps that move the assets."""
        return self.jump_rate * ((self.jump_std > 0) | (self.jump_mean != 0))

    def _between_jumps(self) -> tuple[Floats, Floats, Floats]:
        return self._distance(), self._log_drift(), self.volatility

    def _motions(self) -> Floats:
        """A row for each name, with the fields of `Motion`."""
        jumps = self._jump_rate(), self.jump_mean, self.jump_std
        return np.concatenate([*self._between_jumps(), *jumps], axis=1)

    def _rates(self) -> Floats:
        """A row for each name, with the fields of `RandomRate`."""
        rate, zero = self.rate, np.zeros(self.shape)
        if not isinstance(rate, Vasicek):
            return np.hstack([rate, zero, rate, zero, zero])
        fields = rate.rate, rate.reversion, rate.level, rate.volatility, self.rate_correlation
        return np.hstack(fields)

    def _request(
        self, t: Floats, claim: Claim | None = None, discount: Discount = "none"
    ) -> Request:
        rates = self._rates() if isinstance(self.rate, Vasicek) else None
        claim = Claim(np.ones(self.shape)) if claim is None else claim
        return Request(self._motions(), rates, dense(t), claim, self.tolerance, False, discount)

    def _checked(self, request: Request) -> Floats:
        values, errors = solve(request)
        if errors.max() > self.tolerance:
            worst, missed = errors.max(axis=1), np.sum(errors.max(axis=1) > self.tolerance)
            among = f" for {missed} of {len(worst)} names" if len(worst) > 1 else ""
            warn(
                f"JumpDiffusion missed its tolerance of {self.tolerance:g}{among}: the error may "
                f"be {worst.max():.1e}. Accept that with a larger tolerance, or use simulate."
            )
        return values

    def _paid(self, t: Floats, payoff: Payoff, discount: Discount) -> Floats:
        if payoff.constant is not None:
            return payoff.constant * np.maximum(self._checked(self._request(t, None, discount)), 0)
        return self._checked(self._request(t, self._claim(payoff), discount))

    def _claim(self, payoff: Payoff) -> Claim:
        return Claim(payoff(np.ones(self.shape)), payoff)

    def _expected_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        if payoff.constant is not None:
            return payoff.constant * self.default_probability(t)
        return self._paid(t, payoff, "none")

    def _forward_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        if not self.depends_on_rates:
            return self._expected_payoff(t, payoff)
        return self._paid(t, payoff, "to maturity")

    def _discounted_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        return self._paid(t, payoff, "to default")

    def _given_default(self, t: Floats, payoff: Payoff) -> Floats:
        if payoff.constant is not None:
            return payoff.constant
        mean, doubtful = self._conditional(t, self._claim(payoff))
        if not doubtful.any():
            return mean
        possible = payoff(_LEVELS_OF_ASSETS)
        within = np.clip(mean, possible.min(1, keepdims=True), possible.max(1, keepdims=True))
        return np.where(doubtful, within, mean)

    def _ratio(self, request: Request, slack: float) -> tuple[Floats, Floats, Floats]:
        """The request's result, the probability that it is to be divided by, and that one's error.

        A density is divided by survival, and a payment by default. Both terms are solved again,
        more finely, where the divisor's relative error is over `slack` tolerances.
        """
        unit = request._replace(claim=Claim(np.ones(self.shape)), density=False)
        result, (probability, errors) = self._checked(request), solve(unit)
        offset, sign = (1, -1) if request.density else (0, 1)
        rare = errors > slack * self.tolerance * np.maximum(offset + sign * probability, 0)
        rows = np.flatnonzero(rare.any(axis=1) & (errors.max(axis=1) <= self.tolerance))
        if len(rows):
            changes: dict[str, Any] = {
                "t": request.t * rare,
                "tolerance": max(self.tolerance / 1e3, _FINEST),
            }
            finer, _ = solve(request._replace(**changes).of(rows))
            parts = finer, *solve(unit._replace(**changes).of(rows))
            better = rare[rows] & (parts[2] < errors[rows])
            for whole, part in zip((result, probability, errors), parts, strict=True):
                whole[rows] = np.where(better, part, whole[rows])
        return result, offset + sign * probability, errors

    def _conditional(self, t: Floats, claim: Claim) -> tuple[Floats, Bools]:
        """The claim's mean given default, and where default is too rare for that to be trusted."""
        paid, probability, errors = self._ratio(self._request(np.maximum(t, INSTANT), claim), 3)
        doubtful = (errors > 0) & (probability < _CLEAR * errors)
        if doubtful.any():
            warn(
                "JumpDiffusion's figures given default are only a rough guide where default is too "
                "rare to resolve. Use a later time."
            )
        # A default too unlikely to represent is one that only just happens.
        return np.where(probability > errors + 1e-290, paid / probability, claim.creeping), doubtful

    def _draw(
        self, horizon: float, paths: int, random: np.random.Generator
    ) -> tuple[Floats, Floats | None]:
        rates = self._rates() if isinstance(self.rate, Vasicek) else None
        return draw_defaults(self._motions(), rates, horizon, paths, random)


def _as_distribution(probability: Floats, t: Floats) -> Floats:
    """Remove the errors that leave a probability outside [0, 1], or below an earlier one."""
    probability = np.minimum(np.maximum(probability, 0.0), 1.0)
    if (t[:, 1:] >= t[:, :-1]).all():
        return np.maximum.accumulate(probability, axis=1)
    order = np.broadcast_to(np.argsort(t, axis=1), probability.shape)
    rising = np.maximum.accumulate(np.take_along_axis(probability, order, axis=1), axis=1)
    np.put_along_axis(probability, order, rising, axis=1)
    return probability
