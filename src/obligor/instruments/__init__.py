"""Contracts as plain values, and their valuation."""
