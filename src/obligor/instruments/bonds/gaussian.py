"""European options on risky bonds under Gaussian rates (Jarrow and Turnbull, 1995, 54 to 56)."""

from itertools import product
from typing import NamedTuple

import numpy as np

from obligor.instruments.bonds.payments import fraction_of, time_nodes
from obligor.instruments.bonds.schedule import SAME_TIME, Schedule
from obligor.market.hull_white import gaussian_factors
from obligor.market.rates import Rates
from obligor.models.default_time import DefaultTimeModel
from obligor.models.recovery import Recovery, RecoveryOfFace, RecoveryOfTreasury
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import Floats
from obligor.numerics.quadrature import gauss_normal
from obligor.numerics.roots import find_root
from obligor.numerics.special import decay

_ORDER_BY_FACTORS = {1: 1, 2: 12, 3: 8, 4: 5, 5: 4}
_FAR = 40.0


class Hedged(NamedTuple):
    """An option's value for a face of 1, the bonds that replicate it, and what they cost."""

    value: Floats
    bond: Floats
    zero: Floats
    riskless: Floats
    cost: Floats


def ratio(top: Floats, bottom: Floats) -> Floats:
    """A hedge ratio for a face of 1; zero where the hedge moves by no more than rounding."""
    moves = np.abs(bottom) > 1e-13
    return np.where(moves, top / np.where(moves, bottom, 1), 0.0)


def european(
    schedule: Schedule,
    amounts: Floats,
    model: DefaultTimeModel,
    rates: Rates,
    recovery: Recovery,
    *,
    expiry: Floats,
    strike: Floats,
    sign: Floats,
    defaulted: bool,
) -> Hedged:
    """The option is two options on riskless payments: one if the firm survives, one if not.

    `strike` is dirty, and all arguments are columns. Recovery of face enters as a payment at each
    node of a quadrature over the time of default.
    """
    treasury, standing = (fraction_of(recovery, of) for of in (RecoveryOfTreasury, RecoveryOfFace))
    times = schedule.ends
    alive = (1 - treasury) * amounts * model.survival(times)
    if standing.any():
        knots = np.hstack([expiry, model.knots[:, 0], rates.knots[:, 0]])
        nodes, weights = time_nodes(schedule.maturity, knots)
        recovered = standing * weights * model.hazard(nodes) * model.survival(nodes)
        times, alive = np.hstack([times, nodes]), np.hstack([alive, recovered])
        amounts = np.hstack([amounts, np.zeros(nodes.shape)])
    discount, to_expiry = rates.discount(times), rates.discount(expiry)
    safe, alive = amounts * discount, alive * discount
    survival = model.survival(expiry) * (not defaulted)
    later = times > expiry + SAME_TIME

    volatility, reversion = (x[:, None] for x in gaussian_factors(rates))
    spread = volatility * np.sqrt(decay(2 * reversion, expiry[:, :, None]))
    loadings = spread * decay(reversion, np.maximum(times - expiry, 0)[:, :, None])
    # A shock to every factor at once, or a parallel one if the rates do not move.
    shocks = np.where(volatility.any(axis=2, keepdims=True), volatility, 1.0)
    move, expiry_move = (
        np.sum(shocks * decay(reversion, t[:, :, None]), 2) for t in (times, expiry)
    )

    def option(values: Floats, cost: Floats) -> tuple[Floats, Floats]:
        """Its value and its response to the shock."""
        received, paid = _exercised(values * later, loadings, cost, sign)
        response = np.sum(received * move, axis=1, keepdims=True) - paid * expiry_move
        return sign * (received.sum(axis=1, keepdims=True) - paid), sign * response

    before = option(
        survival * treasury * safe + alive * (not defaulted), survival * strike * to_expiry
    )
    after = option(treasury * safe, (strike - standing) * to_expiry)
    value, response = (b + (1 - survival) * a for b, a in zip(before, after, strict=True))
    riskless, risky = safe.sum(axis=1, keepdims=True), treasury * safe + alive
    price = risky.sum(axis=1, keepdims=True)
    bond = ratio(value - after[0], price - treasury * riskless - standing)
    unhedged = response - bond * np.sum(risky * move, axis=1, keepdims=True)
    twin = ratio(unhedged, np.sum(safe * move, axis=1, keepdims=True))
    figures = np.maximum(value, 0), bond, np.zeros(bond.shape), twin, bond * price + twin * riskless
    return Hedged(*(figure[:, 0] for figure in figures))


def _exercised(
    values: Floats, loadings: Floats, cost: Floats, sign: Floats
) -> tuple[Floats, Floats]:
    """The parts of the payments' `values` and of the strike's `cost` that change hands.

    A payment is worth value·exp(-b·z - |b|²/2) at expiry, for its `loadings` b on standard normal
    factors z. Along the bond's own mean loading the exercise boundary is one point (Jamshidian,
    1989). The other directions move the bond little, and are integrated numerically.
    """
    from scipy.special import ndtr

    factors = loadings.shape[2]
    if factors not in _ORDER_BY_FACTORS:
        raise InputError(f"an option on a bond takes at most 5 factors, not {factors}")
    along, across = _rotated(values, loadings)
    received, paid = np.zeros(values.shape), np.zeros(cost.shape)
    rule = zip(*gauss_normal(_ORDER_BY_FACTORS[factors]), strict=True)
    for point in product(rule, repeat=factors - 1):
        nodes, weights = np.reshape(point, (-1, 2)).T
        given = values * np.exp(-np.sum(across * (nodes + across / 2), axis=2))
        boundary = _boundary(given, along, cost[:, 0])[:, None]
        received += weights.prod() * given * ndtr(sign * (boundary + along))
        paid += weights.prod() * cost * ndtr(sign * boundary)
    return received, paid


def _rotated(values: Floats, loadings: Floats) -> tuple[Floats, Floats]:
    """Loadings along the bond's mean loading, and across it, by a Householder reflection."""
    first = np.eye(loadings.shape[2])[0]
    mean = np.einsum("np,npf->nf", values, loadings)
    mean = np.where(mean.max(axis=1, keepdims=True) > 1e-150, mean, first)
    mirror = (mean / np.linalg.norm(mean, axis=1, keepdims=True) + first)[:, None]
    turned = loadings - mirror * np.sum(loadings * mirror, 2, keepdims=True) / mirror[..., :1]
    return -turned[..., 0], turned[..., 1:]


def _boundary(values: Floats, loadings: Floats, cost: Floats) -> Floats:
    """The factor below which the payments are worth more than `cost`; infinite if none is."""

    def excess(z: Floats) -> Floats:
        exponent = np.minimum(-loadings * (z[..., None] + loadings / 2), 600)
        worth = np.sum(values * np.exp(exponent), axis=1)
        return np.log(np.maximum(worth, 1e-300)) - np.log(np.maximum(cost, 1e-305))

    root = find_root(excess, -_FAR, _FAR, 1e-12)
    return np.where(np.isnan(root), np.where(excess(np.zeros(())) > 0, np.inf, -np.inf), root)
