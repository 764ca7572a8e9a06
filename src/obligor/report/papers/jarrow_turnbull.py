"""Jarrow and Turnbull (1995), Pricing Derivatives on Financial Securities Subject to Credit Risk:
the two-period example of section II."""

import obligor as ob
from obligor.report.papers.exhibit import Check, Exhibit, Figures


def worked_example() -> Figures:
    """Default probabilities from two risky zeros, and with them three puts and a swap."""
    curve = ob.DiscountCurve(
        dates=["2002-01-01", "2003-01-01"], factors=[0.948627, 0.895343], date="2001-01-01"
    )
    nodes = [[0.948627], [0.9493, 0.9384]]
    tree, recovery = ob.RateTree(factors=nodes), ob.RecoveryOfTreasury(0.32)
    firm = ob.DefaultTree.strip(
        [0.942176, 0.871168], ob.RateTree.implied(curve, factors=nodes), recovery
    )
    put_92, put_95 = (
        ob.BondOption(maturity=2, expiry=1, strike=strike, right="put", notional=100)
        for strike in (92, 95)
    )
    riskless = ob.HazardCurve.flat(0.0)
    vulnerable = ob.price(put_95, riskless, tree, writer=firm, writer_recovery=0.32)
    receiver = ob.Swap(maturity=2, coupon=0.06, frequency=1, notional=1e8, side="sell")
    swap = ob.price(receiver, firm, curve)
    return {
        "default probability, year 1": firm.probabilities[0],
        "default probability, year 2": firm.probabilities[1],
        "put at 92 on the risky bond": ob.price(put_92, firm, tree, recovery).value,
        "put at 95 on the riskless bond": ob.price(put_95, riskless, tree).value,
        "the same if its writer can default": vulnerable.value,
        "swap on $100m": swap.value,
        "the same with no credit risk": swap.riskless_value,
    }


_TENTH = "The paper's figure belongs to $10m, and to bond prices rounded to four places."

EXHIBITS = [
    Exhibit(
        "Jarrow and Turnbull: the worked example",
        worked_example,
        checks=[
            Check("default probability, year 1", paper="0.01", independent="0.01000052"),
            Check("default probability, year 2", paper="0.03", independent="0.03000666"),
            Check("put at 92 on the risky bond", paper="0.62", independent="0.621357"),
            Check("put at 95 on the riskless bond", paper="0.5834", independent="0.583406"),
            Check("the same if its writer can default", paper="0.5794", independent="0.579438"),
            Check("swap on $100m", paper="58622", independent="590841.56", why=_TENTH),
            Check(
                "the same with no credit risk", paper="59340", independent="598120.00", why=_TENTH
            ),
        ],
        remarks=[
            "The tree's prices are rounded: they give a two-year bond of 89.5362, not 89.5343.",
            "A “+” in equation 36 should be “×”.",
        ],
    )
]
