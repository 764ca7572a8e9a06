"""Jarrow and Turnbull's lattice: a binomial tree from each node of which the firm can default."""
