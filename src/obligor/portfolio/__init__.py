"""Dependent defaults, loss distributions, baskets, tranches and books of trades."""
