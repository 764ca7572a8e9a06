"""The table of fitting routines that suit one kind of model and one kind of quote."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from obligor.calibration.quotes import Quotes
from obligor.models.base import Model
from obligor.numerics.kinds import Floats, Texts

OK, WARNING, FAILED = "ok", "warning", "failed"


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """What a routine finds for flat quotes. Each array has one row a name, failed or not."""

    model: Model
    """Flat, with a gap (`with_gaps`) for each name that failed."""
    fitted: Floats
    """The model's value of each quote, (names, quotes); NaN where there is none."""
    residuals: Floats
    """`fitted` less the quotes."""
    error: Floats
    """The root mean square of the residuals, as a share of `Targets.scale`."""
    reason: Texts
    """Why a name failed or deserves a warning, and "" if all is well. Its dtype may be object."""
    details: Mapping[str, Floats] = field(default_factory=dict)
    """Further figures for each name, such as standard errors; they go into `parameters.csv`."""


F = TypeVar("F", bound=Callable[..., Solution])

_ROUTINES: dict[tuple[type[Model], type[Quotes]], Callable[..., Solution]] = {}


def fits(models: type[Model] | tuple[type[Model], ...], quotes: type[Quotes]) -> Callable[[F], F]:
    """Register `routine(model_class, quotes, rates, *, fix, executor, progress, options)`.

    `quotes` and `rates` arrive flat, one row a name, the rates as of that name's date. `fix` maps
    parameters to arrays with one row a name; a routine that can fix none leaves that argument out.
    A pair with no routine of its own is fitted by least squares.
    """

    def register(routine: F) -> F:
        for model in models if isinstance(models, tuple) else (models,):
            _ROUTINES[model, quotes] = routine
        return routine

    return register


def routine_for(model: type[Model], quotes: type[Quotes]) -> Callable[..., Solution] | None:
    return _ROUTINES.get((model, quotes))
