"""The continuous optimum: a one-dimensional search for the level at which the amount is just spent."""

import math

from ..checks import Floats
from ..curves import Curves
from ..grid import Grid
from ..stopping import checkpoint

_MOST_STEPS = 300


def spent(cost: Floats, sizes: Floats) -> float:
    if cost.strides == (0,):
        return float(cost[0] * sizes.sum())
    # Not a BLAS dot product, whose rounding depends on the number of threads.
    return float((cost * sizes).sum())


def waterfill(curves: Curves, grid: Grid, cost: Floats, amount: float) -> tuple[Floats, float]:
    """The sizes that minimise the curves for `amount`, and their level.

    `curves` are per unit of cost, all fall, and `amount` lies strictly between the bounds' costs.
    Spending is piecewise linear in the level for one-term curves, so Newton's step is then the closed
    form on the free strata; bisection guards it.
    """
    under, over = grid.lower, grid.upper
    short, excess = amount - spent(cost, under), spent(cost, over) - amount
    # No stratum grows faster than all its terms together, nor reaches its upper bound later than one alone.
    fastest = sum(spent(cost, root) for root in curves.root)
    low = short / fastest
    high = float(over.max() + curves.shift.max()) / float(curves.root.max(axis=0).min())
    level = min(
        max((amount + (spent(cost, curves.shift.min(axis=0)) if curves.is_shifted else 0)) / fastest, low),
        high,
    )
    sizes, last_miss = None, math.inf
    for step in range(_MOST_STEPS):
        checkpoint()
        sizes, speed = curves.sizes_at(level, grid, sizes)
        miss = spent(cost, sizes) - amount
        if abs(miss) <= 1e-14 * amount:
            return sizes, level
        if miss < 0:
            low, under, short = level, sizes, -miss
        else:
            high, over, excess = level, sizes, miss
        if high - low <= 1e-15 * high:
            break
        slope = spent(cost, speed)
        newton = level - miss / slope if slope else math.inf
        converging = step < 6 or abs(miss) < last_miss / 2
        level = newton if low < newton < high and converging else math.sqrt(low) * math.sqrt(high)
        last_miss = abs(miss)
    # Large shifts leave the level too coarse to hit the amount, so blend its two neighbours.
    return grid.clip(under + (over - under) * (short / (short + excess))), level
