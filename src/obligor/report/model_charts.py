"""The charts of models' term structures, for many names at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from obligor.models.default_time import DefaultTimeModel
from obligor.models.recovery import RecoveryLike, Writedown, as_recovery
from obligor.numerics.errors import InputError, caught_warnings
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.values import as_column
from obligor.report.charts import Chart, Series
from obligor.report.style import Style

USUAL_HORIZON = 10.0

_MOST_KNOTS = 32
_JUMP_TIMES = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10])
_ASSETS_HORIZON = 5.0
_ASSET_LEVELS = np.array([0.2, 0.4, 0.6, 0.8])
_ASSET_BANDS = ["0–20", "20–40", "40–60", "60–80", "80–100", "100"]
_ASSETS_OVER_BARRIER = Writedown(1.0, 1.0)
# Shares of defaults are drawn to three digits, and each takes solves of its own.
_JUMP_TOLERANCE = 1e-5


@dataclass(frozen=True, kw_only=True, eq=False)
class Drawn:
    """A flat model with no gaps, how to draw it, and the rising place of each name on the page."""

    label: str
    style: Style
    model: Any
    owners: Ints

    def series(self, x: Floats, y: Floats, **settings: Any) -> Series:
        """`y` has a row for each name. Its infinite values are left out."""
        return Series(
            label=self.label,
            style=self.style,
            x=np.broadcast_to(x, y.shape).ravel(),
            y=np.where(np.isfinite(y), y, np.nan).ravel(),
            owners=np.repeat(self.owners, y.shape[1]),
            **settings,
        )


def term_charts(models: Sequence[Drawn], horizon: float, points: int = 20) -> list[Chart]:
    """Default probability, and the hazard of the models that have a time of default."""
    probabilities, hazards = [], []
    for drawn in models:
        column = as_column(drawn.model)
        t = _times(column, horizon, points)
        probabilities.append(drawn.series(t, 100 * column.default_probability(t)))
        if isinstance(column, DefaultTimeModel):
            hazards.append(drawn.series(t, 100 * column.hazard(t)))
    at_maturity = len(hazards) < len(probabilities)
    charts = [
        Chart(
            title="Default probability",
            x="Horizon (years)",
            y="Default probability (%)",
            series=probabilities,
            note=(
                "A Merton model reads the horizon as the maturity of the debt."
                if at_maturity
                else ""
            ),
        ),
        Chart(title="Hazard", x="Horizon (years)", y="Hazard (% a year)", series=hazards),
    ]
    return [chart for chart in charts if chart.series]


def spread_chart(
    models: Sequence[Drawn], recovery: RecoveryLike, horizon: float, points: int
) -> Chart:
    t, scheme = _grid(horizon, points), as_recovery(recovery)
    if scheme.shape:
        raise InputError(f"recovery must be one number or scheme, not of shape {scheme.shape}")
    series = [drawn.series(t, 1e4 * drawn.model.credit_spread(t, scheme)) for drawn in models]
    return Chart(
        title="Credit spread", x="Maturity (years)", y="Zero-coupon spread (bp)", series=series
    )


def jump_charts(models: Sequence[Drawn]) -> list[Chart]:
    """How default comes, for the models whose assets can jump across the barrier."""
    shares, laws = [], []
    for drawn in models:
        if not hasattr(drawn.model, "jump_share"):
            continue
        firms = replace(drawn.model, tolerance=max(drawn.model.tolerance, _JUMP_TOLERANCE))
        # The warnings say that the rarest defaults are only roughly resolved, as the note does.
        with caught_warnings():
            share = firms.jump_share(_JUMP_TIMES)
            below = firms[:, None].recovery_distribution(
                _ASSETS_HORIZON, _ASSETS_OVER_BARRIER, _ASSET_LEVELS
            )
        by_jump = share[:, _JUMP_TIMES == _ASSETS_HORIZON]
        below = np.maximum.accumulate(np.minimum(below, by_jump), axis=1)
        law = np.diff(np.hstack([below, by_jump]), prepend=0, append=1)
        shares.append(drawn.series(_JUMP_TIMES, 100 * share, form="line and dots"))
        laws.append(drawn.series(np.arange(law.shape[1]), 100 * law, form="bars"))
    if not shares:
        return []
    return [
        Chart(
            title="Defaults that come by a jump",
            x="Horizon (years)",
            y="Share of defaults so far (%)",
            series=shares,
            note="The rest diffuse onto the barrier. A rough guide where default is very rare.",
        ),
        Chart(
            title="Assets at default",
            x="Assets (% of the barrier)",
            y="Share of defaults (%)",
            categories=_ASSET_BANDS,
            series=laws,
            note=f"Given default in {_ASSETS_HORIZON:g} years. Only a jump goes below the barrier.",
        ),
    ]


def _grid(horizon: float, points: int) -> Floats:
    """Closer together at first, where curves bend most."""
    return horizon * np.linspace(0, 1, points + 1)[1:] ** 1.5


def _times(column: Any, horizon: float, points: int) -> Floats:
    """A grid, with a point on each side of every step of the hazard."""
    grid = _grid(horizon, points)[None]
    knots = column.knots[:, 0] if isinstance(column, DefaultTimeModel) else grid[:, :0]
    knots = knots[:, np.any((knots > 0) & (knots < horizon), axis=0)]
    if not 0 < knots.shape[1] <= _MOST_KNOTS:
        return grid
    sides = np.clip(np.hstack([knots * (1 - 1e-6), knots * (1 + 1e-6)]), 1e-3, horizon)
    return np.sort(np.hstack([np.broadcast_to(grid, (len(knots), grid.size)), sides]), axis=1)
