"""`pidspace generate`: a standalone evaluator."""

from typing import Any

import click

from pidspace.cli.derive import read_formula
from pidspace.cli.options import controller_option, emit, filter_option, formula_options, json_option


@click.command("generate")
@click.option(
    "-o",
    "--output",
    "paths",
    multiple=True,
    required=True,
    metavar="FILE",
    help="A .py, .c or .js file. Repeat for more.",
)
@controller_option
@filter_option
@json_option
@formula_options
def command(paths: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Standalone Python, C or JavaScript that tells stable gains from unsafe ones.

    PLANT is a formula. Parameters without a value become arguments, in alphabetical order.

    \b
    Examples:
      pidspace generate "exp(-4s)/(2s+1)" -o guard.c
      pidspace generate "k*exp(-L*s)/(T*s+1)" --controller PI -o guard.py
    """
    from pidspace.output.generate.evaluator import generate

    plant, controller = read_formula(options), (options["controller"], options["filter_time"] or 0)
    files = [str(file) for path in paths for file in generate(plant, path, *controller)]
    parameters = getattr(plant, "parameters", ())
    lines = [f"Plant: {plant}", f"Arguments of is_stable: {', '.join(('kp', 'ki', 'kd', *parameters))}"]
    data = {"plant": str(plant), "parameters": parameters, "files": files}
    emit(as_json, data, "\n".join([*lines, *(f"Wrote {file}" for file in files)]))
