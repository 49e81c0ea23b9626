"""Write standalone evaluators: formula -> core plant -> boundary program -> Python, C or JavaScript."""

import re
from pathlib import Path
from typing import Any

from pidspace.controllers.structure import Structure
from pidspace.errors import InputError
from pidspace.output.files import FilePath, write_atomically
from pidspace.output.generate.header import header
from pidspace.output.generate.plant_source import PlantSource
from pidspace.output.generate.table import Tabulator
from pidspace.symbolic.formula import formula_of, written_plant
from pidspace_codegen import names
from pidspace_codegen.c_target import c_sources
from pidspace_codegen.evaluator_source import EvaluatorSource
from pidspace_codegen.javascript_target import javascript_module
from pidspace_codegen.python_target import python_module

_PLAIN_NAME = re.compile(r"\w[\w .+()-]*")
_NAMES_IN_USE = {".py": ("math", "numpy", "typing", "collections"), ".c": ("math", "float"), ".js": ()}


def generate(plant: Any, path: FilePath, controller: str = "PID", filter_time: float = 0) -> tuple[Path, ...]:
    """Write a file with the plant's boundary function and an exact test of stability.

    The suffix chooses the language: .py needs only NumPy, .c (written with its .h) only libm, and .js
    nothing. Parameters of the plant become arguments. Returns the paths written.
    """
    path = Path(path)
    sources = generated_sources(plant, path.name, controller, filter_time)
    for name in sources:
        if path.with_name(name).is_dir():
            raise InputError(f"{path.with_name(name)} is a folder. Give the name of a file to write.")
    for name, text in sources.items():
        write_atomically(path.with_name(name), text)
    return tuple(path.with_name(name) for name in sources)


def generated_sources(
    plant: Any, name: str, controller: str = "PID", filter_time: float = 0
) -> dict[str, str]:
    """The text of each file that `generate` would write, by its name."""
    stem, suffix = Path(name).stem, Path(name).suffix
    if suffix not in _NAMES_IN_USE:
        raise InputError(f"{name!r}: an evaluator is written as .py, .c or .js. Use one of these suffixes.")
    if not _PLAIN_NAME.fullmatch(name):
        raise InputError(f"{name!r} cannot stand in source code. Use letters, digits, - and _.")
    if stem in _NAMES_IN_USE[suffix]:
        raise InputError(
            f"{name} would hide a library that it needs. Choose another name, such as guard{suffix}."
        )
    source = _evaluator_source(plant, name, controller, filter_time)
    if suffix == ".c":
        return dict(
            zip((name, f"{stem}.h"), c_sources(source, names.identifier(stem), f"{stem}.h"), strict=True)
        )
    return {name: python_module(source) if suffix == ".py" else javascript_module(source)}


def javascript_source(plant: Any, controller: str = "PID", filter_time: float = 0) -> str:
    """A script, safe inside an HTML page, that defines `guard.isStable` and `guard.boundary`."""
    return generated_sources(plant, "guard.js", controller, filter_time)["guard.js"]


def _evaluator_source(plant: Any, name: str, controller: str, filter_time: float) -> EvaluatorSource:
    plant = written_plant(plant)
    structure, formula = Structure(controller, filter_time, plant.dt), formula_of(plant)
    renaming = (names.python_names if name.endswith(".py") else names.brace_names)(formula.parameters)
    own = PlantSource(formula.renamed(renaming), structure)
    source = EvaluatorSource(header(plant, structure, renaming, name), tuple(renaming.values()), own.source())
    if formula.parameters or not formula.is_real:
        return source
    return source._replace(plant=own.source(Tabulator(python_module(source)).lines()))
