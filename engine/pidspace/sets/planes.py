"""Planes that cut across the straight slices, so that their edges are curved.

Each plane meets the slice at any cp in a line, whose stable stretches are exact. A sweep over cp joins them.
"""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np
import shapely

from pidspace.controllers.structure import Structure
from pidspace.geometry.overlay import as_multipolygon, normalised
from pidspace.geometry.ribbons import Section, Sweep, typical_height
from pidspace.numerics.arrays import Floats
from pidspace.numerics.intervals import merged
from pidspace.sets.sections import line_sections, shadows
from pidspace.sets.slice import Edge, Slice
from pidspace.stability.space import Space

TOLERANCE = 1e-3
_SEEDS = 25
_INSIDE = 1e-9
_GAINS = ("kp", "ki", "kd")


def cropped_ranges(space: Space, *held: float) -> list[tuple[float, float]]:
    """The space's intervals of cp, with infinite ends brought in to well past every finite feature."""
    intervals = space.kp_range.intervals
    marks = np.array([0.0, *held, *(end for pair in intervals for end in pair), *space.landmarks])
    marks = marks[np.isfinite(marks)]
    room = float(np.ptp(marks)) or 1.0
    return [(max(low, marks.min() - room), min(high, marks.max() + room)) for low, high in intervals]


