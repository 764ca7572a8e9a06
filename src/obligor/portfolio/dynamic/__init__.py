"""Dependence that unfolds through time: shared intensities, contagion and linked firms."""
