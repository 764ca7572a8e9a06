"""The report of `obligor price`."""

import math
import re
from typing import Any

import numpy as np

from obligor.calibration.routines import FAILED
from obligor.files.cells.text import counted
from obligor.numerics.distinct import Directory
from obligor.numerics.kinds import Bools, Floats, Ints
from obligor.numerics.table import Table
from obligor.portfolio.book import first_seen
from obligor.portfolio.trades.pricing import Valuation, trade_places
from obligor.report.blocks import Column, Listing, Page, Section, figure, money_decimals
from obligor.report.charts import Chart, Series
from obligor.report.fit_charts import UNNAMED
from obligor.report.page import as_html
from obligor.report.run import Run
from obligor.report.statuses import trouble_sections
from obligor.report.style import OBSERVED, model_style

MOST_NAMES = 5_000
MOST_TRADES = 5_000
MOST_ROWS = 15_000
"""Names, or trades, times models."""

_LARGEST = 15
_A_YEAR = {"D": 365, "W": 52, "M": 12, "Y": 1}
_FIGURES = {
    "value": "Value",
    "cs01": "CS01",
    "rate01": "Rate01",
    "recovery01": "Recovery01",
    "jump_to_default": "Jump to default",
}
_VALUE = "Value (currency)"
_CS01 = "CS01 (currency for 1 bp)"
_RISK = (
    "CS01, Rate01 and Recovery01 are the changes in value when spreads rise 1 bp, rates rise 1 bp "
    "and recovery rises one point. A blank is a figure that some trade in the sum lacks."
)


