"""Rating transition matrices, and tables of cumulative default rates by rating."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from obligor.files.cells import units
from obligor.files.cells.numbers import is_number
from obligor.files.cells.tenors import tenor_among
from obligor.files.cells.text import listed, words
from obligor.files.formats.sources import Source
from obligor.files.options import ReadOptions
from obligor.files.reading import Reading
from obligor.files.tables.arrangement import arrange, cell_terms, numeric_places
from obligor.files.tables.columns import RATING, TENOR
from obligor.files.tables.curves import gather_curves
from obligor.files.tables.figures import figures
from obligor.files.tables.groups import gathered
from obligor.files.tables.headers import Header, bare_name, parse_header
from obligor.files.tables.layout import Layout, find_table, naming
from obligor.files.tables.schema import Column, Schema
from obligor.files.tables.sheet import Sheet, factorized
from obligor.files.tables.times import NO_DATE, Terms
from obligor.models.intensity.ratings import RatingChain
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats

_NOT_A_STATE = (
    r"(row )?(totals?|sum|check)|.*\b(count|number|issuers|obligors|observations)\b.*|n|no"
)
_NUMBER_WORDS = {"one": 1.0, "two": 2.0, "three": 3.0, "four": 4.0, "five": 5.0, "six": 6.0}
_NUMBER_WORDS |= {"seven": 7.0, "ten": 10.0, "twelve": 12.0}
_PERIODS = {"monthly": 1 / 12, "quarterly": 0.25, "semi annual": 0.5, "semiannual": 0.5}


class _RatingSchema(Schema):
    def fit(self, headers: Sequence[Header], renames: Mapping[str, str]) -> tuple[bool, float]:
        """Ratings go by any names, so a header is known by having labels and not figures."""
        filled = [header for header in headers if header.text]
        numbers = sum(is_number(header.text) for header in filled)
        # A row of whole figures can look like horizons, but begins with a rating.
        labelled = 0 < numbers < len(filled) and not self.places(headers, renames)
        return len(filled) > 1, len(filled) * _is_header(filled) / (2 if labelled else 1)


def _is_header(headers: Sequence[Header]) -> bool:
    numbers = [header.count for header in headers if is_number(header.text)]
    if not all(x is not None and x == round(4 * x) / 4 and x <= 120 for x in numbers):
        return False
    steps = np.diff(np.array(numbers, dtype=float))
    return bool((steps > 0).all() or (len(steps) > 1 and (steps < 0).all()))


RATINGS = _RatingSchema(
    what="a rating table",
    expected="a row for each rating, and a column for each rating or for each horizon",
    main="probability",
    family="ratings",
    needs=(),
    columns=(
        Column(
            "name",
            f"from(to|rating)? (initial|start|starting)rating|rating(from)? {RATING.aliases}",
        ),
        Column("to", "torating|(end|final)rating|ratingto"),
        Column("tenor", TENOR.aliases.replace("|t|", "|") + " timehorizon(years)?"),
        Column(
            "probability",
            "prob|(cumulative)?(pd|default(rate|probability))s?|value",
            units.PROBABILITY,
        ),
    ),
)


def load_ratings(source: Source, options: ReadOptions) -> Reading[RatingChain]:
    """A chain with one name for each rating.

    A table of cumulative default rates gives a chain in which ratings move only to default.
    """
    with naming(source):
        layout = _without_deviations(_with_header(find_table(source, options, [RATINGS])))
        sheet = Sheet(layout, RATINGS, options)
        labels = _label_place(sheet)
        chain = (
            _cumulative(sheet, labels) if _is_cumulative(sheet, labels) else _matrix(sheet, labels)
        )
        sheet.assumptions += [
            text[0].upper() + text[1:].removesuffix(".") + "." for text in chain.repairs
        ]
        return sheet.reading(chain)


def _with_header(layout: Layout) -> Layout:
    """Give a bare block of numbers the header that it lacks."""
    if _is_header([header for header in layout.headers if header.text]):
        return layout
    first = layout.grid.head[layout.top]
    headers = [parse_header(f"column {k + 1}" if cell else "") for k, cell in enumerate(first)]
    return replace(layout, headers=headers, start=layout.top)


def _without_deviations(layout: Layout) -> Layout:
    """Blank the rows in brackets, in which agencies print each figure's standard deviation."""
    cells = layout.grid.cells
    bracketed = pl.all().str.contains(r"^\([0-9.,]+%?\)$")
    rows = pl.all_horizontal(bracketed.fill_null(True)) & pl.any_horizontal(bracketed)
    if not cells.select(rows.any()).item():
        return layout
    grid = replace(layout.grid, cells=cells.select(pl.when(~rows).then(pl.all())))
    return replace(layout, grid=grid, notes=(*layout.notes, "Rows in brackets are not read."))


