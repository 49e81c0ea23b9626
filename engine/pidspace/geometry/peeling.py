"""The edges of convex cells, from any number of half-planes each.

Shapely's convex hull would do, but among many repeated points it can return a ring that is not convex.
"""

import numpy as np

from pidspace.numerics.arrays import Array, Floats, Ints, group_starts


def direction_keys(cell: Ints, a: Floats, b: Floats) -> Array:
    """Keys that order normals by cell and then counter-clockwise. Slopes keep digits that angles lose."""
    slope = np.where(a == 0, 1e300, b / np.where(a == 0, 1, a))
    return np.asarray(2 * cell + np.where(a == 0, b < 0, a < 0) + 1j * slope)


def bounding_lines(cell: Ints, abc: Floats, inside: Floats) -> Ints:
    """Of the half-planes a·x + b·y + c > 0, those that are edges: cell by cell, counter-clockwise.

    `cell` numbers them, and `inside` has a point of each cell, which must be bounded. The edges are the
    convex hull of the lines' poles about that point, found by peeling off reflex poles until none is left.
    """
    index = np.flatnonzero(abc[:, :2].any(axis=1))
    a, b, c = abc[index].T
    slack = a * inside[cell[index], 0] + b * inside[cell[index], 1] + c
    x, y, keys = a / slack, b / slack, direction_keys(cell[index], a, b)
    order = np.lexsort((-np.abs(x) - np.abs(y), keys.imag, keys.real))
    pending, done = order[group_starts(keys[order])], [order[:0]]
    owner = cell[index]
    while len(pending):
        starts = group_starts(owner[pending])
        sizes = np.diff(starts, append=len(pending))
        number = np.arange(len(pending))
        before, after = number - 1, number + 1
        before[starts], after[starts + sizes - 1] = starts + sizes - 1, starts
        dx, dy = x[pending[after]] - x[pending], y[pending[after]] - y[pending]
        reflex = (dx[before] * dy <= dy[before] * dx) & np.repeat(sizes > 3, sizes)
        # Two poles that differ by rounding may each seem to hide the other: never drop neighbours at once.
        rank = np.where(reflex, number % 2 + 2 * (before > number), 4)
        drop = (rank < rank[before]) & (rank < rank[after])
        going = np.repeat(np.logical_or.reduceat(drop, starts), sizes)
        done.append(pending[~going])
        pending = pending[going & ~drop]
    found = np.concatenate(done)
    return index[found[np.argsort(owner[found], kind="stable")]]


def meeting_points(first: Floats, second: Floats) -> Floats:
    """Where each pair of lines (a, b, c) meets; not finite for parallel ones."""
    (a, b, c), (d, e, f) = first.T, second.T
    with np.errstate(all="ignore"):
        return np.asarray(np.array([b * f - c * e, c * d - a * f]) / (a * e - b * d) + 0.0).T
