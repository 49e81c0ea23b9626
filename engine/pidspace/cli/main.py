"""The `pidspace` command. Each subcommand is imported only when it is asked for."""

import io
import os
import sys
from collections.abc import Iterable
from importlib import import_module

import click

from pidspace.errors import InputError
from pidspace.version import __version__

COMMANDS = (
    *("region", "check", "tune", "simulate", "rules", "knob"),
    *("identify", "derive", "generate", "signature", "batch"),
)


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"pidspace.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command:
            rest = _options_first(command, rest)
            _protect_inputs(command, rest)
        return name, command, rest

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(str(error)) from None


def _protect_inputs(command: click.Command, words: list[str]) -> None:
    """Refuse an output that is one of the command's input files: a measurement may be the only copy."""
    given = command.make_context(None, list(words), resilient_parsing=True).params

    def files(params: Iterable[click.Parameter]) -> list[str]:
        values = [given.get(param.name or "") or () for param in params]
        paths = [path for value in values for path in (value if isinstance(value, tuple) else [value])]
        return [path for path in map(str, paths) if os.path.isfile(path)]

    inputs = files(param for param in command.params if isinstance(param, click.Argument))
    for output in files(param for param in command.params if "-o" in param.opts):
        if any(os.path.samefile(output, source) for source in inputs):
            raise InputError(f"The output would replace the input {output}. Give it another name.")


def _options_first(command: click.Command, words: list[str]) -> list[str]:
    """Put the arguments behind "--", so that a plant such as -1/(s+1) is not taken for an option."""
    values = {"-h": 0} | {
        name: 0 if option.is_flag or option.count else option.nargs
        for option in command.params
        if isinstance(option, click.Option)
        for name in option.opts
    }
    options: list[str] = []
    arguments: list[str] = []
    rest = list(words)
    while rest:
        word = rest.pop(0)
        if word == "--":
            arguments, rest = arguments + rest, []
        elif word in values or word.startswith("--"):
            count = values.get(word, 0)
            if count > len(rest):
                raise click.UsageError(f"{word} needs a value.")
            options, rest = [*options, word, *rest[:count]], rest[count:]
        else:
            arguments.append(word)
    return [*options, "--", *arguments]


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="pidspace")
def main() -> None:
    """Every PID that stabilizes a plant with dead time, exactly.

    \b
    Examples:
      pidspace region "exp(-4s)/(2s+1)" --kp 0.8 -o set.png
      pidspace check "exp(-4s)/(2s+1)" --kp 0.8 --ki 0.3 --kd 1
      pidspace tune bode.csv --ms 1.4

    Exit status: 0 done, 1 the answer is no, 2 bad input.
    """
    for stream in (sys.stdout, sys.stderr):
        # A console that lacks a sign such as ∞ must not end in a traceback.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
