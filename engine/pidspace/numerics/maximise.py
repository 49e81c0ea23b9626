"""Many small maximisations at once."""

from collections.abc import Callable, Sequence

import numpy as np

from pidspace.numerics.arrays import Array, Floats


def maximise(score: Callable[..., Floats], given: Sequence[Array], halvings: int) -> tuple[Floats, Floats]:
    """The place in [0, 1] and the value of the peak of `score(place, *given)`, for each entry of `given`.

    Trial places run along a new first axis. Only values are compared, so a score may have kinks and jumps.
    """
    shape = np.broadcast_shapes(*(array.shape for array in given))
    columns = [np.broadcast_to(array, shape).ravel() for array in given]
    steps = 0.25 / 2 ** np.arange(1, halvings + 1)
    first = np.array([0, 1, 0.25, 0.5, 0.75, steps[-1], 1 - steps[-1]])
    values = score(first[:, None], *columns)
    found, peak = first[values.argmax(axis=0)], values.max(axis=0)
    # Most peaks are at an end, and the trial just inside it has shown that.
    inner = np.flatnonzero((found > 0) & (found < 1))
    place, best, columns = found[inner], peak[inner], [column[inner] for column in columns]
    for step in steps if len(inner) else ():
        trials = np.clip(place + np.array([[-step], [step]]), 0, 1)
        for trial, value in zip(trials, score(trials, *columns), strict=True):
            place, best = np.where(value > best, trial, place), np.maximum(value, best)
    found[inner], peak[inner] = place, best
    return found.reshape(shape), peak.reshape(shape)
