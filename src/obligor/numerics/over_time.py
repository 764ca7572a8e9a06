"""Values that answer at any times, with the shape `shape + t.shape`.

A public method that takes `t: Years` is wrapped so that its body sees the value in column form, and
`t` with the shape (1, times) or (names, times). On a value that is already in column form the
wrapper steps aside, so methods can call each other, and each name can be given times of its own.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from obligor.numerics.kinds import TIME, Declaration, Floats
from obligor.numerics.values import (
    Value,
    as_column,
    common_shape,
    gaps,
    is_column,
    scattered,
    unwrapped,
)


class OverTime(Value):
    """Base of models, rates and dependence models, whose methods take `Years`."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, member in list(vars(cls).items()):
            if inspect.isfunction(member) and not name.startswith("_"):
                setattr(cls, name, _over_time(member))


def _over_time(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap `method`, if it takes `Years`, to check its arguments and run in column form."""
    declared = {
        name: Declaration.of(annotation, method.__module__)
        for name, annotation in inspect.get_annotations(method).items()
        if name != "return"
    }
    time = next((name for name, d in declared.items() if d.kind is TIME), None)
    if time is None:
        return method
    signature = inspect.signature(method)
    others = {name: d for name, d in declared.items() if name != time}
    time_alone = len(signature.parameters) == 2
    # Formulas pass through 0/0 and infinity on the branches that `np.where` discards.
    quiet_method = np.errstate(all="ignore")(method)

    def evaluate(column: Value, t: Floats, given: dict[str, Any]) -> Floats:
        result = quiet_method(column, **given, **{time: t})
        size = (column.shape[0], t.shape[1])
        same = getattr(result, "shape", None) == size
        return result if same else np.broadcast_to(result, size).copy()

    @wraps(method)
    def wrapper(self: Value, /, *args: Any, **kwargs: Any) -> Floats:
        if len(args) == 1 and not kwargs and time_alone:
            t, given, varying = args[0], {}, {}
        else:
            bound = signature.bind(self, *args, **kwargs)
            bound.apply_defaults()
            given = dict(list(bound.arguments.items())[1:])
            t = given.pop(time)
            given |= {name: d.convert(name, given[name]) for name, d in others.items()}
            varying = {
                name: member
                for name, member in given.items()
                if isinstance(member, (Value, np.ndarray)) and name in others
            }

        if is_column(self):
            for name, member in varying.items():
                if isinstance(member, Value) and not is_column(member):
                    given[name] = as_column(member, self.shape)
            return evaluate(self, np.array(t, np.float64, copy=None, ndmin=2), given)

        t = TIME.convert(time, t)
        shapes = {name: member.shape for name, member in varying.items()}
        shape = common_shape({type(self).__name__: self.shape} | shapes)
        column = as_column(self, shape)
        members = {
            name: as_column(member, shape)
            if isinstance(member, Value)
            else np.broadcast_to(member, shape).reshape(-1, 1)
            for name, member in varying.items()
        }
        missing = gaps(column)
        if t.size == 0 or column.shape[0] == 0 or (missing is not None and missing.all()):
            result = np.full(shape + t.shape, np.nan)
        elif missing is None:
            result = evaluate(column, t.reshape(1, -1), given | members)
        else:
            present = ~missing[:, 0]
            members = {name: member[present] for name, member in members.items()}
            result = evaluate(column[present], t.reshape(1, -1), given | members)
            result = scattered(result, present)
        return unwrapped(result.reshape(shape + t.shape))

    return wrapper
