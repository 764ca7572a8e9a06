"""Two firms whose assets are correlated (Giesecke 2004, section 2.3)."""

from dataclasses import dataclass

import numpy as np

from obligor.models.structural.assets import log_drift, log_ratio
from obligor.models.structural.black_cox import BlackCox
from obligor.models.structural.first_passage import passage_probability
from obligor.models.structural.merton import Merton
from obligor.numerics.bivariate import bivariate_normal_cdf
from obligor.numerics.errors import InputError
from obligor.numerics.kinds import TIME, Correlation, Floats, Number, require
from obligor.numerics.quadrature import gauss_legendre
from obligor.numerics.roots import find_root
from obligor.numerics.values import Shape, Value, as_column, common_shape, gaps, unwrapped
from obligor.portfolio.pair.passage import Passage, joint_passage

_SHARE = Number(at_least=0, at_most=1)
_FOREVER = 1e16
_RANK_NODES = 14


@dataclass(frozen=True, kw_only=True)
class FirmPair(Value):
    """Two `Merton` firms, or two `BlackCox` firms, whose asset returns have this `correlation`.

    Where a method takes `t` and `second_t`, they are the two firms' maturities (`Merton`) or
    horizons (`BlackCox`), and the second is the same as the first unless given.
    """

    first: Merton | BlackCox
    second: Merton | BlackCox
    correlation: Correlation

    def _check(self) -> None:
        if type(self.first) is not type(self.second) or type(self.first) not in _LAWS:
            raise InputError(
                "first and second must both be Merton or both be BlackCox, not "
                f"{type(self.first).__name__} and {type(self.second).__name__}. CorrelatedFirms "
                "simulates firms with jumps."
            )
        if isinstance(self.first.rate, Value) or isinstance(self.second.rate, Value):
            raise InputError("a FirmPair needs constant rates: give each firm's rate as a number")
        if gaps(self) is not None:
            raise InputError("a FirmPair needs fitted firms: leave out those whose fit failed")

    def joint_default_probability(self, t: Floats, second_t: Floats | None = None) -> Floats:
        """The probability that the first firm defaults by `t` and the second by `second_t`."""
        shape, (t, second_t) = self._rows(**_times(t, second_t))
        return self._shaped(self._law().joint(t, second_t), shape)

    def default_correlation(self, t: Floats, second_t: Floats | None = None) -> Floats:
        """The correlation of the two default indicators; 0 if either outcome is certain."""
        shape, (t, second_t) = self._rows(**_times(t, second_t))
        law = self._law()
        u, v = law.margins(t, second_t)
        scale = np.sqrt(u * (1 - u)) * np.sqrt(v * (1 - v))
        correlation = (law.joint(t, second_t) - u * v) / np.where(scale > 0, scale, np.inf)
        return self._shaped(np.clip(correlation, -1, 1), shape)

    def copula(
        self, u: Floats, v: Floats, *, t: Floats | None = None, second_t: Floats | None = None
    ) -> Floats:
        """The joint default probability when the firms' own probabilities are `u` and `v`.

        Default times beyond `t` and `second_t` (if given), and those of firms that never default,
        are ties. The copula is continued across ties in a straight line.
        """
        shares = {"u": _SHARE.convert("u", u), "v": _SHARE.convert("v", v)}
        shape, rows = self._rows(**shares, **_limits(t, second_t))
        return self._shaped(self._law().copula(*rows), shape)

    def rank_correlation(self, t: Floats | None = None, second_t: Floats | None = None) -> Floats:
        """Spearman's correlation of `copula`. Tied default times share their mean rank."""
        shape, rows = self._rows(**_limits(t, second_t))
        return self._shaped(np.clip(self._law().rank_correlation(*rows), -1, 1), shape)

    def _law(self) -> "_Law":
        return _LAWS[type(self.first)](as_column(self))

    def _rows(self, **arguments: Floats) -> tuple[Shape, list[Floats]]:
        shape = common_shape({name: array.shape for name, array in arguments.items()})
        return shape, [np.broadcast_to(a, shape).reshape(1, -1) for a in arguments.values()]

    def _shaped(self, result: Floats, shape: Shape) -> Floats:
        return unwrapped(result.reshape(self.shape + shape))


def _times(t: Floats, second_t: Floats | None) -> dict[str, Floats]:
    t = TIME.convert("t", t)
    return {"t": t, "second_t": t if second_t is None else TIME.convert("second_t", second_t)}


def _limits(t: Floats | None, second_t: Floats | None) -> dict[str, Floats]:
    if t is None and second_t is None:
        return dict.fromkeys(("t", "second_t"), np.array(_FOREVER))
    times = _times(t, second_t)
    for name, time in times.items():
        require(time > 0, name, time, "above 0")
    return times


class _Law:
    """The formulas for one kind of firm. Arguments and results have a row for each pair."""

    def __init__(self, column: FirmPair) -> None:
        self.firms, self.correlation = (column.first, column.second), column.correlation

    def margins(self, t: Floats, second_t: Floats) -> tuple[Floats, Floats]:
        return self.firms[0].default_probability(t), self.firms[1].default_probability(second_t)

    def joint(self, t: Floats, second_t: Floats) -> Floats:
        raise NotImplementedError

    def copula(self, u: Floats, v: Floats, t: Floats, second_t: Floats) -> Floats:
        raise NotImplementedError

    def rank_correlation(self, t: Floats, second_t: Floats) -> Floats:
        raise NotImplementedError


