"""How long a search may run, and the hook through which a caller stops it."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass
class Effort:
    """Without a time limit, searches stop on counts of work, so that results are repeatable.

    `checkpoint` is called several times a second; whatever it raises ends the search.
    """

    time_limit: float | None = None
    checkpoint: Callable[[], None] = lambda: None
    savings: bool = True
    cut_short: bool = False
    started: float = field(default_factory=time.monotonic)

    @property
    def seconds_left(self) -> float:
        return math.inf if self.time_limit is None else self.started + self.time_limit - time.monotonic()

    def out_of_time(self) -> bool:
        """Ask before optional work: a yes is recorded as having cut the search."""
        self.checkpoint()
        self.cut_short = self.cut_short or self.seconds_left <= 0
        return self.cut_short