def _seeds(space: Space, low: float, high: float, *held: float) -> Floats:
    marks = np.unique([*space.landmarks, *held])
    marks = marks[(low < marks) & (marks < high)]
    marks = marks[:: len(marks) // 200 + 1]
    hair = _INSIDE * (high - low)
    return np.unique([*np.linspace(low + hair, high - hair, _SEEDS), *(marks - hair), *(marks + hair)])


class _Plane:
    """Maps (cp, y), the coordinates of the sweep, to the plane's own (x, y) and to core gains."""

    def __init__(self, structure: Structure, fixed: str, value: float) -> None:
        held = _GAINS.index(fixed[:2])
        self.axes = tuple(name for name in _GAINS if name != _GAINS[held])
        basis = np.delete(np.eye(3), held, axis=1)
        if not held:
            basis[0] = -structure.level[1:]
        self.base, (along_x, along_y) = structure.to_core[:, held] * value, (structure.to_core @ basis).T
        self._x_rate, self._y_rate = along_x[0], along_y[0]
        self._per_cp = along_x / along_x[0]
        self.direction = (along_y - self._per_cp * along_y[0])[1:]

    def origin(self, cp: Floats) -> Floats:
        return np.asarray((self.base + (cp - self.base[0])[:, None] * self._per_cp)[:, 1:])

    def own(self, points: Floats) -> Floats:
        cp, y = points.T
        return np.column_stack([(cp - self.base[0] - self._y_rate * y) / self._x_rate, y])


def plane(space: Space, structure: Structure, fixed: str, value: float) -> Slice:
    """The slice at which one of the user's gains, or kp + ki, is held."""
    frame = _Plane(structure, fixed, value)

    def measure(cp: Floats) -> list[Section]:
        return line_sections(space.cells(cp), cp, frame.origin(cp), frame.direction)

    held = frame.base[0]
    ranges = cropped_ranges(space, held)
    sweeps = [Sweep(measure, _seeds(space, low, high, held), TOLERANCE) for low, high in ranges]
    sweeps_ends = [(sweep.sections[0], sweep.sections[-1]) for sweep in sweeps]
    endless = any(
        np.isinf(end) and len(section.spans)
        for pair, sections in zip(space.kp_range.intervals, sweeps_ends, strict=True)
        for end, section in zip(pair, sections, strict=True)
    )
    low, high, tall = _y_range(sweeps)
    geometry = shapely.MultiPolygon([part for sweep in sweeps for part in sweep.region(low, high).geoms])
    geometry = shapely.transform(geometry, frame.own)
    if not geometry.is_valid:  # shearing can fold a hair-thin tip
        geometry = normalised(lambda g: shapely.make_valid(g[0]), [geometry])
    piece = Slice(fixed, value, frame.axes, as_multipolygon(geometry), tolerance=TOLERANCE)
    piece.outline = [Edge(label, frame.own(points)) for sweep in sweeps for label, points in _edges(sweep)]
    if (endless or tall) and not geometry.is_empty:
        piece.window = geometry.bounds[:2], geometry.bounds[2:]
    if not all(sweep.complete for sweep in sweeps):
        piece.doubts = (
            "The edges are too intricate to follow everywhere: parts of this slice are left out.",
        )
    return piece


def _y_range(sweeps: list[Sweep]) -> tuple[float, float, bool]:
    """What to crop y to, and whether anything lies beyond."""
    ends = np.concatenate([[0.0], *(section.spans.ravel() for sweep in sweeps for section in sweep.sections)])
    usual = max([typical_height(sweep.sections) for sweep in sweeps], default=0)
    usual = max(usual, float(np.median(np.abs(ends[np.isfinite(ends)])))) or 1.0
    tall = bool(np.abs(ends).max() > 1e5 * usual)
    near = ends[np.abs(ends) <= 5 * usual] if tall else ends
    room = max(float(np.ptp(near)), usual) / 2
    return float(near.min()) - room, float(near.max()) + room, tall


def _edges(sweep: Sweep) -> Iterator[Edge]:
    for run in sweep.ribbons():
        for span, end in np.ndindex(run[0].spans.shape):
            steps = [(a, b) for a, b in pairwise(run) if np.isfinite(a.spans[span, end] + b.spans[span, end])]
            labelled = [(a.labels[span][end], a, b) for a, b in steps]
            for label, group in groupby(labelled, key=lambda step: step[0]):
                _, firsts, seconds = zip(*group, strict=True)
                yield Edge(label, np.array([(s.x, s.spans[span, end]) for s in (*firsts, seconds[-1])]))


def projected_range(space: Space, tilt: float) -> list[tuple[float, float]]:
    """Every value that cp − tilt·ci takes in the space."""

    def measure(cp: Floats) -> list[Section]:
        return shadows(space.cells(cp), cp, tilt)

    found = []
    for exact, (low, high) in zip(space.kp_range.intervals, cropped_ranges(space), strict=True):
        sections = Sweep(measure, _seeds(space, low, high), TOLERANCE).sections
        size = max(abs(low), abs(high))
        for end in filter(np.isinf, exact):
            sections += measure(np.sign(end) * size * np.geomspace(1.1, 1e5, 60))
        for _ in range(9):
            sections.sort(key=lambda section: section.x)
            ends = {end for pair in _covered(sections) for end in pair if np.isfinite(end)}
            at = {end: i for i, section in enumerate(sections) for end in ends & {*section.spans.flat}}
            around = [sections[max(i - 1, 0) : i + 2] for i in at.values()]
            sections += measure(np.ravel([np.linspace(near[0].x, near[-1].x, 16)[1:-1] for near in around]))
        sections.sort(key=lambda section: section.x)
        found += [(_snapped(a, exact, size), _snapped(b, exact, size)) for a, b in _covered(sections)]
    return merged(found)


def _covered(sections: list[Section]) -> list[tuple[float, float]]:
    """A span that moves from one section to the next covers all between."""
    spans = [span for section in sections for span in section.spans.tolist()]
    for a, b in pairwise(sections):
        if len(a.spans) == len(b.spans):
            spans += np.column_stack(
                [np.minimum(a.spans, b.spans)[:, 0], np.maximum(a.spans, b.spans)[:, 1]]
            ).tolist()
    return merged(map(tuple, spans))


def _snapped(value: float, exact: tuple[float, float], size: float) -> float:
    """The sweep stops a hair short of the ends of cp, and far short of infinity."""
    if np.isinf(exact).any() and abs(value) > 1e3 * size:
        return float(np.copysign(np.inf, value))
    return next((end for end in exact if np.isfinite(end) and abs(value - end) < 100 * _INSIDE * size), value)


def line(space: Space, structure: Structure, whole: Slice | None, kp: float) -> Slice:
    """A PI or PD set at one kp: exact, unless the line runs across the core's slices and is cut from `whole`."""
    if whole:
        _, low, _, high = np.nan_to_num(whole.geometry.bounds)
        cut = shapely.get_parts(whole.geometry & shapely.LineString([(kp, low), (kp, high)]))
        spans = merged((part.bounds[1], part.bounds[3]) for part in cut if part.length)
    else:
        frame, cp = _Plane(structure, "kd" if structure.integral else "ki", 0), np.array([kp])
        [section] = line_sections(space.cells(cp), cp, frame.origin(cp), frame.direction)
        spans = [(low, high) for low, high in section.spans.tolist()]
    ends = np.array([0, kp, *np.ravel(spans)])
    far = 2 * np.abs(ends[np.isfinite(ends)]).max() or 1.0
    geometry = shapely.MultiLineString([[(a, 0), (b, 0)] for a, b in np.clip(spans, -far, far)])
    piece = Slice(
        "kp",
        kp,
        structure.gain_names[1:],
        geometry,
        tolerance=TOLERANCE * bool(structure.tilt),
        intervals=spans,
    )
    if np.isinf(ends).any() or (whole and whole.window):
        piece.window = (-far, 0.0), (far, 0.0)
    return piece
