"""The commands at full size, from reading a file to writing the report, on all threads."""

import numpy as np
import polars as pl

from benchmarks import inputs
from benchmarks.processes import OBLIGOR, PYTHON, labels, run, scratch, warm, write_quotes
from benchmarks.timing import duration, heading, megabytes, row

_GIGABYTE = 1e9


def _show(job, found, seconds=None, memory=None):
    heading(job.__doc__)
    for label, shown, figure, limit in (
        ("time", duration, found.seconds, seconds),
        ("peak memory", megabytes, found.memory, memory),
    ):
        if limit is None:
            row(label, shown(figure))
        else:
            row(label, f"{shown(figure)}, target {shown(limit)}", met=figure <= limit)


def fit_file():
    """obligor fit, 125 names, hazard curves and the jump model"""
    with scratch() as folder:
        quotes = write_quotes(folder / "quotes.csv", inputs.POOL)
        _show(fit_file, warm(*OBLIGOR, "fit", quotes, "--rates", "1.2%", cwd=folder), seconds=5)


def price_file():
    """obligor price, 100,000 CDS on 1,000 names, with CS01 ladders"""
    trades = inputs.trades(100_000, 1000)
    columns = {
        "id": np.arange(100_000),
        "type": "cds",
        "name": labels(1000).gather(trades["name"]),
        "side": np.resize(["buy", "sell"], 100_000),
        "maturity": trades["maturity"],
        "coupon_bp": 1e4 * trades["coupon"],
        "notional": trades["notional"],
    }
    with scratch() as folder:
        pl.DataFrame(columns).write_csv(folder / "trades.csv")
        quotes = write_quotes(folder / "quotes.csv", 1000)
        run(*OBLIGOR, "fit", quotes, "--model", "hazard", "--out", "fit", cwd=folder)
        found = warm(*OBLIGOR, "price", "trades.csv", "--fit", "fit", cwd=folder)
        ladders = pl.read_csv(folder / "obligor-out/prices.csv")["cs01_5Y"]
    if ladders.is_finite().sum() != 100_000:
        raise SystemExit("some trades have no CS01 ladder")
    _show(price_file, found, seconds=10, memory=_GIGABYTE)


def _write_loans(folder, count, mean_pd):
    columns = {"name": labels(count), **inputs.loans(count, mean_pd)}
    pl.DataFrame(columns).write_csv(folder / "book.csv")
    return (*OBLIGOR, "loss", "book.csv", "--correlation", "0.2")


def loss_file():
    """obligor loss, 3,000 loans, to 0.5% in the 99.9% shortfall"""
    with scratch() as folder:
        found = warm(*_write_loans(folder, 3000, mean_pd=0.15), cwd=folder)
        summary = pl.read_csv(folder / "obligor-out/summary.csv").filter(measure="es", level=0.999)
    _show(loss_file, found, seconds=5)
    error = (summary["standard_error"] / summary["value"]).item()
    row("standard error", f"{error:.3%}, target 0.5%", met=error <= 0.005)


def large_book():
    """obligor loss, 100,000 names by 100,000 scenarios"""
    with scratch() as folder:
        command = _write_loans(folder, 100_000, mean_pd=0.01)
        _show(large_book, run(*command, "--scenarios", 100_000, cwd=folder), memory=_GIGABYTE)


def history():
    """Read a history of CDS quotes, one quote a row"""
    names, tenors = 125, len(inputs.TENORS)
    read = "import obligor as ob; assert ob.read_cds_quotes('history.csv').spreads.size == {}"
    heading(history.__doc__)
    for days in (1, 100, 1000):
        rows = days * names * tenors
        columns = {
            "date": np.busday_offset("2020-01-02", np.arange(rows) // (names * tenors)),
            "name": labels(names).gather(np.arange(rows) // tenors % names),
            "tenor": np.resize(inputs.TENORS, rows),
            "spread_bp": 1e4 * inputs.spreads(days * names).ravel(),
        }
        with scratch() as folder:
            pl.DataFrame(columns).write_csv(folder / "history.csv", float_precision=4)
            found = warm(*PYTHON, "-c", read.format(rows), cwd=folder)
        row(f"{rows:,} rows", f"{duration(found.seconds)}, peak {megabytes(found.memory)}")
    row("target", "a million rows in 5 s", met=found.seconds <= 5)


def papers():
    """obligor papers"""
    with scratch() as folder:
        _show(papers, warm(*OBLIGOR, "papers", rounds=2, cwd=folder), seconds=10)


def report():
    """obligor fit, 5,000 names, hazard curves and the jump model, with the report"""
    with scratch() as folder:
        quotes = write_quotes(folder / "quotes.csv", 5000)
        _show(report, run(*OBLIGOR, "fit", quotes, cwd=folder))
        size = (folder / "obligor-out/report.html").stat().st_size
    row("report.html", f"{megabytes(size)}, target 15 MB", met=size < 15e6)