def _label_place(sheet: Sheet) -> int | None:
    if "name" in sheet:
        return sheet.place("name")
    for place, cells in enumerate(sheet.cells):
        labels = cells.drop_nulls().head(200)
        if len(labels) and ("tenor" not in sheet or place != sheet.place("tenor")):
            unheaded = not sheet.headers[place].text and labels.n_unique() == len(sheet)
            if unheaded or not any(map(is_number, labels)):
                return place if labels.n_unique() > 1 or len(sheet) == 1 else None
    return None


def _is_cumulative(sheet: Sheet, labels: int | None) -> bool:
    if "tenor" in sheet:
        return "to" not in sheet
    if "probability" in sheet and "to" not in sheet and not numeric_places(sheet):
        return labels is not None
    headers = [sheet.headers[place] for place in numeric_places(sheet) if place != labels]
    timed = sum(header.tenor is not None or header.count is not None for header in headers)
    if labels is None or timed <= len(headers) / 2:
        return False
    return not set(sheet.texts(labels)) <= {header.text for header in headers}


def _refuse_any_loss(sheet: Sheet) -> None:
    """A table with a row left out would be another table."""
    for rejection in sheet.finished()["rejected"][:1]:
        raise InputError(f"{rejection.reason}.")


def _matrix(sheet: Sheet, labels: int | None) -> RatingChain:
    rows = None if labels is None else sheet.texts(labels).to_list()
    columns: list[str] | None
    if "to" in sheet and rows is not None:
        table, rows, columns = _from_pairs(sheet, rows)
    else:
        filled = [p for p, h in enumerate(sheet.headers) if h.text and p != labels]
        places = [
            p for p in filled if any(map(is_number, sheet.cells.to_series(p).drop_nulls().head(50)))
        ]
        places = [p for p in places if not re.fullmatch(_NOT_A_STATE, words(sheet.header(p)))]
        if len(places) < 2 or len(sheet) > 500:
            raise InputError(f"expected {RATINGS.what} ({RATINGS.expected}).")
        table = np.column_stack([_printed(sheet, place) for place in places])
        columns = [bare_name(sheet.header(place)) for place in places]
        columns = None if sheet.layout.start == sheet.layout.top else columns
    if labels is not None:
        sheet.reject((sheet.texts(labels) == "").to_numpy(), labels, "the rating is missing")
    if not sheet.kept.all():
        _refuse_any_loss(sheet)
    if np.isnan(table).any():
        sheet.assume("A blank in the matrix is zero.")
    horizon = _horizon(sheet)
    sheet.assume(f"The transitions are over {horizon:g} year{'' if horizon == 1 else 's'}.")
    return RatingChain.from_matrix(
        np.nan_to_num(table), rows=rows, columns=columns, horizon=horizon
    )


def _printed(sheet: Sheet, place: int) -> Floats:
    """A column as it is printed. The sums of the rows will show the unit."""
    numbers = sheet.numbers(place)
    sheet.reject(numbers.unreadable | (numbers.multiplier > 0), place, "is not a number")
    return numbers.values


def _from_pairs(sheet: Sheet, starts: list[str]) -> tuple[Floats, list[str], list[str]]:
    """A matrix from one row for each move: from, to and its probability or count."""
    places = sheet.places.get("probability") or numeric_places(sheet)
    if len(places) != 1:
        raise InputError("a list of moves needs one column of figures, headed probability.")
    (rows, row), (columns, column) = factorized(pl.Series(starts)), factorized(sheet.texts("to"))
    values = _printed(sheet, places[0])[:, None]
    table, clashes, _ = gathered(row, column[:, None], values, (len(rows), len(columns)))
    sheet.reject(clashes[:, 0], places[0], "conflicts with another row for the same move")
    return table, rows, columns


