"""Models in which default arrives at a rate."""
