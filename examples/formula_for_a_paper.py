"""The largest kp that can stabilize a first-order plant with dead time: as LaTeX, and as a number."""

import sympy

import pidspace as ps

result = ps.derive("k*exp(-L*s)/(T*s+1)")
print("k_p =", sympy.latex(result.kp))
print(sympy.latex(result.limit))

values = {"k": 1, "L": 4, "T": 2}
omega = sympy.nsolve(result.limit.subs(values), result.omega, 0.6)
print(f"For exp(-4s)/(2s+1), kp < {result.kp.subs(values).subs(result.omega, omega):.6f}")
