import numpy as np
import pytest

import obligor as ob
from obligor.files.books import load_book
from tests.files.samples import load, said, stream


def test_a_book_in_european_style():
    book = ob.read_book(
        stream(
            "Obligor;EAD (EUR m);Recovery %;PD %;Rating;Industry;loading_eu;loading_us\n"
            "Acme;1,5;40;0,5;;Retail;0,3;\nBolt;2;35;;BB;retail;0,1;0,2\nTotal;3,5;;;;;;\n"
        )
    )
    assert (book.name.tolist(), book.exposure.tolist()) == (["Acme", "Bolt"], [1.5e6, 2e6])
    assert (book.lgd.tolist(), book.rating.tolist()) == ([0.6, 0.65], ["", "BB"])
    assert "Skipped as totals: line 4." in book.assumptions
    assert book.sector.tolist() == ["Retail", "Retail"]
    np.testing.assert_equal(book.pd, [0.005, np.nan])
    np.testing.assert_equal(book.loadings, [[0.3, 0], [0.1, 0.2]])


def test_like_rows_are_positions_unless_an_id_shows_a_repeat():
    reading = load("name,exposure,pd\nAcme,5,0.01\nAcme,5,0.01\n", load_book)
    assert len(reading.value) == 2
    assert said(reading, "Kept 1 row")
    assert said(reading, "40% is assumed")
    assert len(load("id,name,exposure,pd\n1,Acme,5,0.01\n1,Acme,5,0.01\n", load_book).value) == 1


def test_bad_rows():
    reading = load(
        "name,exposure,lgd,recovery,pd\nA,5,0.6,0.4,1%\nB,-5,0.6,0.4,1%\nC,,0.6,0.4,1%\n"
        "D,5,0.6,0.6,1%\nE,5,0.6,0.4,101%\n",
        load_book,
    )
    assert [row.name for row in reading.rejected] == ["B", "C", "D", "E"]


@pytest.mark.parametrize("rows", ["A,1,45,0.5\nB,1,60,0.2", "A,1,0.4,0.02\nB,1,0.4,1.5"])
def test_a_pd_that_could_be_in_percent_is_not_guessed(rows):
    with pytest.raises(ob.InputError, match="--units pd="):
        load("name,exposure,lgd,pd\n" + rows + "\n", load_book)


def test_a_five_year_pd_is_not_taken_for_a_one_year_one():
    assert "pd" not in load("name,exposure,PD (5Y)\nA,1,0.1\n", load_book).value.columns


@pytest.mark.parametrize("header", ["Status", "Region", "Loan type"])
def test_loans_of_one_kind_are_not_one_name(header):
    book = load(f"{header},exposure,pd\nX,5,0.01\nX,6,0.01\n", load_book).value
    assert len(set(book["name"])) == 2


def test_words_beside_a_header_do_not_hide_it():
    book = load("Debtor,Drawn,PD estimate,LGD_downturn\nAcme,5,0.01,0.3\n", load_book).value
    assert [book[name][0] for name in ("name", "exposure", "pd", "lgd")] == ["Acme", 5, 0.01, 0.3]


def test_a_history_of_one_book_is_not_added_up():
    text = "date,name,exposure\n2024-03-31,A,1\n2024-03-31,B,2\n2024-06-30,A,1\n{},B,2\n"
    with pytest.raises(ob.InputError, match="same names on 2 dates"):
        load(text.format("2024-06-30"), load_book)
    assert len(load(text.format("2024-05-02"), load_book).value) == 4


def test_a_short_position_is_not_added_to_the_long_ones():
    reading = load("name,side,exposure\nA,Long,1\nB,Short,2\n", load_book)
    assert [row.name for row in reading.rejected] == ["B"]


@pytest.mark.parametrize(
    ("header", "marks"),
    [
        ("Loan ID,Date", ["1,2021-03-01", "2,2022-06-01", "3,2021-03-01", "4,2022-06-01"]),
        ("Trade Date", ["2021-03-01", "2022-06-01"] * 2),
        ("Date", ["2021-03-01", "", "2022-06-01", ""]),
    ],
)
def test_loans_made_on_the_same_few_days_are_not_a_history(header, marks):
    rows = [f"{name},{mark},5\n" for name, mark in zip("AABB", marks, strict=True)]
    assert len(load(f"Borrower,{header},Exposure\n" + "".join(rows), load_book).value) == 4


def test_names_are_not_lost_to_words_that_could_head_a_category_or_a_caption():
    text = "Portfolio company,Exposure,PD\nAcme,5,0.01\nAcme,6,0.01\nAsset Recovery,7,\n"
    assert load(text, load_book).value["name"].tolist() == ["Acme", "Acme", "Asset Recovery"]
