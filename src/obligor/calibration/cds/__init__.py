"""CDS quotes, and the hazard curves that they imply."""

from obligor.calibration.cds.bootstrap import bootstrap
from obligor.calibration.cds.quotes import CDSQuotes

__all__ = ["CDSQuotes", "bootstrap"]
