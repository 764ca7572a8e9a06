"""The two legs of a CDS, from any model of the default time and any recovery."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from obligor.instruments.cds.schedule import Schedule
from obligor.instruments.cds.smooth_legs import Integrals, integrals
from obligor.instruments.cds.standard_model import hazard_legs
from obligor.market.dates import DAYS_A_YEAR
from obligor.market.rates import Rates
from obligor.models.default_time import DefaultTimeModel, noise_of
from obligor.models.intensity.hazard_curve import HazardCurve
from obligor.models.recovery import Recovery, RecoveryOfFace
from obligor.numerics.approximation import Panels, approximate
from obligor.numerics.chunks import map_chunks, slices
from obligor.numerics.distinct import distinct_names
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats
from obligor.numerics.values import Value, as_column, compact, flattened

_LADDER = np.array([0, 1 / 64, 1 / 16, 0.25, 0.75, 1.5, 3, 6, 12, 25, 50, 100, np.inf])
_RELATIVE = 1e-10
_ROUNDING = 1e-15
_NAMES_A_CHUNK = 256


class Legs(NamedTuple):
    """Today's values for a notional of 1, each (names, contracts)."""

    protection: Floats
    """For a payment of 1 at default."""
    annuity: Floats
    """For a coupon of 1, net of the accrued premium."""


def unit_legs(schedule: Schedule, model: DefaultTimeModel, rates: Rates) -> Legs:
    """The legs of each row's contracts under that row of a flat `model` and `rates`."""
    if type(model) is HazardCurve:
        return Legs(*hazard_legs(schedule, *hazard_rows(model)))
    if model.depends_on_rates:
        return _dependent_legs(schedule, model, rates)
    parts = _against(type(model).default_probability, schedule, model)
    return Legs(np.maximum(parts.protection, 0), parts.promised - parts.lost + parts.accrual)


def recovered(
    schedule: Schedule, model: DefaultTimeModel, rates: Rates, scheme: Recovery
) -> Floats:
    """Today's value of a recovery that depends on the assets, paid at default (Zhou, Theorem 4)."""
    if not hasattr(scheme, "paid"):
        raise InputError(
            f"a CDS pays face less a recovery of face, so it cannot use {type(scheme).__name__}. "
            "Give a number, a Writedown, a Seniority or a function of the assets."
        )
    paid = "default" if model.depends_on_rates else "maturity"
    scheme = flattened(replace(scheme, paid=paid), model.shape)
    if model.depends_on_rates:
        value = type(model).recovery_value
        return _against(value, schedule.undiscounted(), model, scheme, rates).protection

    def expected(names: DefaultTimeModel, t: Floats, own: Recovery) -> Floats:
        # At a rate of zero this is the mean payment itself, which the schedule then discounts.
        return names.recovery_value(t, own, 0.0)

    return _against(expected, schedule, model, scheme).protection


def hazard_rows(model: HazardCurve) -> tuple[Floats, Floats]:
    """The times and hazards of a flat curve, each with one row if all names share it."""
    times, hazards = (np.atleast_2d(a) for a in (model.times, model.hazards))
    return times[: len(compact(times))], np.broadcast_to(hazards, (len(model), hazards.shape[1]))


def _dependent_legs(schedule: Schedule, model: DefaultTimeModel, rates: Rates) -> Legs:
    """Where default moves with the rate, each leg is read from prices rather than probabilities."""

    def forward_default(names: DefaultTimeModel, t: Floats, own: Rates) -> Floats:
        return 1 - names.zero_price(t, 0.0, own) / own.discount(t)

    def paid_at_default(names: DefaultTimeModel, t: Floats, own: Rates) -> Floats:
        return names.recovery_value(t, RecoveryOfFace(1.0), own)

    coupons = _against(forward_default, schedule, model, rates)
    default = _against(paid_at_default, schedule.undiscounted(), model, rates)
    return Legs(
        np.maximum(default.protection, 0), coupons.promised - coupons.lost + default.accrual
    )


def _against(
    law: Callable[..., Floats], schedule: Schedule, model: DefaultTimeModel, *others: Value
) -> Integrals:
    """Integrate against `law(model, t, *others)`, which is sampled once for each distinct name."""
    first, names = distinct_names(model, *others)
    horizons = np.zeros(len(first))
    np.maximum.at(horizons, names, np.broadcast_to(schedule.years.max(axis=1), names.shape))
    by_name = np.argsort(names, kind="stable")
    bounds = np.searchsorted(names[by_name], np.arange(len(first) + 1))

    def integrated(chunk: slice) -> Floats:
        columns = [as_column(value[first[chunk]]) for value in (model, *others)]
        rows = by_name[bounds[chunk.start] : bounds[chunk.stop]]
        panels = _sampled(law, columns, horizons[chunk])
        return np.stack(integrals(schedule.take(rows), panels, names[rows] - chunk.start))

    parts = np.empty((4, len(names), schedule.terms.shape[1]))
    chunks = slices(len(first), _NAMES_A_CHUNK)
    parts[:, by_name] = np.concatenate(list(map_chunks(integrated, chunks)), axis=1)
    return Integrals(*parts)


def _sampled(law: Callable[..., Floats], columns: list[Any], horizons: Floats) -> Panels:
    knots = [column.knots[:, 0] for column in columns if hasattr(column, "knots")]
    edges = np.hstack([np.broadcast_to(_LADDER, (len(horizons), len(_LADDER))), *knots])
    model, *others = columns
    return approximate(
        lambda rows, t: law(model[rows], t, *(other[rows] for other in others)),
        np.sort(np.clip(edges, 0, np.maximum(horizons, 1 / DAYS_A_YEAR)[:, None]), axis=1),
        relative=_RELATIVE,
        absolute=max(_ROUNDING, noise_of(model)),
        narrow=1 / DAYS_A_YEAR,
    )
