"""Tables in, tables out, and saved fits."""
