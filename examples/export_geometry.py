"""Hand a set of gains to other programs: a solver, a mesh viewer and pidspace itself, later."""

import json
from pathlib import Path

import trimesh
from scipy.optimize import linprog

import pidspace as ps

gains = ps.stabilizing_set("exp(-4*s)/(2*s+1)")
ps.export(gains, "gains.json", slices=gains.slices([0.8]))
ps.export(gains, "gains.stl")

# A solver needs only the file. The set is open, so the optimum lies on its edge and is not itself stable.
[cell] = json.loads(Path("gains.json").read_text())["slices"][0]["cells"]
ki, kd = linprog([-1, 0], cell["A"], cell["b"], bounds=(None, None)).x
print(f"At kp = 0.8, ki can approach {ki:.4f}, with kd near {kd:.4f}.")

solid = trimesh.load_mesh("gains.stl")
print(f"The solid is watertight: {solid.is_watertight}. Its volume is {solid.volume:.2f}.")

print(ps.load("gains.json"))
