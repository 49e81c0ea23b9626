"""Convex cells that are cut down by many half-planes at a time."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pidspace.geometry.halfplanes import Rings, following
from pidspace.geometry.peeling import bounding_lines, direction_keys, meeting_points
from pidspace.numerics.arrays import Array, Bools, Floats, Ints, group_starts, repeat_ranges

_MOST_CLIPS = 80
_SAME_DIRECTION = 1e-10


class Cuts(NamedTuple):
    """Half-planes a·ci + b·cd + c > 0, each for one cell, with the frequency and the label that make it."""

    cell: Ints
    side: Floats
    omega: Floats
    tag: Ints

    def take(self, index: Ints) -> "Cuts":
        return Cuts._make(column[index] for column in self)


@dataclass(frozen=True)
class Polygons:
    row: Ints
    """The slice of each cell."""
    vertex: Floats
    edges: Cuts
    """The one that leaves each vertex, counter-clockwise, cell after cell."""

    @cached_property
    def _starts(self) -> Ints:
        return np.searchsorted(self.edges.cell, np.arange(len(self.row) + 1))

    @cached_property
    def box(self) -> Floats:
        """For each cell, [[ci, cd] low, [ci, cd] high]."""
        return _boxes(self.vertex, self._starts[:-1])

    def centres(self) -> Floats:
        return np.asarray(np.add.reduceat(self.vertex, self._starts[:-1]) / np.diff(self._starts)[:, None])

    def areas(self) -> Floats:
        return Rings(self.edges.cell, self.vertex, self.edges.cell).areas() if len(self.row) else np.empty(0)

    def take(self, cells: Ints) -> "Polygons":
        cell, index = repeat_ranges(self._starts[cells], np.diff(self._starts)[cells])
        return Polygons(self.row[cells], self.vertex[index], self.edges.take(index)._replace(cell=cell))

    def __add__(self, other: "Polygons") -> "Polygons":
        edges = other.edges._replace(cell=other.edges.cell + len(self.row))
        joined = Cuts._make(map(np.concatenate, zip(self.edges, edges, strict=True)))
        return Polygons(np.append(self.row, other.row), np.vstack([self.vertex, other.vertex]), joined)

    @cached_property
    def _by_direction(self) -> tuple[Array, Floats]:
        keys = direction_keys(self.edges.cell, *self.edges.side.T[:2])
        order = np.argsort(keys, kind="stable")
        return keys[order], self.vertex[order].T

    def least(self, cell: Ints, a: Floats, b: Floats) -> Floats:
        """The least a·ci + b·cd in each of the cells."""
        keys, (ci, cd) = self._by_direction
        index = np.searchsorted(keys, direction_keys(cell, a, b))
        index = np.where(index < self._starts[cell + 1], index, self._starts[cell])
        return np.asarray(a * ci[index] + b * cd[index])

    def cut(self, cuts: Cuts) -> tuple["Polygons", Ints]:
        """What is left, and which of the cells those were."""
        touched = np.bincount(cuts.cell, minlength=len(self.row)) > 0
        if not len(cuts.cell):
            return self, np.arange(len(self.row))
        old = self.edges.take(np.flatnonzero(touched[self.edges.cell]))
        every = _distinct(Cuts._make(map(np.concatenate, zip(old, cuts, strict=True))), self.box)
        inside = self._inner_points(every, touched)
        left, same = np.flatnonzero(~np.isnan(inside[:, 0])), np.flatnonzero(~touched)
        return self.take(same) + self.redrawn(every, left, inside[left]), np.append(same, left)

    def redrawn(self, cuts: Cuts, cells: Ints, inside: Floats) -> "Polygons":
        """Those cells from their cuts alone, given a point inside each."""
        number = np.full(len(self.row), -1)
        number[cells] = np.arange(len(cells))
        cuts = cuts._replace(cell=number[cuts.cell]).take(np.flatnonzero(number[cuts.cell] >= 0))
        edges = cuts.take(bounding_lines(cuts.cell, cuts.side, inside))
        vertex, after = np.empty((len(edges.cell), 2)), following(edges.cell)
        vertex[after] = meeting_points(edges.side, edges.side[after])
        # The two sides of a sliver can be parallel to rounding.
        vertex = np.where(np.isfinite(vertex).all(axis=1, keepdims=True), vertex, inside[edges.cell])
        return Polygons(self.row[cells], vertex, edges)

    def _inner_points(self, cuts: Cuts, pending: Bools) -> Floats:
        """Clip each cell by the cut that its centre is furthest outside, until none is. NaN if empty."""
        inside = np.full((len(self.row), 2), np.nan)
        cell, vertex, owner, side = self.edges.cell, self.vertex, cuts.cell, cuts.side
        cell, vertex = cell[pending[cell]], vertex[pending[cell]]
        for _ in range(_MOST_CLIPS):
            if not len(cell):
                break
            starts = group_starts(cell)
            alive, sizes = cell[starts], np.diff(starts, append=len(cell))
            centre, box = np.add.reduceat(vertex, starts) / sizes[:, None], _boxes(vertex, starts)
            place = np.minimum(np.searchsorted(alive, owner), len(alive) - 1)
            owner, side, place = (column[alive[place] == owner] for column in (owner, side, place))
            terms = side[:, :2] * centre[place]
            # Stay clear of rounding, so that the point is inside for any other order of operations too.
            offset = side[:, 2] - 1e-12 * (np.abs(terms).sum(axis=1) + np.abs(side[:, 2]))
            extent = (np.abs(side[:, :2]) * (box[:, 1] - box[:, 0])[place]).sum(axis=1)
            slack = (terms.sum(axis=1) + offset) / (extent + 1e-150)
            worst = np.minimum.reduceat(slack + 1j * np.arange(len(slack)), group_starts(place))
            done, line = worst.real > 0, np.repeat(worst.imag.astype(np.intp), sizes)
            inside[alive[done]] = centre[done]
            height = np.where(
                np.repeat(done, sizes), -1, (side[line, :2] * vertex).sum(axis=1) + offset[line]
            )
            cell, vertex = _clipped(cell, vertex, height)
        return inside


def _clipped(cell: Ints, vertex: Floats, height: Floats) -> tuple[Ints, Floats]:
    after, keep = following(cell), height > 0
    crosses = keep != keep[after]
    share = np.divide(height, height - height[after], out=np.zeros(len(cell)), where=crosses)
    both = np.stack([vertex, vertex + share[:, None] * (vertex[after] - vertex)], axis=1)
    chosen = np.stack([keep, crosses], axis=1)
    return cell[np.nonzero(chosen)[0]], both[chosen]


def _boxes(vertex: Floats, starts: Ints) -> Floats:
    return np.stack([np.minimum.reduceat(vertex, starts), np.maximum.reduceat(vertex, starts)], axis=1)


def _distinct(cuts: Cuts, box: Floats) -> Cuts:
    """The tightest cut in each direction, by cell. Lines that differ by rounding would meet anywhere."""
    a, b = (cuts.side[:, :2] * (box[:, 1] - box[:, 0])[cuts.cell]).T
    depth = ((cuts.side[:, :2] * box.mean(axis=1)[cuts.cell]).sum(axis=1) + cuts.side[:, 2]) / np.hypot(a, b)
    half_turn = round(np.pi / 2 / _SAME_DIRECTION) * 2
    direction = np.round(np.arctan2(b, a) * (half_turn / np.pi)).astype(np.int64) % (2 * half_turn)
    keys = cuts.cell * (2 * half_turn) + direction
    order = np.lexsort((depth, keys))
    return cuts.take(order[group_starts(keys[order])])
