"""Giesecke (2004), Credit Risk Modeling and Valuation: An Introduction: figures 2, 4 and 7."""

import numpy as np

import obligor as ob
from obligor.report.papers.exhibit import Check, Exhibit, Figures


def figure_2() -> Figures:
    """Merton's spread, for debt of 80% of the assets and a rate of 6%."""
    t = np.arange(1, 81) / 8
    firms = {s: ob.Merton(assets=1.0, debt=0.8, volatility=s, rate=0.06) for s in (0.1, 0.2, 0.3)}
    all_the_debt = ob.Seniority(0, 1)
    return {"years": t} | {
        f"volatility {s}": 1e4 * firm.credit_spread(t, all_the_debt) for s, firm in firms.items()
    }


def figure_4() -> Figures:
    """First passage, with half recovered. The barrier grows at 6%, to reach 60% at maturity."""
    t = np.arange(1, 81) / 8
    curves = {"years": t}
    for s in (0.1, 0.2, 0.3):
        firms = ob.BlackCox(
            assets=1.0,
            barrier=0.6 * np.exp(-0.06 * t),
            barrier_growth=0.06,
            volatility=s,
            rate=0.06,
        )
        # Each maturity has a barrier of its own.
        spreads = firms.credit_spread(t, ob.RecoveryOfTreasury(0.5)).diagonal()
        curves[f"volatility {s}"] = 1e4 * spreads
    return curves


def figure_7() -> Figures:
    """An unknown barrier, with nothing recovered. At its low, a firm has wide short spreads."""
    t = np.arange(2, 81) / 8
    return {"years": t} | {
        f"volatility {s}": 1e4 * ob.UnknownBarrier(volatility=s, rate=0.06).credit_spread(t)
        for s in (0.1, 0.2, 0.3)
    }


_SPREAD = "Credit spread (bp)"
_VOLATILITIES = ["The text does not state the figure's volatilities, so these three are chosen."]


def _at_five_years(*spreads: str) -> list[Check]:
    return [
        Check(f"volatility {s}", 5, independent=spread)
        for s, spread in zip((0.1, 0.2, 0.3), spreads, strict=True)
    ]


EXHIBITS = [
    Exhibit(f"Giesecke: figure {number}", compute, _SPREAD, checks, _VOLATILITIES)
    for number, compute, checks in (
        (2, figure_2, _at_five_years("1.884292", "69.367204", "221.890395")),
        (4, figure_4, _at_five_years("0.429203", "105.607556", "359.588608")),
        (
            7,
            figure_7,
            [
                Check("volatility 0.2", years, independent=spread)
                for years, spread in ((0.25, "2930.7724"), (1, "1346.5104"), (5, "490.8410"))
            ],
        ),
    )
]
