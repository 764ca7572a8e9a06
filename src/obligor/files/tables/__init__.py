"""From a grid of text to named, typed columns: the one reader behind every kind of file."""
