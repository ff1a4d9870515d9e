"""Results as CSV, JSON and xlsx, at full precision and with labels that stay text."""

import io
import json
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...allocator.checks import quoted
from ...allocator.errors import invalid
from .numerals import EITHER
from .texts import guard, is_missing, spell

_EITHER = re.compile(EITHER)
# Spreadsheets in many countries split on semicolons, and some on tabs.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n|]')
# Control characters, line separators, lone surrogates, and the marks that reorder text.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_SHEET_ROWS = 1_048_576


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that it cannot steer a terminal."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def write_csv(frame: Any) -> str:
    """A DataFrame, or a mapping of headers to columns, as CSV without an index."""
    columns = [map(_csv_field, [header, *values]) for header, values in _columns(frame)]
    return "".join(",".join(row) + "\n" for row in zip(*columns, strict=True))


def _columns(frame: Any) -> list[tuple[str, list[Any]]]:
    return [
        (spell(header), values.tolist() if hasattr(values, "tolist") else list(values))
        for header, values in frame.items()
    ]


def _csv_field(value: Any) -> str:
    if isinstance(value, float):
        text = spell(value)
        # 1.2340 cannot be taken for a thousand, whatever decimal mark the reader expects.
        return text + "0" if text[-4:-3] == "." and _EITHER.fullmatch(text) else text
    if type(value) is int:
        return str(value)
    text = guard(spell(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_json(document: Any) -> str:
    """Nested mappings, lists and DataFrames (as lists of rows). NaN and infinity become null."""
    return json.dumps(_plain(document), ensure_ascii=False, allow_nan=False, indent=2) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {spell(name): _plain(item) for name, item in value.items()}
    if hasattr(value, "columns"):
        columns = {header: _plain(values) for header, values in _columns(value)}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if is_missing(value) else spell(value)


class _Exact(float):
    """XlsxWriter formats 16 digits, and a double needs up to 17."""

    def __format__(self, specification: str) -> str:
        return repr(float(self)).upper()


def write_xlsx(sheets: Mapping[str, Any]) -> bytes:
    """A workbook with a sheet for each DataFrame, or mapping of headers to columns."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        bold, as_text = workbook.add_format({"bold": True}), workbook.add_format({"num_format": "@"})
        for title, frame in sheets.items():
            sheet = workbook.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for column, (header, values) in enumerate(_columns(frame)):
                if len(values) >= _SHEET_ROWS:
                    raise invalid(
                        title, f"has {len(values):,} rows, more than a sheet holds; write CSV instead"
                    )
                sheet.write_string(0, column, header, bold)
                labels = (value for value in values[:1000] if isinstance(value, str))
                sheet.set_column(column, column, min(50, max(10, len(header), *map(len, labels)) + 2))
                for row, value in enumerate(values, 1):
                    _write_cell(sheet, row, column, value, as_text)
    return content.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: Any, as_text: Any) -> None:
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value))
    elif isinstance(value, int | float | np.number) and math.isfinite(value):
        sheet.write_number(row, column, _Exact(value))
    elif (text := spell(value)) and sheet.write_string(row, column, text, as_text):
        raise invalid(sheet.name, f"{quoted(text)} is longer than a cell holds; write CSV instead")
