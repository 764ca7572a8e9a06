"""A model's prices of quoted bonds: exact, and fast for a search."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from obligor.calibration.bonds.issues import Issues, Terms
from obligor.calibration.quotes import Targets
from obligor.instruments.bonds.payments import face_recovery, payment_values
from obligor.instruments.terms import FACE
from obligor.market.rates import FlatRate
from obligor.models.base import Model
from obligor.models.recovery import Recovery, RecoveryOfMarket
from obligor.numerics.kinds import Floats, Ints
from obligor.numerics.values import as_column

_NODES = 40
_ANGLES = np.pi * (np.arange(_NODES) + 0.5) / _NODES


@dataclass(frozen=True, eq=False)
class BondPrices:
    """Each method is a `Predict`."""

    issues: Issues

    def exact(self, model: Model, rows: Ints, recovery: Floats) -> Floats:
        issues, (times, amounts, bond) = self.issues, self._payments
        rates, scheme = issues.rates[rows], self._scheme(recovery)
        values = amounts[rows] * payment_values(model, times[rows], rates, scheme)
        shape = (len(rows), issues.quoted.shape[1])
        cell = bond[rows] + shape[1] * np.arange(len(rows))[:, None]
        promised = np.bincount(cell.ravel(), values.ravel(), shape[0] * shape[1]).reshape(shape)
        recovered = FACE * face_recovery(model, issues.maturity[rows], rates, scheme)
        return promised + recovered - issues.accrued[rows]

    def estimate(self, model: Model, rows: Ints, recovery: Floats) -> Floats:
        """Prices from a Chebyshev series in √t for the probability of default."""
        if model.depends_on_rates:
            return self.exact(model, rows, recovery)
        times = self._horizon[rows, None] * ((1 + np.cos(_ANGLES)) / 2) ** 2
        if self.issues.scheme is RecoveryOfMarket:
            lost = 1 - model.zero_price(times, self._scheme(recovery), FlatRate(rate=0.0))
        else:
            lost = model.default_probability(times)
        shares = self.issues.loss_shares(recovery)
        return self.issues.riskless[rows] - sum(
            share * np.einsum("rbn,rn->rb", weights[rows], lost)
            for share, weights in zip(shares, self._weights, strict=True)
        )

    def _scheme(self, recovery: Floats) -> Recovery:
        return as_column(self.issues.scheme(recovery[:, 0]))

    @cached_property
    def _payments(self) -> tuple[Floats, Floats, Ints]:
        """Each issuer's payments in one padded row: their times, amounts and bonds."""
        paid, (issuers, bonds) = self.issues.payments, self.issues.quoted.shape
        issuer, bond = np.divmod(paid.cell, bonds)
        place = np.arange(len(issuer)) - np.searchsorted(issuer, issuer)
        table = np.zeros((3, issuers, place.max(initial=0) + 1))
        table[:, issuer, place] = paid.times, paid.weights, bond
        return table[0], table[1], table[2].astype(np.int64)

    @cached_property
    def _horizon(self) -> Floats:
        return self.issues.maturity.max(axis=1, initial=1e-3)

    @cached_property
    def _weights(self) -> list[Floats]:
        knots = np.empty((len(self._horizon), 0))
        return [self._on_nodes(terms) for terms in self.issues.losses(knots)]

    def _on_nodes(self, terms: Terms) -> Floats:
        """Weights at the Chebyshev nodes that give each bond's sum for any polynomial."""
        shape = self.issues.quoted.shape
        x = 2 * np.sqrt(terms.times / self._horizon[terms.cell // shape[1]]) - 1
        moments = np.empty((_NODES, shape[0] * shape[1]))
        this, following = terms.weights, terms.weights * x
        for moment in moments:
            moment[:] = np.bincount(terms.cell, this, len(moment))
            this, following = following, 2 * x * following - this
        moments[0] /= 2
        transform = np.cos(np.arange(_NODES)[:, None] * _ANGLES) * 2 / _NODES
        return np.einsum("kc,kn->cn", moments, transform).reshape(*shape, _NODES)


def bond_targets(issues: Issues) -> Targets:
    def spread_of(maturity: Floats) -> Floats:
        pick = np.where(issues.usable, maturity, np.inf).argmin(axis=1)
        return issues.spread[np.arange(len(pick)), pick]

    spreads = np.stack([spread_of(issues.maturity), spread_of(-issues.maturity)], axis=1)
    prices = BondPrices(issues)
    return Targets(
        observed=np.where(issues.usable, issues.quoted, np.nan),
        scale=issues.scale,
        hazards=spreads / np.maximum(1 - issues.recovery, 0.01)[:, None],
        recovery=issues.recovery,
        predict=prices.exact,
        estimate=prices.estimate,
        refusals=issues.refusals,
        notes=issues.notes,
    )
