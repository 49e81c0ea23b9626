from collections.abc import Sequence

from pidspace_codegen.kernel.records import Complex, Curve, Factor, Piece, Root

SAMPLES: int
DISCRETE: bool
HALVES: int
FACTORS: Sequence[Factor]
COEFFICIENT_COUNT: int
MOST_ROOTS: int
CURVE: Curve
ROOTS: Sequence[Root]
PIECES: Sequence[Piece]

def curve_at(omega: float, parameters: Sequence[float]) -> Complex: ...
def delay_of(parameters: Sequence[float]) -> float: ...
def fill_coefficients(coefficients: list[Complex], parameters: Sequence[float]) -> None: ...
