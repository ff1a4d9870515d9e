"""Optimal sample sizes for strata, and the precision that they give."""

from .allocation import allocate
from .calibration import Calibration, calibrate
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
from .sweeping import Sweep, SweepGrid, SweepPoints, sweep

__all__ = [
    "AllocationOptions",
    "Calibration",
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
    "Sweep",
    "SweepGrid",
    "SweepPoints",
    "Target",
    "TargetResults",
    "Variable",
    "VariableOptions",
    "Violation",
    "allocate",
    "calibrate",
    "evaluate",
    "sweep",
]
