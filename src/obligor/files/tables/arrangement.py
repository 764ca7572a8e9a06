"""Where a table keeps its figures by tenor: tenors across, tenors down, or one figure a row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from obligor.files import limits
from obligor.files.cells.dates import readings
from obligor.files.cells.numbers import is_number
from obligor.files.cells.tenors import per_year, without_tenor
from obligor.files.cells.text import listed
from obligor.files.options import option
from obligor.files.tables.headers import Header, bare_name, parse_header
from obligor.files.tables.sheet import Sheet, factorized
from obligor.files.tables.times import NO_DATE, Terms, counted_years, term_column
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools

_GENERIC = r"|values?|level|data|figure|obsvalue"
_NOT_A_FIRM = (
    r"(par|zero|swap|hazard|default|forward)?(rates?|yields?)|ytm|price|hazard|pd|survival.*"
    r"|.*probability|df|discountfactor|notional|exposure|weight|change|id|no|index|unnamed\d*"
    r"|open|high|low|volume|.*prc(corp|curncy)"
)
_OTHER_FIGURES = re.compile(
    r"\b(rating|depth|level|change|chg|move|diff|delta|pd|prob\w*|hazard|survival|dv|cs|pv|rpv"
    r"|duration|forward|fwd|vol\w*|count|return|yield|price|prc|high|low|basis|recovery|coupon"
    r"|notional|weight)\b"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Arrangement:
    """The columns that hold each quantity, and the tenors of their cells."""

    places: dict[str, list[int]]
    across: dict[int, float] = field(default_factory=dict)
    """The years of each column, if tenors run across."""
    down: Terms | None = None
    """The tenor of each row, if tenors run down."""
    counted: bool = False
    """Whether the tenors are bare numbers."""
    owners: dict[int, str] = field(default_factory=dict)
    """The name or date that heads each column, where columns belong to different curves."""
    side_rows: dict[str, Bools] = field(default_factory=dict)
    """Rows among the tenors that give one of our other columns, such as each name's recovery."""


def arrange(sheet: Sheet, quantities: Sequence[str]) -> Arrangement:
    """The layout of `quantities`, the first of which is meant wherever none is named."""
    named = {name: sheet.places[name] for name in quantities if name in sheet}
    wide = None if named and "tenor" in sheet else _across(sheet, quantities)
    # Beside a name's one figure, columns such as 1W, 3M and 1Y are its changes.
    if wide and not (named and "name" in sheet and max(wide.across.values(), default=0) <= 1):
        return wide
    side_rows = {} if named or "tenor" not in sheet else _side_rows(sheet)
    down = None
    if "tenor" in sheet:
        extra = sheet.texts("tenor").str.contains(r"(?i)^(spot|[ts]/?n|beta\d|tau\d)$").to_numpy()
        sheet.skip(extra, "that a vendor gives beside its tenors")
        is_tenor = ~np.any([np.zeros(len(sheet), dtype=bool), *side_rows.values()], axis=0)
        down = term_column(sheet, "tenor", is_tenor, rolling="upfront" in quantities)
        sheet.require(down.given | ~is_tenor, "tenor")
    counted = down is not None and down.counted
    for name, places in named.items():
        if len({sheet.headers[place].above for place in places}) == len(places) > 1:
            owners = {place: sheet.headers[place].above for place in places}
            across = {p: h.tenor for p, text in owners.items() if (h := parse_header(text)).tenor}
            if down is None and len(across) == len(owners):
                owners = {place: without_tenor(text) for place, text in owners.items()}
                return Arrangement(places={name: places}, across=across, owners=owners)
            return Arrangement(places={name: places}, down=down, counted=counted, owners=owners)
    if named:
        return Arrangement(
            places={name: [sheet.place(name)] for name in named}, down=down, counted=counted
        )
    places = [p for p in numeric_places(sheet) if not _is_other_figure(sheet.headers[p])]
    dated = all(readings(sheet.header(place)) for place in places)
    generic = len(places) == 1 and re.fullmatch(_GENERIC, sheet.headers[places[0]].keys[-1])
    if not places or ("name" in sheet and not (dated or generic)):
        raise InputError(
            f"no column is headed {quantities[0]}. Say which holds it with "
            f"{option('columns', 'HEADER', quantities[0])}."
        )
    if "name" in sheet and not dated:
        sheet.assume(f"The {quantities[0]} is in {sheet.header(places[0])!r}.")
    return Arrangement(
        places={quantities[0]: places},
        down=down,
        counted=counted,
        owners={p: bare_name(sheet.header(p)) for p in places if dated or "name" not in sheet},
        side_rows=side_rows,
    )


def _is_other_figure(header: Header) -> bool:
    return any(re.fullmatch(_NOT_A_FIRM, key) for key in header.keys)


