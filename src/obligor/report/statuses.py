"""Failures and warnings, as the pages of `fit` and `price` list them."""

import numpy as np

from obligor.calibration.routines import FAILED, WARNING
from obligor.numerics.kinds import Ints, Texts
from obligor.numerics.table import Table
from obligor.report.blocks import Column, Listing, Section

MOST_TROUBLES = 2_000


def severity(status: Texts) -> Ints:
    """0 for a failure, 1 for a warning and 2 for the rest, so that failures sort first."""
    return np.where(status == FAILED, 0, np.where(status == WARNING, 1, 2))


def trouble_sections(status: Table, keys: dict[str, str]) -> list[Section]:
    """The rows that are not "ok", if there are any. `keys` titles the columns that lead."""
    rank = severity(status["status"])
    count = int(np.sum(rank < 2))
    if not count:
        return []
    rows = status.take(np.argsort(rank, kind="stable")[: min(count, MOST_TROUBLES)])
    listing = Listing(
        key="troubles",
        columns=[
            *(Column(title, rows[key]) for key, title in keys.items()),
            Column("Model", rows["model"], role="model"),
            Column("Status", rows["status"], role="status"),
            Column("Reason", rows["reason"], role="prose"),
        ],
        note=(
            f"Summarised: the first {len(rows):,} of {count:,}. The status file has them all."
            if count > len(rows)
            else ""
        ),
    )
    return [Section(title="Failures and warnings", listings=[listing])]
