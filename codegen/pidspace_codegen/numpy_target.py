"""Print programs as Python that needs only NumPy."""

import sympy
from sympy.printing.numpy import NumPyPrinter

from pidspace_codegen.program import Program


class _Printer(NumPyPrinter):  # type: ignore[misc]
    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number))  # SymPy's own printer rounds to 15 digits

    def _module_format(self, name: str, register: bool = True) -> str:
        return name.replace("numpy.", "np.")


def expression_source(expression: sympy.Expr) -> str:
    return str(_Printer().doprint(expression))


def module_source(program: Program) -> str:
    """A module that defines the program as one vectorised function."""
    lines = [
        "import numpy as np",
        "",
        "",
        f"def {program.name}({', '.join(map(str, program.arguments))}):",
        *(f"    {symbol} = {expression_source(value)}" for symbol, value in program.steps),
        f"    return {', '.join(map(str, program.results))}",
    ]
    return "\n".join(lines) + "\n"
