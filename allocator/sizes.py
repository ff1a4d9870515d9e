"""A design reduced to what evaluating or simulating it needs: a size for each label."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from . import checks
from .checks import Floats, Labels
from .columns import Columns


@dataclass(frozen=True, kw_only=True, eq=False)
class Sizes(Columns):
    """How many units to issue in each stratum. `population` is what the design was made for, if known."""

    stratum: Labels
    sample_size: Floats
    population: Floats | None = None

    def __post_init__(self) -> None:
        stratum = checks.labels("design.stratum", self.stratum, unique=True)
        sizes = checks.column("design.sample_size", self.sample_size, checks.AMOUNT, len(stratum))
        self.__dict__.update(stratum=stratum, sample_size=sizes)
        if self.population is not None:
            planned = checks.column(
                "design.population", self.population, checks.AMOUNT, len(stratum), blank=True
            )
            self.__dict__["population"] = planned

    def mismatch(self, labels: Sequence[str], population: Floats) -> tuple[str, ...]:
        """A warning if the design was made for other numbers of units than these."""
        if self.population is None:
            return ()
        planned = self.population[
            checks.match("design.stratum", self.stratum, labels, source="the population")
        ]
        if not (rows := np.flatnonzero(np.abs(planned - population) >= 1)).size:
            return ()
        changed = checks.listed([labels[row] for row in rows.tolist()])
        return (
            f"The design was made for other populations in {changed}: "
            f"{planned[rows[0]]:,.0f} units in the first, which has {population[rows[0]]:,.0f}.",
        )

    def aligned(self, labels: Sequence[str], population: Floats, *, replace: bool) -> Floats:
        """The sizes in the order of `labels`. Only sampling with replacement may exceed `population`."""
        rows = checks.match("design.stratum", self.stratum, labels, source="the population")
        available = population[rows.argsort()]
        checks.refuse_rows(
            "design.sample_size",
            (self.sample_size > available) & (not replace),
            lambda row: (
                f"{self.sample_size[row]:.15g} is more than the {available[row]:.15g} units of stratum "
                f"{checks.quoted(self.stratum[row])}; lower it, or sample with `replace`"
            ),
        )
        return self.sample_size[rows]


class HasSizes(Protocol):
    def to_sizes(self) -> Sizes: ...
