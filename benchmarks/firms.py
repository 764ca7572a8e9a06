"""The jump-diffusion model, and Merton's model from equity."""

import numpy as np

import obligor as ob
from benchmarks import inputs
from benchmarks.peers import isolated, plain
from benchmarks.timing import (
    ALL_THREADS,
    Peer,
    agree,
    contest,
    duration,
    heading,
    medians,
    row,
    timer,
)

# Zhou's own example.
_FIRM = {
    "assets": 2.0,
    "rate": 0.05,
    "volatility": 0.15,
    "jump_rate": 0.05,
    "jump_mean": 0.0,
    "jump_std": 0.5,
}
_STEPS, _PATHS = 500, 100_000


def jump_curve():
    """One jump-diffusion curve, 40 quarters, error 1e-6"""
    quarters = np.arange(1, 41) / 4

    def ours(tolerance=1e-6):
        firm = ob.JumpDiffusion(barrier=1.0, tolerance=tolerance, **_FIRM)
        return firm.default_probability(quarters)

    def theirs():
        random = np.random.default_rng(0)
        counts = plain.zhou_default_counts(random, *_FIRM.values(), 10.0, _STEPS, _PATHS)
        return np.interp(quarters, np.linspace(0, 10, _STEPS + 1)[1:], counts.cumsum() / _PATHS)

    contest(
        jump_curve.__doc__,
        ours,
        Peer(name="Zhou's scheme, compiled", seconds=timer(theirs)),
        unit="a curve",
        target=1000,
        # The scheme misses crossings between its steps, and has a standard error of 1e-3.
        agreement=agree("the scheme", ours(), theirs(), 7e-3)
        + "; "
        + agree("a solution to 1e-10", ours(), ours(1e-10), 1e-6),
    )


def jump_fit():
    """Fit the jump model to 8 quotes"""
    rates, spreads = inputs.rates(), inputs.spreads(inputs.POOL)

    def batch():
        return ob.fit(ob.JumpDiffusion, inputs.quotes(spreads), rates)

    def alone():
        return [ob.fit(ob.JumpDiffusion, inputs.quotes(own), rates) for own in spreads[:20]]

    found = batch()
    tenors = ob.CDS(trade_date=inputs.TODAY, maturity=inputs.TENORS, coupon=0.01)
    repriced = ob.price(tenors, found.model[:, None], rates, inputs.RECOVERY).par_spread
    misses = np.sqrt(np.mean((repriced - spreads) ** 2, axis=1)) / spreads[:, 5]
    one, every, single = medians(timer(batch), timer(batch, ALL_THREADS), timer(alone), rounds=5)
    heading(jump_fit.__doc__)
    row("checked", agree("the median RMS miss, over the 5Y spread,", np.median(misses), 0, 0.03))
    row("one thread", f"{duration(one / len(spreads))} a name, among {len(spreads)}")
    row(f"{ALL_THREADS} threads", f"{duration(every / len(spreads))} a name")
    row("one name alone", duration(single / 20))
    # A few curves in a thousand are too steep for the model, and their searches are long.
    market = inputs.quotes(inputs.spreads(1000))
    wide = timer(lambda: ob.fit(ob.JumpDiffusion, market, rates))() / len(market)
    row("one thread, once", f"{duration(wide)} a name, among {len(market):,}")
    row("target", "20 ms a name", met=max(one / len(spreads), single / 20, wide) <= 0.02)


def two_equations():
    """Two-equation Merton, 100,000 firms"""
    firms = inputs.firms(100_000)
    sample = {name: column[:2000] for name, column in firms.items()} | {"rate": inputs.RATE}

    def ours():
        return ob.fit(ob.Merton, ob.EquitySnapshot(**firms), inputs.RATE)

    model = ours().model[:2000]
    found = np.column_stack([model.assets, model.volatility])
    with isolated.running("merton") as call:
        _, theirs = call("two_equations", **sample)
        contest(
            two_equations.__doc__,
            ours,
            Peer(
                name=isolated.label("merton"),
                seconds=lambda: call("two_equations", **sample)[0],
                count=2000,
            ),
            count=100_000,
            unit="a firm",
            target=150,
            agreement=agree("assets and volatilities, relative,", found, theirs, 1e-7, found),
        )


def likelihood():
    """Duan's likelihood with standard errors, one firm, 250 prices"""
    dates, (equity,) = inputs.equity_history(1)
    arguments = {"equity": equity, "debt": inputs.DEBT, "rate": inputs.RATE}

    def ours():
        history = ob.EquityHistory(dates=dates, equity=equity, debt=inputs.DEBT, maturity=1)
        return ob.fit(ob.Merton, history, inputs.RATE)

    found = ours()
    error = found.details["volatility_standard_error"]
    with isolated.running("merton") as call:
        _, theirs = call("likelihood", **arguments)
        contest(
            likelihood.__doc__,
            ours,
            Peer(name=isolated.label("merton"), seconds=lambda: call("likelihood", **arguments)[0]),
            unit="a firm",
            target=1000,
            # The peer stops its search early, and counts the first day in the Jacobian.
            agreement=agree(
                "the volatility and its standard error, in standard errors,",
                (found.model.volatility, error),
                theirs,
                0.05,
                error,
            ),
            rounds=5,
        )
