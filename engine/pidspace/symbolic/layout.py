"""Put terms and factors in a textbook's order, for printers that keep the order they are given."""

from typing import Any

import sympy

GAIN_NAMES = {f"{kind}{letter}": rank for kind in "kc" for rank, letter in enumerate("pid")}
_VARIABLES = ("s", "w", "z", "omega", "omega_j")


class Kept(sympy.Symbol):  # type: ignore[misc]
    """A positive number that stays a factor. SymPy would multiply a real one into the sum beside it."""

    @classmethod
    def of(cls, number: sympy.Rational) -> "Kept":
        return cls(str(number))

    @property
    def number(self) -> sympy.Rational:
        return sympy.Rational(self.name)


def laid_out(expression: sympy.Basic) -> sympy.Basic:
    """The same value, for display only. Fractions mostly stem from decimals, and are kept to be shown so."""
    if _is_unwieldy(expression):
        return sympy.sign(expression) * Kept.of(abs(expression))
    if expression.is_Atom:
        return expression
    if expression.is_Pow and expression.exp.is_Number:
        return sympy.Pow(laid_out(expression.base), expression.exp, evaluate=False)
    parts = expression.args
    if expression.is_Add:
        parts = _ordered_terms(parts)
    elif expression.is_Mul:
        if _is_unwieldy(parts[0]):
            parts = (*sympy.Mul.make_args(laid_out(parts[0])), *parts[1:])
        parts = sorted(parts, key=lambda factor: (_factor_rank(factor), str(factor).casefold()))
    return expression.func(*map(laid_out, parts), evaluate=False)


def _is_unwieldy(value: sympy.Basic) -> bool:
    return bool(value.is_Rational and (value.q > 1 or abs(value) > 10**9))


def _factor_rank(factor: sympy.Expr) -> int:
    base = factor.base if factor.is_Pow else factor
    if base.is_Symbol and not isinstance(base, Kept):
        return 4 if base.name in _VARIABLES else 3 if base.name in GAIN_NAMES else 2
    return 0 if factor.is_Number else 1 if base.is_Atom else 6 if base.is_Function else 5


def _ordered_terms(terms: tuple[sympy.Expr, ...]) -> list[sympy.Expr]:
    """Falling powers, with sines and cosines last. Of two terms, the one with a plus sign is first."""

    def gains(term: sympy.Expr) -> list[int]:
        return sorted(GAIN_NAMES[s.name] for s in term.free_symbols if s.name in GAIN_NAMES)

    def rank(term: sympy.Expr) -> tuple[Any, ...]:
        return not term.has(sympy.exp), -_degree(term), not gains(term), term.is_number, str(term).lstrip("-")

    if all(len(gains(term)) == 1 for term in terms) and not all(term.is_polynomial() for term in terms):
        return sorted(terms, key=gains)  # a controller
    ordered = []
    for is_wave in (False, True):
        group = sorted((term for term in terms if term.has(sympy.sin, sympy.cos) == is_wave), key=rank)
        ordered += sorted(group, key=lambda t: t.could_extract_minus_sign()) if len(group) == 2 else group
    return ordered


def _degree(term: sympy.Expr) -> sympy.Expr | int:
    if term.is_Add or term.is_Mul:
        return (max if term.is_Add else sum)(map(_degree, term.args))
    if term.is_Pow and term.exp.is_Number:
        return _degree(term.base) * term.exp
    return int(term.is_Symbol and term.name in _VARIABLES)
