"""Seeded inputs. All are made up: none is market data."""

import numpy as np

import obligor as ob

TODAY = "2024-04-25"
TENORS = ["6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y"]
RECOVERY = 0.4
RATE = 0.04
DEBT = 70.0
CORRELATION = 0.3
POOL = 125

_YEARS = np.array([0.5, 1, 2, 3, 4, 5, 7, 10])
_NODES = [f"{n}M" for n in (1, 2, 3, 6, 9, 12, 18)] + [
    f"{n}Y" for n in (*range(2, 11), 12, 15, 20, 30)
]


def rates(date=TODAY):
    """A discount curve with 20 nodes."""
    return ob.DiscountCurve.from_zero_rates(_NODES, np.linspace(0.052, 0.04, 20), date=date)


def spreads(names):
    """Rising par spreads with 1% of noise; the 5Y is about 100 bp, and at most 500."""
    random = np.random.default_rng(1)
    level = np.minimum(random.lognormal(np.log(0.01), 0.7, (names, 1)), 0.05)
    short, bend = random.uniform(0.1, 0.45, (names, 1)), random.uniform(4, 6, (names, 1))
    shape = short + (1 - short) * (1 + (bend / 5) ** 2) / (1 + (bend / _YEARS) ** 2)
    return level * shape * random.lognormal(0, 0.01, (names, len(TENORS)))


def quotes(spreads, date=TODAY):
    return ob.CDSQuotes(date=date, tenors=TENORS, spreads=spreads, recovery=RECOVERY)


def trades(count, names):
    """Standard contracts that mature on any of the next 40 quarterly dates, in no order."""
    random = np.random.default_rng(2)
    months = np.datetime64("2024-09") + 3 * random.integers(0, 40, count)
    return {
        "name": random.permutation(count) % names,
        "maturity": months.astype("M8[D]") + 19,
        "coupon": random.choice([0.01, 0.05], count),
        "notional": 1e6 * random.integers(1, 21, count),
    }


def contracts(trades):
    terms = {name: trades[name] for name in ("maturity", "coupon", "notional")}
    return ob.CDS(trade_date=TODAY, **terms)


def firms(count):
    """Equity, its volatility and the debt, from safe firms to distressed ones."""
    random = np.random.default_rng(3)
    equity = random.lognormal(np.log(100), 1, count)
    return {
        "equity": equity,
        "volatility": random.uniform(0.15, 0.9, count),
        "debt": equity * random.lognormal(0, 0.8, count),
    }


def equity_history(firms, days=250):
    """Daily dates, and the equity (firms, days) of firms that owe `DEBT` in a year."""
    shocks = np.random.default_rng(4).standard_normal((firms, days))
    assets = 100 * np.exp(np.cumsum(0.25 * shocks / np.sqrt(252), axis=1))
    equity = ob.Merton(assets=assets, debt=DEBT, volatility=0.25, rate=RATE).equity(1)
    return np.busday_offset("2020-01-02", np.arange(days)), equity


def hazards(names):
    return np.random.default_rng(5).lognormal(np.log(0.015), 0.6, names)


def loans(count, mean_pd=0.01):
    random = np.random.default_rng(6)
    return {
        "exposure": random.lognormal(np.log(2e5), 1, count),
        "lgd": random.uniform(0.1, 0.9, count),
        "pd": random.beta(1, 1 / mean_pd - 1, count),
    }
