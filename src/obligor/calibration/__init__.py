"""From market quotes to fitted models."""
