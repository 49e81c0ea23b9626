"""pidspace beside what people do today, as ratios within one run on one thread.

The unit is one grid: batched eigenvalues of the Padé(10) loop at 200 × 200 gains.
Run it from the repository's root: python benchmarks/speed.py
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import ctypes
import itertools
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import control
import numpy as np

import pidspace as ps

NUM, DEN, DELAY = [1, -4, 1, 2], [1, 8, 32, 46, 46, 17], 1.0
PLANT = ps.plant(NUM, DEN, DELAY)
KI, KD = (axis.ravel() for axis in np.meshgrid(np.linspace(-0.5, 5.5, 200), np.linspace(-5, 6, 200)))
RNG = np.random.default_rng(0)
SCATTERED = RNG.uniform([-7, -0.5, -5], [5, 5.5, 6], (1_000_000, 3))
NEVER_SEEN = (ps.plant(NUM, [*DEN[:-1], 17 + n / 1000], DELAY + n / 1000) for n in itertools.count(1))
C_LOOP = """#include "guard.h"
int count(const double *g, int n) {
    int stable = 0;
    for (int i = 0; i < n; i++) stable += guard_is_stable(g[3 * i], g[3 * i + 1], g[3 * i + 2]);
    return stable;
}
"""


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median, after one run that is not counted."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:]))


def eigenvalue_grid() -> np.ndarray:
    above, below = control.pade(DELAY, 10)
    num, den = np.convolve(NUM, above), np.convolve(np.convolve(DEN, below), [1, 0])
    terms = [np.pad(num, (len(den) - len(num) - shift, shift)) for shift in range(3)]
    closed = den + KI[:, None] * terms[0] + terms[1] + KD[:, None] * terms[2]
    companion = np.tile(np.eye(len(den) - 1, k=-1), (len(KI), 1, 1))
    companion[:, 0] = -closed[:, 1:] / closed[:, :1]
    return np.linalg.eigvals(companion).real.max(axis=1) < 0


def control_loop(points: np.ndarray) -> list[bool]:
    plant = control.tf(NUM, DEN) * control.tf(*control.pade(DELAY, 10))
    loops = (control.feedback(control.tf([kd, kp, ki], [1, 0]) * plant) for kp, ki, kd in points)
    return [bool(loop.poles().real.max() < 0) for loop in loops]


def tds_loop(points: np.ndarray) -> list[bool]:
    import tdscontrol

    verdicts = []
    for kp, ki, kd in points:
        now, delayed = np.eye(6, k=-1), np.zeros((6, 6))
        now[0], delayed[0] = [*-np.array(DEN[1:]), 0], -np.convolve(NUM, [kd, kp, ki])
        system = tdscontrol.tds([np.asfortranarray(now), np.asfortranarray(delayed)], [0.0, DELAY])
        verdicts.append(not any(root.real >= 0 for root in tdscontrol.roots(system, -0.05)))
    return verdicts


def compiled_guard(folder: Path) -> Callable[[], int]:
    ps.generate(PLANT, folder / "guard.c")
    (folder / "loop.c").write_text(C_LOOP)
    line = "cc -std=c99 -O2 -shared -fPIC guard.c loop.c -lm -o guard.so"
    subprocess.run(line.split(), cwd=folder, check=True)
    count = ctypes.CDLL(str(folder / "guard.so")).count
    return lambda: count(SCATTERED.ctypes.data_as(ctypes.c_void_p), len(SCATTERED))


def process(*words: str) -> float:
    return seconds(lambda: subprocess.run([sys.executable, *words], check=True, capture_output=True))


def rivals(gains: ps.GainSet, grid: float) -> None:
    print(f"One grid takes {grid:.2f} s. Per verdict, and how many of 200 agree with pidspace:")
    points = SCATTERED[:200]
    for name, rival in (("python-control, Padé(10)", control_loop), ("tdscontrol", tds_loop)):
        try:
            agree = np.sum(rival(points) == gains.contains(*points.T))
        except ImportError:
            print(f"  {name}: not installed")
            continue
        each = seconds(lambda rival=rival: rival(points), 1) / len(points)
        print(f"  {name}: {each * 1e3:.2f} ms, {each / grid * len(KI):.0f} times a grid point; {agree}")


def main() -> None:
    gains, grid = ps.stabilizing_set(PLANT), seconds(eigenvalue_grid, 3)
    rivals(gains, grid)
    tracemalloc.start()
    stable = gains.contains(*SCATTERED.T).sum()
    print(f"`contains` on a million gains peaks at {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB.\n")
    tracemalloc.stop()
    per_million = grid / len(KI) * len(SCATTERED)
    with tempfile.TemporaryDirectory() as folder:
        guard = compiled_guard(Path(folder))
        assert guard() == stable
        in_c = seconds(guard, 3)
    one = seconds(lambda: gains.slice(RNG.uniform(-6, 4)).geometry, 500)
    many = seconds(lambda: [piece.geometry for piece in gains.slices(RNG.uniform(-6, 4, 1000))])
    ranged = seconds(lambda: ps.stabilizing_set(next(NEVER_SEEN)).kp_intervals)
    tuned = seconds(lambda: ps.tune(ps.stabilizing_set(next(NEVER_SEEN)).require(ms=1.6)))
    region = process("-m", "pidspace", "region", str(PLANT))
    rows = [
        ("one slice at a new kp", one, grid, 1000),
        ("1,000 slices", many, grid, 10),
        ("contains, a million gains", seconds(lambda: gains.contains(*SCATTERED.T), 3), per_million, 15),
        ("C is_stable, a million gains", in_c, per_million, 50),
        ("new plant to kp range", ranged, grid, 10),
        ("new plant tuned", tuned, grid, 1),
        ("region as a process", region, process("-c", "import control"), 1),
    ]
    print(f"{'Work':<30}{'ms':>10}{'times faster':>14}{'target':>8}")
    for name, taken, baseline, target in rows:
        short = "  short" * (baseline / taken < target)
        print(f"{name:<30}{taken * 1e3:>10.2f}{baseline / taken:>14.1f}{target:>8}{short}")


if __name__ == "__main__":
    main()
