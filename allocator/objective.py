"""What a design minimises."""

from dataclasses import dataclass

from .checks import Floats
from .curves import Curves


@dataclass(frozen=True, eq=False)
class Objective:
    """The sum of the curves, less the finite-population corrections."""

    curves: Curves
    correction: float = 0.0

    def value(self, sizes: Floats) -> float:
        return max(float(self.curves.values(sizes).sum()) - self.correction, 0.0)
