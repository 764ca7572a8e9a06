import numpy as np
import pandas as pd
import polars as pl
import pytest

import obligor as ob
from tests.files.samples import in_bp, load, stream

CURVES = "1Y,100,50\n5Y,150,80\n"
DAYS = [f"2024-04-{day}" for day in range(22, 27)]


@pytest.mark.parametrize(
    "text",
    [
        "Recovery,25%,35%\nTenor,Acme,Bolt\n" + CURVES,
        "LGD (%),75,65\nCurrency,USD,EUR\n,Acme,Bolt\n" + CURVES,
        "Recovery,0.25,0.35\nRating,A,BB\nYears,Acme,Bolt\n" + CURVES.replace("Y", ""),
        ",Acme,Bolt\nRecovery,0.25,0.35\nTenor,Spread,Spread\n" + CURVES,
        ",Acme,,Bolt,\nTenor,Spread,Recovery,Spread,Recovery\n1Y,100,25,50,35\n5Y,150,25,80,35\n",
        "Recovery,25,,35,\n,Acme,,Bolt,\nTenor,Bid,Ask,Bid,Ask\n1Y,99,101,49,51\n5Y,149,151,79,81\n",
    ],
)
def test_each_name_has_its_own_recovery(text):
    quotes = ob.read_cds_quotes(stream(text))
    assert in_bp(quotes) == {"Acme": {"1Y": 100, "5Y": 150}, "Bolt": {"1Y": 50, "5Y": 80}}
    assert quotes.recovery.tolist() == [0.25, 0.35]


def test_a_row_of_recoveries_among_dates():
    reading = load("Date,Acme CDS,Bolt CDS\nRecovery,0.25,0.35\n2024-04-24,100,50\n")
    assert (reading.value.recovery.tolist(), reading.rejected) == ([0.25, 0.35], ())


@pytest.mark.parametrize("line", ["Recovery,25%,", "Date,2024-04-25,Recovery,25%"])
def test_a_lone_recovery_is_every_names(line):
    assert load(f"{line}\nTenor,Acme,Bolt\n{CURVES}").value.recovery.tolist() == [0.25, 0.25]


def test_recoveries_that_belong_to_no_name_are_not_passed_over():
    with pytest.raises(ob.InputError, match="line 1 gives 'Recovery' by column"):
        load("Recovery,0.25,0.35\nDate,1Y,5Y\n2024-04-24,100,150\n")


def test_each_firm_has_its_own_debt_and_shares():
    text = "Debt,70,80\nShares,5,6\nDate,A,B\n" + "".join(f"{day},10,20\n" for day in DAYS)
    history = load(text).value
    assert (history.equity[:, 0].tolist(), history.debt[:, 0].tolist()) == ([50, 120], [70, 80])


@pytest.mark.parametrize("form", ["fields first", "names first", "parquet"])
def test_two_levels_of_columns_in_a_frame(form, tmp_path):
    columns = pd.MultiIndex.from_product([["Close", "Volume"], ["A", "B"]])
    frame = pd.DataFrame([[10, 20, 500, 600]] * 5, index=pd.to_datetime(DAYS), columns=columns)
    source = frame if form == "fields first" else frame.swaplevel(axis=1).sort_index(axis=1)
    if form == "parquet":
        source = tmp_path / "prices.parquet"
        saved = {str(name): cells.to_numpy() for name, cells in frame.items()}
        pl.DataFrame(saved | {"Date": DAYS}).write_parquet(source)
    history = ob.read_equity_history(source, debt=9, shares=1)
    assert history.name.tolist() == ["A", "B"]
    np.testing.assert_equal(history.equity, [[10] * 5, [20] * 5])
