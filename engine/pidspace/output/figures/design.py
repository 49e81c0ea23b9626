"""Draw step responses, tuning rules and their audits."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pidspace.design.audit import RuleAudit
from pidspace.design.rules import RuleRow, RuleTable
from pidspace.design.step_response import StepResponse
from pidspace.output.figures import style
from pidspace.output.figures.set_plane import plot_slice
from pidspace.output.files import FilePath
from pidspace.sets.gain_set import stabilizing_set

_MARKERS = "os^DvP*X<"


def save_plot(draw: Callable[[Any, Any], Any], thing: Any, path: FilePath, size: tuple[float, float]) -> None:
    figure = style.new_figure(*size)
    draw(thing, figure.add_subplot())
    style.save_figure(figure, path)


def plot_response(response: StepResponse, ax: Any = None) -> Any:
    """The output on the given axes; without any, the output above the control."""
    if ax is None:
        return plot_response_and_control(response, style.new_axes())
    time, output, _ = _in_view(response)
    step = "Load step" if response.step == "load" else "Set-point step"
    figures = {"overshoot {:.3g} %": response.overshoot, "settling time {:.4g}": response.settling_time}
    words = [
        text.format(value)
        for text, value in (figures | {"IAE {:.4g}": response.iae}).items()
        if value < math.inf
    ]
    style.dress(
        ax, "time", "output", f"{step}, simulated: " + (", ".join(words) if response.stable else "not stable")
    )
    ax.plot(time, response.experiment.reference(time), "--", color=style.GREY, linewidth=1, label="set-point")
    ax.plot(time, output, color=style.BLUE, label="output")
    if response.settling_time < math.inf:
        band = response.final_value + response.band * response.size * np.array([-1, 1])
        ax.axhspan(*band, color=style.GREEN, alpha=0.2, linewidth=0, label=f"{100 * response.band:g} % band")
        ax.axvline(response.settling_time, color=style.GREEN, linestyle=":", linewidth=1)
    ax.set_xlim(0, response.view_time)
    ax.legend(fontsize=8)
    return ax


def plot_response_and_control(response: StepResponse, ax: Any) -> Any:
    above, below = _split(ax, 2, 1, height_ratios=(2, 1))
    plot_response(response, above).set_xlabel("")
    time, _, control = _in_view(response)
    style.dress(below, "time", "control")
    below.sharex(above)
    below.plot(time, control, color=style.ORANGE)
    for limit in filter(math.isfinite, response.experiment.limits):
        below.axhline(limit, color=style.RED, linestyle=":", linewidth=1)
    return above


def _in_view(response: StepResponse) -> list[Any]:
    end = np.searchsorted(response.detail[0], response.view_time, "right") + 1
    return [column[:end] for column in response.detail]


def _split(ax: Any, rows: int, columns: int, **options: Any) -> list[Any]:
    figure, grid = ax.figure, ax.get_subplotspec().subgridspec(rows, columns, **options)
    ax.remove()
    return [figure.add_subplot(place) for place in grid]


def plot_rules(table: RuleTable, ax: Any = None) -> Any:
    """PI rules share one plane. Each PID rule has a slice of its own, and these replace the axes."""
    ax = ax or style.new_axes()
    if table.controller == "PI":
        plot_slice(stabilizing_set(table.plant, "PI").plane, ax)
        for row, marker in zip(table, _MARKERS, strict=False):
            _mark(ax, row, row.gains.kp, row.gains.ki, marker)
        ax.legend(fontsize=8)
        return ax
    panels = _split(ax, math.ceil(len(table.rows) / 3), 3)
    for row, panel in zip(table, panels, strict=False):
        gains = stabilizing_set(table.plant, "PID", row.gains.filter_time)
        piece = gains.slice(float(gains.structure.level @ [*row.gains]))
        plot_slice(piece, panel)
        for extra in filter(
            None, [panel.get_legend(), *(text for text in panel.texts if "ω" in text.get_text())]
        ):
            extra.remove()
        verdict = f"Ms {row.analysis.ms:.3g}" if row.stable else "UNSTABLE"
        panel.set_title(
            f"{row.name}\n{piece.fixed} = {piece.value:.4g}, {verdict}",
            fontsize=8,
        )
        panel.tick_params(labelsize=7)
        if piece.is_empty:
            panel.set(xticks=[], yticks=[])
        else:
            _mark(panel, row, row.gains.ki, row.gains.kd, "o")
    for panel in panels[len(table.rows) :]:
        panel.remove()
    return panels[0]


def _mark(ax: Any, row: RuleRow, x: float, y: float, marker: str) -> None:
    colour, label = (style.GREEN, row.name) if row.stable else (style.RED, f"{row.name} (unstable)")
    ax.plot(x, y, marker, color=colour, markeredgecolor="black", markeredgewidth=0.5, label=label, zorder=5)
    for value, (low, high), widen in ((x, ax.get_xlim(), ax.set_xlim), (y, ax.get_ylim(), ax.set_ylim)):
        room = 0.1 * (max(high, value) - min(low, value))
        widen(min(low, value - room), max(high, value + room))


def plot_audit(audits: RuleAudit | Sequence[RuleAudit], ax: Any = None) -> Any:
    ax, audits = ax or style.new_axes(), [audits] if isinstance(audits, RuleAudit) else audits
    ax.set_xscale("log")
    style.dress(ax, "L/T", "ki as a share of its stable limit")
    ax.axhspan(*audits[0].band, color=style.GREEN, alpha=0.12, linewidth=0)
    for number, audit in enumerate(audits):
        dashes, colour = divmod(number, len(style.PALETTE))
        ax.plot(
            audit.ratios, audit.shares, "--" if dashes else "-", color=style.PALETTE[colour], label=audit.name
        )
    ax.set_ylim(0, 1)
    ax.legend(fontsize=8, ncols=2)
    return ax
