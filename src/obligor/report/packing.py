"""The data that a page's script reads. Arrays go as base64, which is small and quick to load."""

import base64
import json
from typing import Any

import numpy as np

from obligor.numerics.kinds import Ints
from obligor.numerics.table import printable
from obligor.report.blocks import Column, Listing
from obligor.report.charts import Chart, layout, trace
from obligor.report.style import model_style

_LONGEST_TEXT = 400


def as_script_data(data: Any) -> str:
    """JSON in which no text can end the script element that holds it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def packed_chart(chart: Chart, names: int) -> dict[str, Any]:
    series = [
        {
            "label": printable(one.label),
            "trace": trace(chart, one),
            "x": _packed(one.x, one.owners),
            "y": _packed(one.y),
            "starts": _starts(one.owners, names),
        }
        for one in chart.series
    ]
    return {
        "series": series,
        "layout": layout(chart),
        "axes": [chart.x, chart.y],
        "categories": chart.categories and [_short(label) for label in chart.categories],
        "sideways": chart.sideways,
    }


def packed_listing(listing: Listing, names: int) -> dict[str, Any]:
    return {
        "columns": [_packed_column(column, listing.owners) for column in listing.columns],
        "picks": None if listing.picks is None else _packed(listing.picks),
        "starts": _starts(listing.owners, names),
    }


def packed_names(names: Any) -> list[str]:
    return [_short(name) for name in names]


def _packed_column(column: Column, owners: Ints | None) -> dict[str, Any]:
    values = _packed(column.values, owners, exact=column.decimals is not None)
    models = values["labels"] if column.role == "model" else ()
    return {
        "title": column.title,
        "values": values,
        "numeric": column.numeric,
        "decimals": column.decimals,
        "digits": column.digits,
        "role": column.role,
        "colours": {model: model_style(model).colour for model in models},
    }


def _starts(owners: Ints | None, names: int) -> dict[str, Any] | None:
    return None if owners is None else _packed(np.searchsorted(owners, np.arange(names + 1)))


def _packed(values: Any, owners: Ints | None = None, *, exact: bool = False) -> dict[str, Any]:
    """Text and dates go as places among their `labels`. What each owner repeats goes only once."""
    array = np.asarray(values)
    packed: dict[str, Any] = {"length": len(array)}
    if array.dtype.kind in "OUM":
        cells = array.tolist()
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        packed["labels"] = ["" if cell is None else _short(str(cell)) for cell in places]
        array = np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))
    if owners is not None and len(array):
        period = np.searchsorted(owners, owners[0], side="right")
        if not len(array) % period and np.all(array.reshape(-1, period) == array[:period]):
            array = array[:period]
    if array.dtype.kind == "f":
        sizes = np.abs(array[np.isfinite(array)])
        # Large numbers are written out in full, with more digits than single precision holds.
        kind = "f8" if exact or sizes.max(initial=0) > 1e6 else "f4"
    else:
        kind = next((f"u{n}" for n in (1, 2) if array.max(initial=0) < 256**n), "u4")
    with np.errstate(under="ignore"):
        content = array.astype(f"<{kind}").tobytes()
    return packed | {"kind": kind, "bytes": base64.b64encode(content).decode()}


def _short(text: str) -> str:
    text = text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"
    return text if text.isprintable() else printable(text)
