"""The loss distribution by recursion, and the simulation of a copula."""

import numpy as np

import obligor as ob
from benchmarks import inputs
from benchmarks.inputs import CORRELATION, POOL
from benchmarks.peers import isolated, plain
from benchmarks.timing import Peer, agree, contest, timer

HORIZON = 5.0
SCENARIOS = 100_000
_NODES = 50


def copula(hazards):
    return ob.GaussianCopula(model=ob.HazardCurve.flat(hazards), correlation=CORRELATION)


def recursion():
    """Loss distribution by recursion, 125 names, 50 nodes"""
    hazards = inputs.hazards(POOL)
    unequal = np.random.default_rng(7).integers(1, 5, POOL).astype(float)
    with isolated.running("financepy") as call:
        _recursion(call, "equal losses", hazards, np.ones(POOL))
        _recursion(call, "losses of 1 to 4 units", hazards, unequal)


def _recursion(call, title, hazards, units):
    # The book and the copula are built once, as the peer's probabilities and loadings are.
    book, dependence = ob.Book(exposure=units, lgd=1.0), copula(hazards)
    arguments = {
        "probabilities": -np.expm1(-HORIZON * hazards),
        "units": units,
        "correlation": CORRELATION,
        "nodes": _NODES,
    }

    def ours():
        return ob.loss_distribution(
            book, dependence, horizon=HORIZON, method="recursion", nodes=_NODES
        )

    _, theirs = call("recursion", **arguments)
    contest(
        f"{recursion.__doc__}, {title}",
        ours,
        Peer(name=isolated.label("financepy"), seconds=lambda: call("recursion", **arguments)[0]),
        unit="a call",
        target=5,
        # The two space their nodes differently, and the peer's normal law has six digits.
        agreement=agree("probabilities", ours().probabilities, theirs, 1e-4),
    )


def simulation():
    """Gaussian-copula defaults to 5 years, 125 names x 100,000"""
    hazards = inputs.hazards(POOL)

    def ours():
        return copula(hazards).simulate(HORIZON, scenarios=SCENARIOS, seed=0).times

    for name, draw in (
        ("NumPy, plain", plain.every_copula_default_time),
        ("NumPy, tuned", plain.copula_default_times),
    ):

        def theirs(draw=draw):
            return draw(hazards, CORRELATION, HORIZON, SCENARIOS, 0)

        (mine, variance), (other, _) = _moments(ours()), _moments(theirs())
        contest(
            simulation.__doc__,
            ours,
            Peer(name=name, seconds=timer(theirs)),
            unit="a run",
            target=5,
            agreement=agree(
                "default rates and the count's law, in standard errors,",
                mine,
                other,
                4.5,
                np.sqrt(2 * variance / SCENARIOS),
            ),
        )


def _moments(times):
    """Means and variances of each name's default by 1 and 5 years, and of the count's square."""
    defaulted = times <= HORIZON
    shares = np.append(np.mean(times <= 1, axis=1), defaulted.mean(axis=1))
    squares = defaulted.sum(axis=0) ** 2
    return np.append(shares, squares.mean()), np.append(shares * (1 - shares), squares.var())
