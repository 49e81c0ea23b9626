"""How `pidspace batch` scales with the number of loops and with cores. Needs Linux or macOS.

Run it on an idle machine: python benchmarks/fleet.py [LOOPS], with 10,000 loops by default.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np


def write_loops(path: Path, count: int) -> None:
    """Simulated loops, all different: one or two lags with delay, under PI or PID of varying quality."""
    lines = ["name,gain,time_constant,time_constant_2,delay,kc,ti,td"]
    for number, draw in enumerate(np.random.default_rng(0).random((count, 5))):
        gain, lag = 10 ** (2 * draw[0] - 1), 10 ** (3 * draw[1])
        delay, second = lag * 10 ** (1.8 * draw[2] - 1.5), lag * draw[3] / 2 * (number % 3 == 0)
        kc = lag / (gain * (delay + second)) * 10 ** (draw[4] - 0.7)
        values = (gain, lag, second, delay, kc, min(lag, 8 * delay), delay / 4 * (number % 4 == 0))
        lines.append(f"loop {number}," + ",".join(f"{value:.4g}" for value in values))
    path.write_text("\n".join(lines))


def measure(folder: Path, count: int, jobs: int) -> tuple[float, float]:
    """Seconds, and the peak memory in MB of the largest process."""
    loops, results = folder / "loops.csv", folder / "results.csv"
    write_loops(loops, count)
    command = [sys.executable, "-m", "pidspace", "batch", str(loops), "-o", str(results), "--jobs", str(jobs)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    with results.open(encoding="utf-8", newline="") as file:
        judged = sum(bool(row["stable"]) for row in csv.DictReader(file))
    if status or judged != count:
        raise SystemExit(f"The run failed: {judged:,} of {count:,} loops have a verdict.")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{count:>7,} loops, {jobs} core{'s' if jobs > 1 else ' '}: {seconds:7.1f} s {megabytes:5.0f} MB",
        flush=True,
    )
    return seconds, megabytes


def main(count: int = 10_000) -> bool:
    with tempfile.TemporaryDirectory() as name:
        measure(Path(name), 12, 1)  # so that every later run finds the formulas cached
        # A shared machine's speed drifts, so the short runs take turns, and each is averaged.
        turns = [[measure(Path(name), count // 10, jobs) for jobs in (1, 2)] for _ in range(3)]
        alone, small = np.mean(turns, axis=0)
        large = measure(Path(name), count, 2)
    findings = [
        ("two cores against one", alone[0] / small[0], "at least", 1.6),
        ("time a loop, for ten times the loops", large[0] / small[0] / 10, "at most", 1.1),
        ("peak memory, for ten times the loops", large[1] / small[1], "at most", 1.1),
    ]
    met = [
        ratio >= target if bound == "at least" else ratio <= target for _, ratio, bound, target in findings
    ]
    for (title, ratio, bound, target), good in zip(findings, met, strict=True):
        print(f"{title:<38}{ratio:5.2f}  ({bound} {target}{'' if good else ': MISSED'})")
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:2])))
