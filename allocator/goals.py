"""Objectives other than weighted variances: least cost, least n and minimax."""

import numpy as np

from .errors import invalid
from .objective import Objective, cost_objective, worst_objective
from .request import Request


def least_cost(request: Request) -> Objective:
    return cost_objective(request.strata.unit_cost)


def least_n(request: Request) -> Objective:
    return cost_objective(np.ones(len(request.strata)))


def minimax(request: Request) -> Objective:
    """The largest CV² / tolerance over the variables and the domains of every partition."""
    from .general.rows import VarianceRows

    if request.options.estimator == "composite":
        raise invalid("estimator", "method minimax is for direct estimators; leave out `omega`")
    strata, parts = request.strata, []
    for domains in strata.divisions:
        tolerance = np.ones(len(domains.population))
        if strata.tolerance is not None and domains is strata.domains:
            tolerance = np.nan_to_num(domains.common("tolerance", strata.tolerance), nan=1.0)
        for model in request.variances:
            limit = tolerance * model.cv_base(domains, "method minimax") ** 2
            parts.append(VarianceRows.of(model, domains, request.grid.upper, np.arange(len(limit)), limit))
    return worst_objective(VarianceRows.stack(parts))
