"""How the cost grows with the plant's order and with its delay, against the first row of each table.

Run it from the repository's root: python benchmarks/scaling.py
"""

import numpy as np
from speed import seconds

import pidspace as ps

SERIES = {
    "order, distinct lags": {
        n: "exp(-s)/(" + "".join(f"({1 + k / n:.4f}s+1)" for k in range(n)) + ")"
        for n in (4, 8, 12, 20, 30, 40)
    },
    "order, light resonances": {
        n: "exp(-s)/(" + "".join(f"(s^2/{k * k}+0.1s/{k}+1)" for k in range(1, n // 2 + 1)) + ")"
        for n in (4, 8, 12, 20, 30, 40)
    },
    "L/T, first order": {ratio: f"exp(-{ratio}s)/(s+1)" for ratio in (0.001, 0.01, 0.1, 1, 10, 100, 1000)},
    "L/T, second order": {ratio: f"exp(-{ratio}s)/(s+1)^2" for ratio in (0.001, 0.01, 0.1, 1, 10, 100, 1000)},
}


def costs(text: str) -> np.ndarray:
    """Seconds for the kp range of a new set, for 100 slices, and for `contains` on 10,000 gains."""
    gains = ps.stabilizing_set(text)
    kps = np.linspace(*gains.kp_intervals[0], 102)[1:-1]
    left, bottom, right, top = gains.slice(kps[60]).geometry.bounds
    points = np.random.default_rng(0).uniform([kps[0], left, bottom], [kps[-1], right, top], (10_000, 3))
    work = (
        lambda: ps.stabilizing_set(text).kp_intervals,
        lambda: gains.slices(kps),
        lambda: gains.contains(*points.T),
    )
    return np.array([seconds(each, 7) for each in work])


def main() -> None:
    for title, plants in SERIES.items():
        print(f"\n{title:<24}{'kp range':>18}{'100 slices':>18}{'10,000 contains':>18}")
        first = None
        for label, text in plants.items():
            taken = costs(text)
            first = taken if first is None else first
            cells = (f"{t * 1e3:.0f} ms ({t / base:.1f}×)" for t, base in zip(taken, first, strict=True))
            print(f"{label:<24}" + "".join(f"{cell:>18}" for cell in cells), flush=True)


if __name__ == "__main__":
    main()
