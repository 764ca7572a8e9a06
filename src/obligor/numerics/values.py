"""Frozen values that hold many names at once. All checking and broadcasting is done here.

A subclass is a frozen dataclass whose fields are annotated with kinds (`Positive`, `Real`, ...).
In *column form* every parameter has the shape (names, 1), so that plain elementwise NumPy against a
row of times serves all the names.
"""

import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, cast

import numpy as np

from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Declaration
from obligor.numerics.slips import check_keywords, warn_of_units

V = TypeVar("V", bound="Value")
Shape = tuple[int, ...]
_Spread = list[tuple[str, int]]

_PLAIN = (np.ndarray, float, int, str, np.generic)
_OWN_CALLERS = ("obligor.", "dataclasses")
_DECLARED: dict[type, dict[str, Declaration]] = {}


class Value:
    """Base of models, curves, contracts and quotes: checked, frozen, indexable and picklable."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    # NumPy must not unpack a value as a sequence when it meets one in an expression.
    __array_ufunc__ = None
    _shape: ClassVar[Shape] = ()

    def __init_subclass__(cls) -> None:
        # `dataclass` keeps the methods that a class defines itself; its own fail on arrays.
        for name in ("__eq__", "__hash__", "__repr__"):
            if cls.__dict__.get(name) is None:
                setattr(cls, name, getattr(cls, name))

    if not TYPE_CHECKING:  # A type checker must go on seeing the dataclass's own signature.

        def __new__(cls, *args, **given):
            declared = declarations(cls)
            if args and not cls.__match_args__:
                named = ", ".join(f"{name}=" for name in declared)
                raise TypeError(f"{cls.__name__} takes its parameters by keyword: {named}")
            check_keywords(cls.__name__, given, declared)
            # The library's own searches and copies may hold extreme values on purpose.
            caller = inspect.currentframe().f_back
            if caller and not caller.f_globals.get("__name__", "").startswith(_OWN_CALLERS):
                warn_of_units(given)
            return object.__new__(cls)

    def __post_init__(self) -> None:
        declared, state = declarations(type(self)), vars(self)
        if all(d.admits(state[name]) for name, d in declared.items()):
            # One name given as plain floats is stored as it came.
            state.update(_shape=(), _varying=_spread(type(self), state))
        else:
            given = {name: d.convert(name, state[name]) for name, d in declared.items()}
            spread = _spread(type(self), given)
            shapes = {name: _shape_of(given[name], axes) for name, axes in spread}
            _fill(self, given, common_shape(shapes), spread)
        self._check()

    def _check(self) -> None:
        """Raise `InputError` if the parameters, each valid alone, do not fit together."""

    @property
    def shape(self) -> Shape:
        """The shape of the names that this value holds: () for one."""
        return self._shape

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError(f"this {type(self).__name__} holds a single name, so has no length")
        return self.shape[0]

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Self]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: Any) -> Self:
        """The names that `index` picks, as NumPy would pick them from an array of `shape`."""
        index = index if isinstance(index, tuple) else (index,)
        shape = _broadcast(False, self.shape)[index].shape
        picked = _rearranged(self, self.shape, shape, lambda a, n: a[index + (slice(None),) * n])
        vars(picked)["_column"] = is_column(self) and len(shape) == 2
        return picked

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        theirs = parameters(other)
        return all(_same(mine, theirs[name]) for name, mine in parameters(self).items())

    def __hash__(self) -> int:
        numbers = [v for v in parameters(self).values() if isinstance(v, float) and v == v]
        return hash((type(self), self.shape, *numbers))

    def __repr__(self) -> str:
        shown = [f"{name}={_shown(value)}" for name, value in parameters(self).items()]
        return f"{type(self).__name__}({', '.join(shown)})"

    def __getstate__(self) -> dict[str, Any]:
        state = {name: vars(self).get(name) for name in ("_shape", "_column", "_gaps")}
        return state | parameters(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        given = parameters(self)
        _fill(self, given, state["_shape"] or (), _spread(type(self), given))


def parameters(value: Value) -> dict[str, Any]:
    """The fields of a value, by name."""
    return {name: getattr(value, name) for name in declarations(type(value))}


def declarations(cls: type[Value]) -> dict[str, Declaration]:
    """What each field of a class allows."""
    if cls not in _DECLARED:
        homes = {n: c.__module__ for c in cls.__mro__[::-1] for n in inspect.get_annotations(c)}
        own = fields(cls) if hasattr(cls, "__dataclass_fields__") else ()
        _DECLARED[cls] = {f.name: Declaration.of(f.type, homes[f.name]) for f in own}
    return _DECLARED[cls]


def common_shape(shapes: dict[str, Shape]) -> Shape:
    """The shape that all of `shapes` broadcast to, or an error that lists them."""
    arrays = {name: shape for name, shape in shapes.items() if shape}
    if len(set(arrays.values())) < 2:
        return next(iter(arrays.values()), ())
    try:
        return np.broadcast_shapes(*arrays.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in arrays.items())
        raise InputError(f"these shapes do not broadcast together: {listed}") from None


def flattened(value: V, shape: Shape | None = None) -> V:
    """`value`, broadcast to `shape` if given, with its names along one axis."""
    shape = value.shape if shape is None else shape
    return reshaped(value, (math.prod(shape),), shape)


def reshaped(value: V, shape: Shape, broadcast: Shape | None = None) -> V:
    """`value`, first broadcast to `broadcast` if given, with its names laid out in `shape`."""
    before = value.shape if broadcast is None else broadcast
    if value.shape == before == shape and not is_column(value):
        return value
    return _laid_out(value, before, shape)


def _laid_out(value: V, before: Shape, after: Shape) -> V:
    return _rearranged(value, before, after, lambda a, _: a.reshape(after + a.shape[len(before) :]))


def as_column(value: V, shape: Shape | None = None) -> V:
    """The column form of `value`, broadcast to `shape` if given. `column[rows]` keeps the form."""
    shape = value.shape if shape is None else shape
    size, state = (math.prod(shape), 1), vars(value)
    names = [name for name, _ in state.get("_varying", ())]
    if not shape and gaps(value) is None and all(type(state[name]) is float for name in names):
        # The parameters of one name share one array, which is quicker to make than one for each.
        block = np.array([state[name] for name in names]).reshape(-1, 1, 1)
        block.setflags(write=False)
        column = object.__new__(type(value))
        own = parameters(value) | dict(zip(names, block, strict=True))
        vars(column).update(own, _shape=size, _varying=state.get("_varying", []), _column=True)
        return column
    column = _laid_out(value, shape, size)
    vars(column)["_column"] = True
    for name, axes in vars(column)["_varying"]:
        member = getattr(column, name)
        if isinstance(member, Value):
            vars(column)[name] = as_column(member, size)
        elif axes:
            vars(column)[name] = _broadcast(member, size + member.shape[-axes:])
    return column


def is_column(value: Value) -> bool:
    return bool(vars(value).get("_column"))


def compact(array: Any) -> Any:
    """`array` with each axis that merely repeats by broadcasting cut to length one."""
    array = np.asarray(array)
    return array[tuple(slice(0, 1) if step == 0 else slice(None) for step in array.strides)]


def with_gaps(value: V, present: Bools) -> V:
    """Spread the names of a flat `value` over the true places of `present`, leaving gaps.

    A gap stands for a name whose fit failed. Its parameters are NaN and so is every result for it,
    so that no figure can be mistaken for a fitted one.
    """
    present = np.asarray(present)
    if present.all():
        return reshaped(value, present.shape)
    spread = _rearranged(
        value, value.shape, present.shape, lambda array, _: scattered(array, present), blanks=True
    )
    vars(spread)["_gaps"] = ~present
    return spread


def gaps(value: Value) -> Any:
    """A mask of where `value` holds a gap, or None if it has none."""
    return vars(value).get("_gaps")


def is_present(value: Value) -> Bools:
    """Whether each name is no gap, along one axis."""
    missing = gaps(value)
    return np.ones(math.prod(value.shape), dtype=bool) if missing is None else ~np.ravel(missing)


def scattered(array: Any, present: Bools) -> Any:
    """Rows of `array` put in the true places of `present`; NaN, NaT, "" or 0 elsewhere."""
    array = np.asarray(array)
    blank = {"f": np.nan, "M": "NaT", "U": "", "O": None}.get(array.dtype.kind, 0)
    full = np.full(np.shape(present) + array.shape[1:], blank, dtype=array.dtype)
    full[present] = array
    return full


def unwrapped(array: Any) -> Any:
    """A Python scalar for an array with no axes (dates stay `datetime64`); else the array."""
    if array.ndim:
        return array
    return array[()] if array.dtype.kind == "M" else array.item()


@cache
def _per_name(cls: type) -> list[tuple[str, int | None]]:
    """The fields that may vary by name, with the axes of their kind if they have one."""
    kinds = {name: declared.kind for name, declared in declarations(cls).items()}
    return [(n, k.axes if k else None) for n, k in kinds.items() if not k or k.per_name]


def _spread(cls: type[Value], given: dict[str, Any]) -> _Spread:
    """The fields that vary by name, each with the number of axes that belong to one name."""
    spread = []
    for name, axes in _per_name(cast(type, cls)):
        if axes is not None and isinstance(given[name], _PLAIN):
            spread.append((name, axes))
        elif isinstance(given[name], Value):
            spread.append((name, 0))
    return spread


def _shape_of(member: Any, axes: int) -> Shape:
    shape: Shape = getattr(member, "shape", ())
    return shape[: len(shape) - axes]


def _broadcast(member: Any, shape: Shape) -> Any:
    """`np.broadcast_to`, without its overhead in the common cases."""
    array = np.asarray(member)
    if array.shape == shape:
        return array
    if array.size == math.prod(shape):
        return array.reshape(shape)
    if array.size == 1 and array.dtype.kind != "O" and array.ndim <= len(shape):
        return np.ndarray(shape, array.dtype, array.tobytes(), 0, (0,) * len(shape))
    return np.broadcast_to(array, shape)


def _fill(value: Value, given: dict[str, Any], shape: Shape, spread: _Spread) -> None:
    """Store the fields, with those that are one number a name broadcast to `shape`."""
    state = vars(value)
    for name, axes in spread:
        member = given[name]
        if isinstance(member, Value):
            if gaps(member) is not None:
                known = state.get("_gaps")
                own = np.broadcast_to(gaps(member), shape)
                state["_gaps"] = own | (known is not None and known)
        elif not axes:
            given[name] = _broadcast(member, shape)
    state.update(given, _shape=shape, _varying=spread)
    for name, member in given.items():
        if isinstance(member, np.ndarray):
            if member.ndim:
                member.setflags(write=False)
            else:
                state[name] = unwrapped(member)


def _rearranged(
    value: V, before: Shape, after: Shape, move: Callable[[Any, int], Any], *, blanks: bool = False
) -> V:
    """A copy of `value`, unchecked, with `move` applied to whatever varies by name."""
    given, missing = parameters(value), gaps(value)
    spread = vars(value).get("_varying", [])
    for name, axes in spread:
        member = given[name]
        if isinstance(member, Value):
            if member.shape:
                given[name] = _rearranged(member, before, after, move, blanks=blanks)
                vars(given[name])["_column"] = is_column(member) and len(after) == 2
        elif axes:
            # A single name that failed has no shared parameters to keep: all of its own are NaN.
            if member.ndim > axes or (missing is not None and np.isnan(member).all()):
                given[name] = move(_broadcast(member, before + member.shape[-axes:]), axes)
        elif isinstance(member, np.ndarray):
            # One number for all the names stays one number, however many names are picked.
            alike = member.size > 1 and not any(member.strides) and not blanks
            given[name] = member.flat[0] if alike else move(_broadcast(member, before), 0)
    copy = object.__new__(type(value))
    if missing is not None:
        moved = np.asarray(move(_broadcast(missing, before), 0))
        vars(copy)["_gaps"] = moved if moved.any() else None
    _fill(copy, given, after, spread)
    return copy


def _same(left: Any, right: Any) -> bool:
    if isinstance(left, np.ndarray | float) or isinstance(right, np.ndarray):
        return bool(np.array_equal(left, right, equal_nan=np.asarray(left).dtype.kind in "fM"))
    return bool(left == right)


def _shown(member: Any) -> str:
    if isinstance(member, np.datetime64):
        return repr(str(member))
    if not isinstance(member, np.ndarray):
        return repr(member)
    if member.size > 1 and compact(member).size == 1:
        return _shown(unwrapped(np.asarray(member.flat[0])))
    text = np.array2string(member, separator=", ", threshold=12, edgeitems=3, precision=6)
    return " ".join(text.split())
