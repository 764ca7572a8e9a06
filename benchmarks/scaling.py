"""How the batch jobs respond to more threads, and to ten times the work.

Quotes, contracts and curves are built beforehand, so that none counts as working memory.
"""

import time
import tracemalloc
from contextlib import contextmanager
from functools import partial
from multiprocessing import Pipe, get_context

import numpy as np

import obligor as ob
from benchmarks import inputs, timing
from benchmarks.portfolios import HORIZON, copula
from benchmarks.timing import duration, heading, medians, megabytes, ratio, row, timer


def _bootstrap(names):
    return partial(ob.fit, ob.HazardCurve, inputs.quotes(inputs.spreads(names)), inputs.rates())


def _dates(days):
    dates = np.busday_offset("2010-01-04", np.arange(days))[:, None]
    spreads = inputs.spreads(days * inputs.POOL).reshape(days, inputs.POOL, -1)
    return partial(ob.fit, ob.HazardCurve, inputs.quotes(spreads, dates), inputs.RATE)


def _price(count):
    trades, curves = inputs.trades(count, 10_000), _bootstrap(10_000)().model
    return partial(ob.price, inputs.contracts(trades), curves[trades["name"]], inputs.rates())


def _ladder(names):
    trades = inputs.trades(names, names)
    return partial(ob.risk, inputs.contracts(trades), _bootstrap(names)(), names=trades["name"])


def _jump_fit(names):
    return partial(ob.fit, ob.JumpDiffusion, inputs.quotes(inputs.spreads(names)), inputs.rates())


def _two_equations(count):
    return partial(ob.fit, ob.Merton, ob.EquitySnapshot(**inputs.firms(count)), inputs.RATE)


def _likelihood(count):
    dates, equity = inputs.equity_history(count)
    history = ob.EquityHistory(dates=dates, equity=equity, debt=inputs.DEBT, maturity=1)
    return partial(ob.fit, ob.Merton, history, inputs.RATE)


def _simulation(scenarios):
    dependence = copula(inputs.hazards(inputs.POOL))
    return partial(dependence.simulate, HORIZON, scenarios=scenarios, seed=0)


def _loss(scenarios, names=1000):
    book = ob.Book(**inputs.loans(names))
    dependence = ob.GaussianCopula(model=book.hazard_curve(), correlation=0.2)
    return partial(ob.loss_distribution, book, dependence, scenarios=scenarios)


def _time_when_told(job, count, pipe):
    clock = timer(job(count))
    while pipe.recv():
        pipe.send(clock())


@contextmanager
def _side_by_side(job, count, clock):
    """A timer of two processes that each do the whole job: the most that two cores can give it."""
    ours, theirs = Pipe()
    other = get_context("spawn").Process(target=_time_when_told, args=(job, count, theirs))

    def seconds():
        ours.send(True)
        return 1 / (1 / clock() + 1 / ours.recv())

    other.start()
    theirs.close()
    try:
        seconds()
        yield seconds
    finally:
        other.kill()


def threads():
    """Two threads against one"""
    heading(f"{threads.__doc__}; target 1.7x")
    for title, job, counts in (
        ("bootstrap, {:,} names", _bootstrap, (10_000, 100_000)),
        ("price, {:,} trades", _price, (100_000, 1_000_000)),
        ("ladders, {:,} names", _ladder, (10_000, 50_000)),
        ("two equations, {:,} firms", _two_equations, (100_000, 1_000_000)),
        ("jump fit, {:,} names", _jump_fit, (125,)),
        ("likelihood, {:,} firms", _likelihood, (1000,)),
        ("copula, {:,} scenarios", _simulation, (100_000,)),
        ("loss, {:,} scenarios", _loss, (50_000,)),
    ):
        for count in counts:
            work = job(count)
            busy = _cores_busy(work)
            with _side_by_side(job, count, timer(work)) as apart:
                one, two, both = medians(timer(work), timer(work, 2), apart, rounds=11)
            times = f"{duration(one)} to {duration(two)}, {busy:.2f} cores busy, {ratio(one / two)}"
            row(title.format(count), times, met=one / two >= 1.7)
            row("  two separate processes", ratio(one / both))


def _cores_busy(work):
    clock = timer(work, 2)
    clock()
    used, start = time.process_time(), time.perf_counter()
    clock()
    return (time.process_time() - used) / (time.perf_counter() - start)


def _memory(work):
    """The bytes that the result holds, and those beyond them at the peak."""
    tracemalloc.start()
    with timing.threads(1):
        result = work()
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return held, peak - held


def sizes():
    """Ten times the work, on one thread"""
    heading(f"{sizes.__doc__}; target 11x the time")
    for title, job, size in (
        ("bootstrap, {:,} names", _bootstrap, 10_000),
        ("bootstrap, {:,} dates", _dates, 100),
        ("price, {:,} trades", _price, 100_000),
        ("ladders, {:,} names", _ladder, 10_000),
        ("two equations, {:,} firms", _two_equations, 100_000),
        ("copula, {:,} scenarios", _simulation, 100_000),
        ("loss, {:,} scenarios", _loss, 30_000),
        ("loss, {:,} names", lambda names: _loss(20_000, names), 1000),
    ):
        works = job(size), job(10 * size)
        works[0]()
        (held, extra), (more_held, more_extra) = map(_memory, works)
        small, large = medians(*map(timer, works), rounds=5)
        times = f"{duration(small)} to {duration(large)}, {ratio(large / small)}"
        row(title.format(size), times, met=large / small <= 11)
        row("  result", f"{megabytes(held)} to {megabytes(more_held)}")
        row("  working memory", f"{megabytes(extra)} to {megabytes(more_extra)}")
