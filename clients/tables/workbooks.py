"""Spreadsheets: xlsx, xls and ods."""

import re
import zipfile
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...allocator.checks import listed, quoted
from ...allocator.errors import invalid
from .cells import Cells
from .layout import MARGIN, Header, Row, check_top, drop_notes, find_header
from .names import key
from .options import ReadOptions
from .sources import Source
from .texts import spell, tidy
from .typed import column_of, damaged

# A cell with an error, or with a formula that was saved without its value.
_FAILED_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)</v>'
    rb"|(?![^>]* t=\"str\")[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)"
)


@dataclass(frozen=True)
class _Sheet:
    name: str
    content: Any
    top: Sequence[Row]
    header: Header


def read_workbook(source: Source, options: ReadOptions, expected: Collection[str]) -> Cells:
    warnings: list[str] = []
    try:
        with source.open() as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
        sheet = _choose_sheet(source.name, workbook, options, expected, warnings)
        rows = sheet.content.to_python(skip_empty_area=False)
        _restore_failed_cells(source, sheet.name, rows)
    except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError) as error:
        raise damaged(source.name, "a workbook without a password", error) from None
    _fill_merged_labels(rows, sheet.content.merged_cell_ranges)
    body = rows[sheet.header.line :]
    several = len(workbook.sheet_names) > 1
    cells = Cells(
        name=f"{source.name}, sheet {quoted(sheet.name)}" if several else source.name,
        headers=sheet.header.cells,
        columns=[column_of([row[index] for row in body]) for index in range(len(sheet.header.cells))],
        lines=range(sheet.header.line + 1, len(rows) + 1),
        kept=np.array([any(tidy(spell(cell)) for cell in row) for row in body], dtype=bool),
        assumes_point=False,
        warnings=warnings,
    )
    check_top(cells, sheet.top, sheet.header, options.header_line)
    drop_notes(cells, [list(map(spell, row)) for row in body[-MARGIN:]])
    return cells


def _choose_sheet(
    name: str, workbook: Any, options: ReadOptions, expected: Collection[str], warnings: list[str]
) -> _Sheet:
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if options.sheet is not None:
        wanted = str(options.sheet)
        named = (
            [title for title in names if title == wanted]
            or [title for title in names if key(title) == key(wanted)]
            or [title for position, title in enumerate(visible, 1) if str(position) == wanted]
        )
        if not named and len(names) > 1:
            raise invalid(name, f"has no sheet {quoted(wanted)}; give `sheet` one of {listed(names, 20)}")
        if not named:
            warnings.append(f"{name}: has no sheet {quoted(wanted)}, so its only sheet is read")
        visible = named[:1] or names
    found = []
    for title in visible:
        content = workbook.get_sheet_by_name(title)
        rows = content.to_python(skip_empty_area=False, nrows=MARGIN + (options.header_line or 0))
        _fill_merged_labels(rows, content.merged_cell_ranges)
        top = [(line, list(map(spell, row))) for line, row in enumerate(rows, 1)]
        if header := find_header(top, expected, options.header_line):
            found.append(_Sheet(title, content, top, header))
    if not found:
        raise invalid(name, "is empty; it needs a row of headers and the rows below it")
    most = max(sheet.header.known for sheet in found)
    best = [sheet for sheet in found if sheet.header.known == most]
    # Our own workbooks keep their design under this name, as our JSON does.
    best = [sheet for sheet in best if key(sheet.name) == "strata"] or best
    if len(best) > 1:
        raise invalid(
            name, f"has tables on the sheets {listed([s.name for s in best])}; choose one with `sheet`"
        )
    rivals = [sheet.name for sheet in found if sheet is not best[0] and sheet.header.known > 1]
    if rivals and key(best[0].name) != "strata":
        warnings.append(f"{name}: sheet {quoted(best[0].name)} is read; for {listed(rivals)}, give `sheet`")
    return best[0]


def _fill_merged_labels(rows: list[list[Any]], merged: Any) -> None:
    """A text merged down several rows belongs to each. A merged number might be their sum, so it stays."""
    for (top, left), (bottom, right) in merged or ():
        if left == right and top < len(rows) and left < len(rows[top]) and isinstance(rows[top][left], str):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]


def _restore_failed_cells(source: Source, title: str, rows: list[list[Any]]) -> None:
    """calamine reads #REF! and uncalculated formulas as blanks, which could pass for 'use the default'."""
    for letters, line, error in _FAILED_CELL.findall(_sheet_xml(source, title)):
        column = sum((letter - ord("@")) * 26**power for power, letter in enumerate(reversed(letters)))
        if int(line) <= len(rows) and column <= len(rows[0]):
            rows[int(line) - 1][column - 1] = error.decode() or "(a formula saved without its value)"


def _sheet_xml(source: Source, title: str) -> bytes:
    """A sheet's XML in an xlsx file, and nothing for other workbooks."""
    with source.open() as stream:
        if source.start(2) != b"PK":
            return b""
        archive = zipfile.ZipFile(stream)
        try:
            sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            attributes = next(sheet.attrib for sheet in sheets if sheet.get("name") == title)
            link = next(value for name, value in attributes.items() if name.endswith("}id"))
            target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
            return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        except (KeyError, StopIteration):
            return b""
