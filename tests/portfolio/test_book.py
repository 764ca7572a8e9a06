import numpy as np
import pytest

import obligor as ob
from obligor.portfolio.book import owners_of


def test_names_follow_first_appearance_and_blanks_are_filled():
    book = ob.Book(
        name=["z", "a", "z"], exposure=1, lgd=0.5, pd=[np.nan, 0.1, 0.2], rating=["B", "", ""]
    )
    assert book.names.tolist() == ["z", "a"]
    assert owners_of(book).tolist() == [0, 1, 0]
    assert book.by_name("pd").tolist() == [0.2, 0.1]
    assert book.by_name("rating").tolist() == ["B", ""]
    assert book.by_name("correlation") is None


def test_positions_on_one_name_must_agree():
    book = ob.Book(name=["a", "a"], exposure=1, lgd=0.5, pd=[0.1, 0.2])
    with pytest.raises(ob.InputError, match=r"positions on 'a'.*one pd, not 0\.1 and 0\.2"):
        book.by_name("pd")


def test_one_year_probabilities_become_flat_hazards():
    book = ob.Book(name=["a", "b", "c", "a"], exposure=1, lgd=1, pd=[0.1, 0, 1, 0.1])
    np.testing.assert_allclose(book.hazard_curve().default_probability(2), [0.19, 0, 1])
    with pytest.raises(ob.InputError, match="no pd for 'b'"):
        ob.Book(name=["a", "b"], exposure=1, lgd=1, pd=[0.1, np.nan]).hazard_curve()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"exposure": 1}, "either recovery or lgd"),
        ({"exposure": 1, "lgd": 0.6, "recovery": 0.4}, "not both"),
        ({"exposure": [1, -1], "lgd": 0.6}, r"exposure must be .* at least 0.*index 1"),
        ({"exposure": [], "lgd": 0.6}, "positions along one axis"),
        ({"exposure": 1, "lgd": 0.9, "recovery_std": 0.3}, "recovery_std must be below"),
        ({"exposure": 1, "recovery": ob.Writedown(1, 1), "recovery_std": 0.1}, "not a scheme"),
    ],
)
def test_bad_books_are_refused(given, message):
    with pytest.raises(ob.InputError, match=message):
        ob.Book(**given)
