from dataclasses import replace

import numpy as np
import pytest

import obligor as ob

TERMS = {"trade_date": "2024-04-25", "maturity": "5Y", "coupon": 0.01}
MEMBERS = ob.HazardCurve.flat([0.005, 0.02, 0.3, 0.04])


def test_an_index_is_the_sum_of_its_live_members():
    recovery = np.array([0.4, 0.3, 0.2, 0.4])
    index = ob.CDSIndex(
        **TERMS, notional=1e7, weights=[1, 2, 3, 4], defaulted=[False, True, False, False]
    )
    mark = ob.price(index, MEMBERS, 0.03, recovery)
    sizes, live = np.array([1e6, 3e6, 4e6]), [0, 2, 3]
    singles = ob.price(ob.CDS(**TERMS, notional=sizes), MEMBERS[live], 0.03, recovery[live])
    for name in ("value", "upfront", "accrued", "cash_amount"):
        assert getattr(mark, name) == pytest.approx(getattr(singles, name).sum())
    assert mark.factor == pytest.approx(0.8)
    weighted = np.average(singles.par_spread, weights=sizes * singles.annuity)
    assert mark.par_spread == pytest.approx(weighted)
    assert mark.par_spread < np.average(singles.par_spread, weights=sizes)
    assert ob.upfront_from_spread(index, mark.quoted_spread, 0.03) == pytest.approx(mark.upfront)


def test_basis_and_several_maturities():
    index = replace(ob.CDSIndex(**TERMS), maturity=["3Y", "5Y"])
    same = ob.HazardCurve.flat([0.05] * 3)
    mark = ob.price(index, same, 0.03, 0.3, spread=0.04, quote_recovery=0.3)
    assert mark.quoted_spread == pytest.approx(mark.par_spread)
    assert mark.basis == pytest.approx(0.04 - mark.par_spread)
    assert ob.price(index, same, 0.03).basis is None


def test_a_member_whose_fit_failed_must_be_marked_as_defaulted():
    quotes = ob.CDSQuotes(date="2024-04-25", tenors=["5Y"], spreads=[[0.02], [np.nan]])
    model = ob.fit("hazard", quotes, 0.03).model
    with pytest.raises(ob.InputError, match="member 1"):
        ob.price(ob.CDSIndex(**TERMS), model, 0.03)
    mark = ob.price(ob.CDSIndex(**TERMS, defaulted=[False, True]), model, 0.03)
    assert mark.par_spread == pytest.approx(0.02)


def test_refusals():
    with pytest.raises(ob.InputError, match="weights must have 4 entries"):
        ob.price(ob.CDSIndex(**TERMS, weights=[1, 1]), MEMBERS, 0.03)
    with pytest.raises(ob.InputError, match="has not defaulted"):
        ob.CDSIndex(**TERMS, defaulted=[True, True])
