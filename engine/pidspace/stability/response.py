"""What the stability engine needs to know of a plant: the curve F(ω) = −1/G(jω).

At a fixed kp the number of unstable closed-loop roots is

    unstable poles + Σ over segments (term at its end − term at its start) + Σ over crossings (±1)

where a crossing is a frequency with Re F = kp. docs/method.md derives it.
"""

from typing import NamedTuple, Protocol

import numpy as np

from pidspace.numerics.arrays import Floats, Ints
from pidspace.numerics.turning import Samples


class End(NamedTuple):
    """One end of a stretch of frequencies over which F is continuous."""

    above: float
    """Its term in the count, in half turns, where Re F > kp there."""
    below: float
    diverges: bool = False
    """Re F runs on to infinity past the last sample, so larger kp are not vouched for."""
    singular: bool = False
    """kp equal to Re F here puts a root on the boundary whatever the other gains are."""

    @classmethod
    def far_from_gains(cls, half_turns: float, *, diverges: bool) -> "End":
        """An end where |F| exceeds |C|, so that F − C lies within a quarter turn of F."""
        return cls(2 * round(half_turns / 2), 2 * round((half_turns - 1) / 2) + 1, diverges)


class Segment(NamedTuple):
    samples: Samples
    """Of Re F, monotone between one and the next."""
    start: End
    end: End | None
    """None where the delay makes the curve go on for ever."""


class SafeZone(NamedTuple):
    """Gains whose loop gain stays below 1 above some frequency: no later line can touch them.

    It is a union of parallelograms |kd| <= kd_limit, |kd − ki·slope| <= half_width.
    """

    slope: float
    kd_limit: Floats
    half_width: Floats
    """One row for each kp, one column for each parallelogram."""

    def excess(self, row: Ints, ki: Floats, kd: Floats) -> Floats:
        """How far, relatively, each point lies outside each parallelogram."""
        tilt, width = (ki * self.slope)[:, None], self.half_width[row]
        kd = kd[:, None]
        outside = np.maximum(np.abs(kd) - self.kd_limit, np.abs(kd - tilt) - width)
        return np.asarray(outside / (np.abs(kd) + np.abs(tilt) + np.abs(width) + 1e-300))


class Response(Protocol):
    unstable_poles: int
    last_level: int
    """Each level follows twice as many frequencies as the one before."""
    kp_limit: float
    """No |kp| from here on is stable."""
    kd_limit: float
    """No |kd| from here on is stable."""
    kd_at_infinity: float | None
    """The kd at which one root passes through infinity, if there is one."""
    corner_gains: tuple[float, float]
    """The least and the greatest |F| among the plant's corner frequencies: the scales of kp."""
    frequency_scale: float

    def evaluate(self, omega: Floats) -> tuple[Floats, Floats]:
        """kp = Re F and the line's intercept Im F/ω."""

    def half_turns(self, omega: float) -> float:
        """The unwrapped phase of F, over π."""

    def segments(self, level: int) -> list[Segment]: ...

    def safe_zone(self, kp: Floats, above: float) -> SafeZone | None:
        """None if no line lies above that frequency."""
