"""Sample a smooth function so that it is monotone between samples.

Why no turning point is missed: the caller's panels are short against the distance to the function's
singularities, so a Chebyshev series represents it on each. A panel is accepted only when that series
has converged and shows that the slope has no zero, or that the curvature has none (at most one turning
point, which is then located), or that the function is constant to rounding. Any other is halved.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from pidspace.numerics.arrays import Bools, Complexes, Floats, Ints
from pidspace.numerics.brackets import solve_brackets

NoisyFunction = Callable[[Floats], tuple[Floats, Floats]]
"""Gives the values and a bound on their rounding errors."""

_DEGREE = 16
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)).T.astype(np.float64)
_SLOPE = np.pad(chebyshev.chebder(np.eye(_DEGREE + 1)), ((0, 1), (0, 0))).T.astype(np.float64)
_ORDERS = np.arange(_DEGREE + 1)
_CONVERGED = 1e-10
_MOST_HALVINGS = 24


class Samples(NamedTuple):
    at: Floats
    value: Floats
    noise: Floats


def panel_edges(low: float, high: float, singularities: Complexes, longest: float = np.inf) -> Floats:
    """Edges from low to high, each panel at most half as long as the way to the nearest singularity."""
    points = set(singularities.tolist())
    edges = [low]
    while (at := edges[-1]) < high:
        distance = min((abs(at - point) for point in points), default=np.inf)
        edges.append(min(at + min(longest, max(distance / 2, 1e-12 * at)), high))
    return np.array(edges)


def sample_with_extremes(function: NoisyFunction, edges: Floats) -> Samples:
    """Ascending samples from the first edge to the last, with every local extreme among them."""
    low, high = edges[:-1], edges[1:]
    found: list[tuple[Floats, Floats, Floats]] = []
    extra = [edges[-1:]]
    for halvings in range(_MOST_HALVINGS + 1):
        middle, half = (low + high) / 2, (high - low) / 2
        at = middle[:, None] + half[:, None] * _NODES
        at[:, 0], at[:, -1] = low, high
        value, noise = (part.reshape(at.shape) for part in function(at.ravel()))
        series = (value - value[:, :1]) @ _TO_SERIES
        slope = series @ _SLOPE
        variation, rounding = np.ptp(value, axis=1), noise.max(axis=1)
        tail = np.abs(series[:, -2:]).sum(axis=1)
        simple = _has_no_zero(slope) | _has_no_zero(slope @ _SLOPE)
        settled = simple & (tail <= _CONVERGED * variation + rounding)
        accepted = settled | ~(variation > rounding) | (halvings == _MOST_HALVINGS)
        found.append((at[accepted, :-1].ravel(), value[accepted, :-1].ravel(), noise[accepted, :-1].ravel()))
        turns = settled & (np.sign(slope.sum(axis=1)) * np.sign(slope @ (-1.0) ** _ORDERS) < 0)
        extra.append(middle[turns] + half[turns] * _zero_of(slope[turns]))
        if accepted.all():
            break
        low, middle, high = low[~accepted], middle[~accepted], high[~accepted]
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
    points = np.clip(np.concatenate(extra), edges[0], edges[-1])
    found.append((points, *function(points)))
    at, value, noise = (np.concatenate(column) for column in zip(*found, strict=True))
    at, order = np.unique(at, return_index=True)
    return Samples(at, value[order], noise[order])


def _has_no_zero(series: Floats) -> Bools:
    return np.asarray(np.abs(series[:, 0]) > 1.01 * np.abs(series[:, 1:]).sum(axis=1))


def _zero_of(series: Floats) -> Floats:
    def residual(angle: Floats, which: Ints) -> Floats:
        return np.asarray((series[which] * np.cos(angle[:, None] * _ORDERS)).sum(axis=1))

    ends = np.zeros(len(series)), np.full(len(series), np.pi)
    return np.cos(solve_brackets(residual, *ends, series.sum(axis=1), series @ (-1.0) ** _ORDERS, 1e-12))


def monotone_runs(value: Floats, noise: Floats) -> list[int]:
    """Indices of the first sample, the turning points and the last. Wiggles within the noise are none.

    A function that is constant to rounding gives just [0].
    """
    rising = np.diff(value) > 0
    candidates = [*(np.flatnonzero(rising[1:] != rising[:-1]) + 1).tolist(), len(value) - 1]
    cuts, peak, direction = [0], 0, 0
    for index in candidates:
        change = value[index] - value[peak]
        if change * direction > 0:
            peak = index
        elif abs(change) > noise[index] + noise[peak]:
            if direction:
                cuts.append(peak)
            peak, direction = index, 1 if change > 0 else -1
    return [*cuts, len(value) - 1] if direction else cuts
