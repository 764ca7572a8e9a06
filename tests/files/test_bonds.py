import numpy as np
import pytest

import obligor as ob
from tests.files.samples import load, said

HOLDINGS = (
    'Made-up Fund\nFund Holdings as of,"May 03, 2024"\nInception Date,"Jul 22, 2002"\n\n'
    "Name,Asset Class,Market Value,Price,Currency,Maturity,Coupon (%),Effective Date\n"
    'ACME,Fixed Income,"9,870.00",98.70,USD,"Mar 15, 2027",5.20,"Mar 15, 2017"\n'
    'BOLT,Fixed Income,"1,010.00",101,EUR,"Jun 01, 2030",3.50,"Jun 01, 2020"\n'
    'ACME,Fixed Income,"4,655.00",93.10,USD,"Feb 01, 2046",4.75,"Feb 01, 2016"\n'
    'USD CASH,Cash,"120.00",100,USD,-,0,-\n\n"Holdings may change, and are not advice."\n'
)


def test_fund_holdings():
    reading = load(HOLDINGS)
    bonds = reading.value
    assert bonds.name.tolist() == ["ACME", "BOLT"]
    assert set(bonds.date.astype(str)) == {"2024-05-03"}
    np.testing.assert_equal(bonds.prices, [[98.7, 93.1], [101, np.nan]])
    np.testing.assert_allclose(bonds.coupons, [[0.052, 0.0475], [0.035, np.nan]])
    assert bonds.maturities[0].astype(str).tolist() == ["2027-03-15", "2046-02-01"]
    assert bonds.frequency[:, 0].tolist() == [2, 1]
    assert said(reading, "cash or other holdings than bonds: line 9")
    assert not reading.rejected


def test_holdings_with_terms_in_their_names_and_no_price():
    bonds = load(
        "Name,Coupon,Par Value,Market Value,Maturity\nACME INC 4.65 "
        "02/23/2046,4.65,1000,930,02/23/2046\n"
        "ACME INC 3 11/13/2027,3,2000,1900,11/13/2027\n",
        date="2024-05-03",
    ).value
    assert (bonds.name.tolist(), bonds.prices.tolist()) == (["ACME INC"], [[93, 95]])


def test_a_list_with_conventions_repeats_and_bad_rows():
    reading = load(
        "issuer,years,coupon,dirty price,frequency,day count,spread\n"
        "Acme,2,0.05,99,Annual,Act/Act,80\nAcme,2,0.05,99,Annual,Act/Act,80\n"
        "Acme,5,0.06,97,2,30/360,90\nAcme,7,0.06,,2,30/360,90\nAcme,9,0.06,95,2,BUS/252,90\n"
    )
    bonds = reading.value
    assert (bonds.date, bonds.clean, bonds.maturities.tolist()) == (None, False, [[2, 5]])
    assert (bonds.frequency.tolist(), bonds.day_count.tolist()) == (
        [[1, 2]],
        [["ACT/ACT", "30/360"]],
    )
    assert [row.line for row in reading.rejected] == [5, 6]


def test_prices_for_a_thousand_of_face_and_absent_coupons_are_not_guessed():
    with pytest.raises(ob.InputError, match="--units price="):
        load("issuer,maturity,coupon,price\nAcme,5,5,987\n")
    with pytest.raises(ob.InputError, match="--coupon 0"):
        load("issuer,maturity,price\nAcme,5,80\n")


@pytest.mark.parametrize("rest", ["Yield", "YTM (%),Spread (bp)", "Bid Yield,Ask Yield", "Rating"])
def test_bonds_with_no_prices_are_not_taken_for_cds(rest):
    row = "Acme,2031-09-01,4.75" + ",5.9" * len(rest.split(","))
    with pytest.raises(ob.InputError, match="list of bonds, but has no prices"):
        load(f"Issuer,Maturity,Coupon,{rest}\n{row}\n")


def test_two_way_cds_quotes_are_not_taken_for_bonds():
    quotes = load("Name,Maturity,Coupon,Bid,Ask\nAcme,5Y,100,85,87\n").value
    np.testing.assert_allclose(quotes.spreads, [[0.0086]])


def test_holdings_priced_by_their_values():
    text = (
        "HOLDINGS,COUPON/YIELD,MATURITY DATE,FACE AMOUNT,MARKET VALUE\nAcme,5.2,2027-03-15,1e6,{}\n"
    )
    assert load(text.format(987000)).value.prices.tolist() == [[98.7]]
    with pytest.raises(ob.InputError, match="in thousands"):
        load(text.format(987))


def test_floaters_and_convertibles_stay_off_an_issuers_curve():
    names = ["ACME 4 ¾ 09/01/31", "Acme 5.5% 2033", "Acme 6.1% 15-Jan-2036", "Acme FRN", "Acme"]
    kinds = ["Fixed"] * 4 + ["Convertible"]
    rows = [f"{x},{kinds[k]},{2 + k},5,{90 + k}\n" for k, x in enumerate(names)]
    bonds = load("Name,Type,Years,Coupon,Price (incl. accrued)\n" + "".join(rows)).value
    assert (bonds.name.tolist(), bonds.prices.tolist()) == (["ACME"], [[90, 91, 92]])
    assert not bonds.clean
