"""The report of `obligor fit`."""

from collections.abc import Sequence

import numpy as np

from obligor.calibration.results import Fits
from obligor.calibration.routines import FAILED, OK, WARNING
from obligor.files.cells.text import counted
from obligor.numerics.distinct import Directory
from obligor.numerics.errors import caught_warnings
from obligor.numerics.table import Table
from obligor.report.blocks import Column, Listing, Page, Section
from obligor.report.fit_charts import (
    UNNAMED,
    Shown,
    entry_labels,
    fit_charts,
    shown_fits,
    with_owners,
)
from obligor.report.page import as_html
from obligor.report.run import Run
from obligor.report.statuses import severity, trouble_sections

MOST_NAMES = 5_000
MOST_CURVES = 10_000
"""Names times models."""

_HORIZONS = (1, 5, 10)
_TITLES = {
    "tenor": "Tenor",
    "maturity": "Maturity",
    "coupon": "Coupon (%)",
    "measure": "Measure",
    "class": "Class",
    "quote_bp": "Quote (bp)",
    "quote_price": "Price",
    "quote": "Quote",
}


def fit_page(fits: Fits, status: Table, run: Run) -> str:
    """The page. `status` has the rows of `fits.table()`, then those that the reader rejected."""
    labels = np.concatenate([entry_labels(fit) for fit in fits.values()])
    unread = status["name"][len(labels) :]
    labels = np.concatenate([labels, np.where(unread == "", UNNAMED, unread)])
    status = status.beside({"name": labels})
    every = list(dict.fromkeys(labels.tolist()))
    names = _names_shown(status, every, min(MOST_NAMES, MOST_CURVES // len(fits)))
    shown = shown_fits(fits, names)
    with caught_warnings() as doubts:
        rows, charts = _name_rows(shown, status, names), fit_charts(shown)
    dates = np.unique(status["date"][~np.isnat(status["date"])])
    details = Section(
        title="One name",
        text="On the name's last date." if len(dates) > 1 else "",
        chosen=True,
        remarks=list(dict.fromkeys(doubts)),
        charts=charts,
        listings=[_quote_listing(shown), *map(_parameter_listing, shown)],
    )
    keys = {"name": "Name"} | ({"date": "Date"} if len(dates) > 1 else {})
    counts = {word: int(np.sum(status["status"] == word)) for word in (OK, WARNING, FAILED)}
    summarised = (
        f"Summarised: this page shows {len(names):,} of the {len(every):,} names, those with "
        "failures, warnings or the largest errors. The counts and the ranking cover every name, "
        "as do the files beside this one."
    )
    drawable = rows["owner"][rows["status"] != FAILED]
    page = Page(
        title="Default probabilities",
        lead=f"{counted(len(every), 'name')}{_when(dates)}, fitted with {', '.join(fits)}.",
        headlines=[
            ("Clean fits", f"{counts[OK]:,}"),
            ("Warnings", f"{counts[WARNING]:,}"),
            ("Failures", f"{counts[FAILED]:,}"),
        ],
        notices=[summarised] if len(names) < len(every) else [],
        sections=[
            Section(title="Names", listings=[_names_listing(rows, names, len(dates) > 1)]),
            details,
            _ranking(fits),
            *trouble_sections(status, keys),
        ],
        names=names,
        first=int(drawable[0]) if len(drawable) else 0,
    )
    return as_html(page, run)


def _when(dates: np.ndarray) -> str:
    if len(dates) < 2:
        return "".join(f" on {date}" for date in dates)
    return f" on {len(dates):,} dates from {dates[0]} to {dates[-1]}"


def _names_shown(status: Table, every: list[str], most: int) -> list[str]:
    """All names, or the `most` that need looking at, in the order of the file."""
    if len(every) <= most:
        return every
    order = np.lexsort((-np.nan_to_num(status["error"]), severity(status["status"])))
    kept = set(list(dict.fromkeys(status["name"][order].tolist()))[:most])
    return [name for name in every if name in kept]


def _name_rows(fits: Sequence[Shown], status: Table, names: list[str]) -> Table:
    """A row for each name and model, on its last date. Those with failures come first."""
    blank = {f"{t}y": np.nan for t in _HORIZONS}
    owners = Directory(names).places(status["name"])
    failures = status.beside({"owner": owners}).take((owners >= 0) & (status["status"] == FAILED))
    parts = []
    for shown in fits:
        percent = 100 * shown.latest.model.default_probability(_HORIZONS)
        rows = with_owners(shown.latest.table()).beside(dict(zip(blank, percent.T, strict=True)))
        mine = failures["owner"][failures["model"] == shown.label]
        others = np.bincount(mine, minlength=len(names))[rows["owner"]] - (rows["status"] == FAILED)
        reasons = rows["reason"].astype(object)
        for row in np.flatnonzero(others > 0):
            more = f"{counted(others[row], 'other row')} of this name failed"
            reasons[row] = "; ".join(filter(None, [reasons[row], more]))
        parts.append(rows.beside({"reason": reasons, "others": others > 0}))
    fitted = np.concatenate([np.empty(0, np.int64), *(part["owner"] for part in parts)])
    unread = failures.take(~np.isin(failures["owner"], fitted))
    pairs = list(zip(unread["owner"].tolist(), unread["model"].tolist(), strict=True))
    once = sorted({pair: row for row, pair in enumerate(pairs)}.values())
    rows = Table.stack(
        [*parts, unread.take(np.array(once, np.int64)).beside(blank | {"others": 0})]
    )
    rank = np.minimum(2 * severity(rows["status"]), np.where(rows["others"], 1, 4))
    return rows.take(np.lexsort((rows["owner"], rank)))


def _names_listing(rows: Table, names: list[str], history: bool) -> Listing:
    columns = [
        Column("Name", np.array(names, dtype=object)[rows["owner"]]),
        Column("Model", rows["model"], role="model"),
        Column("Status", rows["status"], role="status"),
        *(Column(f"{t}y (%)", rows[f"{t}y"]) for t in _HORIZONS),
        Column("Error (%)", 100 * rows["error"], decimals=2),
        *([Column("Last date", rows["date"])] if history else []),
        *([Column("Reason", rows["reason"], role="prose")] if np.any(rows["reason"] != "") else []),
    ]
    note = (
        "The probability of default within 1, 5 and 10 years. The error is the root mean square "
        "miss, as a share of the quotes. Choose a name to see its curves."
    )
    return Listing(key="names", columns=columns, picks=rows["owner"], note=note)


def _parameter_listing(shown: Shown) -> Listing:
    values = with_owners(shown.latest.parameter_table())
    values = values.take(~np.isnan(values["value"]))
    return Listing(
        key=f"parameters-{shown.label}",
        title=f"Parameters of {shown.label}",
        columns=[
            Column("Parameter", values["parameter"]),
            Column("Value", values["value"], digits=5),
        ],
        owners=values["owner"],
    )


def _quote_listing(fits: Sequence[Shown]) -> Listing:
    """Each quote, and a column for each model's value of it."""
    quotes = max((shown.residuals for shown in fits), key=len)
    if "coupon" in quotes.columns:
        quotes = quotes.beside({"coupon": 100 * quotes["coupon"]})
    given = [key for key in quotes.columns if key in _TITLES]
    fitted = next(key for key in quotes.columns if key.startswith("model_"))
    columns = [Column(_TITLES[key], quotes[key], digits=5) for key in given]
    for shown in fits:
        # A name that failed may have no rows under this model.
        values, own = np.full(len(quotes), np.nan), shown.residuals
        own = own.take(np.isin(own["owner"], quotes["owner"]))
        values[np.isin(quotes["owner"], own["owner"])] = own[fitted]
        columns.append(Column(shown.label, values, digits=5))
    return Listing(
        key="quotes", title="Quotes, and as fitted", columns=columns, owners=quotes["owner"]
    )


def _ranking(fits: Fits) -> Section:
    table = fits.ranking()
    columns = [
        Column("Model", table["model"], role="model"),
        Column("Median error (%)", 100 * table["median_error"], decimals=2),
        Column("90th percentile (%)", 100 * table["error_90th_percentile"], decimals=2),
        *(Column(word.title(), table[word], decimals=0) for word in (OK, WARNING, FAILED)),
    ]
    note = "Over every name and date that was read, the smallest median first."
    if "hazard" in fits:
        note += " A hazard curve has a parameter for each quote, so it can match them all."
    return Section(title="Models ranked by error", listings=[Listing(columns=columns, note=note)])
