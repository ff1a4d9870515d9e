"""A design reduced to what evaluating or simulating it needs: a size for each label."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from . import checks
from .checks import Floats, Labels
from .columns import Columns


@dataclass(frozen=True, kw_only=True, eq=False)
class Sizes(Columns):
    """How many units to issue in each stratum."""

    stratum: Labels
    sample_size: Floats

    def __post_init__(self) -> None:
        stratum = checks.labels("design.stratum", self.stratum, unique=True)
        sizes = checks.column("design.sample_size", self.sample_size, checks.AMOUNT, len(stratum))
        self.__dict__.update(stratum=stratum, sample_size=sizes)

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
