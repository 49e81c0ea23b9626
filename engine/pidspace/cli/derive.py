"""`pidspace derive`: the boundary in closed form."""

from typing import Any

import click

from pidspace.cli.options import (
    controller_option,
    emit,
    filter_option,
    formula_options,
    json_option,
    read_plant,
)
from pidspace.errors import InputError

_RESULTS = ("characteristic", "product", "real", "imag", "kp", "slope", "intercept", "limit")


@click.command("derive")
@controller_option
@filter_option
@click.option("--latex", is_flag=True, help="Print LaTeX, for a document that uses amsmath.")
@json_option
@formula_options
def command(latex: bool, as_json: bool, **options: Any) -> None:
    """The boundary in closed form, step by step.

    PLANT is a formula. Names other than s and z are parameters, and need no value.

    \b
    Examples:
      pidspace derive "k*exp(-L*s)/(T*s+1)"
      pidspace derive "k*exp(-L*s)/(s*(T*s+1))" --set k=2 --controller PI --latex
    """
    from pidspace.symbolic.derivation import derive

    result = derive(read_formula(options), options["controller"], options["filter_time"] or 0)
    data = {name: str(getattr(result, name)) for name in _RESULTS} if as_json else {}
    data |= {"latex": result.latex()} if as_json or latex else {}
    emit(as_json, data, data["latex"] if latex else str(result))


def read_formula(options: dict[str, Any]) -> Any:
    if len(options["plants"]) > 1:
        raise InputError("Give one plant, in quotes if its formula has spaces.")
    return read_plant(options, parameters=True)
