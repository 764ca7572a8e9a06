"""Checked values, roots, quadrature, special functions and chunked execution; no finance."""
