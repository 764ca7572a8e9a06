"""Options whose writer pays at most its assets (Jarrow and Turnbull, 1995, footnote 19)."""

from functools import partial

import numpy as np

from obligor.instruments.black import black
from obligor.instruments.equity.share import OnShare, prepaid
from obligor.instruments.writer import WriterAssets
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.quadrature import integrate
from obligor.numerics.special import normal_density

_WIDTH = 10.0


def capped_by_assets(
    share: OnShare,
    writer: WriterAssets,
    t: Floats,
    strike: Floats,
    log_survival: Floats,
    sign: Floats,
    count: Floats,
) -> Floats:
    """The value and delta, for each of `count` shares, of min(payoff, assets) paid at `t`.

    `strike` is discounted. Given the share's normal shock z the assets are lognormal, so the mean
    of the lesser is the payoff less a put on the assets, and one integral over z is left.
    """
    own, theirs = (x.volatility[:, None] * np.sqrt(t) for x in (share, writer))
    linked = theirs * writer.correlation[:, None]
    apart = np.sqrt(np.maximum(theirs**2 - linked**2, 0))
    assets = writer.assets[:, None] / np.maximum(count, 1e-150)
    forward = prepaid(share, t) * np.exp(np.minimum(-log_survival, 300))

    def integrand(rows: Ints, z: Floats, *, slope: bool) -> Floats:
        price = forward[rows] * np.exp(own[rows] * (z - own[rows] / 2))
        payoff = np.maximum(sign[rows] * (price - strike[rows]), 0)
        has = assets[rows] * np.exp(linked[rows] * (z - linked[rows] / 2))
        paid, covered = _lesser(payoff, has, apart[rows])
        return normal_density(z) * (sign[rows] * (payoff > 0) * price * covered if slope else paid)

    low, high = -_WIDTH - theirs, _WIDTH + own + theirs
    at_strike = (np.log(strike / forward) + own**2 / 2) / np.maximum(own, 1e-150)
    edges = np.hstack([low + (high - low) * np.linspace(0, 1, 17), np.clip(at_strike, low, high)])
    edges.sort(axis=1)
    value, slope = (
        integrate(partial(integrand, slope=which), edges, 1e-9).sum(axis=1, keepdims=True)
        for which in (False, True)
    )
    after_default, _ = _lesser((sign < 0) * strike, assets, theirs)
    value = np.exp(log_survival) * value - np.expm1(log_survival) * after_default
    return np.hstack([value, np.exp(log_survival) * slope / share.spot[:, None]]).T


def _lesser(owed: Floats, assets: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """E[min(owed, V)] for a lognormal V with the mean `assets`, and the chance that V suffices."""
    # The option taken is the one that is out of the money, so that nothing large cancels.
    sign = np.where(owed < assets, 1.0, -1.0)
    option, slope = black(owed, assets, deviation, sign)
    return np.minimum(owed, assets) - option, (sign > 0) - slope
