"""Cut any plane region into a few convex pieces."""

from itertools import pairwise

import numpy as np
import shapely

from pidspace.geometry.overlay import axis_scales
from pidspace.numerics.arrays import Floats

_Point = tuple[float, float]


def convex_pieces(region: shapely.MultiPolygon) -> list[Floats]:
    """The vertices of each piece, counter-clockwise.

    Hertel and Mehlhorn's method: triangulate, then drop every diagonal that is not needed.
    """
    if region.is_empty:
        return []
    scale = axis_scales([region])
    region = shapely.simplify(shapely.transform(region, lambda xy: xy / scale), 1e-12)
    triangles = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(region)))
    after: dict[tuple[_Point, _Point], _Point] = {}
    before: dict[tuple[_Point, _Point], _Point] = {}
    for corners in shapely.get_coordinates(triangles).reshape(-1, 4, 2).tolist():
        ring = [(x, y) for x, y in corners[:3]]
        for edge in pairwise([*ring, ring[0]]):
            [after[edge]] = [before[edge]] = set(ring) - set(edge)
    for a, b in [edge for edge in after if edge[0] < edge[1] and edge[::-1] in after]:
        bends = (before[a, b], a, after[b, a]), (before[b, a], b, after[a, b])
        if all(_turn(*bend) >= 0 for bend in bends):
            for p, q, r in bends:
                after[p, q], before[q, r] = r, p
            del after[a, b], after[b, a]
    pieces = []
    while after:
        edge, ring = next(iter(after)), []
        while edge in after:
            ring.append(edge[0])
            edge = edge[1], after.pop(edge)
        pieces.append(np.array(ring) * scale)
    return pieces


def _turn(p: _Point, q: _Point, r: _Point) -> float:
    return (q[0] - p[0]) * (r[1] - q[1]) - (q[1] - p[1]) * (r[0] - q[0])
