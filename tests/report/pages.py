"""Made-up results, and a reader of the data that a page holds."""

import base64
import json
import re

import numpy as np

import obligor as ob
from obligor.report.fit_page import fit_page
from obligor.report.run import Run

DATE = "2024-04-25"
MARKUP = '</script><img src=x onerror="alert(1)"><b>$x$</b>'
RUN = Run(command="obligor fit quotes.csv", assumptions=(f"{MARKUP} is assumed.",))


def cds_quotes(names, levels, date=DATE):
    spreads = np.outer(levels, [0.5, 0.8, 1.0, 1.2])
    return ob.CDSQuotes(name=names, date=date, tenors=["1Y", "3Y", "5Y", "10Y"], spreads=spreads)


def fitted(quotes, *models):
    return ob.Fits([ob.fit(model, quotes, 0.04) for model in models or [ob.HazardCurve]])


def page_of(fits):
    return fit_page(fits, fits.table(), RUN)


def loss_of(size=40, **options):
    book = ob.Book(
        name=[MARKUP, *(f"Firm {k}" for k in range(1, size))],
        exposure=np.r_[9e6, 1e6 * (1 + np.arange(1, size) % 3)],
        lgd=0.5,
        pd=0.02,
        sector=np.resize(["Energy", "Retail"], size),
    )
    copula = ob.GaussianCopula(model=book.hazard_curve(), correlation=0.2)
    return ob.loss_distribution(book, copula, **options)


def data_of(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page, flags=re.DOTALL)[1])


def unpacked(packed):
    numbers = np.frombuffer(base64.b64decode(packed["bytes"]), "<" + packed["kind"])
    numbers = np.resize(numbers, packed["length"])
    return np.array(packed["labels"])[numbers] if "labels" in packed else numbers


def listing_of(page, key):
    """The columns of one of a page's longer tables, by title."""
    place = int(re.search(f'id="{key}" data-listing="(\\d+)"', page)[1])
    columns = data_of(page)["listings"][place]["columns"]
    return {column["title"]: unpacked(column["values"]) for column in columns}


def points_of(page, axis, label, name=None):
    """The points of one series, on the first chart with the title `axis` on y that suits `name`."""
    data = data_of(page)
    series = next(
        one
        for chart in data["charts"]
        for one in chart["series"]
        if (chart["axes"][1], one["label"], bool(one["starts"])) == (axis, label, name is not None)
    )
    mine = slice(None)
    if name is not None:
        mine = slice(*unpacked(series["starts"])[data["names"].index(name) :][:2])
    return unpacked(series["x"])[mine], unpacked(series["y"])[mine]
