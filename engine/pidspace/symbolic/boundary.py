"""The one derivation behind every boundary: build δ(s), multiply by N(−s), split, solve.

It is done on the real and imaginary parts of N(jω) and D(jω) as symbols, so that they stay separate
subexpressions. Expanding N(s)·N(−s) would square the condition number.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import sympy

omega = sympy.Symbol("omega", positive=True)
kp, ki, kd = sympy.symbols("kp ki kd", real=True)
num_re, num_im, den_re, den_im, lag = sympy.symbols("num_re num_im den_re den_im lag", real=True)


class Boundary(NamedTuple):
    real: sympy.Expr
    imag: sympy.Expr
    kp: sympy.Expr
    slope: sympy.Expr
    intercept: sympy.Expr


def characteristic(s: sympy.Expr, num: sympy.Expr, den: sympy.Expr, advance: sympy.Expr) -> sympy.Expr:
    """δ(s) of the loop with an ideal PID; `advance` is exp(L·s)."""
    return s * den * advance + (kd * s**2 + kp * s + ki) * num


@cache
def general_boundary() -> Boundary:
    """The boundary of any plant, in the parts of N and D and the delay's phase `lag`."""
    num, den = num_re + sympy.I * num_im, den_re + sympy.I * den_im
    delta = characteristic(sympy.I * omega, num, den, sympy.cos(lag) + sympy.I * sympy.sin(lag))
    real, imag = sympy.expand(delta * sympy.conjugate(num)).as_real_imag()
    [level] = sympy.solve(imag, kp, simplify=False, check=False)
    [line] = sympy.solve(real, kd, simplify=False, check=False)
    parts = (level, sympy.diff(line, ki), line.subs(ki, 0))
    return Boundary(real, imag, *map(_by_phase, parts))


def _by_phase(expression: sympy.Expr) -> sympy.Expr:
    above, below = sympy.fraction(sympy.factor(expression))
    return sympy.collect(sympy.expand(above), [sympy.cos(lag), sympy.sin(lag)]) / below


def split(coefficient: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Real and imaginary part, given that every symbol is real."""
    if not coefficient.has(sympy.I):
        return coefficient, sympy.S.Zero
    expanded = sympy.expand(coefficient)
    return expanded.coeff(sympy.I, 0), expanded.coeff(sympy.I)


def phase_lag(delay: sympy.Expr, samples: sympy.Expr | int) -> sympy.Expr:
    """The phase of exp(L·s), or of z^samples after the bilinear map."""
    return delay * omega + 2 * samples * sympy.atan(omega)


def parts_on_axis(coefficients: Sequence[sympy.Expr], square: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Real and imaginary part of a polynomial at s = jω, in Horner form in `square` = ω²."""
    halves = []
    for half in (coefficients[::-2], coefficients[-2::-2]):
        parts = [sympy.S.Zero, sympy.S.Zero]
        for coefficient in reversed(half):
            parts = [new - square * old for new, old in zip(split(coefficient), parts, strict=True)]
        halves.append(parts)
    (even_re, even_im), (odd_re, odd_im) = halves
    return even_re - omega * odd_im, even_im + omega * odd_re
