"""The gains that reject a load best: the largest |ki|, or without an integrator the largest static loop gain.

That is linear on each convex cell, so a slice's best point is a vertex. Only cp is left to search.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pidspace.controllers.gains import Gains
from pidspace.design.errors import Unbounded
from pidspace.design.search.levels import grows_without_end, zoom
from pidspace.design.search.region import Corners, Region
from pidspace.numerics.arrays import Floats
from pidspace.plants.model import Model
from pidspace.sets.gain_set import GainSet, stabilizing_set

_ROUGH, _FINE = 3e-3, 1e-4
_PULLS = (2e-5, 1e-4, 5e-4, 3e-3, 0.02, 0.1, 0.5)
"""A vertex lies on the boundary. These are ever larger shares of the way from it into the set."""


class Choice(NamedTuple):
    merit: float
    points: list[Gains]
    """The best gains, and then safer ones, in case rounding or the second opinion rejects them."""


def strength(gains: GainSet, points: Floats) -> Floats:
    if gains.structure.integral:
        return np.abs(points[..., 1])
    return np.asarray(np.abs(points[..., 0] + _inverse_static_gain(gains.plants[0])))


def _inverse_static_gain(plant: Any) -> float:
    plant = getattr(plant, "nominal", plant)
    if not isinstance(plant, Model):
        return 0.0 if plant.integrators else float((1 / plant.response[0]).real)
    num, den = (sum(p) if plant.dt else p[-1] for p in (plant.exact_num, plant.exact_den))
    return float((den / num).real) if num else 0.0


def strongest(gains: GainSet, ratio: float | None) -> Choice | None:
    """None if the set is empty."""
    return _with_ratio(gains, ratio) if ratio else _best(Region(gains), 32, thorough=True)


def _best(region: Region, count: int, *, thorough: bool, precision: float = _FINE) -> Choice | None:
    found: dict[float, Choice] = {}

    def measure(levels: Floats, tolerance: float = precision) -> Floats:
        choices = _slice_optima(region, region.corners(levels, tolerance))
        found.update({levels[row]: choice for row, choice in choices.items()})
        return np.array([choices[row].merit if row in choices else np.nan for row in range(len(levels))])

    levels = region.levels(count)
    values = measure(levels, _ROUGH) if len(levels) else levels
    if not found and thorough and len(levels := region.own_levels(count)):
        values = measure(levels, _ROUGH)
    if not found:
        return None
    if grows_without_end(levels, values, region.outer):
        raise Unbounded("The integral gain" if region.set.structure.integral else "The proportional gain")
    best = found[zoom(measure, levels, values, precision)]
    if math.isinf(best.merit):
        raise Unbounded("The integral gain")
    # At an end of the range of cp, the way inside leads across the slices.
    others = [choice.points[-1] for choice in found.values() if choice.merit < 0.98 * best.merit]
    start = np.array([*best.points[0]])
    inner = sorted(others, key=lambda point: abs(point.kp - start[0]))[:1]
    across = [start + pull * (np.array([*point]) - start) for point in inner for pull in (1e-3, 0.03, 1)]
    return Choice(best.merit, best.points + [region.point(values) for values in across])


def _slice_optima(region: Region, corners: Corners) -> dict[int, Choice]:
    merit, optima = strength(region.set, corners.gains), {}
    for row in np.unique(corners.row).tolist():
        own = np.flatnonzero(corners.row == row)
        best, real = own[merit[own].argmax()], merit[own[~corners.cropped[own]]]
        endless = corners.cropped[best] and merit[best] > real.max(initial=0) * (1 + 1e-6)
        # Where a whole edge is as good, its middle is the safest.
        piece = own[corners.piece[own] == corners.piece[best]]
        top = corners.gains[piece[merit[piece] >= merit[best] * (1 - 1e-9)]].mean(axis=0)
        inward = corners.gains[piece].mean(axis=0) - top
        points = [region.point(top + pull * inward) for pull in _PULLS]
        optima[row] = Choice(math.inf if endless and region.set.structure.integral else merit[best], points)
    return optima


def _with_ratio(gains: GainSet, ratio: float) -> Choice | None:
    """Each Td has a filter and a set of its own, so Td is searched outermost."""
    from scipy.optimize import minimize_scalar

    usual, merits = usual_derivative_time(gains), {}

    def merit(octave: float, precision: float = 10 * _ROUGH) -> float:
        choice = _best(Region(gains, ratio, usual * 2.0**octave), 12, thorough=False, precision=precision)
        merits[octave] = choice.merit if choice else 0.0
        return merits[octave]

    for octave in range(-3, 3):
        merit(octave)
    while len(merits) < 24:
        best, first, last = max(merits, key=merits.__getitem__), min(merits), max(merits)
        if not merits[best]:
            merit(first - 1), merit(last + 1)
        elif best in (first, last) and merits[best] > 1.002 * merits[best + (1 if best == first else -1)]:
            merit(best + (-1 if best == first else 1))
        else:
            break
    choices = [_best(Region(gains, ratio), 32, thorough=False)]
    if merits[best := max(merits, key=merits.__getitem__)]:
        found = minimize_scalar(
            lambda x: -merit(x, 3 * _FINE), bounds=(best - 1, best + 1), options={"xatol": 4e-3}
        )
        td = usual * 2.0 ** max(found.x, best, key=merits.__getitem__)
        choices.append(_best(Region(gains, ratio, td), 12, thorough=False))
    return max(filter(None, choices), key=lambda choice: choice.merit, default=None)


def usual_derivative_time(gains: GainSet) -> float:
    """The time scale of the loops that the plants allow, from the shape of their stable slices."""
    plants = [getattr(plant, "nominal", plant) for plant in gains.plants]
    region = Region(stabilizing_set(plants))
    levels = region.levels(8, far=False)
    corners = region.corners(levels, _ROUGH) if len(levels) else None
    if corners is None or not len(corners.row):
        return float(max(plant.delay for plant in plants) / 4 or gains.dt or 1)
    spans = [np.ptp(corners.gains[corners.row == row], axis=0) for row in np.unique(corners.row)]
    return float(np.median([math.sqrt(kd / ki) for _, ki, kd in spans if ki])) / 2 * (gains.dt or 1)
