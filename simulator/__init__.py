"""Score a survey design by Monte Carlo: populations, sampling plans, estimators and their errors.

Importing this package imports NumPy alone; numba and pandas wait for the calls that need them.
"""

from .comparison import (
    Boosts,
    Comparison,
    ComparisonSummary,
    Differences,
    DomainDifferences,
    compare,
)
from .estimation import Estimates, KnownTotals, estimate
from .estimators import EstimatorInfo, list_estimators
from .frame import Categories, Frame
from .options import SimulationOptions
from .population import ComplementarySurvey, FixedEffects, Population
from .score import DomainScores, Fallbacks, Progress, Score, ScoreSummary, Wins
from .search_types import Search, SearchOptions, SearchTrials
from .searching import search
from .selection import Selection, draw
from .simulation import simulate
from .universe import summarize

__all__ = [
    "Boosts",
    "Categories",
    "Comparison",
    "ComparisonSummary",
    "ComplementarySurvey",
    "Differences",
    "DomainDifferences",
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
    "Search",
    "SearchOptions",
    "SearchTrials",
    "Selection",
    "SimulationOptions",
    "Wins",
    "compare",
    "draw",
    "estimate",
    "list_estimators",
    "search",
    "simulate",
    "summarize",
]
