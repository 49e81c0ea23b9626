"""Checked-in evaluators for the classic plant families. They need only NumPy."""
