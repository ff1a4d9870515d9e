"""The tables of one call, so that a fault found anywhere, even on a server, points at its cell."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

from ...allocator import InvalidInputError, Violation
from ...allocator.checks import Floats, Labels, choice, quoted
from ..tables import ReadOptions, Table, read_table
from ..tables.names import key


class Sheet:
    """A table whose columns are being bound to fields such as "strata.cost"."""

    def __init__(self, table: Table, reading: "Reading") -> None:
        self.table, self._reading = table, reading
        self._used: set[str] = set()
        self._absent: set[str] = set()

    def find(self, name: str, *aliases: str) -> str | None:
        self._reading.names.add(name)
        header = self.table.find(name, *aliases)
        if header is None:
            self._absent.add(name)
        else:
            self._used.add(header)
        return header

    def require(self, name: str, *aliases: str) -> str:
        return self.find(name, *aliases) or self.table.require(name, *aliases)

    def named(self, header: str) -> str:
        """The column that the user named, in whatever case."""
        found = header if header in self.table.headers else self.table.require(header)
        self._used.add(found)
        return found

    def bind(self, field: str, header: str) -> str:
        self._used.add(header)
        self._reading.origins[field] = (self.table, header)
        return header

    def numbers(self, field: str, header: str | None, *, whole: bool = False) -> Floats | None:
        return None if header is None else self.table.numbers(self.bind(field, header), whole=whole)

    def labels(self, field: str, header: str) -> Labels:
        return self.table.labels(self.bind(field, header))

    def warn(self, header: str, text: str) -> None:
        self.table.warnings.append(f"{self.table.locate(header)}: {text}")

    def warn_of_lookalikes(self, header: str, labels: Iterable[str]) -> None:
        """Where labels group rows, a slip of the shift key makes two groups of one."""
        first: dict[str, str] = {}
        for label in labels:
            if (other := first.setdefault(label.casefold(), label)) != label:
                return self.warn(
                    header, f"{quoted(other)} and {quoted(label)} differ only in case, and are kept apart"
                )

    def drop_totals_row(self, label: str, additive: str) -> None:
        self.table = self.table.without_totals_row(label, additive)

    def warnings(self) -> list[str]:
        """The reader's, and one for each unused column that looks like a misspelt one of ours."""
        absent = {key(name): name for name in sorted(self._absent) if len(name) > 3}
        return self.table.warnings + [
            f"{self.table.locate(header)}: is not used; if it is the {absent[close[0]]}, rename it so"
            for header in self.table.headers
            if header not in self._used and (close := get_close_matches(key(header), absent, 1, cutoff=0.8))
        ]


class Reading:
    def __init__(self, options: ReadOptions | None = None) -> None:
        self.options = options or ReadOptions()
        self.origins: dict[str, tuple[Table, str]] = {}
        self.names: set[str] = set()
        self._sheets: list[Sheet] = []

    def open(self, source: Any, name: str, expected: Collection[str]) -> Sheet:
        table = read_table(source, self.options, expected=expected, name=name)
        self.origins[name] = (table, "")
        self._sheets.append(Sheet(table, self))
        return self._sheets[-1]

    def finish(self) -> None:
        """Refuse a column mapping that no table asked for: it is misspelt, and would be ignored."""
        known = set(map(key, self.names))
        for name in self.options.columns if self._sheets else ():
            if key(name) not in known:
                choice("column", name, sorted(self.names))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warning for sheet in self._sheets for warning in sheet.warnings())

    @contextmanager
    def apart(self) -> Iterator["Reading"]:
        """For a second table with the same fields as an earlier one."""
        other = Reading(self.options)
        other.names, other._sheets = self.names, self._sheets
        with other.located():
            yield other

    @contextmanager
    def located(self, prefix: str = "", row: int | None = None) -> Iterator[None]:
        """Name the file, line and column in errors. Fields are read as part of `prefix`, in this `row`."""
        try:
            yield
        except InvalidInputError as error:
            faults = [self._locate(fault, prefix, row) for fault in error.violations]
            raise InvalidInputError(faults, error.omitted) from None

    def _locate(self, fault: Violation, prefix: str, row: int | None) -> Violation:
        field = prefix + fault.field
        # A whole table, such as "strata", stands in for a column that it lacks.
        for known in (field, field.partition(".")[0]):
            if known in self.origins:
                table, header = self.origins[known]
                place = fault.row if row is None else row
                if header:
                    return Violation(table.locate(header, place), fault.description)
                # Without a column, only a row that is being read is sure to be the table's own.
                name = field.rpartition(".")[2]
                return Violation(table.locate(None if name == known else name, row), fault.description)
        return fault
