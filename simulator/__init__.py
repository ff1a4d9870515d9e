"""Score a survey design by Monte Carlo: populations, sampling plans, estimators and their errors.

Importing this package imports NumPy alone; numba and pandas wait for the calls that need them.
"""

from .estimation import Estimates, KnownTotals, estimate
from .estimators import EstimatorInfo, list_estimators
from .frame import Categories, Frame
from .options import SimulationOptions
from .population import ComplementarySurvey, FixedEffects, Population
from .score import DomainScores, Fallbacks, Progress, Score, ScoreSummary, Wins
from .simulation import simulate, simulate_with_progress
from .universe import summarize

__all__ = [
    "Categories",
    "ComplementarySurvey",
    "DomainScores",
    "Estimates",
    "EstimatorInfo",
    "Fallbacks",
    "FixedEffects",
    "Frame",
    "KnownTotals",
    "Population",
    "Progress",
    "Score",
    "ScoreSummary",
    "SimulationOptions",
    "Wins",
    "estimate",
    "list_estimators",
    "simulate",
    "simulate_with_progress",
    "summarize",
]
