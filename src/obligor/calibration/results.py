"""What a fit returns."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from obligor.calibration import tables
from obligor.calibration.quotes import Quotes, in_fitted_units, rates_for, residual_rows
from obligor.calibration.routines import FAILED, OK, WARNING, Solution
from obligor.calibration.saving import fits_as_json
from obligor.instruments.pricing import STANDARD_RECOVERY
from obligor.market.rates import Rates
from obligor.models.table import model_name
from obligor.numerics.errors import InputError, unknown
from obligor.numerics.kinds import Floats, Texts
from obligor.numerics.table import Result, Table
from obligor.numerics.values import flattened, gaps, reshaped, unwrapped

HORIZONS = (0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 7.0, 10.0)
_BY_NAME = ("fitted", "residuals", "error", "reason")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Result):
    """A model fitted to quotes. `model` and each array have one entry for each name and date.

    Where `status` is "failed", `reason` says why, and the model's parameters and results are NaN.

    `fitted` holds the model's value of each quote, `residuals` that less the quote, and `error`
    their root mean square as a share of the quotes. `fit["ACME"]` or `fit[0]` picks entries.
    """

    model: Any
    quotes: Quotes
    rates: Rates
    options: Mapping[str, Any]
    """The keyword arguments with which `fit` gives this result again."""
    fitted: Floats
    """The model's value of each quote, along a last axis."""
    residuals: Floats
    """`fitted` less the quotes, in the quotes' unit."""
    error: Floats
    """The root mean square of the residuals, as a share of the size of the name's quotes."""
    reason: Texts
    details: Mapping[str, Any]
    """What else the routine found, such as the parameters left `undetermined`."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the entries, which is that of the quotes."""
        return self.quotes.shape

    @property
    def status(self) -> Texts:
        """For each entry "ok", "warning" or "failed"."""
        failed = False if gaps(self.model) is None else gaps(self.model)
        return unwrapped(np.where(failed, FAILED, np.where(self.reason != "", WARNING, OK)))

    @property
    def recovery(self) -> Floats:
        """The recovery that goes with the model: fitted, else that of the quotes, else 40%."""
        assumed = getattr(self.quotes, "recovery", None)
        assumed = STANDARD_RECOVERY if assumed is None else getattr(assumed, "fraction", assumed)
        found = self.details.get("recovery", np.nan)
        return unwrapped(np.where(np.isnan(found), assumed, found) + np.zeros(self.shape))

    def __len__(self) -> int:
        return len(self.quotes)

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, index: Any) -> "Fit":
        """The entries that `index` picks. A name picks its entry, or all of its dates."""
        if isinstance(index, str):
            found = np.asarray(self.quotes.name) == index
            if not np.any(np.asarray(self.quotes.name) != ""):
                raise InputError("these quotes have no names: pick by place, as in fit[0]")
            if not found.any():
                raise unknown("name", index, dict.fromkeys(np.ravel(self.quotes.name).tolist()))
            index = np.unravel_index(found.argmax(), found.shape) if found.sum() == 1 else found

        def picked(array: Any) -> Any:
            return unwrapped(np.asarray(np.asarray(array)[index]))

        def per_name(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {name: per_name(member) for name, member in value.items()}
            if isinstance(value, Rates):
                return value[index] if self.shape and value.shape == self.shape else value
            varies = self.shape and not callable(value) and np.shape(value) == self.shape
            return picked(value) if varies else value

        return replace(
            self,
            model=self.model[index],
            quotes=self.quotes[index],
            rates=reshaped(rates_for(self.quotes, self.rates), self.shape)[index]
            if self.rates.shape
            else self.rates,
            options=per_name(self.options),
            details={name: picked(figure) for name, figure in self.details.items()},
            **{name: picked(getattr(self, name)) for name in _BY_NAME},
        )

    def latest(self) -> "Fit":
        """The last date of each name, along one axis, with the names in order of appearance."""
        keys = tables.keys(self.quotes)
        order = np.argsort(keys["date"], kind="stable")[::-1]
        _, first = np.unique(keys["name"], return_index=True)
        _, last = np.unique(keys["name"][order], return_index=True)
        rows = order[last][np.argsort(first)]
        return self[np.unravel_index(rows, self.shape) if self.shape else None]

    def table(self) -> Table:
        """Each entry's status, reason and error."""
        notes = {name: x for name, x in self.details.items() if np.asarray(x).dtype.kind in "OU"}
        figures = {"status": self.status, "reason": self.reason, "error": self.error} | notes
        return self._keyed(slice(None), Table(figures))

    def curve_table(self, horizons: Floats = HORIZONS) -> Table:
        """The default probability and hazard of each fitted entry at each of `horizons`."""
        return self._keyed(*tables.curves(flattened(self.model), horizons))

    def parameter_table(self) -> Table:
        """Each parameter of each fitted entry, and the numbers among `details`."""
        return self._keyed(*tables.parameter_values(self.model, self.details))

    def residual_table(self) -> Table:
        """Each quote beside the model's value of it."""
        quotes = in_fitted_units(flattened(self.quotes), rates_for(self.quotes, self.rates))
        return self._keyed(*residual_rows(quotes, np.reshape(self.fitted, (len(quotes), -1))))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write plain JSON that `load` reads, in this release and all later ones."""
        Fits([self]).save(path)

    def _keyed(self, rows: Any, table: Table) -> Table:
        keys = tables.keys(self.quotes).take(rows)
        return keys.beside({"model": model_name(type(self.model))}).beside(table)

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        summary = ", ".join(f"{count:,} {status}" for status, count in counts)
        return f"Fit of {type(self.model).__name__}: {summary}\n{self.table()!r}"


class Fits(Mapping[str, Fit], Result):
    """Fits of several models, by the models' command-line names.

    `fits["hazard"]` or `fits[ob.HazardCurve]` is one `Fit`, and `ranking` compares them.
    """

    def __init__(self, fits: Iterable[Fit]) -> None:
        self._fits: dict[str, Fit] = {}
        for fit in fits:
            name = model_name(type(fit.model))
            if self._fits.setdefault(name, fit) is not fit:
                raise InputError(f"the model {name} is named twice")

    def __getitem__(self, model: Any) -> Fit:
        return self._fits[model if isinstance(model, str) else model_name(model)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def table(self) -> Table:
        """Each model's status table, with its `rank` by error among the models for that entry."""
        parts = [fit.table() for fit in self.values()]
        if len({len(part) for part in parts}) == 1:
            ranks = tables.ranks([part["error"] for part in parts])
            parts = [part.beside({"rank": rank}) for part, rank in zip(parts, ranks, strict=True)]
        return Table.stack(parts)

    def ranking(self) -> Table:
        """One row a model, the smallest median error first."""
        return tables.ranking({name: (fit.status, fit.error) for name, fit in self.items()})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write plain JSON that `load` reads, in this release and all later ones."""
        target = Path(path) / "fit.json" if Path(path).is_dir() else Path(path)
        text = saved_text(self)
        draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}.part")
        try:
            draft.write_text(text, encoding="utf-8")
            draft.replace(target)
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}") from error
        finally:
            draft.unlink(missing_ok=True)

    def __repr__(self) -> str:
        return repr(self.ranking())


def as_fit(solution: Solution, quotes: Quotes, rates: Rates, options: Mapping[str, Any]) -> Fit:
    """The flat answer of a routine, in the shape of the quotes."""

    def shaped(array: Any) -> Any:
        array = np.asarray(array)
        return unwrapped(array.reshape(quotes.shape + array.shape[1:]))

    return Fit(
        model=reshaped(solution.model, quotes.shape),
        quotes=quotes,
        rates=rates,
        options=dict(options),
        details={name: shaped(figure) for name, figure in solution.details.items()},
        **{name: shaped(getattr(solution, name)) for name in _BY_NAME},
    )


def saved_text(fits: Fits) -> str:
    """The text that `save` writes."""
    return fits_as_json(
        [{f.name: getattr(fit, f.name) for f in fields(fit)} for fit in fits.values()]
    )
