"""What a user waits for before any work is done: imports, compiling, and the compile cache."""

import os
import shutil
from pathlib import Path

import obligor
from benchmarks.processes import OBLIGOR, PYTHON, run, scratch, warm, write_quotes
from benchmarks.timing import duration, heading, row

# Root may write anywhere, whatever the permissions say, unless it gives up that right.
_AS_A_USER = ("setpriv", "--inh-caps=-dac_override", "--bounding-set=-dac_override")


def _timed(label, found, limit):
    row(label, f"{duration(found.seconds)}, target {duration(limit)}", met=found.seconds <= limit)


def start():
    """Start-up, once compiled"""
    heading(start.__doc__)
    row("python alone", duration(warm(*PYTHON, "-c", "pass", rounds=9).seconds))
    _timed("import obligor", warm(*PYTHON, "-c", "import obligor", rounds=9), 0.3)
    _timed("obligor --help", warm(*OBLIGOR, "--help", rounds=9), 0.3)
    with scratch() as folder:
        quotes = write_quotes(folder / "quotes.csv", 10)
        _timed(
            "obligor fit, 10 names, report", warm(*OBLIGOR, "fit", quotes, rounds=7, cwd=folder), 2
        )


def first_run():
    """The first run, from an empty compile cache"""
    heading(first_run.__doc__)
    with scratch() as folder:
        quotes = write_quotes(folder / "quotes.csv", 10)
        empty = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
        found = run(*OBLIGOR, "fit", quotes, cwd=folder, env=empty)
    if "compil" not in found.output.lower():
        raise SystemExit("the first run did not say that it was compiling")
    _timed("obligor fit, 10 names", found, 30)


def read_only():
    """The compile cache, from a read-only install"""
    heading(read_only.__doc__)
    root = os.geteuid() == 0
    if root and not shutil.which("setpriv"):
        row("skipped", "nothing is read-only to root: run this as another user")
        return
    with scratch() as folder:
        site, home = folder / "site", folder / "home"
        fresh = shutil.ignore_patterns("__pycache__")
        shutil.copytree(Path(obligor.__file__).parent, site / "obligor", ignore=fresh)
        run(*PYTHON, "-m", "compileall", "-q", site)
        home.mkdir()
        quotes = write_quotes(home / "quotes.csv", 10)
        for path in (site, *site.rglob("*")):
            path.chmod(0o555)
        command = (*_AS_A_USER * root, *OBLIGOR, "fit", quotes, "--model", "hazard")
        own_home = {"HOME": str(home), "PYTHONPATH": str(site), "PATH": os.environ["PATH"]}
        first, second = (run(*command, cwd=home, env=own_home) for _ in range(2))
        beside, own = (len(list(place.rglob("*.nbc"))) for place in (site, home))
    row("first run", duration(first.seconds))
    row("second run", duration(second.seconds))
    row("kernels cached", f"{own} in the user's folder, {beside} in the install")
    cached = own > 0 and not beside and "compil" not in second.output.lower()
    row("target", "the second run compiles nothing", met=cached)
