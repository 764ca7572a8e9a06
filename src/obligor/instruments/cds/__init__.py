"""Credit default swaps under the ISDA conventions, their indices and their options."""

from obligor.instruments.cds.contract import CDS
from obligor.instruments.cds.conversion import spread_from_upfront, upfront_from_spread
from obligor.instruments.cds.valuation import CDSMark

__all__ = ["CDS", "CDSMark", "spread_from_upfront", "upfront_from_spread"]
