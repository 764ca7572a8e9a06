"""Kinds of parameter: annotations that say how an input is converted and checked."""

import math
import sys
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeAlias, Union, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

from obligor.numerics.errors import InputError, unknown, with_breach

# The `Any` stands for the scalar that takes the array's place when there is one name, and for the
# lists that callers pass in. Uses of these types are still checked as uses of an array.
Floats: TypeAlias = NDArray[np.float64] | Any
Ints: TypeAlias = NDArray[np.int64] | Any
Bools: TypeAlias = NDArray[np.bool_] | Any
Texts: TypeAlias = NDArray[np.str_] | Any

MAX_YEARS = 1000.0


@dataclass(frozen=True)
class Breach:
    """All the entries of an array that break one rule, so that a batch can go on without them."""

    where: Bools
    values: Any
    rule: str

    def message(self, index: Any) -> str:
        value = np.asarray(self.values[index])
        return f"{self.rule}, not {value if value.dtype.kind == 'M' else repr(value.item())}"


def require(holds: Bools, name: str, values: Any, rule: str) -> None:
    """Raise "`name` must be `rule`, not ..." for the first of `values` where `holds` is false."""
    holds = np.asarray(holds)
    if holds.all():
        return
    first = np.unravel_index(np.argmin(holds), holds.shape)
    breach = Breach(~holds, np.broadcast_to(values, holds.shape), f"{name} must be {rule}")
    where = f" (at index {', '.join(map(str, first))})" if holds.size > 1 else ""
    raise with_breach(InputError(breach.message(first) + where), breach)


@dataclass(frozen=True, kw_only=True)
class Kind:
    """How one parameter is converted, checked and laid out.

    `axes` counts the trailing axes that belong to a single name, such as the knots of a curve.
    A parameter that is not `per_name` is shared by all names and is never broadcast or indexed.
    """

    axes: int = 0
    per_name: bool = True

    def convert(self, name: str, value: Any) -> Any:
        """Return a fresh array (or a `Value`), or raise `InputError` naming the parameter."""
        return value


@dataclass(frozen=True, kw_only=True)
class Number(Kind):
    """Finite numbers within bounds. With `missing`, NaN and None stand for no number."""

    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    whole: bool = False
    missing: bool = False

    def convert(self, name: str, value: Any) -> Any:
        if self.admits(value):
            return np.array(value)
        if type(value) is int and not self.axes and abs(value) < 2**53 and self._holds(value):
            return np.array(value, np.int64 if self.whole else np.float64)
        try:
            given = np.asarray(value)
            if given.dtype.kind in "cMmUS" or value is None:
                raise TypeError
            array = np.array(given, dtype=np.float64, order="C")
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{name} must be a number or an array of numbers, not {value!r:.80}"
            ) from None
        if array.ndim < self.axes:
            array = array.reshape((1,) * (self.axes - array.ndim) + array.shape)
        if not self.per_name and array.ndim > self.axes:
            wanted = f"an array with {self.axes} axes" if self.axes else "a single number"
            raise InputError(f"{name} must be {wanted}, not an array of shape {array.shape}")
        # The extremes settle nearly every case in two passes; NaN fails them and is sought below.
        if array.size and not all(map(self._holds, extremes(array))):
            holds = self._holds(array) | (self.missing & np.isnan(array))
            require(holds, name, array, self._rule())
        if self.whole:
            require(array == np.floor(array), name, array, "a whole number")
            return array.astype(np.int64)
        return array

    def admits(self, value: Any) -> bool:
        """Whether `value` is a single float that needs no converting."""
        return type(value) is float and not (self.axes or self.whole) and self._holds(value)

    def _holds(self, x: Any) -> Any:
        holds = abs(x) < math.inf
        if self.above is not None:
            holds &= x > self.above
        if self.at_least is not None:
            holds &= x >= self.at_least
        if self.below is not None:
            holds &= x < self.below
        if self.at_most is not None:
            holds &= x <= self.at_most
        return holds

    def _rule(self) -> str:
        limits = {
            "above": self.above,
            "at least": self.at_least,
            "below": self.below,
            "at most": self.at_most,
        }
        words = [f"{word} {limit:,.15g}" for word, limit in limits.items() if limit is not None]
        return " ".join(["a finite number", " and ".join(words)]).strip()


def extremes(array: Floats) -> tuple[float, float]:
    """The least and the greatest, or NaN if there is one. `min` has five times the overhead."""
    return array.item(array.argmin()), array.item(array.argmax())


@dataclass(frozen=True, kw_only=True)
class Word(Kind):
    """Text, one of `choices` if any are given."""

    choices: tuple[str, ...] = ()

    def convert(self, name: str, value: Any) -> Any:
        array = np.array(value, dtype=np.str_)
        if self.choices and not (isinstance(value, str) and value in self.choices):
            known = np.isin(array, self.choices)
            if not known.all():
                error = unknown(name, array[~known].flat[0], self.choices)
                breach = Breach(~known, array, f"{name} must be {' or '.join(self.choices)}")
                raise with_breach(error, breach)
        return array


Real: TypeAlias = Annotated[Floats, Number()]
Positive: TypeAlias = Annotated[Floats, Number(above=0)]
NonNegative: TypeAlias = Annotated[Floats, Number(at_least=0)]
Fraction: TypeAlias = Annotated[Floats, Number(at_least=0, at_most=1)]
Correlation: TypeAlias = Annotated[Floats, Number(at_least=-1, at_most=1)]
Text: TypeAlias = Annotated[Texts, Word()]

TIME = Number(at_least=0, at_most=MAX_YEARS)
COUNT = Number(at_least=1, whole=True, per_name=False)

Years: TypeAlias = Annotated[Floats, TIME]
"""Times in years. A public method with such an argument returns `shape + t.shape`."""


@dataclass(frozen=True)
class Declaration:
    """What an annotation allows: its kind, and the classes and words that pass unconverted."""

    kind: Kind | None
    classes: tuple[type, ...]
    words: tuple[Any, ...]

    @classmethod
    def of(cls, annotation: Any, module: str) -> "Declaration":
        if isinstance(annotation, str):
            try:
                annotation = eval(annotation, vars(sys.modules[module]))
            except (NameError, KeyError):
                return cls(None, (), ())
        union = get_origin(annotation) in (Union, UnionType)
        kind, classes, words, understood = None, list[type](), list[Any](), True
        for member in get_args(annotation) if union else (annotation,):
            if get_origin(member) is Annotated and isinstance(member.__metadata__[-1], Kind):
                kind = member.__metadata__[-1]
            elif get_origin(member) is Literal:
                words += get_args(member)
            elif isinstance(member, type) and member not in (Any, int, float):
                classes += (bool, np.bool_) if member is bool else (member,)
            else:
                understood = False
        return cls(kind, tuple(classes), tuple(words)) if understood or kind else cls(None, (), ())

    def admits(self, value: Any) -> bool:
        return type(self.kind) is Number and self.kind.admits(value)

    def convert(self, name: str, value: Any) -> Any:
        if isinstance(value, self.classes) or (isinstance(value, str) and value in self.words):
            return value
        if self.kind is not None:
            return self.kind.convert(name, value)
        if self.words:
            raise unknown(name, value, map(str, self.words))
        if self.classes:
            names = dict.fromkeys("None" if c is NoneType else c.__name__ for c in self.classes)
            raise InputError(f"{name} must be a {' or '.join(names)}, not {value!r:.80}")
        return value
