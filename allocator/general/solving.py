"""Sends each model to the fastest method that fits it."""

from dataclasses import replace

import numpy as np

from ..checks import Flags, Floats
from ..effort import Effort
from . import continuous, whole
from .choosing import choose_publications
from .minimax import solve_minimax
from .model import Model, NoDesignError, Outcome
from .rows import TakeRows, VarianceRows

_PUBLICATION_TRIALS = 8


def solve(model: Model, effort: Effort, *, prove: bool = True) -> Outcome:
    if model.objective.publication is not None:
        return _with_penalties(model.presolved(), effort)
    if not model.grid.step:
        return continuous.solve_continuous(model, effort)
    if model.objective.worst is not None:
        return solve_minimax(model, effort, prove=prove)
    return whole.solve_whole(model, effort, prove=prove)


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


def _with_penalties(model: Model, effort: Effort) -> Outcome:
    publication, grid = model.objective.publication, model.grid
    assert publication is not None
    one_stratum_each = publication.members.shape[0] == len(grid.lower)
    unconstrained = not len(model.groups) and model.targets.met(grid.lower).all()
    if one_stratum_each and unconstrained and model.objective.is_curves and model.total is not None:
        return choose_publications(model, effort)

    def complete(unpublished: Floats) -> Outcome | None:
        try:
            outcome = solve(publishing(model, unpublished == 0), effort, prove=False)
        except NoDesignError:
            return None
        return replace(outcome, value=model.objective.value(outcome.sizes))

    base = solve(publishing(model, np.zeros(len(publication.penalty), dtype=bool)), effort, prove=False)
    bound = base.bound + publication.value(grid.upper)
    best = replace(base, value=model.objective.value(base.sizes))

    # Try publishing the domains that repay their extra units best: all of them, then fewer or more.
    wanted = publication.publishable(grid.upper) & (publication.penalty > 0)
    extra = np.maximum(publication.least_sample(grid) - publication.members @ base.sizes, 0)
    order = np.flatnonzero(wanted)[np.argsort(extra[wanted] / publication.penalty[wanted], kind="stable")]
    count = best_count = int(publication.publishable(base.sizes)[order].sum())
    stride = len(order) - count
    for _ in range(_PUBLICATION_TRIALS):
        if not stride or effort.out_of_time():
            break
        for trial in (best_count + stride, best_count - stride):
            if count < trial <= len(order):
                found = complete(np.isin(np.arange(len(wanted)), order[:trial], invert=True).astype(float))
                if found is not None and found.value < best.value:
                    best, best_count = found, trial
                    break
        stride = (stride + 1) // 2 if stride > 1 else 0
    best = replace(best, bound=min(bound, best.value))
    if not grid.free.any():
        return model.settled(best.sizes, best.solver)
    return whole.proven(model, best.sizes, best, best.bound, effort, None if grid.step else complete)
