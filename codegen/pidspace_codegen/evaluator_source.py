"""What each target language is given to write a standalone evaluator."""

import re
from typing import NamedTuple

from pidspace_codegen.definitions import Definition, needed, with_kernel


class EvaluatorSource(NamedTuple):
    header: tuple[str, ...]
    """Lines for the opening comment."""
    parameters: tuple[str, ...]
    plant: str
    """Python that defines line_at(omega, *parameters), what the kernel is given, and lastly
    verdict(kp, ki, kd, *parameters)."""
    is_measured: bool = False
    """Then line_at is the kernel's, and takes one frequency at a time."""

    def definitions(self) -> list[Definition]:
        return needed(with_kernel(self.plant, is_measured=self.is_measured), ["verdict", "line_at"])

    def comment(self, mark: str) -> str:
        """The header with nothing in it that could end the comment, continue it, or close an HTML script."""
        lines = ("".join(c if c.isprintable() else " " for c in line) for line in self.header)
        safe = (re.sub(r"\?(?=\?)", "? ", line).replace("<", "‹").rstrip(" \\") for line in lines)
        return "\n".join(f"{mark} {line}".rstrip() for line in safe)
