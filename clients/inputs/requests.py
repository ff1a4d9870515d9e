"""Strata and options for an allocation, with the side tables of targets, limits and variables."""

import os
import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

from ...allocator import GroupLimit, Strata, Target, VariableOptions
from ...allocator.checks import Labels, choice, listed, quoted
from ...allocator.errors import invalid
from ..tables.names import key
from .reading import Reading, Sheet
from .strata import open_strata, read_strata


def read_request(
    reading: Reading, source: Any, options: dict[str, Any], *, domain: str | None = None, binary: bool = False
) -> tuple[Strata, dict[str, Any]]:
    """The strata, and `options` with their tables read. `source` may be a sheet that is already open."""
    options = dict(options)
    if is_table(options.get("targets")):
        options["targets"] = _targets(reading, options["targets"])
    if is_table(options.get("variables")):
        options["variables"] = _variables(reading, options["variables"])
    strata, sheet = source, None
    if not isinstance(source, Strata):
        sheet = source if isinstance(source, Sheet) else open_strata(reading, source)
        targets = options.get("targets")
        named = (
            [getattr(target, "partition", None) for target in targets]
            if isinstance(targets, list | tuple)
            else []
        )
        strata = read_strata(sheet, domain=domain, partitions=filter(None, named), binary=binary)
    elif domain is not None:
        known = {partition.name: partition for partition in source.partitions}
        strata = replace(source, partitions=(known[choice("domain", domain, known)],))
    if is_table(options.get("limits")):
        options["limits"] = _limits(reading, options["limits"], strata, sheet)
    return strata, options


def is_table(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "iloc")


def _rows(sheet: Sheet, field: str, labels: Labels, numbers: Labels) -> list[dict[str, Any]]:
    """Each row's filled cells. A column of another name is refused, as a limit might hide in it."""
    headers = {name: header for name in (*labels, *numbers) if (header := sheet.find(name)) is not None}
    ignored = {*map(key, headers.values()), "", "note", "notes", "comment", "comments", "remark", "remarks"}
    if other := [header for header in sheet.table.headers if key(header) not in ignored]:
        known = listed((*labels, *numbers, "note"))
        raise invalid(
            sheet.table.name, f"has the unknown column {listed(other)}; a table of {field} takes {known}"
        )
    columns: dict[str, Any] = {
        name: sheet.labels(f"{field}.{name}", header)
        if name in labels
        else sheet.numbers(f"{field}.{name}", header, whole=name in ("min", "max"))
        for name, header in headers.items()
    }
    for name, words in (("partition", ("total", "stratum")), ("estimator", ("direct", "composite"))):
        if name in columns:
            columns[name] = [text.lower() if text.lower() in words else text for text in columns[name]]
    return [
        {name: cells[row] for name, cells in columns.items() if cells[row] != "" and cells[row] == cells[row]}
        for row in range(len(sheet.table))
    ]


def _targets(reading: Reading, source: Any) -> list[Target]:
    labels, numbers = ("variable", "partition", "domain", "estimator"), ("cv", "se", "margin")
    sheet = reading.open(source, "targets", (*labels, *numbers, "DOM", "CV1", "domainvalue"))
    if any(re.fullmatch(r"cv\d+", key(header)) for header in sheet.table.headers):
        return _errors_table(reading, sheet)
    targets = []
    for row, cells in enumerate(_rows(sheet, "targets", labels, numbers)):
        with reading.located("targets.", row):
            targets.append(Target(**cells))
    return targets


def _errors_table(reading: Reading, sheet: Sheet) -> list[Target]:
    """R2BEAT's has a row for each partition, SamplingStrata's for each `domainvalue`."""
    partitions = [label.upper() for label in sheet.table.labels(sheet.require("DOM"))]
    value = sheet.find("domainvalue")
    domains = sheet.table.labels(value) if value else ("",) * len(partitions)
    targets = []
    for header in sheet.table.headers:
        if number := re.fullmatch(r"cv(\d+)", key(header)):
            cvs: Any = sheet.numbers(f"{header}.cv", header)
            for row, (partition, domain, cv) in enumerate(zip(partitions, domains, cvs, strict=True)):
                with reading.located(f"{header}.", row):
                    variable = f"Y{number[1]}"
                    targets.append(
                        Target(variable=variable, partition=partition, domain=domain or None, cv=cv)
                    )
    return targets


def _variables(reading: Reading, source: Any) -> list[VariableOptions]:
    numbers = ("weight", "omega", "between_variance")
    sheet = reading.open(source, "variables", ("variable", *numbers))
    sheet.require("variable")
    variables = []
    for row, cells in enumerate(_rows(sheet, "variables", ("variable",), numbers)):
        with reading.located("variables.", row):
            variables.append(VariableOptions(variable=cells.pop("variable", ""), **cells))
    return variables


def _limits(reading: Reading, source: Any, strata: Strata, table: Sheet | None) -> list[GroupLimit]:
    labels, numbers = ("partition", "domain"), ("min", "max", "budget")
    sheet = reading.open(source, "limits", (*labels, *numbers))
    groups: dict[str, dict[str, list[str]]] = {}
    limits = []
    for row, cells in enumerate(_rows(sheet, "limits", labels, numbers)):
        with reading.located("limits.", row):
            partition, domain = cells.pop("partition", strata.domains.name), cells.pop("domain", None)
            if partition not in groups:
                groups[partition] = _groups(partition, strata, table)
            if domain is not None and domain not in groups[partition]:
                raise invalid(
                    "domain",
                    f"{quoted(partition)} has no {quoted(domain)}; it has {listed(groups[partition])}",
                )
            for label in groups[partition] if domain is None else (domain,):
                name = label if partition == "total" else f"{partition} {label}"
                limits.append(GroupLimit(name=name, strata=tuple(groups[partition][label]), **cells))
    return limits


def _groups(partition: str, strata: Strata, table: Sheet | None) -> dict[str, list[str]]:
    """The strata under each label of a partition, or of any other column of the strata table."""
    known = {own.name: own.domain for own in strata.partitions}
    known |= {"stratum": strata.labels, "total": ("total",) * len(strata)}
    headers = () if table is None else table.table.headers
    if table is None or partition in known or key(partition) not in map(key, headers):
        labels = known[choice("partition", partition, dict.fromkeys([*known, *headers]))]
    else:
        labels = table.table.labels(table.named(partition))
    groups = defaultdict(list)
    for label, stratum in zip(labels, strata.labels, strict=True):
        if label:
            groups[label].append(stratum)
    return dict(groups)
