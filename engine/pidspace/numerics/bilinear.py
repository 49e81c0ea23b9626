"""The map z = (1 + w)/(1 − w), which takes the unit circle to the imaginary axis."""

from pidspace.numerics import polynomial as poly
from pidspace.numerics.exact import ONE
from pidspace.numerics.polynomial import UNIT, Poly


def bilinear(p: Poly, degree: int) -> Poly:
    """(1 − w)^degree · p((1 + w)/(1 − w))."""
    result: Poly = ()
    falling = poly.power((-ONE, ONE), degree - poly.degree(p)) if p else UNIT
    for coefficient in p:
        result = poly.add(poly.multiply(result, (ONE, ONE)), poly.scale(falling, coefficient))
        falling = poly.multiply(falling, (-ONE, ONE))
    return result
