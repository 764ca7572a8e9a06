"""The charts of a loss distribution."""

import numpy as np

from obligor.numerics.kinds import Floats
from obligor.numerics.table import Table
from obligor.portfolio.loss.result import LossDistribution
from obligor.report.blocks import figure
from obligor.report.charts import Chart, Series
from obligor.report.style import OBSERVED, Style, nth_style

_LOSS = "Loss (currency)"

_BARS = 60
_TAIL_POINTS = 120
_LARGEST = 15
_LAW = Style("#7b8794")


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def loss_charts(loss: LossDistribution) -> list[Chart]:
    """The distribution and its tail, each with VaR and expected shortfall marked."""
    marks = [("Expected loss", float(loss.expected_loss.value), Style(OBSERVED.colour, "dot"))]
    levels, var, shortfall = map(
        np.ravel, (loss.level, loss.var.value, loss.expected_shortfall.value)
    )
    for place, level in enumerate(levels):
        colour = nth_style(place).colour
        marks.append((f"VaR {percent(level)}", float(var[place]), Style(colour)))
        marks.append(
            (f"Shortfall {percent(level)}", float(shortfall[place]), Style(colour, "dash"))
        )
    beyond = np.append(np.cumsum(loss.probabilities[::-1])[-2::-1], 0)
    # The tail goes on to where it is a tenth as likely as the highest level.
    far = max(loss.losses[np.argmax(beyond <= (1 - levels.max()) / 10)], shortfall.max())
    centres, heights, width = _bars(loss.losses, loss.probabilities, 1.05 * shortfall.max())
    x = np.linspace(min(loss.losses[0], 0), far, _TAIL_POINTS)
    tail = loss.exceedance(x)
    curves = [Series(label="Probability", x=x, y=_positive(tail.value), style=OBSERVED)]
    if np.any(tail.standard_error):
        margin = 2 * np.concatenate([tail.standard_error, [np.nan], -tail.standard_error])
        both, around = np.concatenate([x, x[:1], x]), np.r_[tail.value, np.nan, tail.value]
        band = Style(_LAW.colour, "dot")
        y = _positive(np.minimum(around + margin, 1))
        curves.append(Series(label="± 2 std errors", x=both, y=y, style=band))
    return [
        Chart(
            title="Distribution of the loss",
            x=_LOSS,
            y="Probability (%)",
            series=[
                Series(label="Probability", x=centres, y=100 * heights, style=_LAW, form="bars")
            ],
            marks=tuple(marks),
            note=f"Each bar spans {figure(width, digits=3)}. Larger losses are in the tail.",
        ),
        Chart(
            title="The tail",
            x=_LOSS,
            y="Chance of more (log scale)",
            series=curves,
            marks=tuple(marks[1:]),
            log=True,
        ),
    ]


def largest_first(contributions: Table) -> Table:
    return contributions.take(np.argsort(-contributions["es_contribution"], kind="stable"))


def contribution_chart(contributions: Table, title: str = "Largest contributors") -> Chart:
    """The names or sectors that add most to the shortfall."""
    table = largest_first(contributions).take(slice(_LARGEST))
    places, level = np.arange(len(table)), percent(table["level"][0])
    shares = (
        (f"To shortfall {level}", "es_contribution", nth_style(0)),
        ("To expected loss", "expected_loss", _LAW),
    )
    return Chart(
        title=title,
        x=table.columns[0].title(),
        y="Contribution (currency)",
        categories=table[table.columns[0]].tolist(),
        series=[
            Series(label=label, x=places, y=table[column], style=style, form="bars")
            for label, column, style in shares
        ],
        sideways=True,
    )


def _positive(probabilities: Floats) -> Floats:
    return np.where(probabilities > 0, probabilities, np.nan)


def _bars(losses: Floats, probabilities: Floats, top: float) -> tuple[Floats, Floats, float]:
    """The centres, heights and width of bars up to `top`.

    Where losses lie on a lattice each bar holds equally many of its points, or they would beat.
    """
    shown = losses[: max(np.searchsorted(losses, top, side="right"), 2)]
    span = max(top - min(shown[0], 0), 0) or 1.0
    step = float(np.diff(shown).min()) if len(shown) > 1 else 0.0
    if step > 1e-6 * span and np.allclose(shown / step, np.round(shown / step), rtol=0, atol=1e-3):
        width = step * np.ceil(span / _BARS / step)
        start = -step / 2
    else:
        unit = 10 ** np.floor(np.log10(span / _BARS))
        width, start = unit * next(k for k in (1, 2, 5, 10) if k * unit >= span / _BARS), 0.0
    first, last = np.floor((np.array([min(shown[0], 0), top]) - start) / width)
    edges = start + width * np.arange(first, last + 2)
    heights = np.histogram(losses, edges, weights=probabilities)[0]
    return edges[:-1] + width / 2, heights, float(width)
