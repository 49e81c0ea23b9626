"""Choosing a point of the set: the optimum, the safest point, the classic rules, and simulation."""
