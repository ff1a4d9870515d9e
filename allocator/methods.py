"""The registry of methods, and which options each one takes."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from . import checks, priorities, rules
from .checks import Floats
from .curves import Curves
from .errors import invalid
from .grid import DEFAULT_MIN
from .objective import Objective
from .options import AllocationOptions
from .request import Request
from .strata import Strata


@dataclass(frozen=True)
class Method:
    """`defaults` are the tuning options that the method takes. A rule is rounded, not optimised."""

    objective: Callable[[Request], Objective]
    defaults: dict[str, float] = field(default_factory=dict)
    needs_sd: bool = False
    is_rule: bool = False


def rule(shares: Callable[[Request], Floats], **defaults: float) -> Method:
    """Σ cost·share²/n is least at sizes proportional to the shares, and redistributes where bounds bind."""
    return Method(
        lambda request: Objective(Curves.of(request.total.cost * shares(request) ** 2)),
        defaults,
        is_rule=True,
    )


METHODS = {
    "priority": Method(priorities.longford, {"q": 1.0, "G": 0.0}),
    "proportional": rule(rules.proportional),
    "equal": rule(rules.equal),
    "neyman": Method(priorities.neyman, needs_sd=True),
    "mixed": rule(rules.mixed, k=0.5),
    "power": Method(priorities.bankier, {"q": 0.5}, needs_sd=True),
}
_TUNING = sorted({name for method in METHODS.values() for name in method.defaults})


def resolve(strata: Strata, options: AllocationOptions) -> AllocationOptions:
    """Fill in the defaults, and refuse options that contradict each other or would be ignored."""
    name = checks.choice("method", options.method or "priority", METHODS)
    method = METHODS[name]
    if options.n is None and options.budget is None:
        raise invalid("n", "give the sample size `n` or a `budget`")
    if method.needs_sd and not strata.variables:
        raise invalid("strata.sd", f"method {name} needs each stratum's spread; add an sd or variance column")
    filled: dict[str, Any] = {"method": name, "estimator": _estimator(options, name)}
    for option in _TUNING:
        if getattr(options, option) is None:
            filled[option] = method.defaults.get(option)
        elif option not in method.defaults:
            users = " or ".join(other for other in METHODS if option in METHODS[other].defaults)
            raise invalid(option, f"does not apply to method {name}; leave it out, or give `method` {users}")
    if options.min is None and strata.min is None and strata.max is None:
        filled["min"] = min(DEFAULT_MIN, options.max or DEFAULT_MIN)
    return replace(options, **filled)


def _estimator(options: AllocationOptions, method: str) -> str:
    has_between = options.omega is not None or options.between_variance is not None
    if options.estimator == "composite" and not has_between:
        raise invalid(
            "estimator", "composite needs to know how domains differ; give `omega` or `between_variance`"
        )
    if options.estimator == "direct" and has_between:
        raise invalid(
            "estimator", "direct does not use `omega` or `between_variance`; leave out one or the other"
        )
    return "composite" if has_between else "direct"
