"""Figures that stand above or below a table, and columns that only their cells can tell."""

import pytest

import obligor as ob
from obligor.files.books import load_book
from tests.files.samples import in_bp, load, said

TABLE = "Name,1Y,5Y\nAcme,50,120\n"
CURVE = {"1Y": 50, "5Y": 120}


@pytest.mark.parametrize(
    "text",
    [
        "Recovery,25%\n" + TABLE,
        "Recovery (%),25\n" + TABLE,
        "LGD: 75%\n" + TABLE,
        "Date: 2024-04-25,Recovery: 25%\n" + TABLE,
        "Date,2024-04-25,Recovery (%),25\n" + TABLE,
        "CDS quotes (recovery = 25%)\n" + TABLE,
        "Recovery rate 0.25\n" + TABLE,
        TABLE + "\nRecovery,25%\nRisk-free rate,4%\n",
        TABLE + "Note: spreads assume a 25% recovery\n",
        "Tenor,Acme\n1Y,50\n5Y,120\nLGD,0.75\n",
        "Name,1Y,5Y,Recovery rate assumption\nAcme,50,120,25\n",
        "Recovery: 40%\nName,1Y,5Y,LGD estimate\nAcme,50,120,0.75\n",
    ],
)
def test_a_recovery_is_found_and_keeps_its_unit_to_itself(text):
    reading = load(text)
    assert in_bp(reading.value) == {"Acme": CURVE}
    assert reading.value.recovery.tolist() == [0.25]
    assert not reading.rejected


@pytest.mark.parametrize("title", ["Risk-free rate,4%", "Shift,0bp", "Recovery 40% or 20%,,"])
def test_the_unit_of_a_number_above_the_table_is_not_the_spreads(title):
    quotes = load(f"{title}\n{TABLE}").value
    assert (in_bp(quotes), quotes.recovery.tolist()) == ({"Acme": CURVE}, [0.4])


@pytest.mark.parametrize("heading", [",Months,Months,Years,Years", ",Months,,Years,"])
def test_each_heading_gives_its_unit_to_the_tenors_below_it(heading):
    quotes = load(f"{heading}\nname,3,6,2,5\nAcme,20,30,60,100\n").value
    assert in_bp(quotes) == {"Acme": {"3M": 20, "6M": 30, "2Y": 60, "5Y": 100}}


def test_a_heading_of_something_else_does_not_overrule_the_sizes():
    with pytest.raises(ob.InputError, match="--units spread="):
        load(",Weight (%),,\nName,Index,1Y,5Y\nAcme,0.8,50,120\n")
    assert in_bp(load(",Spread (%),\nName,1Y,5Y\nAcme,20,21\n").value)["Acme"]["5Y"] == 2100


@pytest.mark.parametrize("name", ["RR", "DT", "Recovery Partners"])
def test_a_last_firm_is_not_a_caption(name):
    assert list(in_bp(load(f"Name,5Y\nAcme,50\n{name},120\n").value)) == ["Acme", name]


@pytest.mark.parametrize("row", ["Recovery,,0.25", "LGD,0.6,0.75"])
def test_a_row_below_columns_of_names_gives_each_its_own(row):
    quotes = load(f"Tenor,Acme,Bolt\n1Y,50,60\n5Y,120,130\n{row}\n").value
    assert quotes.recovery.tolist() == [0.4, 0.25]


@pytest.mark.parametrize(
    "text",
    [
        TABLE + "\nDate,2024-04-25\n",
        "Quotes as of 25 April 2024\n" + TABLE + "\nDate: 2024-06-03\n",
        "Name,Last update,Issue date,5Y\nAcme,2024-04-25,2020-01-02,120\n",
    ],
)
def test_a_date_in_the_file_comes_before_today(text):
    assert load(text).value.date.astype(str).tolist() == ["2024-04-25"]


def test_a_category_gives_the_names_only_for_want_of_another_column():
    assert list(in_bp(load("Sector,Rating,Who,5Y\nCars,BB,Acme,50\n").value)) == ["Acme"]
    assert list(in_bp(load("Country,Outlook,5Y\nNorland,Stable,50\n").value)) == ["Norland"]
    assert list(in_bp(load("Rating,5Y\nBB,50\n").value)) == ["BB"]


def test_a_book_takes_its_lgd_and_correlation_from_captions():
    reading = load("LGD,25%,Correlation,30%\nName,Exposure,PD\nAcme,5,0.01\n", load_book)
    assert [reading.value[name][0] for name in ("lgd", "correlation", "pd")] == [0.25, 0.3, 0.01]
    assert said(reading, "from above the table")
