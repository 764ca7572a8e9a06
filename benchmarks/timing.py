"""Clocks, the check that two answers agree, and the lines that are printed."""

import os
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from obligor.numerics.chunks import thread_count

ALL_THREADS = thread_count()
ROUNDS = 7
_BURST_SECONDS = 0.15

Timer = Callable[[], float]
"""Does a job, and returns the seconds that it took."""


@contextmanager
def threads(count: int) -> Iterator[None]:
    before = thread_count()
    os.environ["OBLIGOR_THREADS"] = str(count)
    try:
        yield
    finally:
        os.environ["OBLIGOR_THREADS"] = str(before)


def timer(work: Callable[[], Any], thread_limit: int = 1) -> Timer:
    """A `Timer` that repeats a short job for a moment, and gives the median."""

    def seconds() -> float:
        with threads(thread_limit):
            times, end = [], time.perf_counter() + _BURST_SECONDS
            while (start := time.perf_counter()) < end or not times:
                work()
                times.append(time.perf_counter() - start)
        return statistics.median(times)

    return seconds


def medians(*timers: Timer, rounds: int = ROUNDS) -> list[float]:
    """The timers take turns, so that a slow spell of the machine falls on all of them alike."""
    times = [[clock() for clock in timers] for _ in range(rounds)]
    return np.median(times, axis=0).tolist()


def agree(what: str, ours: Any, theirs: Any, within: float, scale: Any = 1.0) -> str:
    """Stop unless the answers differ by at most `within`, in units of `scale`."""
    if np.shape(ours) != np.shape(theirs):
        raise SystemExit(f"{what}: the shapes {np.shape(ours)} and {np.shape(theirs)} differ")
    worst = np.max(np.abs(np.subtract(ours, theirs) / scale))
    if not worst <= within:
        raise SystemExit(f"{what}: the answers differ by {worst:.2g}, more than {within:g}")
    return f"{what} within {worst:.2g}"


@dataclass(frozen=True, kw_only=True)
class Peer:
    """A peer that works one item at a time is timed on the first `count` items of the job."""

    name: str
    seconds: Timer
    count: int = 1


def contest(
    title: str,
    ours: Callable[[], Any],
    peer: Peer,
    *,
    count: int = 1,
    unit: str,
    target: float,
    agreement: str,
    rounds: int = ROUNDS,
) -> None:
    """Time `ours`, which does `count` items, on one thread and on all, beside `peer`."""
    one, every, theirs = medians(timer(ours), timer(ours, ALL_THREADS), peer.seconds, rounds=rounds)
    one, every, theirs = one / count, every / count, theirs / peer.count
    heading(title)
    row("checked", agreement)
    row(peer.name, f"{duration(theirs)} {unit}" + f", timed on {peer.count:,}" * (count > 1))
    row("one thread", f"{duration(one)} {unit}, {ratio(theirs / one)}")
    row(f"{ALL_THREADS} threads", f"{duration(every)} {unit}, {ratio(theirs / every)}")
    row("target", f"{target:,g}x on one thread", met=theirs / one >= target)


def duration(seconds: float) -> str:
    for size, unit in ((1, "s"), (1e-3, "ms"), (1e-6, "µs")):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def ratio(times: float) -> str:
    return f"{times:,.0f}x" if times >= 100 else f"{times:#.3g}x"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.{1 if size < 1e8 else 0}f} MB"


def heading(title: str) -> None:
    print(f"\n{title}", flush=True)


def row(label: str, text: str, met: bool | None = None) -> None:
    verdict = "" if met is None else ": met" if met else ": MISSED"
    print(f"  {label:<32} {text}{verdict}", flush=True)