def _horizon(sheet: Sheet) -> float:
    """The period in a title such as "Three-year transition rates"; one year if none is named."""
    layout = sheet.layout
    corner = "" if is_number(sheet.header(0)) else sheet.header(0)
    title = (cell for cells in layout.title for cell in cells)
    for text in (*title, corner, layout.grid.sheet, layout.stem):
        named = re.search(
            r"\b(\w+) (year|yr|y|month|m)\b(?! (history|average|period))", words(text)
        )
        if named and named[1] in _NUMBER_WORDS:
            return _NUMBER_WORDS[named[1]] / (1 if named[2][0] == "y" else 12)
        if named and (found := tenor_among(named[0])) and 0 < found[0] <= 20:
            return found[0]
        often = rf"\b({'|'.join(_PERIODS)}) (rating |credit )*(transition|migration)"
        if named := re.search(often, words(text)):
            return _PERIODS[named[1]]
    return 1.0


def _cumulative(sheet: Sheet, labels: int | None) -> RatingChain:
    if labels is not None:
        sheet.places["name"] = [labels]
    title = words(" ".join(cell for cells in sheet.layout.title for cell in cells)[:2000])
    yearly_rates = re.search(r"\b(marginal|conditional|forward) (default|pd)", title)
    if yearly_rates and "cumulative" not in title:
        raise InputError(f"its title says {yearly_rates[1]} default rates. Give cumulative ones.")
    layout = arrange(sheet, ("probability",))
    terms = cell_terms(layout, "probability")
    if terms is None:
        # A lender's master scale has one PD for each grade.
        horizon = _horizon(sheet)
        sheet.assume(f"The default rates are over {horizon:g} year{'' if horizon == 1 else 's'}.")
        terms = Terms(years=np.full((1, 1), horizon), dates=np.full((1, 1), NO_DATE))
    if not np.isnat(terms.dates).all():
        raise InputError("a table of cumulative default rates needs its horizons in years.")
    places = layout.places["probability"]
    written = np.column_stack([sheet.numbers(place).values for place in places])
    named = (
        [[*layout.owners.values()]] if labels is None else sheet.texts(labels).to_numpy()[:, None]
    )
    owners = np.broadcast_to(named, written.shape).ravel().tolist() if np.size(named) else []
    yearly = (written / np.maximum(terms.years, 1)).ravel()
    doubted = len(owners) and units.too_high_for_ratings(owners, yearly)
    values = figures(sheet, "probability", places, units.PROBABILITY_TOO_HIGH if doubted else None)
    curves = gather_curves(
        sheet,
        layout,
        names=pl.repeat("", len(sheet), eager=True) if labels is None else sheet.texts(labels),
        days=np.zeros((1, 1), dtype="datetime64[D]"),
        tenors={"probability": terms.years},
        values={"probability": values},
        singles={},
    )
    if not sheet.kept.all():
        _refuse_any_loss(sheet)
    sheet.assume("The figures are cumulative default rates, with a flat hazard between horizons.")
    later = curves.tenors > 0
    times, table = curves.tenors[later], curves.values["probability"][:, later]
    rated = ~np.isnan(table).all(axis=1) & ~(table == 1).all(axis=1)
    ratings = tuple(curves.names[rated].tolist())
    if not ratings:
        raise InputError("it holds no default rates.")
    hazards = np.array([_hazards(*row, times) for row in zip(ratings, table[rated], strict=True)])
    # Each rating defaults at a rate of one, times a premium that is its hazard in each period.
    generator = np.pad(
        np.column_stack([-np.eye(len(ratings)), np.ones(len(ratings))]), ((0, 1), (0, 0))
    )
    return RatingChain(
        generator=generator, ratings=ratings, rating=ratings, premia=hazards, times=times
    )


def _hazards(rating: str, cumulative: Floats, times: Floats) -> Floats:
    given = ~np.isnan(cumulative)
    known, defaults = np.append(0.0, times[given]), np.append(0.0, cumulative[given])
    if (wrong := (np.diff(defaults) < 0) | (defaults[1:] >= 1)).any():
        raise InputError(
            f"the default rates of {rating} must rise with the horizon and stay below 100%, but do "
            f"not at {listed([f'{t:g}' for t in known[1:][wrong]])} years. Are they cumulative?"
        )
    hazards = np.diff(-np.log1p(-defaults)) / np.diff(known)
    return hazards[np.minimum(np.searchsorted(known[1:], times), len(hazards) - 1)]
