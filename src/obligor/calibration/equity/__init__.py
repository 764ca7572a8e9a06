"""Firms fitted to the market value of their equity."""

from obligor.calibration.equity import history_fit, snapshot_fit
from obligor.calibration.equity.history import EquityHistory
from obligor.calibration.equity.snapshot import EquitySnapshot

__all__ = ["EquityHistory", "EquitySnapshot", "history_fit", "snapshot_fit"]
