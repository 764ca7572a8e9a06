"""`plot`: the report's charts as a Plotly figure, for notebooks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from obligor.calibration.results import Fit, Fits
from obligor.models.base import Model
from obligor.models.default_time import HORIZON
from obligor.models.recovery import RecoveryLike
from obligor.models.table import model_name
from obligor.numerics.errors import InputError, unknown
from obligor.numerics.values import flattened, gaps, parameters
from obligor.portfolio.loss.result import LossDistribution
from obligor.report.charts import Chart, layout, plain, trace
from obligor.report.fit_charts import entry_labels, fit_charts, shown_fits
from obligor.report.loss_charts import contribution_chart, loss_charts
from obligor.report.model_charts import USUAL_HORIZON, Drawn, spread_chart, term_charts
from obligor.report.style import model_style, nth_style

_MOST_CURVES = 24
_POINTS = 80
_ROW_HEIGHT = 340


def plot(
    subject: Model | Sequence[Model] | Mapping[str, Model] | Fit | Fits | LossDistribution,
    *,
    name: str | None = None,
    horizon: float | None = None,
    recovery: RecoveryLike | None = None,
) -> Any:
    """A Plotly figure of models, of a fit, or of a loss distribution.

    Models come alone, in a list, or in a dict by label. Each of their names gets a default
    probability and a hazard up to `horizon` (10 years), and with `recovery` a credit spread too.
    Of a fit, one `name` is drawn: the first, unless another is given.
    """
    if isinstance(subject, LossDistribution):
        _refuse("a loss distribution", name=name, horizon=horizon, recovery=recovery)
        return _figure([*loss_charts(subject), contribution_chart(subject.contributions())])
    if horizon is not None:
        horizon = float(HORIZON.convert("horizon", horizon))
    if isinstance(subject, Fit | Fits):
        _refuse("a fit", recovery=recovery)
        return _fit_figure(Fits([subject]) if isinstance(subject, Fit) else subject, name, horizon)
    models, horizon = _drawn(subject), horizon or USUAL_HORIZON
    _refuse("a model", name=name)
    charts = term_charts(models, horizon, _POINTS)
    if recovery is not None:
        charts.insert(0, spread_chart(models, recovery, horizon, _POINTS))
    return _figure(charts)


def _refuse(subject: str, **options: Any) -> None:
    for option, value in options.items():
        if value is not None:
            raise InputError(f"{option} does not apply to the plot of {subject}. Leave it out.")


def _fit_figure(fits: Fits, name: str | None, horizon: float | None) -> Any:
    names = dict.fromkeys(label for fit in fits.values() for label in entry_labels(fit))
    chosen = next(iter(names), "") if name is None else name
    if chosen not in names:
        raise unknown("name", chosen, names)
    shown = shown_fits(fits, [chosen])
    charts = fit_charts(shown, horizon)
    charts = [chart for chart in charts if any(np.isfinite(s.y).any() for s in chart.series)]
    if not charts:
        raise InputError(f"the fit of {chosen!r} failed: {shown[0].latest.reason[0]}")
    others = f" (the first of {len(names):,} names)" if name is None and len(names) > 1 else ""
    return _figure(charts, chosen + others)


def _drawn(subject: Any) -> list[Drawn]:
    """Each name of each model, with a label that tells it from the others."""
    if isinstance(subject, Mapping):
        given = [(str(label), model) for label, model in subject.items()]
    else:
        given = [("", one) for one in (subject if isinstance(subject, list | tuple) else [subject])]
    for _, model in given or [("", subject)]:
        if not isinstance(model, Model):
            raise InputError(f"plot draws models, fits and loss distributions, not {model!r:.60}")
    flat = [(label, flattened(model)) for label, model in given]
    if not 0 < (count := sum(len(model) for _, model in flat)) <= _MOST_CURVES:
        raise InputError(
            f"plot draws 1 to {_MOST_CURVES} curves, not {count:,}. Pick some, as in model[:5]."
        )
    singles = [
        (label, model[k : k + 1])
        for label, model in flat
        for k in range(len(model))
        if gaps(model) is None or not gaps(model)[k]
    ]
    if not singles:
        raise InputError("there is nothing to plot: the fit of every name of this model failed")
    kinds = [model_name(type(model)) for _, model in singles]
    groups = [label or kind for (label, _), kind in zip(singles, kinds, strict=True)]
    drawn = []
    for place, (_, model) in enumerate(singles):
        peers = [k for k, group in enumerate(groups) if group == groups[place]]
        own = _peculiar(model, [singles[k][1] for k in peers]) or f"#{peers.index(place) + 1}"
        parts = [groups[place]] if len(set(groups)) > 1 or len(peers) == 1 else []
        drawn.append(
            Drawn(
                label=" ".join(parts + ([own] if len(peers) > 1 else [])),
                style=model_style(kinds[place])
                if len(set(kinds)) == len(kinds)
                else nth_style(place),
                model=model,
                owners=np.zeros(1, np.int64),
            )
        )
    return drawn


def _peculiar(model: Model, peers: list[Model]) -> str:
    """The first parameters in which a single name differs from its peers."""
    words = []
    for key, value in parameters(model).items():
        if isinstance(value, np.ndarray) and value.size == 1:
            item = value.item()
            if any(np.any(getattr(peer, key) != item) for peer in peers):
                words.append(f"{key}={item:.4g}" if isinstance(item, float) else f"{key}={item}")
    return ", ".join(words[:3])


def _figure(charts: list[Chart], title: str = "") -> Any:
    """The charts two abreast, under one legend."""
    from plotly.subplots import make_subplots

    columns = min(len(charts), 2)
    rows = -(-len(charts) // columns)
    figure = make_subplots(
        rows=rows,
        cols=columns,
        subplot_titles=[plain(chart.title) for chart in charts],
        horizontal_spacing=0.12,
        vertical_spacing=0.32 / rows,
    )
    listed: set[str] = set()

    def once(part: dict[str, Any]) -> dict[str, Any]:
        first = part["name"] not in listed
        listed.add(part["name"])
        return part | {"showlegend": first, "legendgroup": part["name"]}

    for place, chart in enumerate(charts):
        cell, own = {"row": place // columns + 1, "col": place % columns + 1}, layout(chart)
        for series in chart.series:
            x, y = (series.y, series.x) if chart.sideways else (series.x, series.y)
            figure.add_trace(once(trace(chart, series)) | {"x": x, "y": y}, **cell)
        for shape in own["shapes"]:
            figure.add_shape(once(shape), **cell)
        figure.update_xaxes(own["xaxis"], **cell)
        figure.update_yaxes(own["yaxis"], **cell)
    shared = layout(charts[0])
    return figure.update_layout(
        {key: shared[key] for key in ("font", "paper_bgcolor", "plot_bgcolor", "hoverlabel")},
        template="none",
        title=plain(title),
        height=_ROW_HEIGHT * rows + 140,
        margin={"l": 60, "r": 20, "t": 90 if title else 50, "b": 90},
        legend={"orientation": "h", "y": 0, "yref": "container", "yanchor": "bottom"},
    )
