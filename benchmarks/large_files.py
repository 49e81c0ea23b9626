"""How reading and solving a simulated Bode file and step test grow with their rows. Needs Linux.

Run: python benchmarks/large_files.py
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

WRITE = """
import sys
import numpy as np

rows, folder = int(sys.argv[1]), sys.argv[2]
noise = np.random.default_rng(0).normal(0, 0.01, (3, rows))
hertz, time = np.geomspace(20, 2e5, rows), np.linspace(0, 100, rows)
s = 2j * np.pi * hertz
g = 1.25 * np.exp(-8e-6 * s) / (1.25e-9 * s**2 + 4.2e-5 * s + 1) * (1 + noise[0] + 1j * noise[1])
step = time, time > 10, noise[2] - np.expm1(-np.maximum(time - 13, 0) / 12)
for name, header, columns in (("bode", "Hz,re,im", (hertz, g.real, g.imag)), ("step", "t,u,y", step)):
    np.savetxt(f"{folder}/{name}.csv", np.transpose(columns), "%.8g", ",", header=header, comments="")
"""


def cost(*arguments: str) -> tuple[float, float]:
    """Seconds of CPU and peak MB of a Python process. Each is its own, so that no peak hides another."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    baseline: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in (250_000, 500_000, 1_000_000):
            cost("-c", WRITE, str(rows), folder)
            for command, name in (("region", "bode.csv"), ("identify", "step.csv")):
                seconds, memory = cost("-m", "pidspace", command, str(Path(folder, name)))
                ratio = seconds / baseline.setdefault(command, seconds)
                print(f"{command:<9}{rows:>10,} rows {seconds:6.1f} s {memory:5.0f} MB  × {ratio:.2f}")


if __name__ == "__main__":
    main()
