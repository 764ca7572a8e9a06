"""Section II of Jarrow and Turnbull (1995), and its extension to many periods."""

from itertools import product

import numpy as np
import pytest

import obligor as ob
from tests.instruments.bonds.markets import CURVE, FIRM

TABLE = ob.DiscountCurve(
    dates=["2002-01-01", "2003-01-01"], factors=[0.948627, 0.895343], date="2001-01-01"
)
RISKY_ZEROS = [0.942176, 0.871168]
DISCOUNTS = [[0.948627], [0.9493, 0.9384]]
TREASURY = ob.RecoveryOfTreasury(0.32)
TREE = ob.RateTree(factors=DISCOUNTS)
FITTED = ob.RateTree.implied(TABLE, factors=DISCOUNTS)
XYZ = ob.DefaultTree.strip(RISKY_ZEROS, FITTED, TREASURY)


def put(strike, **terms):
    return ob.BondOption(maturity=2, expiry=1, strike=strike, right="put", notional=100, **terms)


def test_default_probabilities_of_table_one():
    assert XYZ.probabilities == pytest.approx([0.01000052, 0.03000666], abs=5e-9)
    quotes = ob.BondQuotes(maturities=[1, 2], prices=[94.2176, 87.1168], recovery=TREASURY)
    hazards = ob.fit(ob.HazardCurve, quotes, TABLE).model.hazards
    assert -np.expm1(-hazards) == pytest.approx([0.01000052, 0.03000666], abs=5e-9)


def test_the_three_puts():
    safe = ob.HazardCurve.flat(0)
    assert ob.price(put(92), XYZ, TREE, TREASURY).value == pytest.approx(0.621357, abs=5e-7)
    assert ob.price(put(95), safe, TREE).value == pytest.approx(0.583406, abs=5e-7)
    vulnerable = ob.price(put(95), safe, TREE, writer=XYZ, writer_recovery=0.32)
    assert vulnerable.value == pytest.approx(0.579438, abs=5e-7)
    assert TREE.discount(2) == pytest.approx(0.895362, abs=5e-7)


def test_the_swap():
    swap = ob.Swap(maturity=2, coupon=0.06, frequency=1, notional=1e8, side="sell")
    mark = ob.price(swap, XYZ, TABLE)
    assert mark.value == pytest.approx(590_841.56, abs=0.005)
    assert mark.riskless_value == pytest.approx(598_120.00, abs=0.005)
    assert mark.credit_loss == pytest.approx(7_278.44, abs=0.005)


@pytest.mark.parametrize("loading", [0, 25])
@pytest.mark.parametrize("strike", [92, 30.2, 99])
def test_the_hedge_pays_what_the_option_pays_in_all_four_states_and_costs_its_price(
    strike, loading
):
    firm = ob.DefaultTree.strip(RISKY_ZEROS, FITTED, TREASURY, rate_loading=loading)
    mark = ob.price(put(strike), firm, FITTED, TREASURY)
    for node, defaults in product((0, 1), (False, True)):
        riskless = DISCOUNTS[1][node]
        later = firm.probabilities[1, node] if loading else firm.probabilities[1]
        bond = riskless * (0.32 if defaults else 1 - 0.68 * later)
        held = mark.hedge_bond * bond + mark.hedge_zero * (0.32 if defaults else 1)
        held += mark.hedge_riskless * riskless + mark.hedge_cash / 0.948627
        assert held == pytest.approx(max(strike - 100 * bond, 0), abs=1e-9)
    cost = mark.hedge_bond * 0.871168 + mark.hedge_zero * 0.942176 + mark.hedge_riskless * 0.895343
    assert cost + mark.hedge_cash == pytest.approx(mark.value, abs=1e-9)


@pytest.mark.parametrize(
    ("prices", "nodes", "condition"),
    [
        ([0.95, 0.87], None, "15a"),
        ([0.30, 0.29], None, "15a"),
        ([0.942176, 0.28], None, "15b"),
        ([0.942176, 0.893], None, "11c and 11d"),
        (RISKY_ZEROS, [[0.942176], [0.9299, 0.95]], "11c"),
        (RISKY_ZEROS, [[0.942176], [0.2, 0.9193]], "11d"),
        (RISKY_ZEROS, [[0.942176], [0.9299, 0.91]], "11e"),
        (RISKY_ZEROS, [[0.942176], [0.9493 * 0.97, 0.9384 * 0.97]], "15c"),
    ],
)
def test_an_arbitrage_names_its_condition(prices, nodes, condition):
    with pytest.raises(ob.InputError, match=f"condition {condition} fails"):
        ob.DefaultTree.strip(prices, FITTED, TREASURY, node_prices=nodes)


def test_the_papers_own_nodes_pass_and_a_narrow_tree_breaks_condition_8():
    nodes = [[0.942176], [0.9299, 0.9193]]
    assert ob.DefaultTree.strip(RISKY_ZEROS, FITTED, TREASURY, node_prices=nodes) == XYZ
    with pytest.raises(ob.InputError, match="condition 8 fails at step 1"):
        ob.RateTree.implied(TABLE, factors=[[0.948627], [0.9493, 0.945]])


