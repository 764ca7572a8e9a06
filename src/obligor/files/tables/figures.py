"""Rates, spreads and probabilities in decimals, with one unit settled for each whole column."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from obligor.files.cells.text import listed, plain
from obligor.files.cells.units import PER_ONE, UNIT_NAMES, Measure, unit_named
from obligor.files.options import Unit, option
from obligor.files.tables.headers import is_unit, parse_header
from obligor.files.tables.sheet import Sheet
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Floats

_SAMPLE = 100_000


def figure(sheet: Sheet, name: str, measure: Measure | None = None, rows: Bools = True) -> Floats:
    """One of our columns in decimals, NaN where blank or outside `rows`.

    A file may spread it over columns in different units, as with `coupon_bp` and `coupon_pct`.
    """
    places = sheet.places[name]
    if len({sheet.headers[place].unit for place in places}) < len(places):
        places = [sheet.place(name)]
    parts = [figures(sheet, name, [place], measure, rows=rows)[:, 0] for place in places]
    merged = parts[0]
    for place, part in zip(places[1:], parts[1:], strict=True):
        clash = np.abs(merged - part) > 1e-3 * np.abs(part)
        sheet.reject(clash, place, f"disagrees with {sheet.header(places[0])!r}")
        merged = np.where(np.isnan(merged), part, merged)
    return merged


def figures(
    sheet: Sheet,
    name: str,
    places: Sequence[int],
    measure: Measure | None = None,
    *,
    rows: Bools = True,
    owners: Mapping[int, str] | None = None,
) -> Floats:
    """Columns that all hold the figure `name`, as an array (rows, places) of decimals.

    A cell's own % or bp comes first; then the option, the header, and last the size of the values.
    `owners` names each column that belongs to one firm, whose bad cell then loses no whole row.
    """
    measure = measure or sheet.schema.column(name).measure
    assert measure is not None
    owners, by_row = owners or {}, _row_units(sheet, name)
    values = np.empty((len(sheet), len(places)), order="F")
    bare = np.empty(values.shape, dtype=bool, order="F")
    for k, place in enumerate(places):
        numbers = sheet.numbers(place)
        wrong = numbers.unreadable | (numbers.multiplier > 0)
        sheet.reject(wrong & rows, place, "is not a number", owners.get(place, ""))
        values[:, k] = np.where(rows & ~wrong, numbers.values, np.nan)
        per_one = np.where(numbers.per_one, numbers.per_one, by_row)
        bare[:, k] = per_one == 0
        np.divide(values[:, k], per_one, out=values[:, k], where=~bare[:, k])
    stated = [_stated_unit(sheet, name, place) for place in places]
    for unit in sorted(set(stated), key=lambda unit: (unit is None, unit)):
        columns = np.array([own == unit for own in stated])
        cells = bare & columns
        mine = [place for place, own in zip(places, stated, strict=True) if own == unit]
        sample, settled = (_sample(values, mask, sheet.kept) for mask in (cells, ~bare))
        if len(sample):
            chosen = _settle(sheet, name, mine, measure, unit, sample, settled, not np.all(rows))
            np.divide(values, PER_ONE[chosen], out=values, where=cells)
            if unit is None:
                odd = cells & _strays(values, measure, chosen, sample)
                problem = f"does not look like {UNIT_NAMES[chosen]}, as the others do"
                _reject(sheet, places, values, odd, problem, owners)
        bare &= ~columns
    bounds = f"is outside {100 * measure.least:,g}% to {100 * measure.most:,g}%"
    _reject(
        sheet, places, values, (values < measure.least) | (values > measure.most), bounds, owners
    )
    return values


def _strays(values: Floats, measure: Measure, unit: Unit, sample: Floats) -> Bools:
    """The `values` that a row in some other unit would give, where `unit` suits most rows."""
    tiny = measure.stray if unit != "decimal" else 0.0
    huge = max(1.0, 30 * np.median(np.abs(sample)) / PER_ONE[unit]) if unit != "bp" else np.inf
    return ((values > 0) & (values <= tiny)) | ((values > huge) & (values <= measure.most))


def _row_units(sheet: Sheet, name: str) -> Floats:
    """Each row's count per one, where a column of units speaks for the main figure; else 0."""
    if "unit" not in sheet or name not in sheet.schema.main.split() or _option_unit(sheet, name):
        return 0.0

    def per_one(text: str) -> float:
        unit = unit_named(text)
        return PER_ONE[unit] if unit else 0.0

    return sheet.keywords("unit", per_one, "a unit", 0.0)


def _reject(
    sheet: Sheet,
    places: Sequence[int],
    values: Floats,
    wrong: Bools,
    problem: str,
    owners: Mapping[int, str],
) -> None:
    for k in np.flatnonzero(wrong.any(axis=0)).tolist():
        sheet.reject(wrong[:, k], places[k], problem, owners.get(places[k], ""))
        values[wrong[:, k], k] = np.nan


