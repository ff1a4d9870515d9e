"""What a solver hands back, and the check that it must pass before a user sees it."""

from dataclasses import dataclass

from .checks import Floats
from .design import GroupSizes, Publishable, TargetResults
from .errors import SurveyoptError
from .precision import Precision
from .request import Request

_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Answer:
    """A gap of at most `proven_gap` is the solver's resolution, and counts as optimal."""

    sizes: Floats
    objective: float
    bound: float
    solver: str
    proven_gap: float = 1e-9
    targets: TargetResults | None = None
    groups: GroupSizes | None = None
    publication: Publishable | None = None


def verify(request: Request, answer: Answer, precision: Precision) -> None:
    """Check each constraint on the reported figures, which share no matrix with the solvers."""
    options, grid, sizes = request.options, request.grid, answer.sizes
    slack = _TOLERANCE if options.continuous else 1e-11
    held = {
        "the strata's bounds": ((grid.lower <= sizes) & (sizes <= grid.upper)).all(),
        "whole units": not grid.step or (grid.floor(sizes) == sizes).all(),
        "n": options.n is None or abs(precision.sample_size - options.n) <= slack * options.n,
        "the budget": options.budget is None or precision.cost <= options.budget * (1 + slack),
        "its own bound": answer.bound <= answer.objective + 1e-6 * abs(answer.objective)
        or answer.objective == 0,
    }
    if (targets := answer.targets) is not None:
        held["a target"] = (targets.achieved <= targets.target * (1 + _TOLERANCE)).all()
    if (groups := answer.groups) is not None:
        over = (groups.sample_size > groups.max * (1 + slack) + slack) | (
            groups.cost > groups.budget * (1 + slack) + slack
        )
        held["a group's limit"] = not (over | (groups.sample_size < groups.min * (1 - slack))).any()
    if options.max_efficiency_loss is not None:
        loss = max(total.loss_under(options) for total in precision.national)
        held["the efficiency cap"] = loss <= options.max_efficiency_loss + _TOLERANCE
    if broken := [name for name, holds in held.items() if not holds]:
        raise SurveyoptError(
            f"solver {answer.solver} gave a design that breaks {broken[0]}, so it is withheld"
        )
