"""Tell noise from signal in a sampled curve, and draw the signal.

The curve is a least-squares cubic spline. It starts with no knots and gains one wherever some run of n
samples lies, on average, more than 4·smoothing/√n noise levels to one side of it. A resonance does that, so
it gets all the knots it needs. Noise does not.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pidspace.numerics.arrays import Bools, Floats

LEAST_NOISE = 2e-6
_ORDER = 6
"""Of the differences that cancel a smooth curve and leave its noise."""
_WINDOW = 31
_SIGNIFICANT = 4
_HARMLESS_NOISE = 5e-5
_SWAMPED = 0.1
"""In noise like this, detail is more likely a fluke than the plant's, and can fake a stable island."""
_MOST_TRIALS, _TRIAL_SAMPLES = 60, 120_000
_MEDIAN_OF_NORMAL = 0.6745


class _Fit(NamedTuple):
    spline: Any
    misfit: Bools
    squares: float


def noise_level(x: Floats, y: Floats) -> Floats:
    """The standard deviation near each sample. A median, so the few samples on a sharp peak don't count."""
    if len(x) < 2 * _ORDER:
        return np.full(len(x), LEAST_NOISE)
    stencil = sliding_window_view(x, _ORDER + 1)
    gaps = (stencil[:, :, None] - stencil[:, None, :]) / np.ptp(stencil, axis=1)[:, None, None]
    weights = 1 / np.prod(gaps + np.eye(_ORDER + 1), axis=2)
    rough = np.abs((weights * sliding_window_view(y, _ORDER + 1)).sum(axis=1))
    rough = np.pad(rough / np.linalg.norm(weights, axis=1), _ORDER // 2 + _WINDOW // 2, mode="symmetric")
    typical = np.median(sliding_window_view(rough, _WINDOW), axis=1)
    return np.asarray(np.maximum(typical / _MEDIAN_OF_NORMAL, LEAST_NOISE))


def floor_noise(size: Floats, noise: Floats) -> Floats:
    """The relative noise that a constant floor causes, if the gain falls to one; otherwise zeros.

    It grows too fast for a running median to follow, least of all at the end of the band.
    """
    level = np.median(sliding_window_view(np.pad(size, 2, mode="edge"), 5), axis=1)
    loud = noise > max(0.03, 3 * np.quantile(noise, 0.25))
    first = len(loud) - int(np.argmin(loud[::-1]))
    if not loud[-1]:
        return np.zeros(len(size))
    floor = np.median((np.log(noise) + level)[first:])
    # The gain cannot be seen to fall through the floor, so the last sample above it ends the signal.
    return np.asarray(np.exp(floor - np.maximum.accumulate(level[::-1])[::-1]))


def rounding_step(y: Floats) -> float:
    """The last printed digit, where it shows as stairs. Their error does not average out as noise does."""
    steps = np.abs(np.diff(y))
    rises = steps[steps > 1e-12]
    return float(rises.min()) if 0 < len(rises) < len(steps) - 2 and rises.min() < 0.02 else 0.0


def mirrored_spline(x: Floats, y: Floats, noise: Floats, step: float, smoothing: float, *, odd: bool) -> Any:
    """An even or odd spline through samples at x > 0. The symmetry carries it down to x = 0."""
    from scipy.interpolate import make_lsq_spline

    noise = np.maximum(noise, step / 4)
    both = np.concatenate([-x[::-1], x]), np.concatenate([-y[::-1] if odd else y[::-1], y])
    weights, ends = 1 / np.concatenate([noise[::-1], noise]), np.full(4, x[-1])

    def fit(is_knot: Bools) -> _Fit:
        inner = x[:-2][is_knot]
        spline = make_lsq_spline(*both, np.concatenate([-ends, -inner[::-1], inner, ends]), w=weights)
        error = spline(x) - y
        misfit = _misfits(error / noise, smoothing) & (np.abs(error) > smoothing * step * 0.6)
        return _Fit(spline, misfit & (noise < _SWAMPED), float(np.sum((error / noise) ** 2)))

    is_knot = np.full(len(x) - 2, not smoothing)  # with all of these, the spline interpolates
    while (best := fit(is_knot)).misfit.any() and not is_knot.all():
        _add_knots(is_knot, best.misfit)
    # Early misfits put knots everywhere. A needless one lets noise through, and each wiggle makes slivers.
    spare = np.flatnonzero(is_knot & (noise[:-2] > _HARMLESS_NOISE))
    for knot in spare[: min(_MOST_TRIALS, _TRIAL_SAMPLES // len(x))] if smoothing else ():
        is_knot[knot] = False
        trial = fit(is_knot)
        is_knot[knot] = trial.misfit.any() or trial.squares - best.squares > (3 * smoothing) ** 2
        best = best if is_knot[knot] else trial
    return best.spline


def _misfits(residual: Floats, smoothing: float) -> Bools:
    """The middles of the runs that lie too far to one side."""
    total, misfit = np.append(0, np.cumsum(residual)), np.zeros(len(residual), bool)
    for length in (2**power for power in range(len(residual).bit_length())):
        far = np.abs(total[length:] - total[:-length]) > _SIGNIFICANT * smoothing * length**0.5
        misfit[np.flatnonzero(far) + length // 2] = True
    return misfit


def _add_knots(is_knot: Bools, misfit: Bools) -> None:
    """Halve the stretch without knots that is nearest to each misfit."""
    free, at = np.flatnonzero(~is_knot), np.flatnonzero(misfit)
    nearest = free[np.searchsorted((free[1:] + free[:-1]) / 2, at)]
    edges = np.concatenate([[-1], np.flatnonzero(is_knot), [len(is_knot)]])
    after = np.searchsorted(edges, nearest)
    is_knot[(edges[after - 1] + edges[after]) // 2] = True
