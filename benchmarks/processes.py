"""Whole commands, each timed in a fresh process, on files in a scratch folder."""

import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from benchmarks import inputs

PYTHON = (sys.executable,)
OBLIGOR = (*PYTHON, "-m", "obligor")

# A child's peak memory starts at its parent's, so a small parent stands between.
_WATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


class Run(NamedTuple):
    seconds: float
    memory: float
    """The peak resident size, in bytes."""
    output: str


def run(*command: Any, **options: Any) -> Run:
    """Run `command`, which must succeed. `options` go to `subprocess.run`."""
    words = [str(word) for word in command]
    watched = [*PYTHON, "-I", "-S", "-c", _WATCH, *words]
    done = subprocess.run(watched, capture_output=True, text=True, **options)
    if done.returncode:
        raise SystemExit(f"{' '.join(words)} ended with {done.returncode}:\n{done.stderr}")
    seconds, peak = map(float, done.stdout.split())
    return Run(seconds, peak * (1 if sys.platform == "darwin" else 1024), done.stderr)


def warm(*command: Any, rounds: int = 3, **options: Any) -> Run:
    """The median time and the greatest memory of `rounds` runs, after one that may compile."""
    runs = [run(*command, **options) for _ in range(rounds + 1)][1:]
    seconds, memory, outputs = zip(*runs, strict=True)
    return Run(statistics.median(seconds), max(memory), outputs[-1])


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="obligor-bench-") as folder:
        yield Path(folder)


def labels(count: int) -> pl.Series:
    return pl.Series([f"FIRM{k:06}" for k in range(count)])


def write_quotes(path: Path, names: int) -> Path:
    """A row a name, with spreads in basis points."""
    spreads = dict(zip(inputs.TENORS, 1e4 * inputs.spreads(names).T, strict=True))
    columns = {"date": inputs.TODAY, "name": labels(names), **spreads, "recovery": inputs.RECOVERY}
    pl.DataFrame(columns).write_csv(path, float_precision=4)
    return path
