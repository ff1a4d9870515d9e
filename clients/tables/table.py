"""A table from any source, whose columns are interpreted when they are asked for."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...allocator.checks import Flags, Floats, Labels, quoted
from .arrays import is_text, to_numpy
from .cells import Cells
from .names import find_header, missing_column, repeated_header
from .number_columns import read_numbers
from .options import ReadOptions
from .texts import spell, tidy, unguard
from .totals import find_totals_row, refuse_subtotals

_YES = (
    "1 1.0 1,0 true t yes y x ✓ ✔ ja j oui si sí sì sim tak ano да wahr vrai verdadero vero verdadeiro waar"
)
_YES += " cert sant sann sand tosi prawda pravda igaz doğru истина"
_NO = (
    "0 0.0 0,0 false f no n nein non nee nej não nie ne нет falsch faux falso onwaar fals falskt usann falsk"
)
_NO += " epätosi fałsz nepravda hamis yanliş yanlış ложь"
_FLAG_WORDS = {"": False} | dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)


class Table:
    """Headers and rows. Reading a column can add to `warnings`, so show those last."""

    def __init__(self, cells: Cells, options: ReadOptions) -> None:
        self.name = cells.name
        self.headers = tuple(cells.headers)
        self.warnings = cells.warnings
        self._cells = cells
        self._options = options
        # Labels such as 10.1 say nothing about the file's decimal mark.
        self._label_columns: set[int] = set()

    def __len__(self) -> int:
        return int(np.count_nonzero(self._cells.kept))

    def find(self, name: str, *aliases: str) -> str | None:
        """The header that the user mapped to `name`, else `name` itself, else its one alias present."""
        return find_header(self._cells, self._options.columns, name, aliases)

    def require(self, name: str, *aliases: str) -> str:
        header = self.find(name, *aliases)
        if header is None:
            raise missing_column(self._cells, name, [name, *aliases])
        return header

    def locate(self, header: str, row: int | None = None) -> str:
        """The place of a column or a cell, with the file's own line or row number."""
        return self._cells.place(header, row)

    def labels(self, header: str) -> Labels:
        """Each cell as text; a blank is empty."""
        distinct, codes = self.coded(header)
        if len(distinct) == len(codes):
            return distinct
        return tuple(np.array([*distinct, ""], dtype=object)[codes].tolist())

    def coded(self, header: str) -> tuple[Labels, NDArray[np.int32]]:
        """The distinct labels in order of first appearance, and each row's index among them, or -1."""
        index = self._index(header)
        self._label_columns.add(index)
        chunks = [chunk for chunk in self._cells.chunks(index) if len(chunk)]
        if not chunks:
            return (), np.empty(0, dtype=np.int32)
        encoded = pa.chunked_array(chunks).dictionary_encode().chunks
        dictionary = encoded[-1].dictionary
        values = dictionary.to_pylist()
        texts = map(tidy, values if is_text(dictionary) else map(spell, values))
        # Spellings that differ only in padding or normal form become one label.
        position = {"": -1}
        merged = [
            position.setdefault(text, len(position) - 1)
            for text in (map(unguard, texts) if self._cells.guarded else texts)
        ]
        recode = np.array([*merged, -1], dtype=np.int32)
        codes = np.concatenate([recode[to_numpy(chunk.indices, np.int32, -1)] for chunk in encoded])
        return tuple(position)[1:], codes

    def numbers(self, header: str, *, whole: bool = False) -> Floats:
        """Each cell as a double; a blank is NaN. `whole` says that 1,234 is a count, not a decimal."""
        return self._numbers(self._cells, header, whole)

    def flags(self, header: str) -> Flags:
        """Each cell as yes or no; a blank is no."""
        distinct, codes = self.coded(header)
        words = [text.casefold() for text in (*distinct, "")]
        self._cells.refuse(
            self._index(header),
            np.array([word not in _FLAG_WORDS for word in words])[codes],
            lambda text, _: f"{quoted(text)} is neither yes nor no; write 1 or 0",
        )
        return np.array([_FLAG_WORDS[word] for word in words])[codes]

    def without_totals_row(self, label_header: str, additive_header: str) -> "Table":
        """The table without a first or last row that totals `additive_header`. It shares `warnings`."""
        labels, codes = self.coded(label_header)
        # Either reading of 1.234 adds up alike, so whatever is assumed here is not worth a warning.
        values = self._numbers(replace(self._cells, warnings=[]), additive_header, whole=True)
        row = find_totals_row(self._cells, additive_header, labels, codes, values)
        table = self
        if row is not None:
            kept = self._cells.kept.copy()
            kept[self._cells.position(row)] = False
            table = Table(replace(self._cells, kept=kept), self._options)
            table._label_columns = self._label_columns
            rest = slice(1, None) if row == 0 else slice(None, -1)
            codes, values = codes[rest], values[rest]
        refuse_subtotals(table._cells, additive_header, labels, codes, values)
        return table

    def _numbers(self, cells: Cells, header: str, whole: bool) -> Floats:
        index, decimal = self._index(header), self._options.decimal
        return read_numbers(cells, index, decimal=decimal, whole=whole, label_columns=self._label_columns)

    def _index(self, header: str) -> int:
        if header not in self.headers:
            raise missing_column(self._cells, header, [header])
        if self.headers.count(header) > 1:
            raise repeated_header(self._cells, header)
        return self.headers.index(header)
