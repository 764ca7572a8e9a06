import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import obligor as ob
from tests.shared_data import shared_file

GENERATOR = np.array([[-0.11, 0.1, 0.01], [0.05, -0.15, 0.1], [0, 0, 0]])
MATRIX = expm(GENERATOR)


def published(name):
    frame = pd.read_csv(shared_file(f"ratings/{name}.csv"), index_col=None if name == "JLT" else 0)
    return frame, ob.RatingChain.from_matrix(frame)


@pytest.mark.parametrize(
    "name", ["JLT", "sp_1981-2016_one_year", "sp_1996_one_year_as_printed", "sp_2000_counts"]
)
def test_each_published_matrix_gives_a_valid_generator(name):
    frame, chain = published(name)
    assert chain.generator.shape == (8, 8)
    assert np.all(chain.generator[~np.eye(8, dtype=bool)] >= 0)
    assert chain.generator.sum(axis=1) == pytest.approx(0, abs=1e-15)
    table = frame.to_numpy()[:7, :8]
    gap = np.abs(expm(chain.generator)[:7] - table / table.sum(axis=1, keepdims=True)).max()
    assert gap < 1e-3
    assert f"within {gap:.2e}" in chain.repairs[-1]


def test_the_row_that_sums_to_101_is_named():
    doubted = [r for r in published("sp_1996_one_year_as_printed")[1].repairs if "check it" in r]
    assert len(doubted) == 1
    assert doubted[0].startswith("Row BBB sums to 101, not 100")


def test_a_table_of_cumulative_defaults_is_not_taken_for_transitions():
    with pytest.raises(ob.InputError, match="not one of transitions"):
        published("sp_1996_cumulative_default")


@pytest.mark.parametrize(
    ("table", "labels", "repair"),
    [
        (MATRIX, {}, None),
        (100 * MATRIX, {}, None),
        (MATRIX[:2], {"rows": ["A", "B"]}, "missing default row"),
        (np.round(1e12 * MATRIX * [[1], [3], [0]]), {}, "counts"),
        (MATRIX[:2, ::-1], {"rows": ["A", "B"], "columns": ["Default", "b", "a"]}, "default row"),
        (np.c_[90 * MATRIX[:2], [10, 10]], {"columns": ["A", "B", "D", "N.R."]}, "the 10.00%"),
        (MATRIX * [[1.001], [1], [1]], {}, "Row 1 sums to 1.001"),
        (np.r_[MATRIX[:2], [[0, 0.1, 0.9]]], {"columns": ["A", "B", "D"]}, "let 10.00% leave"),
    ],
)
def test_each_layout_gives_the_same_generator(table, labels, repair):
    chain = ob.RatingChain.from_matrix(table, **labels)
    assert chain.generator == pytest.approx(GENERATOR, abs=1e-11)
    assert chain.repairs == () if repair is None else repair in " ".join(chain.repairs)


def test_a_matrix_may_cover_several_years():
    chain = ob.RatingChain.from_matrix(expm(5 * GENERATOR), horizon=5)
    assert chain.generator == pytest.approx(GENERATOR, abs=1e-13)


@pytest.mark.parametrize(
    ("table", "labels", "message"),
    [
        ([0.9, 0.1], {}, "a row for each rating"),
        ([[0.9, -0.1, 0.2], [0.1, 0.8, 0.1]], {"rows": ["A", "B"]}, "row A, column B"),
        ([[0.9, np.nan, 0.1], [0.1, 0.8, 0.1]], {}, "row 1, column 2"),
        ([[0.9, 0.05, 0.05], [0.1, 0.3, 0.1]], {}, "Row 2 sums to 0.5"),
        ([[0.9, 0.05, 0.05], [0, 0, 0]], {}, "row 2 of the matrix has no transitions"),
        ([[0.9, 0.1], [0.2, 0.8]], {}, "no default column"),
        ([[0.1, 0.8, 0.1], [0.8, 0.1, 0.1]], {}, "no real logarithm"),
        (MATRIX, {"columns": ["A", "A", "D"]}, "more than one"),
        (MATRIX, {"columns": ["A", "D"]}, "one label for each"),
        (MATRIX, {"columns": ["AA", "B", "D"], "rating": "AAA"}, "Did you mean 'AA'"),
    ],
)
def test_a_bad_table_is_explained(table, labels, message):
    with pytest.raises(ob.InputError, match=message):
        ob.RatingChain.from_matrix(table, **labels)
