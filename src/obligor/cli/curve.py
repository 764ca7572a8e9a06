"""`obligor curve`: one model's term structure, from its parameters."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from obligor.cli.options import DEFAULT_HORIZONS, Horizons, assignments, horizon_list
from obligor.cli.screen import show_list, show_table
from obligor.numerics.errors import InputError, unknown

if TYPE_CHECKING:
    from obligor.models.base import Model
    from obligor.numerics.values import Value


def curve(
    model: Annotated[
        str,
        typer.Argument(
            metavar="MODEL",
            help="hazard, jump-diffusion, black-cox, merton, merton-jumps, affine, gaussian, "
            "firm-hazard, ratings, unknown-barrier, noisy-assets or creditgrades.",
        ),
    ],
    parameters: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME=VALUE...",
            help="The model's parameters, such as volatility=20% or hazards=0.01,0.02. For a "
            "Vasicek rate add rate.reversion, rate.level and rate.volatility; for ratings give "
            "matrix=FILE.",
        ),
    ] = None,
    horizons: Horizons = DEFAULT_HORIZONS,
    recovery: Annotated[
        str, typer.Option(metavar="40%", help="Recovery of face, for the zero-coupon spread.")
    ] = "40%",
) -> None:
    """Print a model's default probabilities, hazards and spreads."""
    from obligor.calibration.tables import curves, horizon_notes
    from obligor.files import typed
    from obligor.models.table import model_class, model_name
    from obligor.numerics.table import Table
    from obligor.numerics.values import flattened

    years, recovered = horizon_list(horizons), typed.share(recovery, "--recovery")
    cls, given = model_class(model), assignments(parameters or [], "a parameter")
    name, assumptions = model_name(cls), list[str]()
    if name == "ratings":
        firm, labels, assumptions = _ratings(given)
    else:
        if name == "hazard" and "times" not in given:
            given = {"times": "1"} | {
                "hazards" if n == "hazard" else n: x for n, x in given.items()
            }
        firm, labels = flattened(_built(cls, name, given)), {}
    rows, table = curves(firm, years)
    spread = firm.credit_spread(years, recovered).ravel()
    table = Table(
        {title: column[rows] for title, column in labels.items()} | {"horizon": table["horizon"]}
    ).beside(table)
    show_table(name, table.beside({"spread_bp": 1e4 * spread}), most=len(table))
    assumptions.append(
        f"The spread is that of a zero-coupon bond that recovers {100 * recovered:g}% of face, "
        f"discounted at {'the rate given' if hasattr(firm, 'rate') else 'a rate of zero'}."
    )
    show_list("Assumptions", assumptions + horizon_notes([firm]))


def _built(cls: "type[Value]", name: str, given: dict[str, str]) -> Any:
    """`cls` with the parameters as typed."""
    from dataclasses import MISSING, fields

    from obligor.files import typed
    from obligor.market.vasicek import Vasicek
    from obligor.numerics.slips import warn_of_units
    from obligor.numerics.values import declarations

    declared = declarations(cls)
    inner = {n.removeprefix("rate."): x for n, x in given.items() if n.startswith("rate.")}
    values: dict[str, Any] = {}
    for key, text in given.items():
        if key.startswith("rate.") and "rate" in declared:
            continue
        if key not in declared:
            raise unknown(f"parameter of {name}:", key, declared)
        kind = declared[key].kind
        if kind is not None and kind.axes:
            values[key] = [typed.number(part, key) for part in text.split(",")]
        elif kind is not None and not hasattr(kind, "choices"):
            values[key] = typed.number(text, key)
        else:
            values[key] = {"true": True, "false": False}.get(text.lower(), text)
    needed = [f.name for f in fields(cls) if f.default is MISSING and f.name not in values]
    if needed:
        raise InputError(f"{name} needs {', '.join(needed)}. Give each as NAME=VALUE.")
    warn_of_units(values)
    if inner:
        values["rate"] = _built(Vasicek, "a Vasicek rate", {"rate": given["rate"]} | inner)
    return cls(**values)


def _ratings(given: dict[str, str]) -> "tuple[Model, dict[str, Any], list[str]]":
    """A chain with one name for each rating, or for the one asked for."""
    from dataclasses import replace

    from obligor.files.options import ReadOptions
    from obligor.files.ratings import load_ratings
    from obligor.numerics.values import flattened

    for key in given.keys() - {"matrix", "rating"}:
        raise unknown("parameter of ratings:", key, ["matrix", "rating"])
    if "matrix" not in given:
        raise InputError("ratings needs a transition matrix. Give it as matrix=FILE.")
    read = load_ratings(given["matrix"], ReadOptions())
    chain = flattened(
        replace(read.value, rating=given["rating"]) if "rating" in given else read.value
    )
    return chain, {"rating": chain.rating}, list(read.assumptions)
