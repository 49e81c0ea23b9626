"""Choose the best gains of a set."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from pidspace.controllers.gains import Gains, as_gains
from pidspace.design.ball import largest_ball
from pidspace.design.errors import NoGains
from pidspace.design.search.in_time import Goal, best_in_time
from pidspace.design.search.region import Region, with_filter, without_derivative
from pidspace.design.search.strongest import Choice, strongest
from pidspace.design.simulate import STEPS, as_band, model_of
from pidspace.design.stepping.march import Effort
from pidspace.design.tuning import Tuning, printable
from pidspace.errors import InputError
from pidspace.plants.values import positive, real
from pidspace.sets.gain_set import GainSet, stabilizing_set

OBJECTIVES = ("max-ki", "ball", "iae", "ise")
_PEAKS = ((1.6, 1.4), (2, 2), (2.5, 2.5), (3, 3), (4, 4), (6, 6), (10, 10), (30, 30), (100, 100), (1e4, 1e4))
"""The Ms and Mt that are assumed, and what they are relaxed to."""
_USUAL_RATIO = 10.0
_FRAGILE = 4


def tune(
    gains: Any,
    objective: str = "max-ki",
    *,
    filter_ratio: float | None = None,
    noise_gain: float | None = None,
    overshoot: float | None = None,
    settling_time: float | None = None,
    step: str = "setpoint",
    setpoint_weight: float = 1,
    derivative_weight: float = 1,
    band: float = 0.02,
    scale: Any = (1, 1, 1),
) -> Tuning:
    """The best gains, in parallel form, of a `GainSet` or of a plant's PID set.

    The objective is "max-ki", the best rejection of loads; "ball", the point farthest from the set's edge
    with the gains measured by `scale`; or "iae" or "ise", the least error after a `step`. A set without
    requirements gets Ms ≤ 1.6 and Mt ≤ 1.4, except for the ball; `.notes` says what was assumed.
    `filter_ratio` N ties the filter to the gains, Tf = Td/N. `noise_gain` bounds |C·S|. `overshoot`, in
    percent, and `settling_time` bound the set-point step as `simulate` gives it.

    >>> best = tune(stabilizing_set("1/(s+1)^3", "PI").require(ms=1.4))
    >>> round(best.kp, 2), round(best.ki, 3)
    (0.63, 0.325)
    """
    whole = gains if isinstance(gains, GainSet) else stabilizing_set(gains)
    goal = Goal(
        objective,
        math.inf if overshoot is None else positive(overshoot, "The overshoot", or_zero=True),
        math.inf if settling_time is None else positive(settling_time, "The settling time"),
        step,
        real(setpoint_weight, "The set-point weight"),
        real(derivative_weight, "The derivative weight"),
        as_band(band),
    )
    _check(whole, goal)
    ratio, notes = _filter_ratio(whole, filter_ratio, noise_gain)
    noise = None if noise_gain is None else 1 / positive(noise_gain, "The noise gain")
    search = _Search(goal, ratio, scale)
    for assumed, said in _assumptions(whole, goal):
        if found := search.best(assumed.require(cs_weight=noise)):
            return replace(found, notes=(*said, *notes, *_remarks(found)))
    raise NoGains(_why_none(whole.require(cs_weight=noise), goal, ratio))


def _check(gains: GainSet, goal: Goal) -> None:
    if goal.objective not in OBJECTIVES:
        raise InputError(f"The objective {goal.objective!r} is unknown. Choose {', '.join(OBJECTIVES)}.")
    if goal.step not in STEPS:
        raise InputError(f"The step {goal.step!r} is unknown. Choose setpoint or load.")
    if goal.objective == "ball" and goal.limited:
        raise InputError("The ball takes no limits on the step response. Use another objective with them.")
    if goal.limited or goal.objective in ("iae", "ise"):
        tests = [goal.experiment(model_of(plant), Gains(1, dt=gains.dt), goal.step) for plant in gains.plants]
        if goal.objective != "max-ki" and not gains.structure.integral and any(t.has_offset for t in tests):
            raise InputError(
                f"Without an integrator an error remains, so the {goal.objective.upper()} is infinite. Use PI or PID."
            )


def _filter_ratio(
    gains: GainSet, ratio: float | None, noise_gain: float | None
) -> tuple[float | None, list[str]]:
    if ratio is not None:
        ratio = positive(ratio, "The filter ratio N")
        if gains.filter_time:
            raise InputError("Give the filter as a time or as a ratio N, not both.")
        return ratio if gains.structure.derivative else None, []
    if noise_gain is None or not gains.structure.derivative or gains.filter_time or gains.dt:
        return None, []
    return _USUAL_RATIO, [
        f"A derivative without a filter has no limit to its noise gain. Assumed Tf = Td/{_USUAL_RATIO:g}."
    ]


def _assumptions(gains: GainSet, goal: Goal) -> Iterator[tuple[GainSet, list[str]]]:
    """The sets to try in turn. Without a requirement the optimum would lie on the edge of stability."""
    bare = [term for term in gains.terms if not any(wanted for _, wanted in term)]
    if goal.objective == "ball" or not bare:
        yield gains, []
        return
    own = tuple(term for term in gains.terms if not any(term is other for other in bare))
    usual = "Ms ≤ {:g} and Mt ≤ {:g}".format(*_PEAKS[0])
    for ms, mt in (_PEAKS[0], _PEAKS[2], _PEAKS[5], _PEAKS[-1]) if goal.limited else _PEAKS:
        terms = own + GainSet(bare, gains.structure).require(ms=ms, mt=mt).terms
        said = f"No requirement was given, so {usual} were assumed."
        if ms != _PEAKS[0][0]:
            limits = f" with {goal.limits_text}" * goal.limited
            said = f"No gains were found that reach the usual {usual}{limits}. Both were relaxed to {ms:g}."
        yield GainSet(terms, gains.structure), [said]


@dataclass(frozen=True)
class _Search:
    goal: Goal
    ratio: float | None
    scale: Any

    def best(self, gains: GainSet) -> Tuning | None:
        """The optimum of a union is the best of its terms' optima. Only a ball may span several."""
        terms = (
            [gains] if len(gains.terms) == 1 else [GainSet([term], gains.structure) for term in gains.terms]
        )
        figures: dict[str, float] = {}
        if self.goal.objective == "ball":
            centre, figures["radius"] = self._ball(gains)
            ranked = [(term, Choice(0, [centre])) for term in terms]
        else:
            choices = [(term, choice) for term in terms if (choice := self._choice(term))]
            ranked = sorted(choices, key=lambda pair: -pair[1].merit)
        for term, point in ((term, point) for term, choice in ranked for point in choice.points):
            term = without_derivative(term) if self.ratio and not point.kd else term
            if found := printable(term, point, self.ratio, lambda form: self.goal.is_met(term, form)):  # noqa: B023
                point, digits = found
                source = with_filter(gains, point.filter_time)
                figures |= self._figures(term, point)
                about = {"plants": term.plants, "objective": self.goal.objective, "digits": digits}
                return Tuning(*point, point.filter_time, point.dt, gain_set=source, figures=figures, **about)  # type: ignore[arg-type,misc]
        return None

    def _choice(self, term: GainSet) -> Choice | None:
        if self.goal.objective == "max-ki" and not self.goal.limited:
            return strongest(term, self.ratio)
        return best_in_time(term, self.goal, self.ratio)

    def _ball(self, gains: GainSet) -> tuple[Gains, float]:
        """A filter ratio changes the set with its centre. The two settle in a few rounds."""
        for _ in range(8):
            ball = largest_ball(gains, self.scale)
            kp, ki, kd = ball.center
            centre = as_gains(kp, ki, kd, 0 if self.ratio else gains.filter_time, gains.dt, self.ratio)
            if not self.ratio or math.isclose(centre.filter_time, gains.filter_time, rel_tol=1e-2):
                break
            gains = with_filter(gains, centre.filter_time)
        return centre, ball.radius

    def _figures(self, term: GainSet, point: Gains) -> dict[str, float]:
        goal, asked = self.goal, {}
        if goal.limited:
            asked |= {"overshoot": "setpoint", "settling_time": "setpoint"}
        if goal.objective in ("iae", "ise"):
            asked[goal.objective] = goal.step
        return {
            name: max(getattr(response, name) for response in goal.responses(term, point, step, Effort()))
            for name, step in asked.items()
        }


def _remarks(found: Tuning) -> Iterator[str]:
    gains = found.gain_set
    if found.objective == "max-ki" and not gains.structure.integral:
        yield f"A {gains.controller} controller has no ki, so the static loop gain was made largest."
    if (ms := found.margins["ms"]) > _FRAGILE:
        yield f"Warning: with Ms = {ms:.3g} this loop is close to instability. Bound Ms, if the plant allows it."
    if any(hasattr(plant, "nominal") for plant in found.plants):
        yield "The requirements hold for every member of the uncertain plant. The figures are the nominal's."
    yield from dict.fromkeys(note for plant in found.plants for note in plant.notes)
    yield from Region(gains).outer.kp_range.doubts


def _why_none(gains: GainSet, goal: Goal, ratio: float | None) -> str:
    if gains.is_empty and not ratio:
        return gains.reason
    if goal.limited:
        return f"No gains were found in the set with {goal.limits_text}. Loosen these limits, or the requirements."
    if ratio:
        return f"No gains were found with the filter Tf = Td/{ratio:g}. Raise the ratio, or loosen the requirements."
    return "The set is too thin: no gains in it pass the independent check. Loosen the requirements."
