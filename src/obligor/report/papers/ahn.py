"""Ahn, Kang and Kim (2003), On Additional Credit Spreads Caused by Jump Risks of the Default
Rate: its figure and two tables."""

import numpy as np

import obligor as ob
from obligor.report.papers.exhibit import Check, Exhibit, Figures


def ahn_firm(
    jump_rate: float, jump_mean: float, jump_std: float, asset_loading: float = 0.0334
) -> ob.FirmValueHazard:
    """The spread that jumps add depends on these four parameters alone."""
    return ob.FirmValueHazard(
        base=0.04,
        asset_loading=asset_loading,
        rate_loading=0.1,
        assets=1.5,
        volatility=0.1,
        rate=0.05,
        jump_rate=jump_rate,
        jump_mean=jump_mean,
        jump_std=jump_std,
    )


def figure_1() -> Figures:
    """Jumps add more to the spread of a high-rated firm, whose hazard leans more on its assets."""
    t = np.arange(1, 41) / 4
    return {
        "years": t,
        "high-rated": 1e4 * ahn_firm(1.0, 0.4, 0.15, asset_loading=0.0334).jump_spread(t),
        "low-rated": 1e4 * ahn_firm(1.0, 0.4, 0.15, asset_loading=0.0078).jump_spread(t),
    }


def table_1() -> Figures:
    """Frequent jumps of similar size add more than rare ones of widely varying size."""
    t = np.array([1, 2, 3, 5, 7, 10])
    return {"years": t} | {
        f"jump rate {rate}": 1e4 * ahn_firm(rate, 0.4, np.sqrt(variance)).jump_spread(t)
        for rate, variance in ((0.2, 0.025 / 0.2), (0.6, 0.05), (0.8, 0.025 / 0.8))
    }


def table_2() -> Figures:
    """Rare large jumps add more than frequent small ones with the same effect on the drift."""
    t = np.array([1, 2, 3, 5, 7, 10])
    return {"years": t} | {
        f"jump rate {rate}": 1e4 * ahn_firm(rate, mean, 0.15).jump_spread(t)
        for rate, mean in ((0.8, 0.125), (0.5, 0.2), (0.1, 0.77), (0.05, 1.2))
    }


_ADDED = "Spread added by jumps (bp)"
_MISPRINTS = {
    (0.8, 2): "A misprint: this figure belongs to 3 years.",
    (0.8, 3): "A misprint: the right figure, 43.722, is printed at 2 years.",
}


def _table(columns: dict[float, str], misprints: dict[tuple[float, int], str]) -> list[Check]:
    return [
        Check(f"jump rate {rate}", years, paper=printed, why=misprints.get((rate, years), ""))
        for rate, column in columns.items()
        for years, printed in zip((1, 2, 3, 5, 7, 10), column.split(), strict=True)
    ]


EXHIBITS = [
    Exhibit(
        "Ahn, Kang and Kim: figure 1",
        figure_1,
        _ADDED,
        [
            Check("high-rated", 2, paper="35", independent="34.937982"),
            Check("high-rated", 10, paper="146", independent="146.136601"),
            Check(
                "low-rated", 10, paper="40", independent="40.525274", why="The paper says about 40."
            ),
        ],
        ["Equations 12 and 14 print c for b. Equation 21, which is used here, is right."],
    ),
    Exhibit(
        "Ahn, Kang and Kim: table 1",
        table_1,
        _ADDED,
        _table(
            {
                0.2: "6.1883 12.160 17.910 28.729 38.611 51.594",
                0.6: "12.779 25.081 36.897 59.046 79.166 105.40",
                0.8: "15.156 43.722 41.186 69.908 93.649 124.53",
            },
            _MISPRINTS,
        ),
        [
            "The middle column is headed with a jump rate of 0.5, but its figures fit one of 0.6.",
            "The mean jump is not stated, and is taken as 0.4. Differences of up to 0.3% remain.",
        ],
    ),
    Exhibit(
        "Ahn, Kang and Kim: table 2",
        table_2,
        _ADDED,
        _table(
            {
                0.8: "2.7509 5.3871 7.9078 12.599 16.819 22.249",
                0.5: "2.8894 5.6611 8.3139 13.259 17.716 23.469",
                0.1: "6.8179 13.401 19.744 31.692 42.618 56.997",
                0.05: "9.5516 18.821 27.800 44.848 60.619 81.694",
            },
            {},
        ),
        [
            "The table does not state the jumps' standard deviation, taken as 0.15. Differences of "
            "up to 0.3% remain."
        ],
    ),
]
