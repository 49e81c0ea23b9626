"""A second opinion: count the unstable roots of P(s) + Q(s)·e^(−Ls) without any boundary line.

Start from the polynomial P + Q and let the delay grow. Roots cross the axis only where |P(jω)| = |Q(jω)|,
rightwards if |P|² − |Q|² is rising there (Walton and Marshall).
"""

import math
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pidspace.numerics import polynomial as poly
from pidspace.numerics.arrays import Complexes, Floats
from pidspace.numerics.exact import ONE, Exact, Gaussian, J, log2_size
from pidspace.numerics.polynomial import Poly
from pidspace.numerics.roots import roots

_ON_BOUNDARY = 1e-13
_NUDGE = Fraction(1, 10**9)


class RootCount(NamedTuple):
    unstable: float
    """Roots strictly on the unstable side; infinite for a neutral or advanced chain."""
    on_boundary: bool

    @property
    def stable(self) -> bool:
        return self.unstable == 0 and not self.on_boundary


def count_polynomial(p: Poly, *, discrete: bool) -> RootCount:
    found = roots(p)
    outward, size = (np.abs(found) - 1, 1.0) if discrete else (found.real, np.abs(found))
    marginal = np.abs(outward) <= _ON_BOUNDARY * size
    return RootCount(int(np.count_nonzero((outward > 0) & ~marginal)), bool(marginal.any()))


def squared_size(p: Poly) -> Poly:
    """|p(jω)|² as a polynomial in ω."""
    on_axis = poly.stretch(p, J)
    return poly.multiply(on_axis, poly.conjugate(on_axis))


def real_roots(p: Poly) -> Floats:
    """The real roots of a real polynomial, ascending, repeated by multiplicity."""
    if poly.degree(p) % 2 == 0 and not any(p[1::2]):
        squares = roots(p[::2])
        half = np.sqrt(squares[(squares.imag == 0) & (squares.real >= 0)].real)
        return np.sort(np.concatenate([-half, half]))
    found = roots(p)
    return np.sort(found[found.imag == 0].real)


def phase_on_axis(p: Poly, omega: Floats) -> Floats:
    """arg p(jω), evaluated exactly and so free of cancellation."""
    angles = []
    for point in omega.tolist():
        value = poly.evaluate(p, J * Fraction(point))
        angles.append(np.angle(complex(value / Fraction(2) ** round(log2_size(value)))) if value else 0.0)
    return np.array(angles)


class DelayedLoop:
    """The roots of P + Q·e^(−Ls) as a function of L > 0."""

    def __init__(self, p: Poly, q: Poly) -> None:
        self._p, self._q = p, q
        shared = poly.gcd(p, q) if q else p
        self._fixed = count_polynomial(shared, discrete=False)
        self._free = poly.divide(p, shared)[0], poly.divide(q, shared)[0]
        self.endless = len(q) > len(p) or (len(q) == len(p) and _square(q[0]) >= _square(p[0]))
        """Infinitely many roots are unstable, or close in on the axis, for every L > 0."""

    @cached_property
    def crossovers(self) -> tuple[Floats, Floats, Floats]:
        """Signed frequencies with |P| = |Q|; the slope's sign there; the lag that puts a root there."""
        p, q = self._free
        difference = poly.subtract(squared_size(p), squared_size(q))
        omega = real_roots(difference) if difference else np.empty(0)
        # The sign alternates down from the top root, so a double root gives two crossings that cancel.
        slope = (-1.0) ** np.arange(len(omega))[::-1] * (1 if not difference or difference[0].real > 0 else -1)
        return omega, slope, phase_on_axis(q, omega) - phase_on_axis(p, omega) + math.pi

    @cached_property
    def _start(self) -> tuple[float, int]:
        """A lag at which no root is near the axis, and the count there. P + Q itself may have some on it."""
        lags = self.crossovers[2]
        turns: list[Exact] = [ONE, *(Gaussian(ONE, -t) / Gaussian(ONE, t) for t in (Fraction(k, 7) for k in range(1, 30)))]
        turn = next(t for t in turns if np.all(np.abs(np.exp(-1j * lags) - complex(t)) > 1e-6))
        p, q = self._free
        found: Complexes = roots(poly.add(p, poly.scale(q, turn)))
        return -float(np.angle(complex(turn))), int(np.count_nonzero(found.real > 0))

    def count(self, delay: float) -> RootCount:
        if self.endless:
            return RootCount(math.inf, len(self._q) == len(self._p) and _square(self._q[0]) == _square(self._p[0]))
        omega, _, lag = self.crossovers
        miss = np.abs(np.exp(1j * (omega * delay - lag)) - 1)
        if np.any(miss <= _ON_BOUNDARY * (1 + np.abs(omega) * delay)):
            # The roots on the axis fall to one side or the other when the gain is nudged.
            nudged = (DelayedLoop(self._p, poly.scale(self._q, 1 + side * _NUDGE)) for side in (-1, 1))
            return RootCount(min(loop._crossed(delay) for loop in nudged if not loop.endless), True)
        return RootCount(self._crossed(delay), self._fixed.on_boundary)

    def _crossed(self, delay: float) -> float:
        omega, slope, lag = self.crossovers
        start, count = self._start
        passes = np.floor((omega * delay - lag) / math.tau) - np.floor((start - lag) / math.tau)
        return self._fixed.unstable + count + round(float(slope @ passes))


def _square(value: Exact) -> Fraction:
    return Fraction(value.real**2 + value.imag**2)
