"""Write guard.c and guard.h, which test gains against any first-order plant with dead time.

Then build the program that uses them:

    cc -std=c99 -O2 -I. examples/operator_panel.c guard.c -lm -o operator_panel
"""

import pidspace as ps

for path in ps.generate("k*exp(-L*s)/(T*s+1)", "guard.c"):
    print("Wrote", path)
