"""Zhou (1997), A Jump-Diffusion Approach to Modeling Credit Risk and Valuing Defaultable
Securities: its thirteen figures."""

import numpy as np

import obligor as ob
from obligor.report.papers.exhibit import Check, Exhibit, Figures


def zhou_firm(
    jump_variance: float = 0.25,
    jump_rate: float = 0.05,
    assets: float = 2.0,
    rate: float | ob.Vasicek = 0.05,
    rate_correlation: float = 0.0,
) -> ob.JumpDiffusion:
    """Diffusion makes up what the jumps leave of a total variance of 0.035."""
    return ob.JumpDiffusion(
        assets=assets,
        barrier=1.0,
        volatility=np.sqrt(max(round(0.035 - jump_rate * jump_variance, 12), 0)),
        rate=rate,
        jump_rate=jump_rate,
        jump_mean=0.0,
        jump_std=np.sqrt(jump_variance),
        rate_correlation=rate_correlation,
    )


def figure_1() -> Figures:
    """The spread if default can come only at maturity, with and without limited liability."""
    t = np.arange(1, 41) / 4
    firm = ob.MertonJumps(
        assets=2.0, debt=1.0, volatility=0.15, rate=0.05, jump_rate=0.05, jump_mean=0, jump_std=0.5
    )
    limited = ob.Writedown(1.4, 1.0, limited_liability=True)
    return {
        "years": t,
        "unlimited": 1e4 * firm.credit_spread(t, ob.Writedown(1.4, 1.0)),
        "limited liability": 1e4 * firm.credit_spread(t, limited),
    }


def figure_2() -> Figures:
    """The probability of default in each year, by the variance of the log jump."""
    t = np.arange(11)
    return {"years": t[1:]} | {
        f"jump variance {v}": 100 * np.diff(zhou_firm(v).default_probability(t))
        for v in (0, 0.25, 0.5)
    }


def figure_3() -> Figures:
    """Jumps make early defaults likelier, and late ones less so."""
    t = np.arange(1, 41) / 4
    return {"years": t} | {
        f"jump variance {v}": 100 * zhou_firm(v).default_probability(t) for v in (0, 0.25, 0.5)
    }


def figure_4() -> Figures:
    """The standard deviation of the writedown, given default. With no jumps there is none."""
    t = np.arange(1, 41) / 4
    return {"years": t} | {
        f"jump variance {v}": zhou_firm(v).recovery_std(t, ob.Writedown(1.4, 1.0))
        for v in (0, 0.25, 0.5)
    }


def figure_5() -> Figures:
    """The mean writedown, given default. With no jumps the firm defaults on the barrier."""
    t = np.arange(1, 41) / 4
    return {"years": t} | {
        f"jump variance {v}": 1 - zhou_firm(v).expected_recovery(t, ob.Writedown(1.4, 1.0))
        for v in (0, 0.25, 0.5)
    }


def figure_6() -> Figures:
    """With jumps the spread of a short bond does not vanish."""
    t = np.arange(1, 41) / 4
    return {"years": t} | {
        f"jump variance {v}": 1e4 * zhou_firm(v).credit_spread(t, ob.Writedown(1.4, 1.0))
        for v in (0, 0.25, 0.5)
    }


def figure_7() -> Figures:
    """The spread with no diffusion: the same variance from rare large jumps or many small ones."""
    t = np.arange(1, 41) / 4
    return {"years": t} | {
        f"jump rate {k}": 1e4 * zhou_firm(0.035 / k, k).credit_spread(t, ob.Writedown(1.4, 1.0))
        for k in (0.1, 1, 10)
    }


def figure_8() -> Figures:
    """The default probability of the firms of figure 7."""
    t = np.arange(1, 41) / 4
    return {"years": t} | {
        f"jump rate {k}": 100 * zhou_firm(0.035 / k, k).default_probability(t) for k in (0.1, 1, 10)
    }


def figure_9() -> Figures:
    """The spread, by the ratio of the assets to the barrier."""
    t = np.arange(1, 41) / 4
    return {"years": t} | {
        f"assets {x}": 1e4 * zhou_firm(assets=x).credit_spread(t, ob.Writedown(1.4, 1.0))
        for x in (1.5, 2, 3)
    }


def figure_10() -> Figures:
    """The default probability of the firms of figure 9."""
    t = np.arange(1, 41) / 4
    return {"years": t} | {
        f"assets {x}": 100 * zhou_firm(assets=x).default_probability(t) for x in (1.5, 2, 3)
    }


def figure_11() -> Figures:
    """The mean writedown, given default, of the firms of figure 9."""
    t = np.arange(1, 41) / 4
    return {"years": t} | {
        f"assets {x}": 1 - zhou_firm(assets=x).expected_recovery(t, ob.Writedown(1.4, 1.0))
        for x in (1.5, 2, 3)
    }


