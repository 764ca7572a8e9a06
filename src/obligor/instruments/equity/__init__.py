"""Claims on a share that falls to zero when its firm defaults."""
