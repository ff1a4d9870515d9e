"""Optimal sample sizes for strata, and the precision that they give."""

from .allocation import allocate
from .design import Design, GroupSizes, Publishable, StratumSizes, TargetResults
from .errors import (
    InfeasibleError,
    InvalidInputError,
    ServiceError,
    SurveyoptError,
    SurveyoptWarning,
    Violation,
)
from .options import AllocationOptions, GroupLimit, PrecisionOptions, Target, VariableOptions
from .precision import DomainPrecision, NationalPrecision, Precision, evaluate
from .sizes import Sizes
from .strata import Partition, Strata, Variable

__all__ = [
    "AllocationOptions",
    "Design",
    "DomainPrecision",
    "GroupLimit",
    "GroupSizes",
    "InfeasibleError",
    "InvalidInputError",
    "NationalPrecision",
    "Partition",
    "Precision",
    "PrecisionOptions",
    "Publishable",
    "ServiceError",
    "Sizes",
    "Strata",
    "StratumSizes",
    "SurveyoptError",
    "SurveyoptWarning",
    "Target",
    "TargetResults",
    "Variable",
    "VariableOptions",
    "Violation",
    "allocate",
    "evaluate",
]