def price_page(valuation: Valuation, run: Run) -> str:
    prices, status = valuation.prices, valuation.status
    models = list(dict.fromkeys(status["model"].tolist()))
    trades, failed = len(status) // max(len(models), 1), int(np.sum(status["status"] == FAILED))
    notices = []
    if failed:
        notices.append(
            f"The totals leave out {counted(failed, 'failed valuation')}, so those of different "
            "models may cover different trades."
        )
    sections, headlines = [], [("Trades", f"{trades:,}")]
    names: list[str] = []
    if len(prices):
        totals = valuation.totals()
        totals = totals.beside({"name": np.where(totals["name"] == "", UNNAMED, totals["name"])})
        book = _summed(totals, "model")
        book = book.take(np.argsort(Directory(models).places(book["model"])))
        every = _largest_first(totals["name"], totals["value"])
        names = every[: min(MOST_NAMES, MOST_ROWS // len(models))]
        totals = _owned(totals, names)
        places = trade_places(valuation)
        kept = np.isin(places, _largest_trades(valuation, MOST_ROWS // len(models)))
        decimals = money_decimals(book["value"])
        for model, value in zip(book["model"], book["value"], strict=True):
            headlines.append((f"Value under {model}", figure(value, decimals)))
        if len(names) < len(every) or not kept.all():
            notices.append(
                f"Summarised: this page lists the {len(np.unique(places[kept])):,} trades "
                f"and {len(names):,} names with the largest values. Totals cover every trade, as "
                "does the prices file."
            )
        sections = [
            _book_section(book, totals, prices, names),
            _names_section(totals),
            _name_section(totals, prices, kept, names),
            *_range_sections(valuation.ranges()),
        ]
    page = Page(
        title="Value and risk",
        lead=f"{counted(trades, 'trade')} valued with {', '.join(models)}.",
        headlines=[*headlines, ("Failed valuations", f"{failed:,}")],
        notices=notices,
        sections=[*sections, *trouble_sections(status, {"id": "Trade", "name": "Name"})],
        names=names,
    )
    return as_html(page, run)


def _summed(table: Table, key: str) -> Table:
    labels, groups = first_seen(table[key].astype(np.str_))
    figures = [column for column in table.columns if table[column].dtype.kind in "fi"]
    return Table({key: labels} | {column: np.bincount(groups, table[column]) for column in figures})


def _largest_first(keys: Any, values: Floats) -> list[Any]:
    """The distinct `keys`, by the largest size of their `values`."""
    return list(dict.fromkeys(keys[np.argsort(-np.abs(values), kind="stable")].tolist()))


def _largest_trades(valuation: Valuation, most: int) -> list[int]:
    return _largest_first(trade_places(valuation), valuation.prices["value"])[
        : min(most, MOST_TRADES)
    ]


def _owned(table: Table, names: list[str]) -> Table:
    """The rows of `names`, in their order, with the place of each row's name as its `owner`."""
    owners = Directory(names).places(np.where(table["name"] == "", UNNAMED, table["name"]))
    order = np.argsort(owners, kind="stable")
    return table.beside({"owner": owners}).take(order[owners[order] >= 0])


def _by_model(table: Table) -> list[tuple[str, Table]]:
    models = dict.fromkeys(table["model"].tolist())
    return [(model, table.take(table["model"] == model)) for model in models]


def _bars(model: str, x: Ints, y: Floats, owners: Ints | None = None) -> Series:
    return Series(label=model, style=model_style(model), x=x, y=y, owners=owners, form="bars")


def _figure_columns(table: Table) -> list[Column]:
    known = [key for key in _FIGURES if key in table.columns and not np.isnan(table[key]).all()]
    return [Column(_FIGURES[key], table[key], money_decimals(table[key])) for key in known]


def _ladder_charts(table: Table) -> list[Chart]:
    """CS01 by tenor: of each name if `table` has owners, else of its one row a model."""
    keys = [c for c in table.columns if c.startswith("cs01_") and not np.isnan(table[c]).all()]
    if not keys:
        return []
    series = []
    for model, rows in _by_model(table):
        ladder = np.column_stack([rows[key] for key in keys]).ravel()
        owners = np.repeat(rows["owner"], len(keys)) if "owner" in rows.columns else None
        series.append(_bars(model, np.tile(np.arange(len(keys)), len(rows)), ladder, owners))
    tenors = [key.removeprefix("cs01_") for key in keys]
    return [
        Chart(title="CS01 by tenor", x="Quote moved", y=_CS01, categories=tenors, series=series)
    ]


def _book_section(book: Table, totals: Table, prices: Table, names: list[str]) -> Section:
    largest = totals.take(totals["owner"] < _LARGEST)
    by_name = Chart(
        title="Value by name" + (f", the largest {_LARGEST}" if len(names) > _LARGEST else ""),
        x="Name",
        y=_VALUE,
        categories=names[:_LARGEST],
        series=[_bars(model, rows["owner"], rows["value"]) for model, rows in _by_model(largest)],
        sideways=True,
    )
    keys = [Column("Model", book["model"], role="model"), Column("Trades", book["trades"], 0)]
    listing = Listing(title="Totals", columns=keys + _figure_columns(book), note=_RISK)
    charts = [by_name, *_maturity_charts(prices), *_ladder_charts(book)]
    return Section(title="The book", charts=charts, listings=[listing])


def _names_section(totals: Table) -> Section:
    keys = [
        Column("Name", totals["name"]),
        Column("Model", totals["model"], role="model"),
        Column("Trades", totals["trades"], 0),
    ]
    listing = Listing(
        key="names",
        columns=keys + _figure_columns(totals),
        picks=totals["owner"],
        note="The largest values first. Choose a name to see its trades.",
    )
    return Section(title="Names", listings=[listing])


def _maturity_charts(prices: Table) -> list[Chart]:
    """Value by the year in which trades end, or by their tenor if they were given by one."""
    if "maturity" not in prices.columns:
        return []
    distinct, places = np.unique(prices["maturity"].astype(np.str_), return_inverse=True)
    buckets = [_bucket(text) for text in distinct.tolist()]
    ordered = sorted(set(buckets))
    places = np.array([ordered.index(bucket) for bucket in buckets])[places]
    owned, series = "owner" in prices.columns, []
    for model, rows in _by_model(prices.beside({"place": places})):
        keys = rows["place"] + (len(ordered) * rows["owner"] if owned else 0)
        keys, groups = np.unique(keys, return_inverse=True)
        owners, x = np.divmod(keys, len(ordered))
        series.append(
            _bars(model, x, np.bincount(groups, rows["value"]), owners if owned else None)
        )
    labels = [label for _, label in ordered]
    return [
        Chart(title="Value by maturity", x="Maturity", y=_VALUE, categories=labels, series=series)
    ]


def _bucket(maturity: str) -> tuple[float, str]:
    """A maturity's place in the order of the chart, and its label there."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", maturity):
        return float(maturity[:4]), maturity[:4]
    if term := re.fullmatch(r"(\d+\.?\d*)([DWMY]?)", maturity.upper()):
        years = max(math.ceil(float(term[1]) / _A_YEAR[term[2] or "Y"]), 1)
        return years, f"{years}Y"
    return math.inf, "other"


def _name_section(totals: Table, prices: Table, kept: Bools, names: list[str]) -> Section:
    values = _maturity_charts(_owned(prices, names))
    prices = _owned(prices.take(kept), names)
    keys = [
        Column("Trade", prices["id"]),
        *(
            Column(key.title(), prices[key])
            for key in ("type", "maturity")
            if key in prices.columns
        ),
        Column("Model", prices["model"], role="model"),
    ]
    listing = Listing(
        key="trades",
        title="Trades",
        columns=keys + _figure_columns(prices),
        owners=prices["owner"],
        note="" if kept.all() else "Summarised: only those among the book's largest are listed.",
    )
    charts = [*values, *_ladder_charts(totals)]
    return Section(title="One name", chosen=True, charts=charts, listings=[listing])


def _range_sections(ranges: Table) -> list[Section]:
    if ranges["models"].max() < 2:
        return []
    rows = ranges.take(np.argsort(-ranges["range"], kind="stable")[:MOST_TRADES])
    widest = rows.take(slice(_LARGEST))
    bars = Series(
        label="Highest value less lowest",
        x=np.arange(len(widest)),
        y=widest["range"],
        style=OBSERVED,
        form="bars",
    )
    chart = Chart(
        title="The widest ranges",
        x="Trade",
        y="Range (currency)",
        categories=[f"{a} · {b}" for a, b in zip(widest["id"], widest["name"], strict=True)],
        series=[bars],
        sideways=True,
    )
    decimals = money_decimals(rows["high"])
    columns = [
        Column("Trade", rows["id"]),
        Column("Name", rows["name"]),
        Column("Lowest", rows["low"], decimals),
        Column("Highest", rows["high"], decimals),
        Column("Range", rows["range"], decimals),
    ]
    note = (
        f"Summarised: the widest {len(rows):,} of {len(ranges):,}."
        if len(rows) < len(ranges)
        else ""
    )
    return [
        Section(
            title="Range across models",
            text="How much each trade's value depends on the model.",
            charts=[chart],
            listings=[Listing(key="ranges", columns=columns, note=note)],
        )
    ]
