"""Objectives that weigh variances: Longford's priorities, and Neyman's and Bankier's special cases."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .checks import Floats
from .curves import Curves
from .errors import invalid
from .objective import Objective
from .request import Request
from .separable import spent
from .strata import Strata
from .variance import VarianceModel, within_variance


def longford(request: Request) -> Objective:
    """Σ P_d v_d + G·P₊·v (Longford 2006), with anticipated MSEs as the v_d of composites."""
    options = request.options
    assert options.q is not None
    assert options.G is not None
    composite = options.estimator == "composite"
    if composite and not any(model.between and model.weight for model in request.variances):
        # Equal domains are all estimated by the national mean.
        return neyman(request)
    priorities = _priorities(request.strata, options.q)
    return _weighted_variances(request, lambda _: priorities, options.G * priorities.sum(), composite)


def neyman(request: Request) -> Objective:
    """The variance of the national mean."""
    no_priorities = np.zeros(len(request.strata.domains.population))
    return _weighted_variances(request, lambda _: no_priorities, 1.0, composite=False)


def bankier(request: Request) -> Objective:
    """Σ (X_d^q · CV_d)² (Bankier 1988), where X_d is the size measure or else the domain's total."""
    strata, domains, q = request.strata, request.strata.domains, request.options.q
    assert q is not None

    def priorities(model: VarianceModel) -> Floats:
        means = model.cv_base(domains, "Bankier's power rule")
        size = domains.population * means if strata.size_measure is None else domains.sum(strata.size_measure)
        return _powers(size, 2 * q) / means**2

    return _weighted_variances(request, priorities, 0.0, composite=False, unit_free=False)


def _priorities(strata: Strata, q: float) -> Floats:
    domains = strata.domains
    size = domains.population if strata.size_measure is None else domains.sum(strata.size_measure)
    if strata.priority is None:
        return _powers(size, q)
    given = domains.common("priority", strata.priority)
    priorities = np.where(np.isnan(given), _powers(size, q), given)
    if not priorities.any():
        raise invalid("strata.priority", "is 0 everywhere; give some domain a priority, or use method neyman")
    return priorities


def _powers(size: Floats, exponent: float) -> Floats:
    if np.abs(np.log10(size) * exponent).max() > 100:
        raise invalid("q", "makes priorities too large or small to compute; lower it, or rescale the sizes")
    return size**exponent


def _weighted_variances(
    request: Request,
    priorities_of: Callable[[VarianceModel], Floats],
    national: float,
    composite: bool,
    *,
    unit_free: bool = True,
) -> Objective:
    strata, domains = request.strata, request.strata.domains
    if not any(model.weight for model in request.variances):
        raise invalid("variables", "every weight is 0; give some variable a weight")
    direct, least, ceiling = np.zeros(len(strata)), 0.0, request.grid.upper
    shifted, pooled = [], []
    alone = domains.sum(np.ones(len(strata))) == 1 if composite else True
    for model in request.variances:
        weight = model.weight
        if unit_free and len(request.variances) > 1:
            # Otherwise the variable measured in the smallest units would decide the design.
            weight /= within_variance(strata, model.variable) or 1.0
        priorities = weight * priorities_of(model)
        emphasis = weight * national * strata.nation.squared_share
        if not composite and priorities.any():
            emphasis += domains.spread(priorities) * domains.squared_share
        elif composite and model.between:
            shifted.append((domains.spread(priorities * alone) * model.unit, model.unit / model.between))
            pooled.append((model, np.where(alone, 0.0, priorities)))
        direct += emphasis * model.unit
        least += spent(emphasis, model.of_strata(ceiling))
    least += sum(float((weight / (ceiling + shift)).sum()) for weight, shift in shifted)
    objective = Objective(Curves.of(direct, *shifted), ceiling, least)
    if np.all(alone):
        return objective
    from .general.pooled import PooledComposites

    return replace(objective, pooled=PooledComposites.of(domains, pooled))
