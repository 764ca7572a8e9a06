"""Chen and Panjer (2002), Unifying Discrete Structural Credit Risk Models and Reduced-Form
Models: recovery by seniority, when the assets can jump."""

import numpy as np

import obligor as ob
from obligor.report.papers.exhibit import Check, Exhibit, Figures


def chen_panjer_firm() -> ob.MertonJumps:
    """Each jump takes the assets to 60% of what they were."""
    return ob.MertonJumps(
        assets=100.0,
        debt=70.0,
        volatility=0.2,
        rate=0.05,
        jump_rate=0.3,
        jump_mean=np.log(0.6),
        jump_std=0.0,
    )


def recovery_by_seniority() -> Figures:
    """The mean recovery, given default, of classes that hold 50%, 30% and 20% of the debt."""
    t, firm = np.arange(1, 41) / 4, chen_panjer_firm()
    senior, middle, junior = firm.expected_recovery(t, ob.Seniority.from_shares([0.5, 0.3, 0.2]))
    whole = firm.expected_recovery(t, ob.Seniority(0, 1))
    return {"years": t, "all debt": whole, "senior": senior, "middle": middle, "junior": junior}


def prices_by_seniority() -> Figures:
    """Five-year zeros of the same classes, each as a share of the riskless zero."""
    firm, riskless = chen_panjer_firm(), np.exp(-0.05 * 5)
    senior, middle, junior = firm.zero_price(5, ob.Seniority.from_shares([0.5, 0.3, 0.2]))
    return {
        "default probability": firm.default_probability(5),
        "all debt": firm.zero_price(5, ob.Seniority(0, 1)) / riskless,
        "senior": senior / riskless,
        "middle": middle / riskless,
        "junior": junior / riskless,
    }


_FORWARD = "Equations 109 to 116 leave out the jumps' effect on the firm's forward value."
_NO_NUMBERS = [
    "The paper has no worked numbers. Its column holds what its formulas give as printed."
]

EXHIBITS = [
    Exhibit(
        "Chen and Panjer: recovery by seniority",
        recovery_by_seniority,
        "Mean recovery (share of face)",
        [
            Check("all debt", 5, paper="1.366", independent="0.6246625931", why=_FORWARD),
            Check("senior", 5, independent="0.89987933"),
            Check("middle", 5, independent="0.48868412"),
            Check("junior", 5, independent="0.14058845"),
        ],
        _NO_NUMBERS,
    ),
    Exhibit(
        "Chen and Panjer: prices by seniority",
        prices_by_seniority,
        checks=[
            Check("default probability", paper="0.3075455531", independent="0.3075455531"),
            Check("all debt", paper="1.112", independent="0.8845666496", why=_FORWARD),
            Check("senior", independent="0.9692083345"),
            Check("middle", independent="0.8427470749"),
            Check("junior", independent="0.7356917993"),
        ],
        remarks=_NO_NUMBERS,
    ),
]
