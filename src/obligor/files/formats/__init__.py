"""From a file, stream or frame to grids of text, whatever the format."""
