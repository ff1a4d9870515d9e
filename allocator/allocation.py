"""The allocator's front door."""

from typing import Any

import numpy as np

from . import checks
from .design import Design, StratumSizes
from .grid import binding_bounds
from .methods import METHODS, resolve
from .options import AllocationOptions, from_keywords
from .precision import precision_of
from .request import Request
from .separable import Solution, solve_separable
from .separable.whole import largest_remainders
from .strata import Strata
from .totals import require_attainable
from .variance import quotient

# A smaller gap is rounding error.
_PROVEN = 1e-9


def allocate(strata: Strata, **options: Any) -> Design:
    """The best sample sizes for `strata`. `options` are the fields of `AllocationOptions`.

    By default this minimises Longford's (2006) Σ P_d v_d + G·P₊·v over whole sizes that sum to `n`, where
    v_d is the variance in domain d, P_d = N_d^q its priority, P₊ = Σ P_d, and v the national variance.

    Raises:
        InvalidInputError: The options are malformed or contradict each other.
        InfeasibleError: No design meets the request.

    >>> strata = Strata.from_columns([47, 61, 41], sd=[10, 6, 4])
    >>> allocate(strata, n=10, method="neyman", min=1).strata.sample_size
    array([4., 4., 2.])
    """
    request = Request(strata, resolve(strata, from_keywords(AllocationOptions, options)))
    method = METHODS[str(request.options.method)]
    objective, total, grid = method.objective(request), request.total, request.grid
    if method.is_rule and total.exact:
        require_attainable(total, grid, np.zeros(len(strata), dtype=bool))
        quotas = solve_separable(objective.curves, grid.relaxed(), total).sizes
        if not grid.step:
            return _design(request, Solution(quotas, "closed-form"), 0.0)
        sizes = largest_remainders(quotas, grid, total.amount)
        return _design(request, Solution(sizes, "largest-remainders"), float(((sizes - quotas) ** 2).sum()))
    require_attainable(total, grid, objective.curves.unbounded)
    solution = solve_separable(objective.curves, grid.sampling(objective.curves.unbounded), total)
    return _design(request, solution, objective.value(solution.sizes))


def _design(request: Request, solution: Solution, objective: float) -> Design:
    strata, options, sizes = request.strata, request.options, solution.sizes
    precision = precision_of(request.variances, sizes, options)
    bound = max(objective - solution.excess, 0.0)
    gap = (objective - bound) / objective if objective else 0.0
    return Design(
        status="optimal" if gap <= _PROVEN else "feasible",
        sample_size=precision.sample_size if options.n is None else float(options.n),
        cost=precision.cost,
        objective=objective,
        bound=bound,
        gap=gap,
        solver=solution.solver,
        strata=StratumSizes(
            stratum=strata.labels,
            domain=strata.partitions[0].domain if strata.partitions else None,
            population=strata.population,
            sample_size=sizes,
            sampling_fraction=sizes / strata.population,
            weight=quotient(strata.population, sizes),
            binding=binding_bounds(strata, options, request.grid, sizes),
        ),
        precision=precision,
        options=options,
        warnings=(*_warnings(request), *precision.warnings),
    )


def _warnings(request: Request) -> list[str]:
    strata, options, warnings = request.strata, request.options, []
    if strata.min is not None and (short := np.flatnonzero(strata.min > strata.population)).size:
        names = checks.listed([strata.labels[row] for row in short])
        warnings.append(f"The min is above the population in {names}; all units are taken there.")
    if strata.priority is not None:
        if options.method != "priority":
            warnings.append(f"Method {options.method} does not use the priority column.")
        elif np.isnan(strata.domains.common("priority", strata.priority)).any():
            warnings.append(
                "Domains with a blank priority keep size^q; the given priorities must be on that scale."
            )
    cost = strata.unit_cost
    if options.n is not None and cost.min() < cost.max():
        warnings.append("With a fixed `n` unit costs do not shape the design; give a `budget` to use them.")
    return warnings
