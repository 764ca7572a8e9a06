"""A book of mixed trades, valued under each fitted model."""