def numeric_places(sheet: Sheet) -> list[int]:
    """The columns with headers of the user's own that hold numbers."""
    samples = {p: sheet.cells.to_series(p).drop_nulls().head(30) for p in sheet.free_places()}
    return [place for place, cells in samples.items() if any(map(is_number, cells))]


def _side_rows(sheet: Sheet) -> dict[str, Bools]:
    texts, which = factorized(sheet.column("tenor").fill_null(""))
    headers = [parse_header(text) for text in texts[: limits.TITLE_ROWS]]
    rows = {
        column.name: np.isin(which, [k for k, header in enumerate(headers) if column.rank(header)])
        for column in sheet.schema.columns
        if column.in_title
    }
    return {name: mask for name, mask in rows.items() if mask.any()}


def _counted_across(sheet: Sheet, counts: dict[int, float]) -> dict[int, float]:
    """Tenors that are bare numbers, each in the unit of the nearest heading at or before it."""
    units = [per_year(sheet.headers[place].above) for place in counts]
    unit, years = next(filter(None, units), None), {}
    if unit is None:
        found = counted_years(sheet, np.array(list(counts.values())), "")
        return dict(zip(counts, found.tolist(), strict=True))
    for (place, count), own in zip(counts.items(), units, strict=True):
        unit = own or unit
        years[place] = count / unit
    return years


def _across(sheet: Sheet, quantities: Sequence[str]) -> Arrangement | None:
    free = {place: sheet.headers[place] for place in sheet.free_places()}
    years = {place: header.tenor for place, header in free.items() if header.tenor is not None}
    counts = {p: h.count for p, h in free.items() if h.count is not None and not readings(h.text)}
    counted = len(counts) > max(len(years), 1) and "tenor" not in sheet
    if counted:
        years = _counted_across(sheet, counts)
    labels = _labels(sheet, {place: free[place] for place in years}, quantities)
    places, owners = _known(sheet, labels, quantities), {}
    if not places:
        usable = {p: label for p, label in labels.items() if not _OTHER_FIGURES.search(label)}
        # With no column of names the labels may be names, such as Delta or Level 3.
        labels = usable if "name" in sheet or not usable else labels
        places = {quantities[0]: list(labels)}
        if not labels or any(name in sheet for name in quantities):
            return None
        if "name" not in sheet:
            owners = {p: without_tenor(bare_name(free[p].text)) or free[p].above for p in labels}
            owners = owners if all(owners.values()) else {}
        if not owners and len(set(labels.values())) > 1:
            raise InputError(
                f"the columns {listed([free[place].text for place in labels])} could each hold the "
                f"{quantities[0]}. Name those that do, as in {option('columns', 'HEADER', '5Y')}."
            )
    across = {place: years[place] for found in places.values() for place in found}
    for place in (place for place, length in across.items() if length > limits.TENOR_YEARS):
        raise InputError(
            f"the tenor {free[place].text!r} is beyond the limit of {limits.TENOR_YEARS:g} years."
        )
    return Arrangement(places=places, across=across, counted=counted, owners=owners)


def _labels(sheet: Sheet, headers: dict[int, Header], quantities: Sequence[str]) -> dict[int, str]:
    """What each tenor's column holds: by its own words, or by a heading above it that matters."""
    bare = [(h.tenor, h.count) for h in headers.values() if not h.label]
    labels = {}
    for place, header in headers.items():
        heading = parse_header(header.above)
        named = any(sheet.schema.column(name).rank(heading) for name in quantities)
        matters = named or len(set(bare)) < len(bare)
        labels[place] = header.label or (header.above.lower() if matters else "")
    return labels


def _known(sheet: Sheet, labels: dict[int, str], quantities: Sequence[str]) -> dict[str, list[int]]:
    """For each quantity, the columns whose label names it best. No label names the first."""
    places: dict[str, list[int]] = {}
    left = dict(labels)
    for name in quantities:
        column = sheet.schema.column(name)
        ranks = {p: rank for p, label in left.items() if (rank := column.rank(parse_header(label)))}
        if ranks:
            places[name] = [place for place, rank in ranks.items() if rank == min(ranks.values())]
            left = {place: label for place, label in left.items() if place not in ranks}
    if plain := [place for place, label in labels.items() if not label]:
        taken = {sheet.headers[place].tenor for place in places.get(quantities[0], [])}
        plain = [place for place in plain if sheet.headers[place].tenor not in taken - {None}]
        places[quantities[0]] = sorted(places.get(quantities[0], []) + plain)
    return places


def cell_terms(layout: Arrangement, quantity: str) -> Terms | None:
    """The tenors of a quantity's cells, as arrays that broadcast to (rows, columns)."""
    if layout.across:
        years = np.array([[layout.across[place] for place in layout.places[quantity]]])
        return Terms(years=years, dates=np.full(years.shape, NO_DATE))
    if layout.down is None:
        return None
    return Terms(years=layout.down.years[:, None], dates=layout.down.dates[:, None])
