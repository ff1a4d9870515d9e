"""Optimal sample sizes for strata, and the precision that they give."""

from .errors import InfeasibleError, InvalidInputError, ServiceError, SurveyoptError, Violation
from .sizes import Sizes
from .strata import Partition, Strata, Variable

__all__ = [
    "InfeasibleError",
    "InvalidInputError",
    "Partition",
    "ServiceError",
    "Sizes",
    "Strata",
    "SurveyoptError",
    "Variable",
    "Violation",
]
