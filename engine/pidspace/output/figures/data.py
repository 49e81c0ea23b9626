"""Measurements under what was made of them: a Bode file's smooth curve, a step test's fit."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pidspace.measurements.step_fit import StepFit
from pidspace.output.figures.style import BLUE, GREY, ORANGE, dress, new_axes, new_figure, shortened
from pidspace.plants.measured.plant import MeasuredPlant

_MOST_DOTS = 5000
_DOTS = {"linestyle": "none", "marker": ".", "markersize": 3, "alpha": 0.6}


def _some(count: int) -> slice:
    return slice(None, None, count // _MOST_DOTS + 1)


def _label(ax: Any, name: str) -> None:
    ax.set_ylabel(shortened(name, 30), parse_math=False)


def plot_fit(fit: StepFit, ax: Any = None) -> Any:
    ax = new_axes() if ax is None else ax
    rows = _some(len(fit.time))
    ax.plot(fit.time[rows], fit.output[rows], color=GREY, label="logged", **_DOTS)
    ax.plot(fit.time[rows], fit.fitted[rows], color=BLUE, label=fit.expression)
    dress(ax, "time (s)", "", f"{shortened(fit.name, 50)}: rms error {fit.rms_error:.3g}")
    _label(ax, fit.labels[1])
    ax.legend(frameon=False, fontsize=9)
    return ax


def fit_figure(fit: StepFit) -> Figure:
    """The fit, above its error and the input."""
    figure, rows = new_figure(6.4, 6.0), _some(len(fit.time))
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=(3, 1, 1))
    plot_fit(fit, top).set_xlabel("")
    middle.plot(fit.time[rows], (fit.output - fit.fitted)[rows], color=GREY, **_DOTS)
    middle.axhline(0, color=BLUE, linewidth=1)
    dress(middle, "", "error")
    bottom.step(fit.time[rows], fit.input[rows], where="post", color=ORANGE)
    dress(bottom, "time (s)", "")
    _label(bottom, fit.labels[0])
    return figure


def plot_bode(plant: MeasuredPlant, ax: Any = None) -> Any:
    """Gain and phase as read, under the curve that the set is computed from."""
    ax = new_axes() if ax is None else ax
    curve, rows = plant.curve, _some(len(plant.omega))
    omega = np.union1d(
        np.geomspace(curve.omega[0], curve.top, 600), curve.knots[curve.knots > curve.omega[0]]
    )
    smooth, at, response = curve.log_response(omega), plant.omega[rows], plant.response[rows]
    ax.semilogx(at, 20 * np.log10(np.abs(response)), color=BLUE, **_DOTS)
    ax.semilogx(omega, smooth.real * 20 / math.log(10), color=BLUE, linewidth=1)
    # Each sample is drawn on the turn of the phase that is nearest to the curve.
    near = np.interp(at, omega, smooth.imag)
    phases = ax.twinx()
    phases.semilogx(at, np.degrees(near + np.angle(response * np.exp(-1j * near))), color=ORANGE, **_DOTS)
    phases.semilogx(omega, np.degrees(smooth.imag), color=ORANGE, linewidth=1)
    if curve.top < plant.omega[-1]:
        ax.axvspan(curve.top, plant.omega[-1], color=GREY, alpha=0.15, linewidth=0, label="phase not used")
        ax.legend(frameon=False, loc="lower left")
    dress(ax, "frequency (rad/s)", "", shortened(plant.name))
    ax.set_ylabel("gain (dB)", color=BLUE)
    phases.set_ylabel("phase (degrees)", color=ORANGE)
    phases.spines["top"].set_visible(False)
    return ax
