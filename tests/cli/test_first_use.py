"""Slips and spellings of someone who has not read the manual."""

import threading

import numpy as np
import pytest

import obligor as ob
from obligor.numerics.chunks import map_chunks
from tests.cli.running import rows, run
from tests.files.samples import load

DAY = "2025-03-14"


def test_a_row_in_points_holds_upfronts_and_not_spreads():
    text = "name,1Y,5Y\nF,55,182\nDISH,12 pts,31.5 PTS\nHALF,900,30 pts\n"
    read = load(text, date=DAY, coupon=0.05)
    np.testing.assert_equal(read.value.spreads, [[0.0055, 0.0182], [np.nan, np.nan]])
    np.testing.assert_equal(read.value.upfronts, [[np.nan, np.nan], [0.12, 0.315]])
    assert "an upfront among spreads" in read.rejected[0].reason


def test_a_blotter_has_its_own_words_and_is_told_the_names_of_the_fit(tmp_path):
    quotes, trades = tmp_path / "quotes.csv", tmp_path / "trades.csv"
    quotes.write_text("ticker,name,5Y\nF,Ford,182\n")
    trades.write_text(
        "id,product,name,side,maturity,coupon,notional\n1,Single Name CDS,Ford,buy,5Y,100,1m\n"
        "2,Corp Bond,Ford,long,5Y,5.15,1m\n3,Corporate CDS,F,buy,5Y,100,1m\n"
    )
    run("fit", quotes, "--model", "hazard", "--date", DAY, "--out", tmp_path, "--no-report")
    said = run("price", trades, "--fit", tmp_path, "--out", tmp_path, "--no-report").output
    assert [row["status"] for row in rows(tmp_path / "trade_status.csv")] == ["ok", "ok", "failed"]
    assert "The fit's names are Ford." in said
    assert "such as 100, are in basis points" in said
    assert "such as 5.15, are in percent" in said


@pytest.mark.parametrize(("row", "rating"), [("CCC/C", "CCC+"), ("CCC/C", "CC"), ("Caa-C", "Caa2")])
def test_a_row_that_pools_the_lowest_grades_serves_each(tmp_path, row, rating):
    book, matrix = tmp_path / "book.csv", tmp_path / "matrix.csv"
    book.write_text(f"name,exposure,lgd,rating\nAcme,100,50%,{rating}\n")
    matrix.write_text(f"from,B,{row},D\nB,90,5,5\n{row},10,60,30\n")
    assert run("loss", book, "--ratings", matrix, "--out", tmp_path, "--no-report").exit_code == 0
    assert float(rows(tmp_path / "summary.csv")[0]["value"]) == pytest.approx(15)


def test_convert_takes_a_maturity_in_any_spelling_of_a_date():
    said = run("convert", "--spread", "250bp", "--date", DAY, "--maturity", "12/20/2029").output
    assert "to mature on 2029-12-20" in said


def test_no_summary_in_the_help_is_cut_short():
    assert "..." not in run("--help").output.partition("Commands:")[2]


def test_a_command_gives_each_warning_once():
    parameters = ["intensity=1%", "reversion=0.1", "level=1%", "volatility=5%"]
    warned = run("curve", "gaussian", *parameters).stderr.splitlines()
    assert len(warned) == len(set(warned)) > 0


def test_a_percentage_typed_as_a_decimal_is_pointed_out():
    said = run("curve", "merton", "assets=2", "debt=1", "volatility=20", "rate=4%").stderr
    assert "Write 0.2 for 20%" in said
    cds = ob.CDS(trade_date=DAY, maturity="5Y", coupon=0.01)
    with pytest.warns(ob.ModelWarning, match="4 means 400%"):
        ob.price(cds, ob.HazardCurve.flat(0.01), 4)


def test_a_figure_in_the_wrong_unit_is_pointed_out_in_python():
    with pytest.warns(ob.ModelWarning, match="0.2 for 20%"):
        ob.BlackCox(assets=2, barrier=1, volatility=[20, 30], rate=0.05)
    with pytest.warns(ob.ModelWarning, match="0.003 for 30 bp"):
        ob.CDSQuotes(date=DAY, tenors=[1, 3, 5], spreads=[30, np.nan, 150])
    cds = ob.CDS(trade_date=DAY, maturity="5Y", coupon=0.01, notional=1e7)
    with pytest.warns(ob.ModelWarning, match="0.025 for 250 bp"):
        ob.upfront_from_spread(cds, 250, 0.04)
    with pytest.warns(ob.ModelWarning, match="upfront is money"):
        ob.spread_from_upfront(cds, 0.063, 0.04)
    with pytest.warns(ob.ModelWarning, match="0.04 for 4%"):
        ob.DiscountCurve.flat(4, date=DAY)
    ob.BlackCox(assets=2, barrier=1, volatility=[0.2, 0.3, 20], rate=0.05)


def test_ctrl_c_does_not_wait_for_running_chunks(monkeypatch):
    monkeypatch.setenv("OBLIGOR_THREADS", "2")
    started, released, finished = threading.Event(), threading.Event(), []

    def work(chunk):
        if chunk == 0:
            started.wait(5)
            raise KeyboardInterrupt
        started.set()
        finished.append(released.wait(5))

    with pytest.raises(KeyboardInterrupt):
        list(map_chunks(work, [0, 1]))
    assert not finished
    released.set()


def test_a_mistyped_name_or_keyword_gets_the_nearest():
    with pytest.raises(AttributeError, match="Did you mean BlackCox"):
        _ = ob.Blackcox
    with pytest.raises(TypeError, match="Did you mean 'volatility'"):
        ob.BlackCox(assets=2, barrier=1, volatilty=0.2, rate=0.05)
    with pytest.raises(TypeError, match="by keyword: assets=, barrier="):
        ob.BlackCox(2, 1, 0.2, 0.05)
    with pytest.raises(TypeError, match="Did you mean 'sheet'"):
        ob.read_cds_quotes("quotes.xlsx", sheet_name="CDS")


def test_convert_takes_a_roll_month_and_refuses_a_notional_of_nothing():
    quote = ("convert", "--spread", "250bp", "--date", DAY)
    assert "mature on 2029-06-20" in run(*quote, "--maturity", "Jun29").output
    refused = run(*quote, "--notional", "0")
    assert (refused.exit_code, "--notional must be above zero" in refused.output) == (2, True)
