"""What a model declares so that the one fitting routine can fit it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from obligor.numerics.kinds import Floats


@dataclass(frozen=True, kw_only=True)
class Prior:
    """The bounds of a free parameter, and what is believed of it before any quote is seen.

    The search runs on the parameter itself (`"linear"`), its logarithm (`"log"`), or the logarithm
    of its logarithm (`"distance"`, for a ratio above 1). The belief is normal on that scale, around
    `center` with the standard deviation `width`. With `per`, the bounds and the center are in units
    of that other parameter, as assets are in units of the barrier.
    """

    low: float
    center: float
    high: float
    width: float
    scale: Literal["linear", "log", "distance"] = "log"
    per: str | None = None


Starts = Callable[[Floats, Floats], Sequence[Mapping[str, Floats]]]


@dataclass(frozen=True, kw_only=True)
class Search:
    """How a model is fitted.

    `priors` names the free parameters. `given` holds values for others that have no default; a
    `rate` is taken from the discount curve. `starts(short, long)` takes each name's average hazard
    to its first and last quote, and returns one or more starting points in the priors' units; a
    parameter that one leaves out starts at its center. `rough` holds settings that make the model
    faster while the search runs; the fitted model does not keep them. A fine search takes a tenth
    of a `tolerance` among them.
    """

    priors: Mapping[str, Prior]
    given: Mapping[str, Any] = field(default_factory=dict)
    starts: Starts | None = None
    rough: Mapping[str, Any] = field(default_factory=dict)
