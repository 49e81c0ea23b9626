"""Bound the curve F between two frequencies."""

from collections.abc import Sequence
from math import atan, atan2, floor, inf, pi, sqrt
from typing import TYPE_CHECKING, NamedTuple

from pidspace_codegen.kernel.records import Curve, Piece, Root, greater, lesser, scaled

if TYPE_CHECKING:
    from pidspace_codegen.kernel.given import SAMPLES, curve_at

# A bound on the relative error of a factor's coefficients, for each root.
ROUNDING = 2e-13


class Sway(NamedTuple):
    """How a root's factor varies about a centre: in squared size, as ratios, and in phase."""

    least: float
    most: float
    phase: float


class Survey(NamedTuple):
    """What the roots say about F/omega^power, without its delay, around a centre."""

    sway: Sway
    power: int
    rough_phase: float
    rounding: float


def sway(re: float, im: float, low: float, centre: float, high: float) -> Sway:
    """The variation of j*x - (re + j*im) for x from low to high."""
    closest, farthest = greater(greater(low - im, im - high), 0.0), greater(im - low, high - im)
    nearest, middle = re * re + closest * closest, re * re + (centre - im) * (centre - im)
    if not nearest > 0.0:
        return Sway(0.0, (re * re + farthest * farthest) / middle if middle > 0.0 else inf, pi)
    phase = lesser(abs(re) * greater(centre - low, high - centre) / nearest, pi)
    return Sway(nearest / middle, (re * re + farthest * farthest) / middle, phase)


def rough_angle(y: float, x: float) -> float:
    """atan2 for x >= 0, to within 0.003."""
    mixed = 0.596227 * x * abs(y)
    total = y * y + 2.0 * mixed + x * x
    share = (y * y + mixed) / total if total > 0.0 else 0.0
    return 0.5 * pi * (share if y > 0.0 else -share)


def lag_at(omega: float, delay: float) -> float:
    return 2.0 * SAMPLES * atan(omega) if SAMPLES > 0 else scaled(delay, omega)


def survey(low: float, centre: float, high: float, curve: Curve, roots: Sequence[Root]) -> Survey:
    least, most, spread, phase, power = 1.0, 1.0, 0.0, curve.lead_phase, 0
    # Squared condition numbers of the factors: at the centre, and where each comes closest to a root.
    conditioning, at_poles, at_zeros, of_factor, closeness = 1.0, 0.0, 0.0, 1.0, 1.0
    for i in range(curve.root_count):
        root = roots[i]
        square, part = root.re * root.re + root.im * root.im, Sway(1.0, 1.0, 0.0)
        if square >= low * low:
            part = sway(root.re, root.im, low, centre, high)
        else:
            # Above a root its factor is nearly j*omega. Only what is left over varies with 1/omega.
            power += root.order
            if square > 0.0:
                part = sway(root.re / square, root.im / square, 1.0 / high, 1.0 / centre, 1.0 / low)
        least *= part.least if root.order > 0 else 1.0 / part.most
        most *= part.most if root.order > 0 else 1.0 / part.least if part.least > 0.0 else inf
        spread += part.phase
        angle = rough_angle(centre - root.im, abs(root.re))
        phase += root.order * (pi - angle if root.re > 0.0 else angle)
        distance = root.re * root.re + (centre - root.im) * (centre - root.im)
        of_factor *= 2.0 * (centre * centre + square) / distance if distance > 0.0 else inf
        closeness *= part.least
        if root.closes:
            worst = of_factor / closeness if closeness > 0.0 else inf
            at_poles += worst if root.order > 0 else 0.0
            at_zeros += worst if root.order < 0 else 0.0
            conditioning, of_factor, closeness = conditioning + of_factor, 1.0, 1.0
    # Rounding may have moved a root off the axis, so near one its factor may really be zero.
    error = ROUNDING * curve.root_count
    pole_doubt, zero_doubt = error * sqrt(at_poles), error * sqrt(at_zeros)
    least = least * (1.0 - 4.0 * pole_doubt) if pole_doubt < 0.1 else 0.0
    most = most * (1.0 + 4.0 * zero_doubt) if zero_doubt < 0.1 else inf
    spread += 2.0 * (pole_doubt + zero_doubt) if pole_doubt + zero_doubt < 0.1 else inf
    return Survey(Sway(least, most, spread), power, phase, ROUNDING + error * sqrt(conditioning))


def enclose(
    low: float, high: float, curve: Curve, roots: Sequence[Root], parameters: Sequence[float]
) -> Piece:
    """The boundary function gives F at one frequency, and the roots say how far it can stray from there."""
    centre = high if low == 0.0 else low if high == inf else sqrt(low * high)
    point, found = curve_at(curve.sign * centre, parameters), survey(low, centre, high, curve, roots)
    over_omega = found.power > 0
    size = (point.re * point.re + point.im * point.im) / (centre * centre if over_omega else 1.0)
    if not (1e-290 < size < 1e290 and found.rounding < 0.1):
        return Piece(low, high, False, 0.0, inf, -inf, inf, 0)
    least = size * found.sway.least * (1.0 - 4.0 * found.rounding)
    most = size * found.sway.most * (1.0 + 4.0 * found.rounding)
    for _ in range(found.power - 1 if over_omega else -found.power):
        down = low / centre if over_omega else centre / high
        up = high / centre if over_omega else centre / low
        least, most = least * down * down, most * up * up
    lag, angle = lag_at(centre, curve.delay), atan2(curve.sign * point.im, point.re)
    # The roots tell which turn the phase is in, and the boundary function where in that turn.
    angle += 2.0 * pi * floor((found.rough_phase + lag - angle) / (2.0 * pi) + 0.5)
    agree = abs(found.rough_phase + lag - angle) < 1.0
    spread = found.sway.phase + found.rounding + 1e-14 * lag if agree else inf
    before, after = lag - lag_at(low, curve.delay), lag_at(high, curve.delay) - lag
    return Piece(low, high, over_omega, least, most, angle - before - spread, angle + after + spread, 0)
