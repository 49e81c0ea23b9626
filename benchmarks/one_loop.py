"""The cost of `analyze`, beside python-control's margins of the same loop with a Padé(10) delay.

Run it from the repository's root: python benchmarks/one_loop.py
"""

import itertools
import time
from collections.abc import Callable

import control

import pidspace as ps

PLANTS = {
    "first order with delay": ps.plant("exp(-s)/(4s+1)"),
    "fifth order with delay": ps.plant("(s^3-4s^2+s+2)exp(-s)/(s^5+8s^4+32s^3+46s^2+46s+17)"),
    "100 samples of delay": ps.plant("exp(-s)/(4s+1)", dt=0.01),
    "order 40 with delay": ps.plant("exp(-s)/(s+1)^40"),
}
STEPS = itertools.count()


def fresh_gains(dt: float | None = None) -> ps.Gains:
    """Never the same twice, so that no cache of roots helps."""
    return ps.Gains.from_standard(0.3 + next(STEPS) * 1.234567e-5, 30, 0.5, dt=dt)


def milliseconds(work: Callable[[], object]) -> float:
    work()
    start, runs = time.process_time(), 0
    while (spent := time.process_time() - start) < 0.5:
        work()
        runs += 1
    return 1e3 * spent / runs


def costs(plant: object, dt: float | None) -> list[float]:
    def read(*names: str) -> list[object]:
        loop = ps.analyze(plant, fresh_gains(dt))
        return [getattr(loop, name) for name in names]

    fields = ["stable"], ["gain_margin", "phase_margin", "delay_margin", "ms"], ["rightmost_roots"]
    return [milliseconds(lambda names=names: read(*names)) for names in fields]


def main() -> None:
    rational = control.tf([1], [4, 1]) * control.tf(*control.pade(1, 10))
    unit = milliseconds(lambda: control.stability_margins(fresh_gains().to_control() * rational))
    print(f"The unit is python-control on the first plant: {unit:.2f} ms")
    print(f"{'':<24}{'stable':>10}{'margins':>10}{'roots':>10}")
    for name, plant in PLANTS.items():
        print(f"{name:<24}" + "".join(f"{cost / unit:>10.2f}" for cost in costs(plant, plant.dt)))


if __name__ == "__main__":
    main()
