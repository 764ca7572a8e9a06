"""Colours and strokes. A model has the same ones on every chart.

The colours are Okabe and Ito's and then Paul Tol's, which colour-blind readers can tell apart.
Strokes and markers differ as well, so that nothing rests on colour alone.
"""

from dataclasses import dataclass

from obligor.models.table import MODELS

INK = "#1f2933"
RULE = "#e1e5ea"

_COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#332288",
    "#56b4e9", "#882255", "#999933", "#117733", "#aa4499", "#777777",
)  # fmt: skip
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x")


@dataclass(frozen=True)
class Style:
    colour: str
    dash: str = "solid"
    symbol: str = "circle"


OBSERVED = Style(INK)
"""Quotes, and published figures."""


def nth_style(place: int) -> Style:
    return Style(
        _COLOURS[place % len(_COLOURS)],
        _DASHES[place % len(_DASHES)],
        _SYMBOLS[place % len(_SYMBOLS)],
    )


def model_style(name: str) -> Style:
    """By the model's place in the table. One that is not there is placed by its spelling."""
    return nth_style(list(MODELS).index(name) if name in MODELS else sum(name.encode()))
