"""Optimal sample sizes for strata, and the precision that they give."""

from .allocation import allocate
from .design import Design, StratumSizes
from .errors import InfeasibleError, InvalidInputError, ServiceError, SurveyoptError, Violation
from .options import AllocationOptions, PrecisionOptions
from .precision import DomainPrecision, NationalPrecision, Precision, evaluate
from .sizes import Sizes
from .strata import Partition, Strata, Variable

__all__ = [
    "AllocationOptions",
    "Design",
    "DomainPrecision",
    "InfeasibleError",
    "InvalidInputError",
    "NationalPrecision",
    "Partition",
    "Precision",
    "PrecisionOptions",
    "ServiceError",
    "Sizes",
    "Strata",
    "StratumSizes",
    "SurveyoptError",
    "Variable",
    "Violation",
    "allocate",
    "evaluate",
]
