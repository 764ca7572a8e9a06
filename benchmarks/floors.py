"""How near the hot loops come to the cost of what they cannot avoid, and whether they vectorise."""

import math
import re
from pkgutil import resolve_name

import numba
import numpy as np

import obligor as ob
from benchmarks import inputs
from benchmarks.inputs import POOL
from benchmarks.portfolios import HORIZON, SCENARIOS, copula
from benchmarks.timing import duration, heading, medians, ratio, row, timer
from obligor.numerics.streams import fill_normal

_NAMES = 10_000
# Each loop, and whether it is meant to vectorise. The others are recurrences or root searches.
_LOOPS = {
    "normal draws": ("numerics.streams:fill_normal", True),
    "normal distribution": ("numerics.vector:normal_cdf_in_place", True),
    "factors into latents": ("portfolio.copulas.law:accumulate", True),
    "loss recursion": ("portfolio.recursion:_mix", True),
    "jump solver": ("models.structural.jump_solver.curve:refine", True),
    "bootstrap": ("instruments.cds.standard_model:_solve", False),
    "two equations": ("calibration.equity.solvers:solve_merton", False),
}


@numba.njit
def _exponentials(x, repeats):
    total = 0.0
    for k in range(repeats):
        for value in x:
            total += math.exp(value * (1 + k * 1e-9))
    return total


def _bootstrap_floor():
    """One pass over the legs takes an exponential for each stretch of flat hazard and forward."""
    rates, spreads = inputs.rates(), inputs.spreads(_NAMES)

    def fit():
        return ob.fit(ob.HazardCurve, inputs.quotes(spreads), rates)

    last = fit().model.times[-1]
    stretches = math.ceil(4 * last) + np.sum(rates.knots < last)
    x = -np.linspace(1e-3, 2e-2, stretches)
    block = np.tile(x, 100)
    out = np.empty_like(block)
    ours, scalar, vector = medians(
        timer(fit), timer(lambda: _exponentials(x, _NAMES)), timer(lambda: np.exp(block, out=out))
    )
    ours, scalar, vector = ours / _NAMES, scalar / _NAMES, vector / 100
    row("bootstrap", f"{duration(ours)} a name, in {stretches} stretches")
    row("  their exponentials, libm", f"{duration(scalar)}; ours is {ratio(ours / scalar)} that")
    row("  the same, vectorised", f"{duration(vector)}; ours is {ratio(ours / vector)} that")


def _simulation_floor():
    """A normal variable for each name and scenario, and fresh memory for its default time."""
    dependence, random = copula(inputs.hazards(POOL)), np.random.default_rng(0)
    keys, block = np.arange(8), np.empty((8, 4000))
    blocks = POOL * SCENARIOS / block.size
    ours, own, numpys, memory = medians(
        timer(lambda: dependence.simulate(HORIZON, scenarios=SCENARIOS, seed=0)),
        timer(lambda: fill_normal(keys, block)),
        timer(lambda: random.standard_normal(out=block)),
        timer(lambda: np.full((POOL, SCENARIOS), np.inf)),
    )
    row("simulation", f"{duration(ours)} for {POOL * SCENARIOS:,} draws")
    row("  the normals alone", f"{duration(own * blocks)} (NumPy's: {duration(numpys * blocks)})")
    row("  filling the result alone", duration(memory))
    row("  ours over those two", ratio(ours / (own * blocks + memory)))


def floors():
    """The distance of the bootstrap and the simulation from their floors, on one thread"""
    heading(floors.__doc__)
    _bootstrap_floor()
    _simulation_floor()


def _use_each_loop():
    """A kernel learns the types of its arguments when it is first called."""
    quotes, dependence = inputs.quotes(inputs.spreads(1)), copula(inputs.hazards(3))
    fits = ob.fit([ob.HazardCurve, ob.JumpDiffusion], quotes, inputs.RATE)
    ob.price(inputs.contracts(inputs.trades(1, 1)), fits["hazard"].model, inputs.RATE)
    ob.fit(ob.Merton, ob.EquitySnapshot(**inputs.firms(1)), inputs.RATE)
    ob.loss_distribution(ob.Book(exposure=np.ones(3), lgd=1.0), dependence, method="recursion")
    dependence.simulate(HORIZON, scenarios=10, seed=0)


def _widest_arithmetic(kernel):
    # Code that was read from the cache cannot be inspected, so the kernel is compiled again.
    options = {name: x for name, x in kernel.targetoptions.items() if name != "nopython"}
    fresh = numba.njit(kernel.signatures[0], **options)(kernel.py_func)
    code = fresh.inspect_asm(fresh.signatures[0])
    packed = re.findall(r"(?:mul|fn?madd\d*)pd\s.*%([xyz])mm|(fmla|fmul)[ .\t].*2d", code)
    return max(({"y": 4, "z": 8}.get(size, 2) for size, _ in packed), default=1)


def vectors():
    """The doubles that each hot loop multiplies in one instruction"""
    heading(vectors.__doc__)
    _use_each_loop()
    for title, (name, meant) in _LOOPS.items():
        width = _widest_arithmetic(resolve_name(f"obligor.{name}"))
        row(title, str(width), met=width > 1 if meant else None)
