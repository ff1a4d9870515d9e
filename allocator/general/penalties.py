"""Publication penalties in general: domains of several strata, under any constraints.

With every other constraint priced, each domain chooses by itself between meeting its thresholds and paying.
That gives a bound and a choice of domains; the price of the total is then tuned until the choice fits it.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..checks import Flags, Floats
from ..effort import Effort
from ..objective import Objective
from ..separable import spent
from .continuous import solve_continuous
from .lagrangian import Lagrangian, best_sizes
from .model import Model, Multipliers, NoDesignError, Outcome
from .rows import TakeRows, VarianceRows
from .whole import proven

_PRICE_TRIALS = 12


def publishing(model: Model, published: Flags) -> Model:
    """The model without penalties in which these domains must be published."""
    assert model.objective.publication is not None
    rows, sizes = model.objective.publication.demands(published)
    return replace(
        model,
        objective=replace(model.objective, publication=None),
        targets=VarianceRows.stack([model.targets, rows]),
        groups=TakeRows.stack([model.groups, sizes]),
    )


def solve_with_penalties(model: Model, effort: Effort, solve: Callable[[Model], Outcome]) -> Outcome:
    """`model` is presolved, and `solve` solves one without penalties."""
    publication, total = model.objective.publication, model.total
    assert publication is not None

    def complete(unpublished: Floats) -> Outcome | None:
        try:
            outcome = solve(publishing(model, unpublished == 0))
        except NoDesignError:
            return None
        return replace(outcome, value=model.objective.value(outcome.sizes), bound=-math.inf)

    unpenalised = publishing(model, np.zeros(len(publication.penalty), dtype=bool))
    best = solve(unpenalised)
    bound = best.bound + publication.value(model.grid.upper)
    best = replace(best, value=model.objective.value(best.sizes), bound=bound)
    if not model.grid.free.any() or best.within(0):
        return best

    relaxed = solve_continuous(unpenalised.relaxed(), effort)
    if (multipliers := relaxed.multipliers) is not None:
        lagrangian, choices = Lagrangian(unpenalised, relaxed.sizes), {}
        row = int(np.isfinite(model.takes.upper).sum()) - 1
        low, high, takes = 0.0, math.inf, multipliers.takes.copy()
        if total is not None:
            takes[-1] *= not total.exact
            takes[row] = max(multipliers.takes[row], 1e-3 * best.value / total.amount)
        for _ in range(_PRICE_TRIALS):
            found, published, sizes = _priced(model, lagrangian, replace(multipliers, takes=takes), effort)
            overspent = total is not None and spent(total.cost, sizes) > total.amount
            bound, choices[overspent] = max(bound, found), published
            if total is None or effort.out_of_time():
                break
            low, high = (takes[row], high) if overspent else (low, takes[row])
            takes[row] = 3 * low if high == math.inf else math.sqrt(max(low, high / 9) * high)
        for published in choices.values():
            if (outcome := complete((~published).astype(float))) is not None:
                best = outcome.or_better(best)
    best = replace(best, bound=min(bound, best.value))
    return proven(model, best.sizes, best, best.bound, effort, None if model.grid.step else complete)


def _priced(
    model: Model, lagrangian: Lagrangian, multipliers: Multipliers, effort: Effort
) -> tuple[float, Flags, Floats]:
    """The bound at these prices, the domains that choose to publish, and the sizes that all choose."""
    publication, grid = model.objective.publication, model.grid
    assert publication is not None
    curves, price, constant = lagrangian.parts(multipliers)
    sizes = best_sizes(curves, price, grid)
    paying = publication.members @ (curves.above(sizes, grid.upper) + price * sizes) + publication.penalty

    wanted = publication.publishable(grid.upper) & (publication.penalty > 0)
    rows, counts = publication.demands(wanted)
    demanding = Model(Objective(curves, grid.upper, price=price), grid, None, counts, rows)
    try:
        demanding = demanding.presolved()
        relaxed = solve_continuous(demanding.relaxed(), effort)
    except NoDesignError:
        return -math.inf, np.zeros_like(wanted), sizes
    own = relaxed.multipliers or Multipliers(np.zeros(len(rows)), np.zeros(len(counts)), np.zeros(0))
    inner = Lagrangian(demanding, relaxed.sizes)
    curves, price, _ = inner.parts(own)
    raised = best_sizes(curves, price, demanding.grid)
    meeting = publication.members @ (curves.above(raised, grid.upper) + price * raised)
    owner = publication.owner[wanted[publication.owner]]
    meeting += np.bincount(owner, own.targets * inner.excess_at_ceiling, len(wanted))
    meeting[wanted & (len(counts) > 0)] -= own.takes * inner.limit

    published = wanted & (meeting < paying)
    chosen = np.where(publication.members.T @ published > 0, relaxed.sizes, sizes)
    return constant + float(np.where(published, meeting, paying).sum()), published, chosen
