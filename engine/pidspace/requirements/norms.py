"""What a bound on S, T, CS, or S and T together, forbids for every plant F = p/q along an arc.

Each is |F − C| <= s·|F| + (t + cs·|F|)·|C|, with the sizes s, t and cs of the weights. That is a union of
discs: one for each plant and, where both terms are present, for each angle between them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pidspace.numerics.arrays import Bools, Complexes, Floats, Ints
from pidspace.requirements.search import maximise
from pidspace.requirements.shapes import BETWEEN, HUGE, TINY, Arc, Cover, Disc, dot

_HALVINGS = 7
SEARCH_ERROR = 2e-5
"""The weights are raised by this where a union is searched, to make up for the steps between its discs."""


class Norm(NamedTuple):
    arc: Arc
    s: Floats
    t: Floats
    cs: Floats
    along: bool
    """False if the arc is a single plant."""
    lobe: Floats | None
    """For robust performance, ±1: the sign of the angles. Each sign gives one lobe of an oval."""

    @property
    def gate_count(self) -> int:
        return 4

    def _disc(self, place: Floats | None, angle: Floats | None) -> Disc:
        p, q = self.arc[:2] if place is None else self.arc.at(place)
        n = self.t * q + self.cs * p
        if self.lobe is not None:
            n = n * np.exp(1j * np.pi * self.lobe * (0.5 if angle is None else angle))
        room = 1 + SEARCH_ERROR * (self.along or self.lobe is not None)
        return Disc.where_nearer(p, q, room * self.s * p, room * n)

    def _best(self, score: Callable[[Disc], Floats], like: Floats | Ints) -> Disc:
        """The disc of the union with the highest score."""
        shape = np.broadcast_shapes(self.arc.p0.shape, like.shape)

        def by_angle(place: Floats | None) -> tuple[Floats | None, Floats]:
            if self.lobe is None:
                return None, score(self._disc(place, None))
            size = shape if place is None else np.broadcast_shapes(shape, place.shape)
            return maximise(lambda angle: score(self._disc(place, angle)), size, _HALVINGS)

        place = maximise(lambda place: by_angle(place)[1], shape, _HALVINGS)[0] if self.along else None
        return self._disc(place, None if self.lobe is None else by_angle(place)[0])

    @property
    def _is_disc(self) -> bool:
        return not self.along and self.lobe is None

    def cover(self) -> Cover:
        centre, radius, least = self.arc.cover()
        most = np.abs(centre) + radius
        slope = self.t + self.cs * most
        reach = np.where(slope < 0.85, (self.s + slope) * most / np.maximum(1 - slope, 0.1), HUGE)
        return Cover(centre, radius + reach, nearest_forbidden(least, self.s, self.t, self.cs))

    def gate(self, which: Ints) -> tuple[Floats, Floats]:
        return self._best(lambda disc: disc.gate(which)[0], which).gate(which)

    def tracks(self, cp: Floats, open_gates: Bools) -> list[Bools]:
        return Disc.tracks(self, cp, open_gates)  # type: ignore[arg-type]

    def section(self, cp: Floats, track: Ints) -> tuple[Floats, Floats]:
        if self._is_disc:
            return self._disc(None, None).section(cp, track)
        sign = np.array([-1.0, 1.0]).reshape(2, *[1] * self.arc.p0.ndim)
        between = track == BETWEEN

        def outermost(disc: Disc) -> Floats:
            low, high, miss = disc.crossings(cp, track)
            end = np.where((sign > 0) == between, high, low) * sign
            # Discs that miss the line rank below all that meet it, and lead the search towards those.
            end = np.where(between & (miss > 0), -HUGE * (1 + np.sqrt(miss) / (np.abs(disc.b) + TINY)), end)
            return np.where((disc.a > 0) == between, end, -(HUGE**2))

        low, high = self._best(outermost, sign).section(cp, track)
        return low[0], high[1]

    def test(self, c: Complexes) -> tuple[Floats, Floats | None]:
        if not self.along:
            return self._excess(*self.arc[:2], c), None
        # But for robust performance the excess is a parabola along the arc, so the first step is exact.
        place, width, least = np.full(c.shape, 0.5), 0.5, np.full(c.shape, np.inf)
        for _ in range(1 if self.lobe is None else 3):
            place = np.clip(place, width, 1 - width)
            start, middle, end = (self._excess(*self.arc.at(place + k * width), c) for k in (-1, 0, 1))
            bend = np.maximum(start - 2 * middle + end, np.abs(start - end) / 64 + 1e-300)
            place = np.clip(place + width * (start - end) / (2 * bend), 0, 1)
            least = np.min([least, start, middle, end, self._excess(*self.arc.at(place), c)], axis=0)
            width /= 8
        return least, None

    def _excess(self, p: Complexes, q: Complexes, c: Complexes) -> Floats:
        """|p − q·C|² less the bound's square, expanded so that nothing cancels when a weight is 1."""
        size, below, gain = np.abs(p), np.abs(q), np.abs(c)
        fixed, slope = self.s * size, self.t * below + self.cs * size
        rising = ((below - slope) * (below + slope) * gain - 2 * fixed * slope) * gain
        return np.asarray(rising - 2 * dot(p * q.conj(), c) + (size - fixed) * (size + fixed))


def nearest_forbidden(size: Floats, s: Floats, t: Floats, cs: Floats) -> Floats:
    """The least |C| that is forbidden at some phase of F, for |F| >= size."""
    return np.maximum(1 - s, 0) * size / (1 + t + cs * size)
