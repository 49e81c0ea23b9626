"""Search a set for the best step response. The set gives the first population, and evolution the rest."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pidspace.controllers.gains import Gains, as_gains
from pidspace.design.errors import Unbounded
from pidspace.design.search.region import Region, holds
from pidspace.design.search.strongest import Choice, strength, usual_derivative_time
from pidspace.design.simulate import model_of, with_step
from pidspace.design.step_response import StepResponse
from pidspace.design.stepping.experiment import Experiment
from pidspace.design.stepping.march import Effort, march
from pidspace.errors import InputError
from pidspace.numerics.arrays import Floats
from pidspace.plants.model import Model
from pidspace.sets.gain_set import GainSet

_QUICK = Effort(tolerance=2e-5, steps=500, samples=10_000)
_SAMPLES, _POPULATION = 72, 18
_MISSED, _OUTSIDE = 1e3, 1e4
"""Costs are logarithms, so these lie above those of all acceptable gains."""
_REACH = 100


@dataclass(frozen=True)
class Goal:
    """What is asked of the step responses. The limits are on the set-point step, and hold for every plant."""

    objective: str = "max-ki"
    overshoot: float = math.inf
    settling_time: float = math.inf
    step: str = "setpoint"
    setpoint_weight: float = 1
    derivative_weight: float = 1
    band: float = 0.02

    @property
    def limited(self) -> bool:
        return min(self.overshoot, self.settling_time) < math.inf

    @property
    def limits_text(self) -> str:
        limits = {"overshoot ≤ {:g} %": self.overshoot, "settling time ≤ {:g}": self.settling_time}
        return " and ".join(text.format(value) for text, value in limits.items() if value < math.inf)

    def experiment(self, model: Model, point: Gains, step: str) -> Experiment:
        return with_step(Experiment(model, point), step, 1, self.setpoint_weight, self.derivative_weight)

    def responses(self, gains: GainSet, point: Gains, step: str, effort: Effort) -> list[StepResponse]:
        """The point must be stable."""
        tests = [self.experiment(model_of(plant), point, step) for plant in gains.plants]
        return [
            StepResponse(
                test,
                march(test, None, effort, stable=True),
                stable=True,
                endless=True,
                band=self.band,
                notes=[],
            )
            for test in tests
        ]

    def excess(self, responses: list[StepResponse]) -> float:
        """By how much, relatively, the limits are missed."""
        over = max(response.overshoot - self.overshoot for response in responses) / 100
        late = max(min(response.settling_time, 1e300) / self.settling_time - 1 for response in responses)
        return math.inf if math.isnan(over) else max(over, 0) + max(late, 0)

    def is_met(self, gains: GainSet, point: Gains) -> bool:
        return not (self.limited and self.excess(self.responses(gains, point, "setpoint", Effort())))


def best_in_time(gains: GainSet, goal: Goal, ratio: float | None) -> Choice | None:
    """None if no gains are found that meet the limits."""
    from scipy.optimize import differential_evolution

    search = _Search(gains, goal, ratio)
    samples, unbounded = search.samples()
    if len(samples) < 5:
        return None
    # Gains of all sizes move at the same relative pace.
    small = np.median(np.abs(samples), axis=0) / 4 + 1e-300
    reach = np.arcsinh(np.abs(samples).max(axis=0) / small * (_REACH if unbounded else 2)) + 1e-9
    costs = np.array([search.cost(sample) for sample in samples])
    found = differential_evolution(
        lambda x: search.cost(np.sinh(x) * small),
        np.column_stack([-reach, reach]),
        init=np.arcsinh(samples[np.argsort(costs)[:_POPULATION]] / small),
        **{"maxiter": 60, "tol": 0, "atol": 1e-3, "recombination": 0.9, "polish": False, "seed": 0},
    )
    if found.fun >= _MISSED:
        return None
    best = np.sinh(found.x) * small
    if unbounded and (np.any(np.abs(found.x) > reach - 0.7) or search.cost(3 * best) < found.fun):
        raise Unbounded(
            "The integral gain" if goal.objective == "max-ki" else f"The {goal.objective.upper()}"
        )
    ranked = np.sinh(found.population[np.argsort(found.population_energies)]) * small
    return Choice(
        math.exp(-found.fun), [search.point(values) for values in ranked[:8] if search.cost(values) < _MISSED]
    )


class _Search:
    def __init__(self, gains: GainSet, goal: Goal, ratio: float | None) -> None:
        self._gains, self._ratio = gains, ratio
        self._used = np.array([True, gains.structure.integral, gains.structure.derivative])
        # An optimum often has a swing that just touches the band; it must stay inside at full accuracy too.
        tighter = {"overshoot": max(goal.overshoot - 0.01, 0), "settling_time": goal.settling_time * 0.999}
        self._goal = replace(goal, band=goal.band * 0.99, **tighter)  # type: ignore[arg-type]

    def samples(self) -> tuple[Floats, bool]:
        """Points all over the set, and whether it is unbounded."""
        regions, random = [Region(self._gains)], np.random.default_rng(0)
        if self._ratio:
            times = usual_derivative_time(self._gains) * 2.0 ** np.arange(-4, 3)
            regions = [Region(self._gains, self._ratio, td) for td in times]
        pieces, unbounded = [], False
        for region in regions:
            for find_levels in (region.levels, region.own_levels)[: 1 if self._ratio else 2]:
                levels = find_levels(8 if self._ratio else 24, far=False)
                corners = region.corners(levels, 1e-2) if len(levels) else None
                if corners is not None and len(corners.row):
                    pieces += [corners.gains[corners.piece == piece] for piece in np.unique(corners.piece)]
                    unbounded |= bool(
                        corners.cropped.any() or np.isinf(region.outer.kp_range.intervals).any()
                    )
                    break
        # Pieces are drawn by their size, or slivers and tiny gains would crowd out the rest.
        sizes = np.sqrt(
            [np.abs(np.ptp(piece[:, 1:], axis=0)[self._used[1:]]).prod() + 1e-300 for piece in pieces]
        )
        drawn = random.choice(len(pieces), _SAMPLES, p=sizes / sizes.sum()) if pieces else []
        points = np.array(
            [random.dirichlet(np.full(len(pieces[i]), 2 / len(pieces[i]))) @ pieces[i] for i in drawn]
        )
        return points.reshape(-1, 3)[:, self._used], unbounded

    def point(self, values: Floats) -> Gains:
        full = np.zeros(3)
        full[self._used] = values
        return as_gains(*full.tolist(), self._gains.filter_time, self._gains.dt, self._ratio)  # type: ignore[misc]

    def cost(self, values: Floats) -> float:
        goal, gains = self._goal, self._gains
        try:
            if not holds(gains, point := self.point(values)):
                return _OUTSIDE
        except InputError:  # with a filter ratio, a negative Td
            return _OUTSIDE
        responses = goal.responses(gains, point, "setpoint", _QUICK) if goal.limited else []
        if responses and (excess := goal.excess(responses)):
            return _MISSED + math.log1p(min(excess, 1e300))
        if goal.objective == "max-ki":
            return -math.log(float(strength(gains, np.array([*point]))) + 1e-300)
        if goal.step == "load" or not responses:
            responses = goal.responses(gains, point, goal.step, _QUICK)
        worst = max(getattr(r, goal.objective) if r.settling_time < math.inf else math.inf for r in responses)
        return min(math.log(worst + 1e-300), _MISSED)
