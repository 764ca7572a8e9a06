import copy
import pickle
from dataclasses import FrozenInstanceError, dataclass, replace
from typing import Annotated, Literal

import numpy as np
import pytest

import obligor as ob
from obligor.numerics.kinds import Floats, Number, Positive, Real, Years
from obligor.numerics.over_time import OverTime
from obligor.numerics.values import as_column, gaps, with_gaps


@dataclass(frozen=True, kw_only=True)
class Line(OverTime):
    slope: Positive
    shift: Real | ob.Vasicek = 0.0
    weights: Annotated[Floats, Number(axes=1)] = (1.0, 2.0)
    tolerance: Annotated[float, Number(above=0, per_name=False)] = 1e-7
    style: Literal["plain", "fancy"] = "plain"

    def at(self, t: Years, scale: Real = 1.0) -> Floats:
        return scale * self.slope * t + self.weights.sum(axis=-1)


def test_a_result_has_the_shape_of_the_names_then_the_times():
    slopes, t = np.arange(1.0, 7).reshape(2, 3), np.arange(20.0).reshape(4, 5)
    assert np.array_equal(Line(slope=slopes).at(t), np.multiply.outer(slopes, t) + 3)


def test_scalars_in_give_a_scalar_out():
    assert type(Line(slope=2).at(3)) is float
    assert type(Line(slope=[2, 3])[1].slope) is float


def test_other_arguments_broadcast_with_the_names():
    assert Line(slope=2).at([1, 2], scale=[1, 10, 100]).tolist() == [[5, 7], [23, 43], [203, 403]]


def test_a_column_takes_times_of_its_own_for_each_name():
    column = as_column(Line(slope=[1, 10]))
    assert column.at([[1, 2], [3, 4]]).tolist() == [[4, 5], [33, 43]]
    assert column[np.array([1, 1])].at([[1], [2]]).tolist() == [[13], [23]]


def test_indexing_reaches_trailing_axes_and_nested_values():
    rate = ob.Vasicek(rate=[0.01, 0.02], reversion=1, level=0.05, volatility=0.01)
    line = Line(slope=1, shift=rate, weights=[[1, 2], [3, 4]])
    assert line[1] == Line(slope=1, shift=replace(rate[0], rate=0.02), weights=[3, 4])
    assert [one.shift.rate for one in line] == [0.01, 0.02]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"slope": [1, np.nan]}, r"slope must be a finite number above 0, not nan \(at index 1\)"),
        ({"slope": np.inf}, "slope .* not inf"),
        ({"slope": 0}, "slope .* not 0.0"),
        ({"slope": "1"}, "slope must be a number"),
        ({"slope": None}, "slope must be a number"),
        ({"slope": [[1], [1, 2]]}, "slope must be a number"),
        ({"slope": [1, 2], "shift": [1, 2, 3]}, r"slope \(2,\), shift \(3,\)"),
        ({"slope": 1, "tolerance": [1, 2]}, "tolerance must be a single number"),
        ({"slope": 1, "style": "fancey"}, "Did you mean 'fancy'"),
    ],
)
def test_bad_parameters_are_named(given, words):
    with pytest.raises(ob.InputError, match=words):
        Line(**given)


def test_a_negative_time_is_refused():
    with pytest.raises(ValueError, match=r"t must be .* not -1\.0"):
        Line(slope=1).at(-1)


def test_a_value_cannot_be_changed_even_through_the_array_it_was_given():
    slopes = np.array([1.0, 2.0])
    line = Line(slope=slopes)
    slopes[0] = 9
    for same in (line, pickle.loads(pickle.dumps(line)), copy.deepcopy(line)):
        assert same == Line(slope=[1, 2])
        assert hash(same) == hash(line)
        with pytest.raises(ValueError, match="read-only"):
            same.slope[0] = 5
    with pytest.raises(FrozenInstanceError):
        line.slope = 3


def test_the_repr_can_be_typed_back():
    line = Line(slope=[1.5, 2], shift=0.25)
    assert eval(repr(line)) == line


def test_a_gap_gives_nan_wherever_it_goes():
    line = with_gaps(Line(slope=[1, 2]), np.array([True, False, True]))
    assert np.array_equal(line.at(1), [4, np.nan, 5], equal_nan=True)
    assert np.isnan(line[1].at(1))
    assert np.isnan(pickle.loads(pickle.dumps(line))[1:].at(1)[0])
    assert gaps(line[[0, 2]]) is None
