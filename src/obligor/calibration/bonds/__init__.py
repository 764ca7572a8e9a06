"""Bond prices as quotes, and the hazard curves that they imply."""

from obligor.calibration.bonds import hazards as hazards
from obligor.calibration.bonds.quotes import BondQuotes as BondQuotes
