"""Find the plant's poles and zeros from its factors, once its parameters have values."""

from collections.abc import Sequence
from math import atan2, inf, isfinite, nan, pi, pow
from typing import TYPE_CHECKING, NamedTuple

from pidspace_codegen.kernel.records import Complex, Curve, Root, lesser, size_of, times_plus

if TYPE_CHECKING:
    from pidspace_codegen.kernel.given import (
        COEFFICIENT_COUNT,
        FACTORS,
        MOST_ROOTS,
        delay_of,
        fill_coefficients,
    )

NEWTON_STEPS = 500


class Residual(NamedTuple):
    """A polynomial's value and slope at a point, and the sum of the sizes of its terms."""

    value: Complex
    slope: Complex
    terms: float


def residual(p: Sequence[Complex], first: int, last: int, z: Complex) -> Residual:
    value, slope, terms, radius = Complex(0.0, 0.0), Complex(0.0, 0.0), 0.0, size_of(z)
    for i in range(first, last + 1):
        slope = times_plus(slope, z, value)
        value = times_plus(value, z, p[i])
        terms = terms * radius + size_of(p[i])
    return Residual(value, slope, terms)


def small_root(p: Sequence[Complex], degree: int) -> Complex:
    """Newton's method from inside the smallest root, since small roots are the safe ones to divide out."""
    radius = inf
    for i in range(degree):
        if size_of(p[i]) > 0.0:
            radius = lesser(radius, pow(size_of(p[degree]) / size_of(p[i]), 1.0 / (degree - i)))
    best, base, step = inf, Complex(0.3 * radius, 0.4 * radius), Complex(0.0, 0.0)
    for _ in range(NEWTON_STEPS):
        z = Complex(base.re - step.re, base.im - step.im)
        here = residual(p, 0, degree, z)
        miss, steep = size_of(here.value), size_of(here.slope)
        if miss <= 4e-16 * degree * here.terms and here.terms < inf:
            return z
        if miss < best and steep > 0.0:
            length = lesser(miss / steep, 2.0 * size_of(z)) / miss
            along = Complex(here.slope.re / steep * length, -here.slope.im / steep * length)
            best, base, step = miss, z, times_plus(here.value, along, Complex(0.0, 0.0))
        else:
            # Too long a step. Turning it a little keeps the search off a saddle point.
            step = times_plus(step, Complex(0.4, 0.02), Complex(0.0, 0.0))
    return Complex(nan, nan)


def add_roots(p: Sequence[Complex], first: int, last: int, order: int, roots: list[Root], count: int) -> None:
    """Put the roots of p[first..last] after the first `count`. One that is not accurate is NaN."""
    rest = [Complex(0.0, 0.0)] * (MOST_ROOTS + 1)
    for i in range(last - first + 1):
        rest[i] = p[first + i]
    for found in range(last - first):
        degree = last - first - found
        z = small_root(rest, degree)
        for i in range(1, degree):
            rest[i] = times_plus(rest[i - 1], z, rest[i])
        check = residual(p, first, last, z)
        accurate = size_of(check.value) <= 1e-13 * (last - first) * check.terms
        roots[count + found] = Root(z.re if accurate else nan, z.im, order, degree == 1)


def trace_curve(sign: float, parameters: Sequence[float], roots: list[Root]) -> Curve:
    """Fill in the roots and sum them up. The phase is NaN if the parameters give no plant."""
    p = [Complex(0.0, 0.0)] * COEFFICIENT_COUNT
    fill_coefficients(p, parameters)
    lead_size, lead_phase, count, degree, first = 1.0, pi, 0, 0, 0
    for i in range(COEFFICIENT_COUNT):
        p[i] = Complex(p[i].re, sign * p[i].im)
        lead_phase += 0.0 if isfinite(size_of(p[i])) else nan
    for i in range(len(FACTORS)):
        order, last = FACTORS[i].order, first + FACTORS[i].degree
        for _ in range(FACTORS[i].degree):
            first += 1 if size_of(p[first]) == 0.0 else 0
        if size_of(p[first]) > 0.0:
            lead_size = lead_size * size_of(p[first]) if order > 0 else lead_size / size_of(p[first])
            lead_phase += order * atan2(p[first].im, p[first].re)
            add_roots(p, first, last, order, roots, count)
            count += last - first
            degree += order * (last - first)
        else:
            lead_phase = nan
        first = last + 1
    delay = delay_of(parameters)
    start_phase, unstable, scale = lead_phase, 0.0, 1.0
    for i in range(count):
        root = roots[i]
        angle = atan2(-root.im, abs(root.re))
        start_phase += root.order * (pi - angle if root.re > 0.0 else angle)
        # Of an unstable pole, the share that the positive frequencies see.
        unstable += 0.5 - angle / pi if root.re > 0.0 and root.order > 0 else 0.0
        scale = abs(root.re) + abs(root.im) if root.re != 0.0 or root.im != 0.0 else scale
    scale = 1.0 / delay if delay > 0.0 else scale
    return Curve(sign, delay, count, degree, lead_size, lead_phase, start_phase, unstable, scale)
