"""A plant known only by samples of its frequency response."""

import math
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pidspace import display, limits
from pidspace.errors import InputError
from pidspace.numerics.arrays import Complexes, Floats
from pidspace.plants.measured.curve import FEWEST_SAMPLES, MeasuredCurve
from pidspace.plants.measured.facts import Facts, find_facts, frequency_text, warnings_about
from pidspace.plants.measured.loop import KINDS, as_controller, plant_behind, unstable_poles_under
from pidspace.plants.values import positive, real, real_array

FREQUENCY_UNITS = {"hz": math.tau, "khz": 1e3 * math.tau, "MHz": 1e6 * math.tau, "mHz": 1e-3 * math.tau}
FREQUENCY_UNITS |= {"ghz": 1e9 * math.tau, "rad/s": 1.0, "rad/sec": 1.0, "krad/s": 1e3, "rad/min": 1 / 60}
"""In rad/s. Lower-case keys stand for any case."""


@dataclass(frozen=True, eq=False, repr=False)
class MeasuredPlant:
    """Made by `measured_plant` or `read_bode`. `omega` ascends, in rad/s, and `response` is not smoothed."""

    omega: Floats
    response: Complexes
    unstable_poles: int = 0
    smoothing: float = 1.0
    given_integrators: int | None = None
    name: str = "measured data"
    reading: tuple[str, ...] = ()
    """How the samples were obtained: columns, units, rows left out."""
    poles_counted: bool = False
    dt: None = field(default=None, init=False)

    @cached_property
    def curve(self) -> MeasuredCurve:
        return MeasuredCurve(self.omega, self.response, self.smoothing, self.given_integrators)

    @cached_property
    def facts(self) -> Facts:
        """Relative degree, delay, integrators and right-half-plane zeros, each with how sure it is."""
        return find_facts(self.curve, self.unstable_poles)

    @property
    def relative_degree(self) -> int:
        return int(self.facts.relative_degree.value)

    @property
    def delay(self) -> float:
        return self.facts.delay.value

    @property
    def integrators(self) -> int:
        return self.curve.integrators

    @property
    def rhp_zeros(self) -> int:
        return int(self.facts.rhp_zeros.value)

    @property
    def contradiction(self) -> str:
        """Why the data rule out the stated number of unstable poles, if they do."""
        if not (self.facts.rhp_zeros.sure and self.rhp_zeros < 0):
            return ""
        least = self.unstable_poles - self.rhp_zeros
        return (
            f"The phase leads more than {self.unstable_poles} unstable poles allow: the plant has at least "
            f"{least}. Give --unstable-poles {least}, or negate the phase if the data count lag as positive."
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(filter(None, [self.contradiction, *warnings_about(self.curve, self.facts)]))

    @property
    def notes(self) -> tuple[str, ...]:
        degree, delay, integrators, zeros = self.facts
        if self.poles_counted:
            poles = "counted from the measured loop, which was stable"
        else:
            poles = "as given" if self.unstable_poles else "assumed; --unstable-poles sets it"
        noise = np.median(np.hypot(self.curve.noise[: self.curve.followed], self.curve.phase_noise)) / 2**0.5
        smoothed = f"Noise of about {100 * noise:.2g} % was smoothed (--smoothing {self.smoothing:g})"
        return (
            *self.reading,
            f"The data show relative degree {degree}, integrators {integrators}, right-half-plane zeros "
            f"{zeros}, delay {delay.value:.4g} ± {delay.error:.1g}{'' if delay.sure else ' (unsure)'}.",
            f"Unstable poles: {self.unstable_poles} ({poles}).",
            *[f"{smoothed}, so the edges of the set are estimates."] * bool(self.smoothing and noise > 1e-3),
            f"Gains whose loop gain is not below 1 from {frequency_text(self.curve.top)} on are left out: "
            "the data prove nothing about them.",
            *(f"Warning: {warning}" for warning in self.warnings),
        )

    def __str__(self) -> str:
        return (
            f"{self.name}, {len(self.omega):,} samples from {self.omega[0]:.4g} to {self.omega[-1]:.4g} rad/s"
        )

    def __repr__(self) -> str:
        return f"<measured plant: {self}>"

    def _repr_html_(self) -> str:
        rows = [("Plant", self), *(("Note", note) for note in self.notes)]
        return display.html_table("\n".join(display.labelled(rows)))


def measured_plant(
    omega: Any,
    response: Any,
    unstable_poles: int = 0,
    *,
    band: tuple[float | str | None, float | str | None] | None = None,
    smoothing: float = 1.0,
    integrators: int | None = None,
    measured: str = "plant",
    controller: Any = None,
) -> MeasuredPlant:
    """A plant from complex samples of G(jω), with ω in rad/s, in any order.

    If `measured` is "loop-gain", "closed-loop" or "sensitivity", the samples are of C·G, T or S in a stable
    loop with `controller`. That gives the plant, and its number of unstable poles.
    """
    if measured not in KINDS:
        raise InputError(f"measured={measured!r} is unknown. Choose one of {', '.join(KINDS)}.")
    if measured == "plant" and controller is not None:
        raise InputError(f"With a controller, say what was measured with --measured: {', '.join(KINDS[1:])}.")
    omega, response, reading = _tidy(omega, response, band)
    if measured != "plant":
        controller = as_controller(controller)
        response = plant_behind(measured, omega, response, controller)
        reading.append(f"The plant was worked out from the measured {measured} response and its controller.")
    usable = (np.abs(response) > 1e-100) & (np.abs(response) < 1e100)
    if not usable.all():
        reading.append(f"Left out {np.count_nonzero(~usable):,} samples at which the gain is 0 or infinite.")
    if (count := np.count_nonzero(usable)) < FEWEST_SAMPLES:
        remedy = "Widen the band (plain numbers are rad/s)" if band else "Measure more"
        raise InputError(f"There are {count} usable frequencies; {FEWEST_SAMPLES} is the least. {remedy}.")
    plant = MeasuredPlant(
        omega[usable],
        response[usable],
        _count(unstable_poles, "The number of unstable poles", 0, limits.ORDER),
        positive(smoothing, "The smoothing", or_zero=True),
        None if integrators is None else _count(integrators, "The number of integrators", -6, 6),
        reading=tuple(reading),
    )
    if measured == "plant":
        return plant
    counted = unstable_poles_under(plant.curve, controller)
    if unstable_poles not in (0, counted):
        raise InputError(
            f"The loop shows {counted} unstable poles, not {unstable_poles}. Leave the number out."
        )
    return replace(plant, unstable_poles=counted, poles_counted=True)


def _count(value: Any, name: str, least: int, most: int) -> int:
    if real(value, name) not in range(least, most + 1):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value}.")
    return round(real(value, name))


