import numpy as np
import pytest

import obligor as ob
from tests.files.samples import stream

MATRIX = [[0.9, 0.08, 0.02], [0.1, 0.8, 0.1], [0, 0, 1]]


@pytest.mark.parametrize(
    "text",
    [
        "from,A,B,D\nA,0.9,0.08,0.02\nB,0.1,0.8,0.1\nD,-,-,1\n",
        "One-year rates (%)\nFrom\\To;A;B;Default;Total\nA;90,0;8;2;100\nB;10;80;10;100\n",
        ",A,B,D\nA,90%,8%,2%\nB,10%,80%,10%\n",
        'from,A,B,D\nA,"1,800",160,40\nB,5,40,5\n',
        "0,1,2\n0.9,0.08,0.02\n0.1,0.8,0.1\n0,0,1\n",
        "0.9,0.08,0.02\n0.1,0.8,0.1\n0,0,1\n",
        ",1,2,3\n1,0.9,0.08,0.02\n2,0.1,0.8,0.1\n3,0,0,1\n",
        "from,to,probability\nA,A,0.9\nA,B,0.08\nA,D,0.02\nB,A,0.1\nB,B,0.8\nB,D,0.1\n",
    ],
)
def test_matrices(text):
    np.testing.assert_allclose(
        ob.read_ratings(stream(text)).transition_matrix(1), MATRIX, atol=1e-12
    )


def test_the_title_gives_the_period():
    chain = ob.read_ratings(stream("Three-year transitions\n,A,B,D\nA,90,8,2\nB,10,80,10\n"))
    np.testing.assert_allclose(chain.transition_matrix(3), MATRIX, atol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "rating,1,2,5\nA,0.00,0.3,1.1\nB,5,11,22\n",
        "Rating,Year 1,Year 2,Year 5\nA,0%,0.3%,1.1%\nB,5%,11%,22%\n",
        "Year,A,B\n1,0,0.05\n2,0.003,0.11\n5,0.011,0.22\n",
    ],
)
def test_cumulative_default_rates(text):
    chain = ob.read_ratings(stream(text))
    assert chain.ratings == ("A", "B")
    expected = [[0, 0.003, 0.011], [0.05, 0.11, 0.22]]
    np.testing.assert_allclose(chain.default_probability([1, 2, 5]), expected, atol=1e-14)


def test_a_table_is_read_whole_or_not_at_all():
    with pytest.raises(ob.InputError, match="line 3, column 'B': 'eighty'"):
        ob.read_ratings(stream("from,A,B,D\nA,90,8,2\nB,10,eighty,10\n"))
    with pytest.raises(ob.InputError, match="Are they cumulative"):
        ob.read_ratings(stream("rating,1Y,2Y\nB,5%,4%\n"))


def test_a_master_scale_has_one_pd_for_each_grade():
    chain = ob.read_ratings(stream("Rating,PD\nAA,0.02%\nBB,1%\n"))
    np.testing.assert_allclose(chain.default_probability(1), [0.0002, 0.01])


@pytest.mark.parametrize(
    ("start", "years"),
    [("Quarterly transition matrix\nFrom", 0.25), ("Six-month moves\nFrom", 0.5), ("5-year", 5)],
)
def test_a_matrix_for_another_period(start, years):
    chain = ob.read_ratings(stream(f"{start},A,B,D\nA,92,7,1\nB,6,86,8\n"))
    np.testing.assert_allclose(chain.default_probability(years), [0.01, 0.08])


def test_marginal_default_rates_are_not_taken_for_cumulative_ones():
    with pytest.raises(ob.InputError, match="marginal"):
        ob.read_ratings(stream("Marginal default rates (%)\nRating,1,2\nBB,1.1,1.5\n"))
