"""The frame of a generated file in each language."""

from collections.abc import Mapping
from pathlib import Path
from string import Template


def filled(name: str, fields: Mapping[str, str]) -> str:
    return Template(Path(__file__).with_name(f"{name}.in").read_text(encoding="utf-8")).substitute(fields)