def by_every_path(tree, firm, kept, coupon, strike, expiry, sign, writer, writer_kept):
    """An American option by recursion over the definition, with nothing recombined."""
    steps = len(tree.factors)

    def branches(i, j, dead):
        default = 0 if dead else firm.probabilities[i, j]
        for (k, odds), (falls, chance) in product(
            [(j, 0.5), (j + 1, 0.5)], [(dead, 1 - default), (True, default)]
        ):
            if chance:
                yield k, falls, odds * chance * tree.factors[i, j]

    def bond(i, j, dead):
        due = coupon + (i + 1 == steps)
        return sum(
            weight * (due * (kept if falls else 1) + bond(i + 1, k, falls))
            for k, falls, weight in (branches(i, j, dead) if i < steps else ())
        )

    def option(i, j, dead, risk):
        held = sum(
            weight * (1 - risk) * option(i + 1, k, falls, risk)
            + (risk and weight * risk * writer_kept * option(i + 1, k, falls, 0))
            for k, falls, weight in (branches(i, j, dead) if i < expiry else ())
        )
        return max(held, sign * (bond(i, j, dead) - strike))

    return bond(0, 0, False), option(0, 0, False, writer)


@pytest.mark.parametrize(("right", "strike"), [("put", 97), ("call", 101)])
@pytest.mark.parametrize("writer", [0, 0.05])
def test_default_that_depends_on_the_rate_agrees_with_every_path(right, strike, writer):
    tree = ob.RateTree.fit(0.05, horizon=5, steps=5, volatility=0.3)
    zeros = ob.HazardCurve.flat(0.02).zero_price(np.arange(1, 6), TREASURY, 0.05)
    firm = ob.DefaultTree.strip(zeros, tree, TREASURY, rate_loading=20)
    assert firm.depends_on_rates
    assert firm.zero_price(np.arange(1, 6), TREASURY) == pytest.approx(zeros, abs=1e-14)
    terms = {"maturity": 5, "coupon": 0.07, "frequency": 1}
    option = ob.BondOption(expiry=3, strike=strike, right=right, exercise="american", **terms)
    sign = 1 if right == "call" else -1
    bond, expected = by_every_path(tree, firm, 0.32, 0.07, strike / 100, 3, sign, writer, 0.25)
    liable = {"writer": ob.HazardCurve.flat(-np.log1p(-writer)), "writer_recovery": 0.25}
    assert ob.price(option, firm, tree, TREASURY, **liable).value == pytest.approx(
        expected, abs=1e-14
    )
    assert ob.price(ob.Bond(**terms), firm, tree, TREASURY).value == pytest.approx(bond, abs=1e-14)


def test_a_default_tree_that_barely_depends_on_the_rate_is_a_hazard_curve():
    tree = ob.RateTree.fit(0.05, horizon=5, steps=10, volatility=0.2)
    zeros = FIRM.zero_price(np.arange(1, 11) / 2, TREASURY, 0.05)
    firm = ob.DefaultTree.strip(zeros, tree, TREASURY, rate_loading=1e-7)
    for scheme in (0.4, TREASURY, ob.RecoveryOfMarket(0.4)):
        expected = FIRM.zero_price([0.7, 3, 4.9], scheme, 0.05)
        assert firm.zero_price([0.7, 3, 4.9], scheme) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "contract",
    [
        ob.Swap(maturity=2, coupon=0.05),
        ob.FloatingBond(maturity=2),
        ob.CreditLinkedNote(maturity=2),
        ob.EquityOption(spot=1, strike=1, volatility=0.2, expiry=1),
        put(92),
    ],
)
def test_dependence_on_the_rate_is_never_ignored(contract):
    firm = ob.DefaultTree.strip(RISKY_ZEROS, FITTED, TREASURY, rate_loading=10)
    with pytest.raises(ob.InputError, match="independent of the rates"):
        ob.price(contract, firm, TREE)


@pytest.mark.parametrize("reversion", [0, 0.15])
@pytest.mark.parametrize("recovery", [TREASURY, 0.4])
def test_the_lattice_converges_to_equation_54(reversion, recovery):
    rates = ob.HullWhite(curve=CURVE, volatility=0.012, reversion=reversion)
    options = ob.BondOption(
        maturity=5, expiry=2, strike=[[80], [83], [86]], right=["call", "put"], notional=100
    )
    exact = ob.price(options, FIRM, rates, recovery).value
    errors = []
    for steps in (20, 100, 1000):
        tree = ob.RateTree.fit(rates, horizon=5, steps=steps)
        errors.append(np.abs(ob.price(options, FIRM, tree, recovery).value - exact).max())
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 1e-3


def test_a_given_tree_refuses_dates_that_it_does_not_hold():
    with pytest.raises(ob.InputError, match="of a node of the tree"):
        ob.price(ob.BondOption(maturity=2, expiry=0.6, strike=90), XYZ, TREE)
    with pytest.raises(ob.InputError, match="within the tree's 2 years"):
        ob.price(ob.Bond(maturity=3), XYZ, TREE)


def test_a_callable_bond_honours_default_that_depends_on_the_rate():
    tree = ob.RateTree.fit(0.05, horizon=5, steps=5, volatility=0.3)
    zeros = ob.HazardCurve.flat(0.02).zero_price(np.arange(1, 6), TREASURY, 0.05)
    firm = ob.DefaultTree.strip(zeros, tree, TREASURY, rate_loading=20)
    # A call struck above the recovery is worthless after default, as the issuer's right is.
    straight, call = by_every_path(tree, firm, 0.32, 0.06, 1.0, 4, 1, 0, 0)
    bond = ob.CallableBond(maturity=5, coupon=0.06, frequency=1, call_price=100)
    assert ob.price(bond, firm, tree, TREASURY).value == pytest.approx(straight - call, abs=1e-14)
