"""Which way each trade faces. A side that goes unread would turn the sign of its value."""

import re

import numpy as np

from obligor.files.cells import conventions
from obligor.files.cells.numbers import is_number
from obligor.files.cells.text import words
from obligor.files.options import option
from obligor.files.tables.sheet import Sheet
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats, Texts

_OF_A_SIDE = r"\b(side|direction|buy(er)?|sell(er)?|bought|sold|long short|is long|is short)\b"
# To buy risk is to sell protection, and what a client buys the desk sells.
_MAY_BE_REVERSED = r"\b(risk|client|customer|counterparty|cpty|dealer|their)\b"
_SAMPLE = 200


def find_side(sheet: Sheet) -> None:
    """Settle the column of sides by its cells, where the headers leave it in doubt."""
    if "side" in sheet.options.columns:
        return
    for place in list(sheet.places.get("side", ())):
        cells = _sample(sheet, place)
        if words(sheet.header(place)) == "position" and cells and all(map(is_number, cells)):
            sheet.places.setdefault("notional", [place])
            _release(sheet, "side", place)
    if "side" in sheet:
        return
    free = sheet.free_places()
    found = [p for p in (*free, *sheet.places.get("type", ())) if _buys_and_sells(sheet, p)]
    if len(found) == 1 and not re.search(_MAY_BE_REVERSED, words(sheet.header(found[0]))):
        _release(sheet, "type", found[0])
        sheet.places["side"] = found
        sheet.assume(f"The sides are in {sheet.header(found[0])!r}.")
        return
    for place in found or [p for p in free if _hints_at_sides(sheet, p)]:
        raise InputError(
            f"no column is headed side, but {sheet.header(place)!r} may tell it. Add a side column "
            f"of buy or sell (of protection, for a CDS), or name one with "
            f"{option('columns', 'HEADER', 'side')}."
        )
    sheet.assume("The file gives no side, so each trade is bought: for a CDS, the protection.")


def _sample(sheet: Sheet, place: int) -> list[str]:
    return sheet.cells.to_series(place).drop_nulls().head(_SAMPLE).to_list()


def _release(sheet: Sheet, name: str, place: int) -> None:
    if rest := [other for other in sheet.places.pop(name, ()) if other != place]:
        sheet.places[name] = rest


def _buys_and_sells(sheet: Sheet, place: int) -> bool:
    """Payer may be an option's right, Short a stub and B alone a rating, so those show nothing."""
    cells = [cell.lower() for cell in _sample(sheet, place)]
    sides = [c for c in cells if conventions.side(c) in ("buy", "sell")]
    sides = [c for c in sides if not c.startswith(("pay", "rec"))]
    return 2 * len(sides) > len(cells) and set(sides) not in ({"b"}, {"s"})


def _hints_at_sides(sheet: Sheet, place: int) -> bool:
    cells = _sample(sheet, place)
    headed = bool(cells and re.search(_OF_A_SIDE, words(sheet.header(place))))
    return headed or any(len(cell) > 2 and conventions.side(cell) for cell in cells)


def unsigned(sheet: Sheet, notionals: Floats, sides: Texts) -> Floats:
    """Notionals without a sign that only repeats the side. Any other negative one is rejected."""
    sides = np.broadcast_to(sides, len(sheet))
    negative, positive = (set(sides[sheet.kept & x]) for x in (notionals < 0, notionals > 0))
    if (negative == {"sell"} and "sell" not in positive) or (
        negative == {"buy"} and positive == {"sell"}
    ):
        sheet.assume(f"A negative notional only repeats that the side is {negative.pop()}.")
        return np.abs(notionals)
    problem = "is negative; write it without the sign, and buy or sell in a side column"
    sheet.reject(notionals < 0, "notional", problem)
    return notionals
