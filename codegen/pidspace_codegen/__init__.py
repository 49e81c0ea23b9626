"""SymPy expressions to source code, and a cache for the result.

Nothing is imported here, so that a cache hit never pays for importing SymPy.
"""
