"""Structural models in which the assets or the barrier are not fully seen."""
