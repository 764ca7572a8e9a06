"""`python -m benchmarks [JOB ...]` runs the jobs named, or all of them."""

import argparse
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path


def _hardware():
    details = Path("/proc/cpuinfo")
    text = details.read_text(encoding="utf-8") if details.exists() else ""
    model = re.search(r"model name\s*: (.*)", text)
    load = f", load {os.getloadavg()[0]:.1f}" if hasattr(os, "getloadavg") else ""
    libraries = ", ".join(f"{name} {version(name)}" for name in ("obligor", "numpy", "numba"))
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores{load}\n"
        f"{platform.system()}, Python {platform.python_version()}, {libraries}"
    )


def main():
    # One thread means one, for the peers too. BLAS reads this when NumPy is imported.
    for library in ("OPENBLAS", "MKL", "OMP", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    from benchmarks import cds, commands, firms, floors, portfolios, scaling, startup

    jobs = {
        job.__name__.replace("_", "-"): job
        for job in (
            *(cds.bootstrap, cds.one_name, cds.price, cds.ladder),
            *(firms.jump_curve, firms.jump_fit, firms.two_equations, firms.likelihood),
            *(portfolios.recursion, portfolios.simulation),
            *(scaling.threads, scaling.sizes, floors.floors, floors.vectors),
            *(startup.start, startup.first_run, startup.read_only),
            *(commands.fit_file, commands.price_file, commands.loss_file, commands.large_book),
            *(commands.history, commands.papers, commands.report),
        )
    }
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Time each job, beside its fastest peer if it has one. Times are medians.",
        epilog="jobs:\n" + "\n".join(f"  {name:<15}{job.__doc__}" for name, job in jobs.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="JOB", help="by default, all")
    names = parser.parse_args().names or list(jobs)
    for name in names:
        if name not in jobs:
            parser.error(f"there is no job {name!r}; choose from {', '.join(jobs)}")
    print(_hardware())
    for name in names:
        jobs[name]()


main()
