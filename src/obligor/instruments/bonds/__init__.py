"""Risky bonds, notes linked to a credit, and options on and in bonds."""
