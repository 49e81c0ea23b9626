"""Slices of a PID set whose edges are the boundary lines themselves."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pidspace.controllers.structure import Structure
from pidspace.geometry.overlay import unite_by_group
from pidspace.numerics.arrays import Floats, group_starts
from pidspace.sets.slice import Cell, Edge, Slice
from pidspace.stability.space import WINDOW, CellTable

SingularLines = Callable[[float, float], tuple[Floats, Floats]]


class _Batch(NamedTuple):
    table: CellTable
    """In the user's gains."""
    structure: Structure
    singular_lines: SingularLines


class StraightSlice(Slice):
    batch: _Batch
    row: int

    @cached_property
    def _table(self) -> CellTable:
        return self.batch.table.select(np.flatnonzero(self.batch.table.row == self.row))

    def _rings(self) -> list[Floats]:
        return np.split(np.arange(len(self._table.cell)), group_starts(self._table.cell))[1:]

    @property
    def cells(self) -> list[Cell]:
        table, cells = self._table, []
        for ring in self._rings():
            real = ring[table.label[ring] != WINDOW]
            side = table.side[real]
            side = side / np.abs(np.where(side[:, 1:2] != 0, side[:, 1:2], side[:, :1]))
            cells.append(
                Cell(0.0 - side[:, :2], side[:, 2] + 0.0, tuple(table.label[real]), table.vertex[ring])
            )
        return cells

    @property
    def edges(self) -> list[Edge]:
        table = self._table
        pairs = (pair for ring in self._rings() for pair in zip(ring, np.roll(ring, -1), strict=True))
        return [Edge(table.label[a], table.vertex[[a, b]]) for a, b in pairs]

    @cached_property
    def _singular(self) -> tuple[Floats, Floats]:
        return self.batch.singular_lines(self.value, float(np.nan_to_num(self._table.omega).max(initial=0)))

    @property
    def frequencies(self) -> Floats:
        return self.batch.structure.frequency(self._singular[0])

    @property
    def lines(self) -> Floats:
        omega, intercept = self._singular
        core = np.column_stack([omega**-2, -np.ones(len(omega)), intercept])
        a, b, c = _user_sides(core, np.full(len(omega), self.value), self.batch.structure).T
        return np.column_stack([-a / b, -c / b])


def straight_slices(
    table: CellTable, levels: Floats, structure: Structure, lines: SingularLines
) -> list[Slice]:
    window = table.window
    if structure.dt:
        level = levels[table.row[table.cell]]
        vertex = np.column_stack([level, table.vertex]) @ structure.from_core[1:].T
        table = table._replace(vertex=vertex, side=_user_sides(table.side, level, structure))
    geometries = unite_by_group(table.rings.polygons(), table.row, len(levels))
    batch, slices = _Batch(table, structure, lines), []
    rows = zip(
        levels.tolist(), geometries, table.lost.tolist(), np.isnan(window[:, 0, 0]).tolist(), strict=True
    )
    for row, (value, geometry, lost, bounded) in enumerate(rows):
        piece = StraightSlice(structure.level_name, value, ("ki", "kd"), geometry, tolerance=lost)
        piece.batch, piece.row = batch, row
        if not bounded:
            corners = np.reshape(geometry.bounds, (2, 2)) if structure.dt else window[row]
            piece.window = tuple(corners[0].tolist()), tuple(corners[1].tolist())
        slices.append(piece)
    return slices


def _user_sides(side: Floats, level: Floats, structure: Structure) -> Floats:
    """Half-planes in (ci, cd) as half-planes in (ki, kd), with kp = level − structure.level[1]·ki."""
    on_kp, on_ki, on_kd = (side[:, :2] @ structure.to_core[1:]).T
    return np.column_stack([on_ki - structure.level[1] * on_kp, on_kd, side[:, 2] + on_kp * level])
