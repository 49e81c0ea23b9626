"""Audit a whole table of loops, on every core or on a cluster."""
