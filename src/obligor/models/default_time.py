"""Models that give the law of a default time, which a CDS, a coupon bond or a basket needs."""

import math
from concurrent.futures import Executor
from functools import partial
from typing import ClassVar

import numpy as np

from obligor.market.rates import Rates
from obligor.models.base import Model, require_model
from obligor.models.payoffs import Payoff
from obligor.models.search import Search
from obligor.models.simulation import Simulation, draw_paths
from obligor.numerics.errors import InputError
from obligor.numerics.interpolation import count_below
from obligor.numerics.kinds import MAX_YEARS, Floats, Ints, Number, Years
from obligor.numerics.quadrature import integrate_to

HORIZON = Number(above=0, at_most=MAX_YEARS, per_name=False)
_MOST_DRAWS = 10**9
_PATHS_A_CHUNK = 1 << 14


class DefaultTimeModel(Model):
    """A model in which default can come at any time.

    A subclass supplies `default_probability` or `log_survival`, and `search` if it is to be fitted.
    It inherits a numerical `hazard` and a simulation by inversion, and may replace either.
    """

    search: ClassVar[Search | None] = None
    _straight_pieces: ClassVar[int] = 1024
    """How finely a horizon is cut, besides at the knots, for log survival to count as straight."""

    def hazard(self, t: Years) -> Floats:
        """The rate of default at `t` among firms that have survived to it."""
        step = 1e-4 * np.clip(t, 1e-4, 10)
        points = np.hstack([t, t + step, t + 2 * step, t + 3 * step])
        a, b, c, d = np.split(self.log_survival(points), 4, axis=1)
        return np.where(np.isinf(d), np.inf, (11 * a - 18 * b + 9 * c - 2 * d) / (6 * step))

    @property
    def knots(self) -> Floats:
        """The times at which the hazard may jump, along a last axis."""
        return np.empty((*self.shape, 0))

    def simulate(
        self, horizon: float, *, paths: int, seed: int, executor: Executor | None = None
    ) -> Simulation:
        """Draw default times up to `horizon` years, independently for each name."""
        horizon = float(HORIZON.convert("horizon", horizon))
        most = _MOST_DRAWS // max(math.prod(self.shape), 1)
        limits = Number(at_least=1, at_most=most, whole=True, per_name=False)
        paths = int(limits.convert("paths", paths))
        draw = partial(_draw_defaults, horizon)
        times, assets = draw_paths(
            self, draw, paths, chunk=_PATHS_A_CHUNK, seed=seed, executor=executor
        )
        return Simulation(times=times, assets=assets, horizon=horizon)

    @property
    def _noise(self) -> float:
        """See `noise_of`. It is zero for a closed form."""
        return 0.2 * float(np.min(getattr(self, "tolerance", 0.0)))

    def _draw(
        self, horizon: float, paths: int, random: np.random.Generator
    ) -> tuple[Floats, Floats | None]:
        """Default times, and assets over barrier if known, each with the shape (names, paths)."""
        thresholds = random.standard_exponential((len(self), paths))
        return time_to_reach(*cumulative_hazards(self, horizon), thresholds), None

    def _discounted_payoff(self, t: Floats, payoff: Payoff) -> Floats:
        """E[exp(-∫ r to default)·g(X); default by t]. Needed only if `depends_on_rates`."""
        raise NotImplementedError

    def _value_at_default(self, t: Floats, payoff: Payoff, rates: Rates) -> Floats:
        """∫ D dG = D·G + ∫ f·D·G ds, by parts, so that a singular density does no harm.

        If default depends on the model's own rate, G is already discounted at that rate, and D is
        the deterministic shift from its curve to that of `rates`.
        """
        cls = type(self)
        own = self._discounting(None) if self.depends_on_rates else None
        cumulative = cls._expected_payoff if own is None else cls._discounted_payoff

        def discounted(rows: Ints | slice, s: Floats) -> Floats:
            shift = 0.0 if own is None else own[rows].log_discount(s)
            paid = cumulative(self[rows], s, payoff[rows])
            return paid * np.exp(rates[rows].log_discount(s) - shift)

        def carry(rows: Ints, s: Floats) -> Floats:
            shift = 0.0 if own is None else own[rows].forward_rate(s)
            return discounted(rows, s) * (rates[rows].forward_rate(s) - shift)

        if own is not None and own == rates:
            return discounted(slice(None), t)
        knots = np.hstack([self.knots[:, 0], rates.knots[:, 0]])
        return discounted(slice(None), t) + integrate_to(carry, t, knots, absolute=self._noise)


def require_default_time(model: object, purpose: str) -> DefaultTimeModel:
    """`model`, or an error that says why it cannot serve for `purpose` (such as "a CDS")."""
    model = require_model(model, purpose)
    if not isinstance(model, DefaultTimeModel):
        raise InputError(
            f"{purpose} needs the time of default, but {type(model).__name__} defaults only when "
            "its debt falls due. Use BlackCox or JumpDiffusion."
        )
    return model


def noise_of(model: DefaultTimeModel) -> float:
    """The detail below which a model's figures are noise, which no integral should chase."""
    return model._noise


def cumulative_hazards(column: DefaultTimeModel, horizon: float) -> tuple[Floats, Floats]:
    """A grid of times to `horizon` for each name of a column, and -log survival on it."""
    knots = np.clip(column.knots[:, 0], 0, horizon)
    grid = np.tile(horizon * np.linspace(0, 1, column._straight_pieces + 1) ** 2, (len(knots), 1))
    times = np.sort(np.hstack([grid, knots]), axis=1)
    return times, np.maximum.accumulate(np.minimum(-column.log_survival(times), 1e300), axis=1)


def time_to_reach(times: Floats, levels: Floats, thresholds: Floats) -> Floats:
    """When each row of `cumulative_hazards` reaches its `thresholds`; infinite if it never does."""
    below = count_below(levels, thresholds)
    after = np.clip(below, 1, times.shape[1] - 1)
    (t0, t1), (h0, h1) = (
        [np.take_along_axis(table, index, axis=1) for index in (after - 1, after)]
        for table in (times, levels)
    )
    share = (np.clip(thresholds, h0, h1) - h0) / np.where(h1 > h0, h1 - h0, np.inf)
    return np.where(below == times.shape[1], np.inf, t0 + share * (t1 - t0))


def _draw_defaults(
    horizon: float, column: DefaultTimeModel, paths: int, random: np.random.Generator
) -> tuple[Floats, Floats | None]:
    return column._draw(horizon, paths, random)
