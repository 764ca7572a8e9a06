"""Bootstraps, prices and CS01 ladders, beside QuantLib."""

from itertools import cycle

import numpy as np

import obligor as ob
from benchmarks import inputs
from benchmarks.peers import quantlib
from benchmarks.timing import Peer, agree, contest, timer

NAMES = 10_000


def _fit(spreads, rates):
    return ob.fit(ob.HazardCurve, inputs.quotes(spreads), rates)


def _same_curves(ours, market, spreads):
    # QuantLib puts each knot a day or so after the maturity, so the curves differ a little.
    theirs = market.bootstrap(spreads)
    return agree("5-year default probabilities, relative,", ours, theirs, 3e-4, theirs)


def bootstrap():
    """Bootstrap 10,000 names, 8 tenors, 20-node rate curve"""
    rates, spreads = inputs.rates(), inputs.spreads(NAMES)
    market, sample = quantlib.Market(rates), spreads[:500]
    found = _fit(spreads, rates).model.default_probability(5)
    contest(
        bootstrap.__doc__,
        lambda: _fit(spreads, rates),
        Peer(name=quantlib.NAME, seconds=timer(lambda: market.bootstrap(sample)), count=500),
        count=NAMES,
        unit="a name",
        target=150,
        agreement=_same_curves(found, market, spreads),
    )


def one_name():
    """Bootstrap one name alone"""
    rates, spreads = inputs.rates(), inputs.spreads(100)
    market = quantlib.Market(rates)
    found = [_fit(row, rates).model.default_probability(5) for row in spreads]
    # QuantLib does nothing if its quotes have not changed, so each call takes the next name.
    ours, theirs = cycle(spreads), cycle(spreads[:, None])
    contest(
        one_name.__doc__,
        lambda: _fit(next(ours), rates),
        Peer(name=quantlib.NAME, seconds=timer(lambda: market.bootstrap(next(theirs)))),
        unit="a call",
        target=3,
        agreement=_same_curves(found, market, spreads),
    )


def price():
    """Price 100,000 CDS on 10,000 curves"""
    rates, trades = inputs.rates(), inputs.trades(100_000, NAMES)
    curves, market = _fit(inputs.spreads(NAMES), rates).model, quantlib.Market(rates)
    by_name, swaps = market.engines(curves), market.swaps(trades)
    engines = [by_name[name] for name in trades["name"]]

    def ours():
        return ob.price(inputs.contracts(trades), curves[trades["name"]], rates, inputs.RECOVERY)

    upfronts = ours().upfront / trades["notional"], market.upfronts(swaps, engines)
    sample = swaps[:20_000], engines[:20_000]
    contest(
        price.__doc__,
        ours,
        Peer(name=quantlib.NAME, seconds=timer(lambda: market.upfronts(*sample)), count=20_000),
        count=100_000,
        unit="a trade",
        target=15,
        agreement=agree("upfronts, as a share of notional,", *upfronts, 1e-7),
    )


def ladder():
    """CS01 ladders of 8 tenors, 10,000 names, from the quotes"""
    rates, spreads, trades = inputs.rates(), inputs.spreads(NAMES), inputs.trades(NAMES, NAMES)
    market = quantlib.Market(rates)
    swaps, quoted = market.swaps(trades), spreads[trades["name"]]

    def ours():
        return ob.risk(inputs.contracts(trades), _fit(spreads, rates), names=trades["name"])

    found = (ours().cs01_by_tenor / trades["notional"][:, None])[:500]
    theirs = market.ladders(swaps[:500], quoted[:500])
    # QuantLib's later knots move about 1% of a bucket's risk to its neighbour.
    largest = np.abs(theirs).max(axis=1, keepdims=True)
    sample = swaps[:60], quoted[:60]
    contest(
        ladder.__doc__,
        ours,
        Peer(name=quantlib.NAME, seconds=timer(lambda: market.ladders(*sample)), count=60),
        count=NAMES,
        unit="a trade",
        target=300,
        agreement=agree("buckets, as a share of the largest,", found, theirs, 0.02, largest)
        + "; "
        + agree("sums", found.sum(axis=1), theirs.sum(axis=1), 0.002, theirs.sum(axis=1)),
    )
