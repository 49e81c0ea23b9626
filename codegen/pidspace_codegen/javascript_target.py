"""Write an evaluator as JavaScript for a page or for Node."""

import ast
from collections.abc import Mapping, Sequence
from textwrap import indent
from typing import ClassVar

from pidspace_codegen.definitions import joined
from pidspace_codegen.evaluator_source import EvaluatorSource
from pidspace_codegen.templates import filled
from pidspace_codegen.translator import Translator

_MATH = ("abs", "asinh", "atan", "atan2", "cos", "exp", "floor", "hypot", "log", "pow", "sin", "sqrt")


class JavaScriptTranslator(Translator):
    builtins: ClassVar = {
        **{"True": "true", "False": "false", "inf": "Infinity", "nan": "NaN", "pi": "Math.PI"},
        **{"isfinite": "Number.isFinite", "np.arctan": "Math.atan", "np.power": "Math.pow"},
        **{"np.cos": "Math.cos", "np.sin": "Math.sin"},
        **{name: f"Math.{name}" for name in _MATH},
    }

    def record(self, name: str, fields: Mapping[str, str]) -> list[str]:
        return [f"function {name}({', '.join(fields)}) {{", f"    return {{ {', '.join(fields)} }};", "}"]

    def construct(self, record: str, values: str, *, constant: bool) -> str:
        return f"{record}({values})"

    def constant(self, name: str, kind: str, value: str) -> str:
        return f"const {name} = {value};"

    def array(self, items: str) -> str:
        return f"[{items}]"

    def variable(self, name: str, kind: str, value: str) -> str:
        return f"let {name} = {value};"

    def blank_array(self, name: str, kind: str, length: str) -> str:
        return f"let {name} = new Array({length});"

    def opening(self, function: ast.FunctionDef, unused: Sequence[str]) -> list[str]:
        return [f"function {function.name}({', '.join(argument.arg for argument in function.args.args)}) {{"]


def javascript_module(source: EvaluatorSource) -> str:
    """A script that defines the constant `guard`, with the functions isStable and boundary."""
    translator = JavaScriptTranslator()
    body = joined((translator.definition(part.source) for part in source.definitions()), 1)
    fields = {
        "header": source.comment("//"),
        "passed": "".join(f", {parameter}" for parameter in source.parameters),
        "body": indent(body, "    "),
    }
    return filled("evaluator.js", fields)
