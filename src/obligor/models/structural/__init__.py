"""Models in which a firm defaults when its assets fall short."""
