"""What every computing command sets up: a client, a way to read, and somewhere to write."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from ...allocator import SurveyoptWarning
from ...allocator.errors import invalid
from ..client import Client
from ..inputs.reading import Reading
from ..tables import ReadOptions
from ..views.view import View
from .declaring import Values
from .flags import CONNECTION, OUTPUT, PICTURES, PLAN, READING
from .output import Output

# For results that have nothing to plot.
PLAIN_SESSION = (READING, OUTPUT, CONNECTION, PLAN)
SESSION = (READING, OUTPUT, PICTURES, CONNECTION, PLAN)


@dataclass(frozen=True)
class Session:
    client: Client
    reading: Reading
    output: Output
    caught: list[Any]

    @property
    def read(self) -> ReadOptions:
        return self.reading.options

    def show(self, view: View, described: Values | None = None) -> None:
        """The view, with the settings that describe its population, and every warning that any step gave."""
        view = replace(view, settings={**(described or {}), **view.settings})
        ours = [str(warning.message) for warning in self.caught if warning.category is SurveyoptWarning]
        texts = tuple(dict.fromkeys([*self.reading.warnings, *ours, *view.warnings]))
        self.output.emit(replace(view, warnings=texts))


@contextmanager
def opened(values: Values) -> Iterator[Session]:
    def of(group: Any) -> Values:
        return {flag.name: values[flag.name] for flag in group.flags if flag.name in values}

    output, read, connection = Output(**of(OUTPUT), **of(PICTURES)), of(READING), of(CONNECTION)
    reading = Reading(ReadOptions(columns=_mapping(read.pop("column", ())), **read))
    with (
        Client(connection.pop("server", None), **connection) as client,
        warnings.catch_warnings(record=True) as caught,
        reading.located(),
    ):
        warnings.simplefilter("always", SurveyoptWarning)
        yield Session(client, reading, output, caught)


def _mapping(pairs: list[str]) -> dict[str, str]:
    if any("=" not in pair for pair in pairs):
        raise invalid("column", "must be NAME=HEADER, as in --column population=Einwohner")
    return dict(pair.split("=", 1) for pair in pairs)