def _tidy(omega: Any, response: Any, band: Any) -> tuple[Floats, Complexes, list[str]]:
    """The samples in the band, ascending, with the mean of those at one frequency."""
    omega = np.squeeze(real_array(omega, "omega"))
    try:
        response = np.squeeze(np.asarray(response, dtype=complex))
    except (TypeError, ValueError, OverflowError):
        raise InputError("The response must be an array of complex numbers.") from None
    if omega.ndim != 1 or omega.shape != response.shape:
        raise InputError(
            f"omega has shape {omega.shape} and the response {response.shape}. Give two equal lists."
        )
    if not (np.isfinite(response).all() and np.isfinite(omega).all()):
        raise InputError("A frequency or a response is NaN or infinite. Leave that sample out.")
    if ((omega != 0) & ((omega < 1e-30) | (omega > 1e30))).any():
        raise InputError("A frequency is negative or out of range. Give positive frequencies, within 1e±30.")
    low, high = _band(band)
    order = np.argsort(omega, kind="stable")
    order = order[((omega > 0) & (omega >= low * (1 - 1e-9)) & (omega <= high * (1 + 1e-9)))[order]]
    starts = np.flatnonzero(np.diff(omega[order], prepend=0) > 1e-9 * omega[order])
    mean = np.add.reduceat(response[order], starts) / np.diff(starts, append=len(order))
    notes = {
        "Left out the sample at frequency 0.": (omega == 0).any(),
        f"Averaged {len(order) - len(starts):,} repeated samples with their twins.": len(starts) < len(order),
    }
    return (
        omega[order][starts],
        np.asarray(mean, complex),
        [note for note, applies in notes.items() if applies],
    )


def _band(band: Any) -> tuple[float, float]:
    if band is None:
        return 0, math.inf
    if not isinstance(band, tuple | list | np.ndarray) or len(band) != 2:
        raise InputError('The band is a pair of frequencies, in rad/s or with a unit: (0, "50 kHz").')
    low, high = _frequency(band[0], 0), _frequency(band[1], math.inf)
    if low >= high:
        raise InputError("The band is empty. Give its low end first.")
    return low, high


def _frequency(value: Any, default: float) -> float:
    if value in (None, math.inf, "inf"):
        return default if value is None else math.inf
    if isinstance(value, str) and (match := re.fullmatch(r"(.*[\d.]) *([A-Za-z/]+)", value.strip())):
        factor = FREQUENCY_UNITS.get(match[2], FREQUENCY_UNITS.get(match[2].lower()))
        if factor is None:
            raise InputError(f'The band\'s unit "{match[2]}" is unknown. Use Hz, kHz, MHz or rad/s.')
        return factor * _frequency(match[1], default)
    return positive(value, "An end of the band", or_zero=True)
