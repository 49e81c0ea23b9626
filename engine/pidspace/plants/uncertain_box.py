"""Turn a formula and a box of parameters into polytopes of coefficients.

Where the members form a polytope, as with a gain and a time constant, that is exact. Otherwise the box is
cut into pieces, and each piece is enclosed in the hull of its Bézier control points.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise, product
from typing import NamedTuple, TypeAlias

import numpy as np

from pidspace.errors import InputError
from pidspace.numerics import polynomial as poly
from pidspace.numerics.arrays import Array, Floats
from pidspace.numerics.exact import decimal
from pidspace.numerics.polynomial import Poly
from pidspace.plants.family import Family
from pidspace.plants.model import Model
from pidspace.plants.rational import Ratio, reduce_formula
from pidspace.plants.syntax import Node

Range: TypeAlias = tuple[Fraction, Fraction]
Point: TypeAlias = tuple[Fraction, ...]

_MOST_PARAMETERS = 6
_MOST_POINTS = 256
_ENOUGH_EDGES = 100
_FLAT = 1e-11


class Enclosure(NamedTuple):
    corners: tuple[Model, ...]
    edges: tuple[tuple[int, int], ...]
    spread: Fraction
    notes: tuple[str, ...]


class Box:
    """The members of a family, as rows of coefficients: the numerator's, then the denominator's."""

    def __init__(self, family: Family, ranges: Mapping[str, Range]) -> None:
        if len(ranges) > _MOST_PARAMETERS:
            raise InputError(f"At most {_MOST_PARAMETERS} parameters can have ranges. Use interval_plant.")
        self.family, self.names, self.ranges = family, list(ranges), list(ranges.values())
        self.ratio, self.row = cache(self._ratio), cache(self._row)
        probes = list(product(*((low, (low + high) / 2, high) for low, high in self.ranges)))
        for divisor in _divisors(family.tree, family.variable):
            self._keep_sign([self._ratio(at, divisor).num for at in probes], "a divisor in the formula")
        self._keep_sign([self.ratio(at).num for at in probes], "the numerator's leading coefficient")
        self._keep_sign([self.ratio(at).den for at in probes], "the denominator's leading coefficient")
        delays = [self.ratio(at).delay for at in probes]
        self.shortest, self.spread = min(delays), max(delays) - min(delays)
        self._split = len(self._model(probes[0]).exact_num)

    def _keep_sign(self, polynomials: list[Poly], what: str) -> None:
        first = polynomials[0]
        if not all(p and len(p) == len(first) and (p[0] / first[0]).real > 0 for p in polynomials):
            raise InputError(
                f"Within the ranges of {', '.join(self.names)}, {what} includes zero, so the members differ "
                "in order or in sign. Keep the ranges to one side of that."
            )

    def _ratio(self, at: Point, tree: Node | None = None) -> Ratio:
        values = {**self.family.values, **dict(zip(self.names, at, strict=True))}
        return reduce_formula(self.family.text, tree or self.family.tree, self.family.variable, values)

    def _model(self, at: Point) -> Model:
        num, den, _ = self.ratio(at)
        if self.family.variable == "z" or not self.family.dt:
            return Model(num, den, self.shortest, self.family.dt)
        from pidspace.plants.sampling import sample

        return sample(Model(num, den, self.shortest), self.family.dt)

    def _row(self, at: Point) -> Array:
        model = self._model(at)
        return np.array(model.exact_num + model.exact_den, dtype=object)

    def model(self, row: tuple[Fraction, ...]) -> Model:
        delay = Fraction(0) if self.family.dt else self.shortest
        return Model(poly.trim(row[: self._split]), poly.trim(row[self._split :]), delay, self.family.dt)

    def lines(self, axis: int) -> Iterator[list[Point]]:
        """The box's edges along one axis, each by its start, middle and end."""
        low, high = self.ranges[axis]
        for others in product(*self.ranges[:axis], *self.ranges[axis + 1 :]):
            yield [(*others[:axis], value, *others[axis:]) for value in (low, (low + high) / 2, high)]


def enclose(box: Box) -> Enclosure:
    axes = range(len(box.names))
    moving = {a for a in axes if any(len({box.ratio(at)[:2] for at in line}) > 1 for line in box.lines(a))}
    curved = {a for a in moving if not all(_is_straight(box, line) for line in box.lines(a))}
    ranges = [pair if a in moving else (pair[0], pair[0]) for a, pair in enumerate(box.ranges)]
    edges, bent = _hull(box, ranges, curved)
    if bent:
        affordable = int((_ENOUGH_EDGES / len(edges)) ** (1 / len(bent)))
        cuts = [
            _pieces(pair, min(max(affordable, 1), 8) if a in bent else 1) for a, pair in enumerate(ranges)
        ]
        edges = [edge for piece in product(*cuts) for edge in _hull(box, list(piece), curved)[0]]
    number = {row: i for i, row in enumerate(dict.fromkeys(row for edge in edges for row in edge))}
    pairs = {(min(number[a], number[b]), max(number[a], number[b])) for a, b in edges if a != b}
    notes = _notes(box, moving, bent)
    return Enclosure(tuple(map(box.model, number)), tuple(sorted(pairs)), box.spread, notes)


