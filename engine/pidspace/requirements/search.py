"""Many small maximisations at once."""

from collections.abc import Callable

import numpy as np

from pidspace.numerics.arrays import Floats

_FIRST = np.linspace(0, 1, 5)


def maximise(
    score: Callable[[Floats], Floats], shape: tuple[int, ...], halvings: int
) -> tuple[Floats, Floats]:
    """The place in [0, 1] and the value of each score's peak. Trial places run along a new first axis.

    It compares values only, so a score may have kinks and jumps.
    """
    column = (-1, *[1] * len(shape))
    values = np.broadcast_to(score(_FIRST.reshape(column)), (len(_FIRST), *shape))
    place, best = _FIRST[values.argmax(axis=0)], values.max(axis=0)
    for step in _FIRST[1] / 2 ** np.arange(1, halvings + 1):
        trials = np.clip(place + np.array([-step, step]).reshape(column), 0, 1)
        for trial, value in zip(trials, score(trials), strict=True):
            place, best = np.where(value > best, trial, place), np.maximum(value, best)
    return place, best
