"""What a caller may ask of the allocator. Each value is checked here; how they combine, in `methods`."""

from dataclasses import dataclass, fields
from typing import Any, Literal, TypeVar

from . import checks
from .checks import Range
from .errors import invalid

Estimator = Literal["direct", "composite"]
ESTIMATORS = ("direct", "composite")

_EXPONENT = Range("a number from -6 to 6 (usually 0 to 2)", low=-6, high=6)

_Options = TypeVar("_Options")


def check_numbers(owner: object, ranges: dict[str, Range], prefix: str = "") -> None:
    """Check the fields of a frozen dataclass that are given, and store them as plain numbers."""
    for name, allowed in ranges.items():
        if (value := getattr(owner, name)) is not None:
            owner.__dict__[name] = checks.number(prefix + name, value, allowed)


def from_keywords(kind: type[_Options], keywords: dict[str, Any]) -> _Options:
    """Build options, refusing a misspelt name with the nearest right one."""
    if unknown := keywords.keys() - kind.__dataclass_fields__.keys():  # type: ignore[attr-defined]
        checks.choice("options", min(unknown), [field.name for field in fields(kind)])  # type: ignore[arg-type]
    return kind(**keywords)


@dataclass(frozen=True, kw_only=True)
class PrecisionOptions:
    """How precision is computed.

    Attributes:
        replace: Sampling is with replacement, so there is no finite-population correction.
        omega: The between-domain variance as a multiple of the mean within-stratum variance.
        between_variance: The between-domain variance itself. Either gives composites' anticipated MSE.
    """

    replace: bool = False
    omega: float | None = None
    between_variance: float | None = None

    def __post_init__(self) -> None:
        check_numbers(self, {"omega": checks.NON_NEGATIVE, "between_variance": checks.NON_NEGATIVE})
        if self.omega is not None and self.between_variance is not None:
            raise invalid("omega", "give `omega` or `between_variance`, not both")


@dataclass(frozen=True, kw_only=True)
class AllocationOptions(PrecisionOptions):
    """What to optimise and under which limits. None is "not given"; a result holds the values used.

    Attributes:
        n: The total sample size, spent exactly.
        budget: The most to spend, at the strata's unit costs.
        method: "priority" (the default), "proportional", "equal", "neyman", "mixed" or "power".
        q: The exponent of size: in Longford's priorities (default 1) or Bankier's rule (default 0.5).
        G: The priority of the national estimate, relative to all domains together (default 0).
        k: The proportional share of Costa's mixed design (default 0.5).
        estimator: The domain estimator to design for. "composite" needs `omega` or `between_variance`.
        min: The least to issue in a stratum, or all of a smaller one (default 2).
        max: The most to issue in a stratum. Take-all strata are exempt.
        continuous: Allow fractions of a unit.
    """

    n: int | None = None
    budget: float | None = None
    method: str | None = None
    q: float | None = None
    G: float | None = None
    k: float | None = None
    estimator: Estimator | None = None
    min: int | None = None
    max: int | None = None
    continuous: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_numbers(self, _RANGES)
        if self.estimator is not None:
            checks.choice("estimator", self.estimator, ESTIMATORS)
        if self.n is not None and self.budget is not None:
            raise invalid("n", "give `n` or `budget`, not both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise invalid("min", f"{self.min:,} is above `max` {self.max:,}; lower one or raise the other")


_RANGES = {
    "n": checks.POSITIVE_COUNT,
    "budget": checks.POSITIVE,
    "q": _EXPONENT,
    "G": Range("a finite number, 0 or more", low=0, high=1e18),
    "k": checks.SHARE,
    "min": checks.COUNT,
    "max": checks.POSITIVE_COUNT,
}
