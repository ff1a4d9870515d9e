"""Sends each model to the fastest method that fits it."""

from ..effort import Effort
from .choosing import choose_publications
from .continuous import solve_continuous
from .minimax import solve_minimax
from .model import Model, Outcome
from .penalties import solve_with_penalties
from .whole import solve_whole


def solve(model: Model, effort: Effort, *, prove: bool = True) -> Outcome:
    """Without `prove`, a good design and a quick bound will do."""
    if (publication := model.objective.publication) is not None:
        model = model.presolved()
        one_stratum_each = publication.members.shape[0] == len(model.grid.lower)
        unconstrained = not len(model.groups) and model.targets.met(model.grid.lower).all()
        if one_stratum_each and unconstrained and model.objective.is_curves and model.total is not None:
            return choose_publications(model, effort)
        return solve_with_penalties(model, effort, lambda chosen: solve(chosen, effort, prove=False))
    if not model.grid.step:
        return solve_continuous(model, effort)
    if model.objective.worst is not None:
        return solve_minimax(model, effort, prove=prove)
    return solve_whole(model, effort, prove=prove)
