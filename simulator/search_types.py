"""What a search for the least sample takes and gives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..allocator import AllocationOptions, Design, Sizes, checks
from ..allocator.checks import Floats, Labels, check_numbers
from ..allocator.columns import Columns, Displayed, stacked
from ..allocator.errors import invalid
from .options import REPLICATES, SimulationOptions
from .score import Score
from .scoring import STATISTICS

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """The limits to keep within. Give at least one.

    Attributes:
        estimator: One of `list_estimators()`; "alternative" by default.
        max_national_mse: The limit on the simulated MSE of the national estimate.
        max_domain_mse: The limit on the `statistic` of the domains' MSEs.
        statistic: "mean" (the default), "median" or "max".
        confirm_replicates: The replicates that settle and confirm n; by default ten times `replicates`.
    """

    estimator: str | None = None
    max_national_mse: float | None = None
    max_domain_mse: float | None = None
    statistic: str | None = None
    confirm_replicates: int | None = None

    def __post_init__(self) -> None:
        limits = dict.fromkeys(("max_national_mse", "max_domain_mse"), checks.POSITIVE)
        check_numbers(self, limits | {"confirm_replicates": REPLICATES})
        if self.max_national_mse is None and self.max_domain_mse is None:
            raise invalid("max_domain_mse", "give a limit: this, `max_national_mse` or both")
        if self.estimator is not None and not isinstance(self.estimator, str):
            raise invalid("estimator", "must be the name of one estimator")
        if self.statistic is not None:
            checks.choice("statistic", self.statistic, STATISTICS)


@dataclass(frozen=True, kw_only=True, eq=False)
class SearchTrials(Columns):
    """Designs that were tried. `stage` is "tuning", "fitting", "confirming" or "formula"."""

    estimator: Labels
    stage: Labels
    replicates: Floats
    n: Floats
    k: Floats | None = None
    q: Floats | None = None
    G: Floats | None = None
    national_mse: Floats
    national_mse_se: Floats
    domain_mse: Floats
    domain_mse_se: Floats

    @classmethod
    def of(cls, rows: list[dict[str, Any]]) -> "SearchTrials":
        columns: dict[str, Any] = {
            name: tuple(values) if values.dtype == object else values.astype(float)
            for name, values in stacked(rows).items()
        }
        return cls(**columns)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Search(Displayed):
    """The least sample found, which fresh replicates have confirmed to keep within the limits.

    Attributes:
        share_saved: The share of the sample saved against the least that `direct` needs.
        answers: The confirming run of the chosen estimator, and then that of `direct`, or its exact formula.
        trials: Every design that was simulated.
        design, score: The design of size `n`, and its confirming run.
        options, simulation: The settings used, which repeat the search.
    """

    n: int
    share_saved: float | None = None
    answers: SearchTrials
    trials: SearchTrials
    design: Design
    score: Score
    options: SearchOptions
    simulation: SimulationOptions
    warnings: Labels = ()

    def to_frame(self) -> "pd.DataFrame":
        return self.answers.to_frame()

    def to_sizes(self) -> Sizes:
        return self.design.to_sizes()


def split_search_options(
    options: dict[str, Any],
) -> tuple[SearchOptions, AllocationOptions, SimulationOptions]:
    """Each option goes to the first of search, simulation and allocation that has it."""
    kinds = (SearchOptions, SimulationOptions, AllocationOptions)
    owner = {name: kind for kind in reversed(kinds) for name in kind.__dataclass_fields__}
    for name in options:
        checks.choice("options", name, owner)
    limits, simulation, allocation = (
        {name: options[name] for name in options if owner[name] is kind} for kind in kinds
    )
    return SearchOptions(**limits), AllocationOptions(**allocation), SimulationOptions(**simulation)
