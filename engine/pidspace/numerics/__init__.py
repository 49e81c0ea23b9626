"""Arithmetic that knows nothing of control: exact polynomials, roots, turning points."""
