"""Whether a file holds zero rates, par yields or swap rates, and the curve that each makes."""

import re
from dataclasses import replace

import numpy as np

from obligor.files.cells import conventions
from obligor.files.cells.tenors import tenor_label
from obligor.files.cells.text import words
from obligor.files.options import RateKind, option
from obligor.files.tables.arrangement import Arrangement
from obligor.files.tables.curves import Curves
from obligor.files.tables.headers import parse_header
from obligor.files.tables.sheet import Sheet
from obligor.market.curve import DiscountCurve
from obligor.market.dates import DAYS_A_YEAR, add_term, year_fraction
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Bools, Ints

# The first that matches wins: "Treasury zero curve" holds zero rates, "par swap rates" swap rates.
_SIGNS: dict[RateKind, str] = {
    "annual-zero": r"(zero|spot).* annual(ly)?( comp\w*)?$|annual(ly)? comp.*(zero|spot)",
    "zero": r"zeroe?s?|spot|zc|zerorates?",
    "deposit-swap": r"deposits?|depo|libor|euribor",
    "swap": r"sofr|ois|estr|sonia|swaps?",
    "par": r"par|cmt|constant maturity|treasury|treasuries|ust",
}
_MEANINGS = {
    "zero": "continuously compounded zero rates",
    "annual-zero": "annually compounded zero rates",
    "par": "par yields with semiannual coupons",
    "swap": "overnight index swap rates (annual, ACT/360)",
    "deposit-swap": "deposit rates (ACT/360) to one year and swap rates (30/360) beyond",
    "discount": "discount factors",
}
_REAL = r"\b((real|inflation) (par |zero |spot )?(yields?|rates?|curve)|tips|dfii)\b"
_OFTEN = r"\b(semi ?annual(?:ly)?|annual(?:ly)?|quarterly|monthly)"
_ISDA_MONTHS = {1, 3, 6, 12, 24, 36, 48, 60, 72, 84, 96, 108, 120, 144, 180, 240, 360}
_LAST_OF_LIBOR = np.datetime64("2021-12-31")
_ANNUAL_SWAPS = ("EUR", "CHF", "SEK", "NOK", "DKK")


def hide_other_kinds(sheet: Sheet) -> None:
    """If some columns hold the kind of rate that is asked for, put those of other kinds aside."""
    kinds = [_named(header.label or header.text) for header in sheet.headers]
    if sheet.options.rate_kind is not None and sheet.options.rate_kind in kinds:
        for place, kind in enumerate(kinds):
            if kind not in (None, sheet.options.rate_kind):
                sheet.headers[place] = parse_header("")
        sheet.places |= sheet.schema.places(sheet.headers, sheet.options.columns)


def preferred_rows(sheet: Sheet, layout: Arrangement) -> Bools:
    """Of a long file with several kinds of rate, as the ECB's has, the rows of one kind."""
    labels = "" if layout.down is None else layout.down.labels
    kinds = {label: _named(label) for label in np.unique(labels).tolist()}
    for wanted in (sheet.options.rate_kind, "zero", "par"):
        own = [label for label, kind in kinds.items() if kind and kind == wanted]
        if own and len(own) < len(kinds):
            sheet.assume(f"Only the rows of {_MEANINGS[str(wanted)]} are read.")
            return np.isin(labels, own)
    return True


def _named(text: str) -> RateKind | None:
    spaced = words(text)
    return next((k for k, sign in _SIGNS.items() if re.search(rf"\b({sign})\b", spaced)), None)


def settle_kind(sheet: Sheet, layout: Arrangement, curves: Curves) -> tuple[RateKind, Curves]:
    """The kind of rate, and the curves in it: other compoundings are made continuous."""
    kind, basis = _kind(sheet, layout, curves)
    stated = kind in ("zero", "annual-zero") and not sheet.options.rate_kind
    if stated and (times := _compounding(sheet, layout)):
        if times > 1:
            sheet.assume(f"The figures are zero rates, {basis}, compounded {times} times a year.")
            rates = times * np.log1p(curves.values["rate"] / times)
            return "zero", replace(curves, values={"rate": rates})
        kind = "annual-zero"
    sheet.assume(f"The figures are {_MEANINGS[kind]}, {basis}.")
    return kind, curves


def _compounding(sheet: Sheet, layout: Arrangement) -> int | None:
    """How often a year zero rates compound, if a header, a column or the title says."""
    texts = [f"{sheet.headers[p].above} {sheet.header(p)}" for p in layout.places["rate"]]
    # Monthly alone may be how often the rates were observed.
    texts = [re.sub(r"(semi ?annual\w*)$", r"\1 compounding", words(text)) for text in texts]
    for place in (p for p in sheet.free_places() if re.match("comp", words(sheet.header(p)))):
        texts += [f"compounding {words(text)}" for text in sheet.texts(place).unique()]
    texts += [words(" ".join(cells)[:1000]) for cells in sheet.layout.title]
    found = set()
    for text in texts:
        for match in re.finditer(rf"{_OFTEN} compound|compound\w* (?:frequency )?{_OFTEN}", text):
            found.add(conventions.frequency(match[1] or match[2]))
    if len(found) > 1:
        raise InputError("its zero rates are compounded in more than one way. Give them in one.")
    return found.pop() if found else None


