"""Tables whose cells have types already: DataFrames, Parquet, JSON, and SAS, SPSS and Stata files."""

import json
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from ...allocator.errors import InvalidInputError, invalid
from .arrays import is_text, text_array
from .cells import Cells, Column
from .decoding import open_text
from .sources import Source
from .texts import spell, tidy

_CHUNK_ROWS = 1 << 18
_PARQUET_FAULTS = (pa.ArrowException, OSError, UnicodeError)


def column_of(values: Sequence[Any]) -> Column:
    """A column of Python objects of any kinds."""
    texts = text_array([spell(value) for value in values])
    stored = np.array([_stored_number(value) for value in values], dtype=np.float64)
    return Column(lambda: [texts], stored)


def _stored_number(value: Any) -> float:
    # An integer's text reads the same under any decimal mark.
    return float(value) if isinstance(value, float | np.floating | Decimal) else np.nan


def damaged(name: str, kind: str, error: BaseException) -> InvalidInputError:
    reason = str(error).strip().partition("\n")[0][:150]
    return invalid(
        name, f"cannot be read as {kind} ({reason}); it may be cut short or damaged: save it again"
    )


def read_frame(frame: Any, name: str, first_row: int = 0) -> Cells:
    headers = [_header(header) for header in frame.columns]
    series = [frame.iloc[:, index] for index in range(len(headers))]
    for level, header in reversed(list(enumerate(frame.index.names))):
        values = frame.index.get_level_values(level)
        if header is None and values.inferred_type not in ("string", "categorical"):
            continue
        header = "index" if header is None else _header(header)
        if header not in headers:
            headers.insert(0, header)
            series.insert(0, values)
    lines = range(first_row, first_row + len(frame))
    return _cells(name, headers, list(map(_series_column, series)), lines, "row" if first_row else "position")


def _header(header: Any) -> str:
    return tidy(" ".join(map(spell, header)) if isinstance(header, tuple) else spell(header))


def _series_column(series: Any) -> Column:
    def chunks() -> Iterator[Any]:
        try:
            array = pa.array(series, from_pandas=True)
        except (pa.ArrowException, TypeError, OverflowError):
            array = text_array([spell(value) for value in series])
        for chunk in getattr(array, "chunks", [array]):
            for start in range(0, len(chunk), _CHUNK_ROWS):
                yield _plain(chunk[start : start + _CHUNK_ROWS])

    if series.dtype == object:
        from pandas.api.types import infer_dtype

        if infer_dtype(series) != "string":
            return column_of(series.tolist())
    return Column(chunks)


def _plain(array: Any) -> Any:
    """Any Arrow array as numbers, booleans or text."""
    kinds = pa.types
    if kinds.is_dictionary(array.type):
        array = array.dictionary_decode()
    if kinds.is_decimal(array.type):
        array = array.cast(pa.string()).cast(pa.float64())
    if is_text(array) or any(
        is_(array.type) for is_ in (kinds.is_integer, kinds.is_floating, kinds.is_boolean)
    ):
        return array
    return text_array([spell(value) for value in array.to_pylist()])


def read_parquet(source: Source) -> Cells:
    from pyarrow import parquet

    def chunks(name: str) -> Iterator[Any]:
        try:
            with source.open() as stream:
                for batch in parquet.ParquetFile(stream).iter_batches(_CHUNK_ROWS, columns=[name]):
                    batch.validate(full=True)
                    yield batch.column(name)
        except _PARQUET_FAULTS as error:
            raise damaged(source.name, "Parquet", error) from None

    try:
        with source.open() as stream:
            file = parquet.ParquetFile(stream)
            names, rows = file.schema_arrow.names, file.metadata.num_rows
    except _PARQUET_FAULTS as error:
        raise damaged(source.name, "Parquet", error) from None
    headers = ["index" if name == "__index_level_0__" else tidy(name) for name in names]

    def plain(name: str) -> Iterator[Any]:
        return map(_plain, chunks(name))

    columns = [Column(partial(plain, name), original=partial(chunks, name)) for name in names]
    return _cells(source.name, headers, columns, range(1, rows + 1))


def read_statistical(source: Source, kind: str, reader: str, encoding: str | None) -> Cells:
    """`reader` names pyreadstat's function. Codes are read, not their value labels."""
    try:
        import pyreadstat
    except ImportError:
        raise invalid(
            source.name,
            f"is {kind}, which needs the stats extra: pip install '.[stats]', or save it as CSV",
        ) from None

    try:
        with source.open() as stream:
            settings = {"encoding": encoding} if encoding and reader != "read_por" else {}
            frame, _ = getattr(pyreadstat, reader)(stream, **settings)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise damaged(source.name, kind, error) from None
    return read_frame(frame, source.name, first_row=1)


def read_json(source: Source, encoding: str, warnings: list[str]) -> Cells:
    try:
        with open_text(source, encoding) as text:
            document = json.load(text)
    except (ValueError, RecursionError) as error:
        raise damaged(source.name, "JSON", error) from None
    if isinstance(document, dict):
        lists = [value for value in document.values() if _is_rows(value)]
        document = document.get("strata", lists[0] if len(lists) == 1 else None)
    if not _is_rows(document):
        raise invalid(source.name, 'holds no single table; give a list with an object a row, under "strata"')
    names = list(dict.fromkeys(name for row in document for name in row))
    columns = [column_of([row.get(name) for row in document]) for name in names]
    cells = _cells(source.name, list(map(tidy, names)), columns, range(1, len(document) + 1))
    cells.warnings.extend(warnings)
    return cells


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, dict) for row in value)


def _cells(name: str, headers: list[str], columns: list[Column], lines: range, unit: str = "row") -> Cells:
    return Cells(name, headers, columns, lines, np.ones(len(lines), dtype=bool), unit)
