"""From a request to a model, and from its outcome to the tables of a design."""

from dataclasses import replace

import numpy as np

from ..answer import Answer
from ..checks import Floats
from ..design import Publishable, TargetResults
from ..effort import Effort
from ..objective import Objective
from ..request import Request
from . import continuous, whole
from .conflicts import explain
from .efficiency import capped, solve_at_own_cost
from .groups import group_report, group_rows
from .model import Model, NoDesignError, Outcome
from .penalties import publishing
from .publication import Publication
from .savings import RELAXATION, savings
from .solving import solve
from .targets import TargetTable


def solve_general(request: Request, objective: Objective, effort: Effort) -> Answer:
    options, table = request.options, TargetTable(request)
    publication = Publication.of(request) if options.has_thresholds else None
    if publication is not None and publication.penalty.any():
        objective = replace(objective, publication=publication)
    stated = Model(objective, request.grid, request.total, group_rows(request), table.rows())
    try:
        model, outcome = _solve(request, stated, effort)
    except NoDesignError as refusal:
        raise explain(request, table, stated, effort, proven=refusal.proven) from None
    sizes = outcome.sizes
    return Answer(
        sizes,
        outcome.value,
        outcome.bound,
        outcome.solver,
        proven_gap=whole.PROVEN if request.grid.step else continuous.PROVEN,
        targets=_target_results(table, model, sizes, effort) if len(table) else None,
        groups=group_report(request, sizes),
        publication=None if publication is None else _publishable(request, publication, sizes),
    )


def _solve(request: Request, model: Model, effort: Effort) -> tuple[Model, Outcome]:
    total = model.total
    if request.options.max_efficiency_loss is not None:
        if total is None or (request.minimises_cost and not total.exact):
            return solve_at_own_cost(request, model, effort)
        model = capped(request, model, total.cost, total.amount)
    return model, solve(model, effort)


def _target_results(table: TargetTable, model: Model, sizes: Floats, effort: Effort) -> TargetResults:
    if (publication := model.objective.publication) is not None:
        model = publishing(model, publication.publishable(sizes) & (publication.penalty > 0))
    found = savings(model, table.rows(RELAXATION).limit, effort, every=table.request.options.all_savings)
    return TargetResults(
        **table.labels(),
        target=table.target,
        achieved=table.achieved(sizes),
        binding=found.binding,
        saving=found.saving,
        saving_is_exact=found.exact,
    )


def _publishable(request: Request, publication: Publication, sizes: Floats) -> Publishable:
    domains, publishable = request.strata.domains, publication.publishable(sizes)
    return Publishable(
        domain=domains.labels,
        sample_size=domains.sum(sizes),
        publishable=publishable,
        penalty=np.where(publishable, 0.0, publication.penalty),
    )
