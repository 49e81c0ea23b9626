"""Unions of open intervals."""

from collections.abc import Iterable


def merged(intervals: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Disjoint and ascending. Intervals that only touch stay apart, since their common end is in neither."""
    found: list[tuple[float, float]] = []
    for low, high in sorted(intervals):
        if found and low < found[-1][1]:
            found[-1] = (found[-1][0], max(found[-1][1], high))
        else:
            found.append((low, high))
    return found