def figure_12() -> Figures:
    """The spread under a Vasicek rate, by the rate's correlation with the assets."""
    t = np.arange(1, 21) / 2
    rate = ob.Vasicek(rate=0.05, reversion=1.0, level=0.06, volatility=np.sqrt(0.001))
    firms = {rho: zhou_firm(rate=rate, rate_correlation=rho) for rho in (-0.5, 0, 0.5)}
    return {"years": t} | {
        f"correlation {rho}": 1e4 * firm.credit_spread(t, ob.Writedown(1.4, 1.0))
        for rho, firm in firms.items()
    }


def figure_13() -> Figures:
    """The default probability of the firms of figure 12."""
    t = np.arange(1, 21) / 2
    rate = ob.Vasicek(rate=0.05, reversion=1.0, level=0.06, volatility=np.sqrt(0.001))
    firms = {rho: zhou_firm(rate=rate, rate_correlation=rho) for rho in (-0.5, 0, 0.5)}
    return {"years": t} | {
        f"correlation {rho}": 100 * firm.default_probability(t) for rho, firm in firms.items()
    }


_SPREAD = "Credit spread (bp)"
_PROBABILITY = "Default probability (%)"
_WRITEDOWN = "Mean writedown (share of face)"
_NONE, _SOME, _MUCH = (f"jump variance {v}" for v in (0, 0.25, 0.5))
_STEPS = "The paper's simulation misses crossings between its steps, so it is biased low."
_RATE = (
    "The caption is damaged. It is read as a level of 6%, a reversion of 1 and a variance of 0.001."
)

_BASE = (
    "Unless a figure varies them: assets twice the barrier, a rate of 5%, 0.05 jumps a year whose "
    "log has mean 0 and variance 0.25, a total variance of 0.035, and a writedown of "
    "1.4 − assets/barrier."
)

_FIGURES = [
    (figure_1, _SPREAD, [Check("unlimited", 5, independent="28.476947")]),
    (
        figure_2,
        "Default probability in the year (%)",
        [
            Check(_NONE, 1, paper="0.01", independent="0.010956693"),
            Check(_SOME, 1, independent="0.541523"),
            Check(_MUCH, 1, independent="0.874606"),
        ],
    ),
    (
        figure_3,
        _PROBABILITY,
        [
            Check(_NONE, 1, paper="0.01", independent="0.010956693"),
            Check(_NONE, 10, paper="11.6", independent="11.629130"),
            Check(_SOME, 10, independent="9.684925"),
            Check(_MUCH, 10, independent="7.784552"),
        ],
    ),
    (
        figure_4,
        "Standard deviation (share of face)",
        [Check(_SOME, 2, independent="0.152946"), Check(_MUCH, 2, independent="0.202178")],
    ),
    (
        figure_5,
        _WRITEDOWN,
        [
            Check(_NONE, 2, independent="0.400000"),
            Check(_SOME, 2, independent="0.534463"),
            Check(_MUCH, 2, independent="0.646820"),
        ],
    ),
    (
        figure_6,
        _SPREAD,
        [
            Check(_NONE, 2, paper="7", independent="9.0261", why=_STEPS),
            Check(_SOME, 2, paper="32", independent="32.5189", why=_STEPS),
            Check(_MUCH, 2, paper="57", independent="56.9906"),
        ],
    ),
    (
        figure_7,
        _SPREAD,
        [
            Check("jump rate 0.1", 5, independent="63.8671"),
            Check("jump rate 1", 5, independent="38.3078"),
        ],
    ),
    (
        figure_8,
        _PROBABILITY,
        [
            Check("jump rate 0.1", 10, independent="8.411009"),
            Check("jump rate 1", 10, independent="8.793208"),
        ],
    ),
    (figure_9, _SPREAD, [Check("assets 2", 2, independent="32.5189")]),
    (figure_10, _PROBABILITY, [Check("assets 2", 5, independent="4.322281")]),
    (figure_11, _WRITEDOWN, [Check("assets 2", 2, independent="0.534463")]),
    (
        figure_12,
        _SPREAD,
        [
            Check(f"correlation {rho}", years, independent=spread)
            for years, spreads in (
                (2, ("30.859", "31.933", "33.282")),
                (10, ("33.471", "41.115", "49.652")),
            )
            for rho, spread in zip((-0.5, 0, 0.5), spreads, strict=True)
        ],
    ),
    (figure_13, _PROBABILITY, []),
]

EXHIBITS = [
    Exhibit(
        f"Zhou: figure {number}",
        compute,
        axis,
        checks,
        ([_BASE] if number == 1 else []) + ([_RATE] if number >= 12 else []),
    )
    for number, (compute, axis, checks) in enumerate(_FIGURES, start=1)
]
