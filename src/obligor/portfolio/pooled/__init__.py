"""Protection on a pool of names: nth-to-default baskets and tranches."""

from obligor.portfolio.pooled.contracts import Basket, Tranche
from obligor.portfolio.pooled.valuation import PoolMark

__all__ = ["Basket", "PoolMark", "Tranche"]