def _notes(box: Box, moving: set[int], bent: set[int]) -> tuple[str, ...]:
    notes = []
    tied = {a for a in moving if any(len({box.ratio(at).delay for at in line}) > 1 for line in box.lines(a))}
    if bent:
        notes.append(
            f"The coefficients are not linear in {', '.join(box.names[a] for a in sorted(bent))}, so the "
            "members are enclosed in a slightly larger family, built from samples. Gains close to the "
            "edge of the true set may be left out."
        )
    if tied:
        notes.append(
            f"The delay is taken to vary independently of {', '.join(box.names[a] for a in sorted(tied))}, "
            "which leaves some good gains out."
        )
    if box.spread and box.family.dt:
        notes.append(
            "Delay beyond the shortest is taken as a phase lag. That is exact for whole samples; between "
            "them it ignores aliasing."
        )
    return tuple(notes)


def _divisors(node: Node, variable: str) -> Iterator[Node]:
    """The numbers that the formula divides by."""
    negative_power = node.kind == "power" and node.parts[1].kind == "negative"
    if (node.kind == "inverse" or negative_power) and variable not in node.parts[0].names():
        yield node.parts[0]
    for part in node.parts:
        yield from _divisors(part, variable)


def _pieces(pair: Range, count: int) -> list[Range]:
    low, high = pair
    spaced = np.geomspace if low * high > 0 else np.linspace
    inner = spaced(float(low), float(high), count + 1)[1:-1]
    return list(pairwise([low, *map(decimal, inner), high]))


def _hull(box: Box, ranges: list[Range], curved: set[int]) -> tuple[list[tuple[Point, Point]], set[int]]:
    """The edges of a piece's enclosure, and the axes along which it is larger than the piece."""
    nodes = [(a, (a + b) / 2, b) if i in curved else sorted({a, b}) for i, (a, b) in enumerate(ranges)]
    net = np.array([box.row(at) for at in product(*nodes)])
    if len(net) > _MOST_POINTS:
        raise InputError(
            "Too many ranges enter the coefficients nonlinearly. Fix some, or use interval_plant."
        )
    net = net.reshape(*map(len, nodes), -1)
    for axis in curved:
        start, middle, end = np.moveaxis(net, axis, 0)
        middle[...] = 2 * middle - (start + end) / 2
    place = {tuple(net[index]): index for index in reversed(list(np.ndindex(net.shape[:-1])))}
    rows = list(place)
    rays = _rays(np.array(rows, dtype=object))
    kept = list(range(len(rows)))
    for i in range(len(rows)):
        if _in_cone(rays[i], rays[[k for k in kept if k != i]]):
            kept.remove(i)
    pairs = [(i, j) for i, j in combinations(kept, 2) if _is_edge(rays, i, j, kept)] or [(kept[0], kept[0])]
    steps = [np.flatnonzero(np.subtract(place[rows[i]], place[rows[j]])).tolist() for i, j in pairs]
    diagonal = {axis for step in steps if len(step) > 1 and len(kept) > 2 for axis in step}
    return [(rows[i], rows[j]) for i, j in pairs], curved | diagonal


def _rays(rows: Array) -> Floats:
    """Scaling a plant's numerator and denominator alike changes nothing, so each member is a ray."""
    values = rows.astype(complex)
    values /= np.maximum(np.abs(values).max(axis=0), 1e-300)
    rays = np.hstack([values.real, values.imag])
    return np.asarray(rays / np.linalg.norm(rays, axis=1, keepdims=True))


def _in_cone(ray: Floats, others: Floats) -> bool:
    from scipy.optimize import nnls

    if not len(others):
        return False
    # The residual that nnls reports can be a false zero (SciPy 1.15), which would drop a corner.
    shares, _ = nnls(others.T, ray, maxiter=100 * len(others))
    return bool(np.linalg.norm(shares @ others - ray) < _FLAT)


def _is_straight(box: Box, line: list[Point]) -> bool:
    rays = _rays(np.array([box.row(at) for at in line]))
    return _in_cone(rays[1], rays[::2])


def _is_edge(rays: Floats, i: int, j: int, kept: list[int]) -> bool:
    """Whether no mixture of the other corners lies in the plane of these two."""
    others = rays[[k for k in kept if k not in (i, j)]]
    plane = np.linalg.qr(rays[[i, j]].T)[0]
    across = others - others @ plane @ plane.T
    across /= np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-300)
    return not _in_cone(np.eye(across.shape[1] + 1)[-1], np.pad(across, ((0, 0), (0, 1)), constant_values=1))
