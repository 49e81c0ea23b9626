"""Margins, norms and uncertainty: each forbids C(jω) some values, and so cuts strips from a slice."""
