"""Every PID that stabilizes a plant with dead time, exactly.

Names are imported on first use, so that a program pays only for what it calls.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pidspace.errors import InputError
from pidspace.version import __version__

if TYPE_CHECKING:
    from pidspace.controllers.gains import Gains

_HOMES = {
    "Analysis": "analysis.analyze",
    "GainSet": "sets.gain_set",
    "Gains": "controllers.gains",
    "Slice": "sets.slice",
    "analyze": "analysis.analyze",
    "derive": "symbolic.derive",
    "export": "output.export",
    "generate": "output.generate",
    "identify": "measurements.identify",
    "interval_plant": "plants.uncertain",
    "largest_ball": "design.ball",
    "fragility": "design.ball",
    "load": "output.stored",
    "measured_plant": "plants.measured",
    "plant": "plants.build",
    "plot": "output.plot",
    "read_bode": "measurements.bode",
    "rules": "design.rules",
    "simulate": "design.simulate",
    "stabilizing_set": "sets.gain_set",
    "tune": "design.tune",
}
__all__ = ["Gains", "InputError", "__version__"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'pidspace' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"pidspace.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__all__)
