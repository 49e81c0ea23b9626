"""How much integral gain do SIMC and AMIGO leave unused? `tune` is held to each rule's own Ms and Mt.

Run it from the repository's root: python benchmarks/tune_against_rules.py
"""

import numpy as np

import pidspace as ps

PROCESSES = {
    "lag-dominant": [
        "exp(-s)/(10*s+1)",
        "exp(-s)/(100*s+1)",
        "exp(-s)/(10*s+1)^2",
        "exp(-s)/((20*s+1)*(2*s+1))",
    ],
    "delay-dominant": [
        "exp(-s)/(0.1*s+1)",
        "exp(-s)/(0.5*s+1)",
        "exp(-s)/(0.05*s+1)^2",
        "exp(-s)/(0.3*s+1)^2",
    ],
    "integrating": ["exp(-s)/s", "exp(-s)/(s*(s+1))", "exp(-s)/(s*(5*s+1))", "1/(s*(s+1)^3)"],
    "high-order": ["1/(s+1)^4", "1/(s+1)^8", "1/(s+1)^16", "1/((s+1)*(0.5*s+1)*(0.25*s+1)*(0.125*s+1))"],
    "non-minimum-phase": [
        "(1-0.5*s)/(s+1)^3",
        "(1-s)/(s+1)^3",
        "(1-2*s)/(s+1)^3",
        "(1-s)*exp(-s)/((6*s+1)*(2*s+1))",
    ],
}
RIVALS = [("simc", "PI"), ("amigo", "PI"), ("simc", "PID"), ("amigo", "PID")]
_ROUNDING = 1 + 1e-6
"""The set is open, and many rules have Mt = 1 exactly."""


def advantage(text: str, rule: str, controller: str) -> float:
    """The ki of `tune` over the rule's. Where the rule gives a PI, so must `tune`."""
    row = ps.rules(text, controller)[rule]
    allowed = ps.stabilizing_set(text, "PID" if row.gains.kd else "PI")
    best = ps.tune(allowed.require(ms=row.analysis.ms * _ROUNDING, mt=row.analysis.mt * _ROUNDING))
    return best.ki / row.gains.ki


def main() -> None:
    print("| Processes |", " | ".join(f"{rule.upper()} {controller}" for rule, controller in RIVALS), "|")
    print("|---" * (len(RIVALS) + 1) + "|")
    everything = []
    for kind, texts in PROCESSES.items():
        everything.append([[advantage(text, *rival) for text in texts] for rival in RIVALS])
        print(f"| {kind} |", " | ".join(map(_summary, everything[-1])), "|", flush=True)
    print("| all |", " | ".join(map(_summary, np.hstack(everything))), "|")


def _summary(ratios: list[float]) -> str:
    return f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


if __name__ == "__main__":
    main()
