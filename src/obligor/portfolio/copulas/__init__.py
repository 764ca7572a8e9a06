"""Copulas: joint laws of default that leave each name its own single-name model."""
