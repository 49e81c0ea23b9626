"""Shapes that move with frequency, tabulated once so that each slice finds those that can touch it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pidspace.numerics.arrays import Floats, Ints, chunks
from pidspace.numerics.brackets import solve_brackets
from pidspace.requirements.polygons import repeat_ranges
from pidspace.requirements.search import maximise
from pidspace.requirements.shapes import HUGE, Cover, Shape

_POLE_GAP = 1e-9


class Spans(NamedTuple):
    """Stretches of frequency, each for one cell or point and of one shape, in the order of those three."""

    owner: Ints
    which: Ints
    low: Floats
    high: Floats


class _Gates(NamedTuple):
    """At each shape's own nodes, which include every turning point of its gates."""

    omega: Floats
    alpha: Floats
    beta: Floats
    position: Ints
    """Where each shape has each of the common nodes."""


class Obstacle:
    def __init__(
        self,
        shape_at: Callable[[Ints, Floats], Shape],
        count: int,
        stretches: Sequence[Floats],
        label: str,
        *,
        precision: float = 1e-8,
        noise: float = 0,
        costly: bool = False,
    ) -> None:
        """`precision` is of the frequencies where tracks end, `noise` the relative error of their heights."""
        self.shape_at, self.label, self.noise, self.costly = shape_at, label, noise, costly
        self._precision = precision
        self.nodes = np.concatenate(stretches)
        self._steps = np.delete(np.arange(len(self.nodes)), np.cumsum([len(s) for s in stretches]) - 1)
        self._table = shape_at(np.arange(count)[:, None], self.nodes[None])
        start, end = (Cover._make(x[:, self._steps + i] for x in self._table.cover()) for i in (0, 1))
        radius = 1.1 * np.maximum(start.radius, end.radius) + 0.75 * np.abs(end.centre - start.centre)
        least = np.minimum(start.least, end.least)
        least = 0.95 * least - 0.3 * np.minimum(np.abs(start.least - end.least), least)
        self._cover = Cover((start.centre + end.centre) / 2, radius, least)
        self.size = radius.size

    def _near(self, cp: Floats, least: Floats, most: Floats) -> tuple[Ints, Ints, Ints]:
        """Owner, shape and first node of each interval that can reach an owner's Im C, given at the nodes."""
        steps, (centre, radius, nearest) = self._steps, self._cover
        bulge = np.log(self.nodes[steps + 1] / self.nodes[steps]) ** 2 / 6
        low, high = (
            np.minimum(least[:, steps], least[:, steps + 1]),
            np.maximum(most[:, steps], most[:, steps + 1]),
        )
        low, high = low - bulge * np.abs(low), high + bulge * np.abs(high)
        size = np.hypot(cp[:, None], np.maximum(-low, high))
        found = [np.empty((3, 0), np.intp)]
        for part in chunks(len(cp), radius.size):
            across = np.abs(cp[part, None, None] - centre.real)
            owner, which, step = index = np.nonzero((across <= radius) & (size[part, None] >= nearest))
            owner, height = owner + part.start, centre.imag[which, step]
            along = np.maximum(np.maximum(low[owner, step] - height, height - high[owner, step]), 0)
            near = np.hypot(across[index], along) <= radius[which, step]
            found.append(np.array([owner[near], which[near], steps[step[near]]]))
        owner, which, node = np.hstack(found)
        return owner, which, node

    def spans(self, cp: Floats, least: Floats, most: Floats) -> Spans:
        owner, which, node = self._near(cp, least, most)
        return Spans(owner, which, self.nodes[node], self.nodes[node + 1])

    def tracks(self, cp: Floats, least: Floats, most: Floats) -> tuple[Spans, Ints]:
        """Spans over which one track exists throughout, and that track. They are in order within each."""
        owner, which, node = self._near(cp, least, most)
        if not len(owner):
            return Spans(owner, which, np.empty(0), np.empty(0)), node
        first = self._gates.position[which, node]
        source, row = repeat_ranges(first, self._gates.position[which, node + 1] - first)
        spans, open_gates = self._between_events(owner[source], which[source], cp[owner[source]], row)
        shape = self.shape_at(spans.which, (spans.low + spans.high) / 2)
        track, index = np.nonzero(shape.tracks(cp[spans.owner], open_gates))
        return Spans._make(column[index] for column in spans), track

    def _between_events(self, owner: Ints, which: Ints, cp: Floats, row: Ints) -> tuple[Spans, Floats]:
        omega, alpha, beta, _ = self._gates
        before, after = (alpha[:, at] - beta[:, at] * cp for at in (row, row + 1))
        flips = gate, span = np.nonzero((before > 0) != (after > 0))

        def residual(at: Floats, event: Ints) -> Floats:
            a, b = self.shape_at(which[span[event]], at).gate(gate[event])
            return a - b * cp[span[event]]

        low, high = omega[row], omega[row + 1]
        events = np.full(before.shape, np.inf)
        events[flips] = solve_brackets(
            residual, low[span], high[span], before[flips], after[flips], self._precision
        )
        # At a pole the height's sign is rounding, so stop just short of it.
        gap = _POLE_GAP * ((beta[gate, row[span]] == 0) & (beta[gate, row[span] + 1] == 0))
        everything = np.arange(len(row))
        index, at = np.concatenate([everything, span]), np.concatenate([low, events[flips]])
        order = np.lexsort((at, index))
        index, at, gap = index[order], at[order], np.concatenate([np.zeros(len(row)), gap])[order]
        last = np.append(index[1:] != index[:-1], True)
        start, end = at * (1 + gap), np.where(last, high[index], np.roll(at * (1 - gap), -1))
        index, start, end = (column[start < end] for column in (index, start, end))
        open_gates = (before[:, index] > 0) != (events[:, index] <= start)
        return Spans(owner[index], which[index], start, end), open_gates

    @cached_property
    def _gates(self) -> _Gates:
        gates = np.arange(self._table.gate_count)
        alpha, beta = np.broadcast_arrays(*self._table.gate(gates[:, None, None]))
        which, omega = self._turning_points(_level(alpha, beta))
        more = np.broadcast_arrays(*self.shape_at(which, omega).gate(gates[:, None]))
        count, width = alpha.shape[1:]
        which, omega = (
            np.append(np.repeat(np.arange(count), width), which),
            np.append(np.tile(self.nodes, count), omega),
        )
        order = np.lexsort((omega, which))
        alpha, beta = (
            np.hstack([a.reshape(len(gates), -1), b])[:, order]
            for a, b in zip((alpha, beta), more, strict=True)
        )
        return _Gates(omega[order], alpha, beta, np.argsort(order)[: count * width].reshape(count, width))

    def _turning_points(self, level: Floats) -> tuple[Ints, Floats]:
        """Without them a track that is shorter than an interval would be missed."""
        inner = self._steps[np.isin(self._steps - 1, self._steps)]
        middle = level[..., inner]
        rise, fall = middle - level[..., inner - 1], middle - level[..., inner + 1]
        clear = np.maximum(np.abs(rise), np.abs(fall)) > max(1e-9, self.noise) * np.abs(middle)
        gate, which, step = peaks = np.nonzero((np.sign(rise) * np.sign(fall) > 0) & clear)
        low, width = self.nodes[inner[step] - 1], self.nodes[inner[step] + 1] - self.nodes[inner[step] - 1]
        sign = np.sign(rise[peaks])

        def score(place: Floats) -> Floats:
            return sign * _level(*self.shape_at(which, low + place * width).gate(gate))

        return which, low + width * maximise(score, which.shape, 6 if self.noise else 12)[0] if len(
            which
        ) else low


def _level(alpha: Floats, beta: Floats) -> Floats:
    """The cp at which a gate is zero; α itself for a gate that does not depend on cp."""
    return np.asarray(alpha / np.where(np.abs(beta) * HUGE > np.abs(alpha), beta, 1))