def _kind(sheet: Sheet, layout: Arrangement, curves: Curves) -> tuple[RateKind, str]:
    if sheet.options.rate_kind:
        return sheet.options.rate_kind, "as given"
    if "discount_factor" in curves.values:
        return "discount", "as the header says"
    headers = [sheet.headers[place] for place in layout.places["rate"]]
    labels = "" if layout.down is None else layout.down.labels
    types = sheet.texts("type").unique(maintain_order=True).to_list() if "type" in sheet else []
    types = ["deposit" if text.lower() in ("m", "mm", "cash") else text for text in types]
    evidence = {
        "as the header says": [f"{h.above} {h.label or h.text}" for h in headers],
        "as its rows say": [*np.unique(np.broadcast_to(labels, len(sheet))[sheet.kept]), *types],
        "as the title says": [cell for cells in sheet.layout.title for cell in cells],
        "going by the sheet's name": [sheet.layout.grid.sheet],
        "going by the file's name": [sheet.layout.stem],
    }
    for basis, texts in evidence.items():
        text = " ".join(texts)[:5000]
        forward = re.search(r"\b(forwards?|fwd)\b", words(text)) and _named(text) != "zero"
        if forward or (re.search(_REAL, words(text)) and "nominal" not in words(text)):
            raise InputError(
                f"it holds forward or real rates, {basis}. Give nominal zero, par or swap rates; "
                "if "
                f"it does hold those, say so with {option('rate_kind', 'KIND')}."
            )
        if kind := _named(text):
            overnight = re.search(r"\b(sofr|ois|estr|sonia)\b", words(text))
            return "swap" if kind == "deposit-swap" and overnight else kind, basis
    months = set(np.round(12 * curves.tenors, 6).tolist())
    if (
        all(re.fullmatch(r"[\d.]+ (mo|month|yr)", words(h.text)) for h in headers)
        and {84, 120} < months
        and 48 not in months
        # Its table of real yields has the same headers, but starts at five years.
        and min(months) < 60
    ):
        return "par", "as in the US Treasury's table, whose headers these are"
    if months >= set(range(12, 301, 12)):
        return "zero", "as only a fitted curve has a rate for every year"
    if "currency" in sheet and months >= _ISDA_MONTHS:
        kind = "deposit-swap" if curves.days.max() <= _LAST_OF_LIBOR else "swap"
        return kind, "as in ISDA's standard rates, whose tenors these are"
    rates = curves.values["rate"]
    if (np.nanmax(rates, axis=1) == np.nanmin(rates, axis=1)).all():
        return "zero", "as a flat rate is"
    raise InputError(
        "nothing says whether these are zero rates, par yields or swap rates. Say which with "
        f"{option('rate_kind', 'zero, par, swap or deposit-swap')}."
    )


def discount_curves(
    sheet: Sheet, kind: RateKind, curves: Curves, rows: Ints, *, exact: bool
) -> DiscountCurve:
    """The `rows` of `curves`, all in one currency. With `exact`, a tenor is years of 365 days."""
    days, (values,) = curves.days[rows], (table[rows] for table in curves.values.values())
    if kind in ("zero", "annual-zero", "discount"):
        tenors = [f"{round(t * DAYS_A_YEAR)}D" if exact else tenor_label(t) for t in curves.tenors]
        if kind == "discount":
            ends = add_term(days[:, None], np.array(tenors))
            values = -np.log(values) / year_fraction(days[:, None], ends)
        return DiscountCurve.from_zero_rates(
            tenors,
            values,
            date=days,
            compounding="annual" if kind == "annual-zero" else "continuous",
        )
    # An instrument that is given by its end date still has a whole number of months to run.
    months = np.round(12 * curves.tenors)
    whole = exact & (months > 0) & (np.abs(12 * curves.tenors - months) < 0.25)
    years = np.where(whole, months / 12, curves.tenors)
    tenors = [tenor_label(t) for t in years]
    if kind == "par":
        return DiscountCurve.from_par_yields(tenors, values, date=days)
    if kind == "swap":
        return DiscountCurve.from_sofr_swaps(tenors, values, date=days)
    code = str(curves.names[rows[0]])
    frequency = 1 if code in _ANNUAL_SWAPS else 2
    sheet.assume(f"{code or 'The'} swaps pay fixed {'once' if frequency == 1 else 'twice'} a year.")
    short = int(np.searchsorted(years, 1.0, side="right"))
    quotes = list(zip(tenors, values.T, strict=True))
    return DiscountCurve.from_deposits_and_swaps(
        dict(quotes[:short]), dict(quotes[short:]), date=days, frequency=frequency
    )