def _sample(values: Floats, cells: Bools, kept: Bools) -> Floats:
    """Values other than zero, from rows spread evenly over the file."""
    cells = cells & (np.abs(values) > 0)
    rows = np.flatnonzero(kept & cells.any(axis=1))
    rows = rows[:: 1 + len(rows) // _SAMPLE]
    return values[rows][cells[rows]]


def _option_unit(sheet: Sheet, name: str) -> Unit | None:
    given = sheet.options.units_by_column()
    return given.get(name) or (given.get("") if name in sheet.schema.main.split() else None)


def _stated_unit(sheet: Sheet, name: str, place: int) -> Unit | None:
    header = sheet.headers[place]
    return _option_unit(sheet, name) or header.unit or _unit_among(sheet, name, [header.above])


def _unit_among(sheet: Sheet, name: str, cells: list[str]) -> Unit | None:
    """The unit that cells above the table give to the figure `name`.

    That of a number, as in "40%", is not it, nor that of another figure, as in "Recovery (%)".
    """
    others = [c for c in sheet.schema.columns if c.in_title and c.measure and c.name != name]
    labels = {cell: parse_header(re.split("[:=]", cell)[0]) for cell in cells if cell}
    own = [cell for cell, label in labels.items() if not any(c.rank(label) for c in others)]
    return unit_named(re.sub(r"(?i)\d\s*(%|bps?)", "", " ".join(own)[:2000]))


def _heads(sheet: Sheet, name: str, heading: str) -> bool:
    """Whether a heading is a bare unit or names the figure, and so is surely meant for it."""
    columns = (column for column in sheet.schema.columns if column.name == name)
    return is_unit(heading) or any(column.rank(parse_header(heading)) for column in columns)


def _title_unit(sheet: Sheet, name: str) -> Unit | None:
    """The unit in a title such as "CDS spreads in bp"."""
    title = [cell for cells in sheet.layout.title for cell in cells]
    corner = sheet.headers[0].text if 0 not in map(min, sheet.places.values()) else ""
    return _unit_among(sheet, name, [plain(cell) for cell in (*title, corner)])


def _settle(
    sheet: Sheet,
    name: str,
    places: list[int],
    measure: Measure,
    stated: Unit | None,
    values: Floats,
    settled: Floats,
    partly: bool,
) -> Unit:
    """The unit of bare `values`, given what is `stated` and the figures already in decimals."""
    likely, typical = measure.likely(values), float(np.median(np.abs(values)))
    example = values[np.argmin(np.abs(np.abs(values) - typical))]
    where = listed([repr(sheet.header(place)) for place in places], 3)
    titled = _title_unit(sheet, name) if name in sheet.schema.main.split() else None
    if stated and _option_unit(sheet, name):
        choices, basis = [stated], "as given"
    elif stated == "percent" and "decimal" in likely and sheet.layout.grid.hides_percent:
        raise InputError(
            f"the {name} figures in {where} hold numbers such as {example:g}, and an xls or ods "
            f"file does not say how they are shown. If as {100 * example:g}%, give "
            f"{option('units', 'decimal', name)}; if as {example:g}, give percent. Or save it "
            "as xlsx."
        )
    elif stated:
        tiny = likely == ["decimal"] and measure.seldom_tiny
        huge = typical / PER_ONE[stated] > 1.5 and bool(likely)
        header = sheet.headers[places[0]]
        far = bool(likely) and not header.unit and not _heads(sheet, name, header.above)
        doubted = stated not in likely and (tiny or huge or far) and not header.coded
        choices, basis = [stated, *likely] if doubted else [stated], "as the header says"
    elif len(settled) and (like := _nearest(typical, settled)) in likely:
        choices, basis = [like], "like the figures that name their unit"
    elif titled and titled in likely:
        choices, basis = [titled], "as the title says"
    else:
        choices, basis = [*likely, *([titled] if titled else [])], "going by their size"
    if len(choices) != 1:
        choices = choices or list(PER_ONE)
        raise InputError(
            f"the {name} figures in {where}, such as {example:g}, could be in "
            f"{' or '.join(UNIT_NAMES[unit] for unit in choices)}. Say which with "
            f"{option('units', choices[0], name)}."
        )
    # One column may be settled twice, for its CDS and its bonds; an example tells them apart.
    such = f", such as {example:g}," if partly else ""
    sheet.assume(
        f"The {name.replace('_', ' ')} figures in {where}{such} are in {UNIT_NAMES[choices[0]]}, "
        f"{basis}."
    )
    return choices[0]


def _nearest(typical: float, settled: Floats) -> Unit:
    known = np.log(np.median(np.abs(settled)))
    return min(PER_ONE, key=lambda unit: abs(np.log(typical) - np.log(PER_ONE[unit]) - known))
