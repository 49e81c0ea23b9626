"""Standalone evaluators in Python, C and JavaScript."""
