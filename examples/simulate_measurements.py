"""Write the simulated measurements in this folder. Run: python examples/simulate_measurements.py"""

import sys
from pathlib import Path

import numpy as np


def converter_bode() -> str:
    """A buck converter from duty cycle to volts, with a digital delay, 0.5 % noise and a noise floor."""
    random = np.random.default_rng(1)
    hertz = np.geomspace(50, 250e3, 186)
    s = 2j * np.pi * hertz
    response = 12 * np.exp(-5e-6 * s) / (2.2e-9 * s**2 + 3.3e-5 * s + 1)
    noise = random.normal(size=(2, len(s))) + 1j * random.normal(size=(2, len(s)))
    response = response * (1 + 0.005 * noise[0]) + 2e-5 * noise[1]
    rows = zip(hertz, 20 * np.log10(np.abs(response)), np.angle(response, deg=True), strict=True)
    return (
        "# Simulated: 12*exp(-5e-6*s)/(2.2e-9*s^2+3.3e-5*s+1) with noise\n"
        "Frequency (Hz),Gain (dB),Phase (deg)\n" + "".join(f"{f:.6g},{g:.3f},{p:.2f}\n" for f, g, p in rows)
    )


def heater_step() -> str:
    """A heater that is turned up and partly down again, logged about every two seconds."""
    random = np.random.default_rng(2)
    time = np.round(np.append(0, np.cumsum(random.uniform(1.8, 2.2, 499))), 1)
    power, temperature = np.full(len(time), 20.0), np.full(len(time), 34.0)
    for row, step in ((30, 40), (300, -25)):
        power[row:] += step
        temperature += 0.65 * step * -np.expm1(-np.maximum(time - time[row] - 18, 0) / 120)
    rows = zip(time, power, temperature + random.normal(0, 0.15, len(time)), strict=True)
    return (
        "# Simulated: 0.65*exp(-18*s)/(120*s+1) with noise\n"
        "Time (s),Heater (%),Temperature (degC)\n" + "".join(f"{t:.1f},{u:g},{y:.2f}\n" for t, u, y in rows)
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    (folder / "converter-bode.csv").write_text(converter_bode(), newline="\n")
    (folder / "heater-step.csv").write_text(heater_step(), newline="\n")
