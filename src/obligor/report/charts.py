"""Charts as plain values, and Plotly's description of them. Plotly itself is not imported."""

import html
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.table import printable
from obligor.report.style import INK, RULE, Style

_FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"
_LABEL_LENGTH = 24
_MODES = {"line": "lines", "dots": "markers", "rings": "markers", "line and dots": "lines+markers"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Series:
    """Points. With `owners`, which rises, each belongs to one name and shows when that is chosen.

    `x` holds numbers, dates, or places among the chart's `categories`.
    """

    label: str
    x: Any
    y: Floats
    style: Style
    form: Literal["line", "dots", "rings", "line and dots", "bars"] = "line"
    owners: Ints | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Chart:
    """Series on two axes, each titled with its unit. `marks` are labelled places on x.

    A `sideways` chart lists its categories downwards, which leaves room for names. A `log` y has
    a log scale. Any other `reaches` the value given, whatever its points.
    """

    title: str
    x: str
    y: str
    series: list[Series]
    note: str = ""
    categories: list[str] | None = None
    marks: tuple[tuple[str, float, Style], ...] = ()
    sideways: bool = False
    log: bool = False
    reaches: float | None = 0.0

    @property
    def height(self) -> int:
        if not self.sideways:
            return 330 + 10 * max(len(self.series) + len(self.marks) - 3, 0) + 20 * bool(self.marks)
        return max(130 + len(self.categories or ()) * (14 + 7 * len(self.series)), 220)


def plain(text: str, length: int | None = None) -> str:
    """`text` such that Plotly, which reads some markup and TeX, shows it as it is."""
    text = printable(text)
    if length is not None and len(text) > length:
        # Long names often differ only at their ends.
        text = text[: length - 8] + "…" + text[-7:]
    return html.escape(text, quote=False).replace("$", "&#36;")


def trace(chart: Chart, series: Series) -> dict[str, Any]:
    """Plotly's trace, less its points."""
    style = series.style
    shown = {"name": plain(series.label)}
    if series.form == "bars":
        return shown | {
            "type": "bar",
            "orientation": "h" if chart.sideways else "v",
            "marker": {"color": style.colour, "line": {"width": 0}},
        }
    rings = series.form == "rings"
    return shown | {
        "type": "scatter",
        "mode": _MODES[series.form],
        "line": {"color": style.colour, "dash": style.dash, "width": 2},
        "marker": {
            "color": style.colour,
            "symbol": style.symbol + ("-open" if rings else ""),
            "size": 11 if rings else 5 if series.form == "line and dots" else 7,
        },
    }


def layout(chart: Chart) -> dict[str, Any]:
    """Plotly's layout."""
    x, y = _axis(chart.x), _axis(chart.y)
    if chart.categories is not None:
        count = len(chart.categories)
        x |= {
            "tickvals": list(range(count)),
            "ticktext": [plain(label, _LABEL_LENGTH) for label in chart.categories],
            "range": [count - 0.5, -0.5] if chart.sideways else [-0.5, count - 0.5],
            "showgrid": False,
            "zeroline": False,
        }
    elif np.asarray(chart.series[0].x).dtype.kind == "M":
        x |= {"type": "date", "hoverformat": "%Y-%m-%d"}
    elif not chart.marks:
        x |= {"rangemode": "tozero"}
    if chart.log:
        y |= {"type": "log", "exponentformat": "power", "dtick": 1}
    elif chart.reaches == 0:
        y |= {"rangemode": "tozero"}
    elif chart.reaches is not None:
        y |= {"autorangeoptions": {"include": chart.reaches}}
    return {
        "xaxis": y if chart.sideways else x,
        "yaxis": x if chart.sideways else y,
        "height": chart.height,
        "margin": {"l": 10, "r": 14, "t": 10, "b": 10},
        "font": {"family": _FONT, "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hovermode": "y unified" if chart.sideways else "x unified",
        "hoverlabel": {"namelength": -1},
        "bargap": 0.08 if chart.categories is None else 0.25,
        "shapes": [_mark(*mark) for mark in chart.marks],
    }


def _axis(title: str) -> dict[str, Any]:
    return {
        "title": {"text": plain(title), "standoff": 8},
        "automargin": True,
        "ticklabelstandoff": 4,
        "gridcolor": RULE,
        "zerolinecolor": "#9aa5b1",
        "hoverformat": ",.5~r",
        "exponentformat": "B",
        "minexponent": 4,
        "separatethousands": True,
    }


def _mark(label: str, place: float, style: Style) -> dict[str, Any]:
    return {
        "type": "line",
        "name": plain(label),
        "showlegend": True,
        "x0": place,
        "x1": place,
        "y0": 0,
        "y1": 1,
        "yref": "y domain",
        "line": {"color": style.colour, "dash": style.dash, "width": 2},
    }
