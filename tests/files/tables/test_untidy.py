"""Titles, footers, names, units and repeats: what every kind of file shares."""

import numpy as np
import pytest

import obligor as ob
from tests.files.samples import in_bp, load, said, stream


def test_titles_blanks_footers_and_totals():
    reading = load(
        "Credit desk\nExported: 2024-05-02\nAs of,25 April 2024\nRecovery:,25%\n\n"
        ",NAME , 1 yr,5 YR,,Remarks\n,,bp,bp,,\n,Acme,10,50,,checked\n\n,Bolt,20,60,,\n"
        ",NAME,1 yr,5 YR,,Remarks\n,Total,30,110,,\n\nSource: made up, by us\nAll rights reserved\n"
    )
    assert in_bp(reading.value) == {"Acme": {"1Y": 10, "5Y": 50}, "Bolt": {"1Y": 20, "5Y": 60}}
    assert (str(reading.value.date[0]), reading.value.recovery[0]) == ("2024-04-25", 0.25)
    assert not reading.rejected
    for note in ("totals: line 12", "notes: lines 14, 15", "header: line 11", "not used: Remarks"):
        assert said(reading, note)


def test_names_stay_text_and_total_may_be_a_firm():
    quotes = load("ticker,1,5\nNA,10,50\n007,11,51\n1e5,12,52\nTotal,13,53\n").value
    assert quotes.name.tolist() == ["NA", "007", "1e5", "Total"]


def test_a_second_table_in_another_order_is_refused():
    with pytest.raises(ob.InputError, match=r"second table.*line 3"):
        load("name,1Y,5Y\nAcme,10,50\nname,5Y,1Y\nBolt,60,20\n")


def test_a_bad_row_is_reported_with_its_line_column_and_text():
    text = "date,name,1Y,5Y\n2024-04-25,Acme,10,fifty\n2024-04-25,Bolt,20,60\nsoon,Cora,20,60\n"
    table = load(text).rejected_table()
    assert table["name"].tolist() == ["Acme", "Cora"]
    assert table["date"].astype(str).tolist() == ["2024-04-25", "NaT"]
    assert table["reason"][0] == "line 2, column '5Y': 'fifty' is not a number"
    with pytest.warns(ob.ModelWarning) as caught:
        assert ob.read_cds_quotes(stream(text)).name.tolist() == ["Bolt"]
    assert len(caught) == 2


def test_control_characters_do_nothing_in_a_message():
    reading = load("name,5Y,\x1b[2J\nAcme,\x1b[31m,1\nBolt,60,1\n")
    assert "\x1b" not in reading.rejected[0].reason + "".join(reading.assumptions)


@pytest.mark.parametrize(
    "text",
    [
        "name,1Y,5Y\nAcme,45,120\n",
        "name,1Y,5Y\nAcme,0.0045,0.012\n",
        "name,1Y,5Y\nAcme,0.45,1.2\n",
        "name,1Y,5Y\nAcme,0.45%,120bp\n",
        "name,1Y,5Y\nAcme,0.45%,1.2\n",
        "name,1Y (%),5Y (bp)\nAcme,0.45,120\n",
        "name,tenor,spread,unit\nAcme,1Y,45,bp\nAcme,5Y,1.2,%\n",
    ],
)
def test_units(text):
    assert in_bp(load(text).value) == {"Acme": {"1Y": 45, "5Y": 120}}


@pytest.mark.parametrize(
    "text",
    [
        "name,1Y,5Y\nAcme,2.5,4\n",
        "name,1Y,5Y\nAcme,0.62,0.46\n",
        "name,5Y (bp)\nAcme,0.012\n",
        "name,5Y (%)\nAcme,250\n",
        "name,5Y,Recovery (%)\nAcme,120,0.4\n",
    ],
)
def test_doubt_over_a_unit_names_the_option(text):
    with pytest.raises(ob.InputError, match=r"--units \w+=\w+ \(in Python, units="):
        load(text)


def test_the_option_or_the_title_settles_a_unit():
    text = "name,1Y,5Y\nAcme,2.5,4\n"
    assert in_bp(load(text, units="bp").value)["Acme"]["5Y"] == 4
    assert in_bp(load(text, units={"spread": "percent"}).value)["Acme"]["5Y"] == 400
    assert in_bp(load("Spreads in basis points\n" + text).value)["Acme"]["5Y"] == 4


@pytest.mark.parametrize(
    "rows",
    [
        "A,100,0.4\nB,0.01,0.4\nC,80,0.4",
        "A,0.01,0.4\nB,45,0.4\nC,0.008,0.4",
        "A,100,40\nB,90,0.4\nC,80,40",
        "A,100,0.4\nB,90,40\nC,80,0.4",
    ],
)
def test_a_row_in_another_unit_is_rejected_and_does_not_decide_for_the_rest(rows):
    reading = load("name,5Y,recovery\n" + rows + "\n")
    assert [row.name for row in reading.rejected] == ["B"]
    assert in_bp(reading.value) == {"A": {"5Y": 100}, "C": {"5Y": 80}}
    assert reading.value.recovery.tolist() == [0.4, 0.4]


def test_a_tenor_in_another_unit_is_refused():
    with pytest.raises(ob.InputError, match="not in the same unit"):
        load("name,1Y,5Y,10Y\nA,100,150,1.8\nB,80,90,1.1\nC,60,70,0.9\n")


def test_doubt_over_a_date_or_a_decimal_mark_names_the_option():
    text = "date;name;5Y (bp)\n03/04/2024;Acme;1,250\n"
    with pytest.raises(ob.InputError, match="--date-order"):
        load(text)
    with pytest.raises(ob.InputError, match="--decimal-mark"):
        load(text, date_order="dmy")
    quotes = load(text, date_order="dmy", decimal_mark="point").value
    assert (quotes.date[0], in_bp(quotes)["Acme"]["5Y"]) == (np.datetime64("2024-04-03"), 1250)


def test_exact_repeats_are_dropped_and_conflicts_refused():
    reading = load("name,1Y,5Y\nAcme,10,50\nBolt,20,60\nACME,10,50.0\nBolt,20,61\n")
    assert in_bp(reading.value) == {"Acme": {"1Y": 10, "5Y": 50}}
    assert said(reading, "repeats exactly: line 4")
    assert [row.line for row in reading.rejected] == [3, 5]
    assert "conflicts with line 5" in reading.rejected[0].reason


def test_the_column_option_covers_unknown_headers():
    text = "Wer,Frist,Wieviel\nAcme,5Y,50\n"
    with pytest.raises(ob.InputError, match="--column OURS=THEIRS"):
        load(text)
    columns = {"name": "wer", "tenor": "Frist", "spread": "Wieviel"}
    assert in_bp(load(text, columns=columns).value) == {"Acme": {"5Y": 50}}
    assert in_bp(load("name,far\nAcme,50\n", columns={"7Y": "far"}).value) == {"Acme": {"7Y": 50}}
    with pytest.raises(ob.InputError, match="Did you mean 'spread'"):
        load(text, columns={"sprad": "Wieviel"})
    with pytest.raises(ob.InputError, match="Did you mean 'Wieviel'"):
        load(text, columns=columns | {"spread": "Wieviele"})
