"""The form in which expressions reach every target language."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy


@dataclass(frozen=True)
class Program:
    """A function without branches: arguments, then assignments in order, then results."""

    name: str
    arguments: tuple[sympy.Symbol, ...]
    steps: tuple[tuple[sympy.Symbol, sympy.Expr], ...]
    results: tuple[sympy.Symbol, ...]


def build_program(
    name: str,
    arguments: Sequence[sympy.Symbol],
    definitions: Sequence[tuple[sympy.Symbol, sympy.Expr]],
    results: Sequence[tuple[sympy.Symbol, sympy.Expr]],
) -> Program:
    """Keep the definitions as given, and compute what the results share only once."""
    shared, reduced = sympy.cse([value for _, value in results], sympy.numbered_symbols("common"))
    names = tuple(symbol for symbol, _ in results)
    steps = [*definitions, *shared, *zip(names, reduced, strict=True)]
    needed, kept = set(names), []
    for symbol, value in reversed(steps):
        if symbol in needed:
            needed |= sympy.sympify(value, strict=True).free_symbols
            kept.append((symbol, value))
    return Program(name, tuple(arguments), tuple(reversed(kept)), names)
