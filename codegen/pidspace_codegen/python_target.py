"""Write an evaluator as Python that needs only NumPy."""

from pidspace_codegen.definitions import joined
from pidspace_codegen.evaluator_source import EvaluatorSource
from pidspace_codegen.templates import filled

_MATH = (
    *("asinh", "atan", "atan2", "cos", "exp", "floor", "hypot", "inf"),
    *("isfinite", "log", "nan", "pi", "pow", "sin", "sqrt"),
)


def python_module(source: EvaluatorSource) -> str:
    definitions = source.definitions()
    used = frozenset().union(*(definition.uses for definition in definitions))
    declared = "".join(f", {name}: ArrayLike" for name in source.parameters)
    fields = {
        "header": source.comment("#"),
        "math": ", ".join(name for name in _MATH if name in used),
        "line_at": 'np.vectorize(line_at, "ddd")' if source.is_measured else "line_at",
        "declared": declared and f", *{declared}",
        "passed": "".join(f", {name}" for name in source.parameters),
        "body": joined((definition.source for definition in definitions), 2),
    }
    return filled("evaluator.py", fields)