class _AtMaturity(_Law):
    """Equation 14, with the correlation of two returns that overlap only to the earlier date."""

    def joint(self, t: Floats, second_t: Floats) -> Floats:
        from scipy.special import ndtri_exp

        x, y = (
            ndtri_exp(firm.log_survival(time))
            for firm, time in zip(self.firms, (t, second_t), strict=True)
        )
        return bivariate_normal_cdf(-x, -y, self._overlap(t, second_t))

    def copula(self, u: Floats, v: Floats, t: Floats, second_t: Floats) -> Floats:
        from scipy.special import ndtri

        return bivariate_normal_cdf(ndtri(u), ndtri(v), self._overlap(t, second_t))

    def rank_correlation(self, t: Floats, second_t: Floats) -> Floats:
        return 6 / np.pi * np.arcsin(self._overlap(t, second_t) / 2)

    def _overlap(self, t: Floats, second_t: Floats) -> Floats:
        later = np.maximum(t, second_t)
        return self.correlation * np.sqrt(np.minimum(t, second_t) / np.where(later > 0, later, 1))


class _AtFirstPassage(_Law):
    def __init__(self, column: FirmPair) -> None:
        super().__init__(column)
        self.motions = [
            (
                log_ratio(firm.assets, firm.barrier) / firm.volatility,
                log_drift(firm) / firm.volatility,
            )
            for firm in self.firms
            if isinstance(firm, BlackCox)
        ]

    def joint(self, t: Floats, second_t: Floats, tolerance: float = 1e-7) -> Floats:
        u, v = self.margins(t, second_t)
        joint = u * v
        # The product is right where a firm's fate is certain.
        at_risk = (joint > 0) & (np.maximum(u, v) < 1) & (self.correlation != 0)

        def cases(*arrays: Floats) -> list[Floats]:
            return [np.broadcast_to(array, joint.shape)[at_risk] for array in arrays]

        first, second = cases(*self.motions[0], t), cases(*self.motions[1], second_t)
        correlation = cases(self.correlation)[0]
        joint[at_risk] = joint_passage(Passage(*first), Passage(*second), correlation, tolerance)
        return np.clip(joint, np.maximum(u + v - 1, 0), np.minimum(u, v))

    def copula(self, u: Floats, v: Floats, t: Floats, second_t: Floats) -> Floats:
        p, q = self.margins(t, second_t)
        own_u, own_v = np.minimum(u, p), np.minimum(v, q)
        excess = self.joint(self._time(0, own_u, t), self._time(1, own_v, second_t)) - own_u * own_v
        for share, last in ((u, p), (v, q)):
            excess *= np.divide(1 - share, 1 - last, out=np.ones_like(excess), where=share > last)
        return np.clip(u * v + excess, np.maximum(u + v - 1, 0), np.minimum(u, v))

    def rank_correlation(self, t: Floats, second_t: Floats) -> Floats:
        columns = [self._rank(t[:, [k]], second_t[:, [k]]) for k in range(t.shape[1])]
        return np.hstack([np.empty((len(self.correlation), 0)), *columns])

    def _rank(self, *limits: Floats) -> Floats:
        """Hoeffding's covariance of the two ranks, ∫∫ (C(u, v) - uv) du dv, over their deviations.

        C is not smooth where the two times are equal, so the sides of that line are taken apart.
        At the limit a rank jumps from p to the mean of the ties, which adds (1 - p)/2 to du there.
        """
        nodes, weights = gauss_legendre(_RANK_NODES)
        # Smooth ends, because a default time is singular in its rank at both.
        nodes, weights = nodes**2 * (3 - 2 * nodes), weights * 6 * nodes * (1 - nodes)
        last = self.margins(*limits)
        shared = self.margins(*[np.minimum(*limits)] * 2)

        def excess(times: Floats, second_times: Floats) -> Floats:
            u, v = self.margins(times, second_times)
            return self.joint(times, second_times, 1e-3) - u * v

        total = excess(*limits) * (1 - last[0]) * (1 - last[1]) / 4
        for own, other in ((0, 1), (1, 0)):
            cut, rest = shared[own], last[own] - shared[own]
            parts = [(0 * cut, cut), *([(cut, rest)] if rest.any() else [])]
            ranks = np.hstack([start + size * nodes for start, size in parts])
            mass = np.hstack([size * weights for _, size in parts])
            time = self._time(own, ranks, limits[own])
            # Against each of these times: the other firm's earlier times, and then its ties.
            top = self.firms[other].default_probability(np.minimum(time, limits[other]))
            earlier = self._time(other, np.kron(top, nodes), limits[other])
            times = [
                np.hstack([np.repeat(time, _RANK_NODES, axis=1), time]),
                np.hstack([earlier, np.broadcast_to(limits[other], time.shape)]),
            ]
            masses = np.hstack([np.kron(mass * top, weights), mass * (1 - last[other]) / 2])
            total += np.sum(masses * excess(times[own], times[other]), axis=1, keepdims=True)
        variance = np.prod([p * (3 - 3 * p + p * p) / 12 for p in last], axis=0)
        return total / np.sqrt(np.where(variance > 0, variance, np.inf))

    def _time(self, firm: int, probability: Floats, limit: Floats) -> Floats:
        """When a firm's default probability reaches `probability`, or `limit` if that is sooner."""

        def shortfall(log_t: Floats) -> Floats:
            return passage_probability(*self.motions[firm], 1.0, np.exp(log_t)) - probability

        log_t = find_root(shortfall, -200.0, np.log(limit))
        return np.where(probability > 0, np.where(np.isnan(log_t), limit, np.exp(log_t)), 0.0)


_LAWS: dict[type, type[_Law]] = {Merton: _AtMaturity, BlackCox: _AtFirstPassage}
