"""The frame that a real sample is drawn from. Its rows stay with the caller."""

import re
from typing import Any

import numpy as np

from ...allocator.errors import invalid
from ...simulator import Categories, Selection
from .reading import Reading

ADDED = ("inclusion_probability", "weight")
_PLAIN_INTEGER = re.compile(r"0|-?[1-9]\d{0,14}")


class Units:
    def __init__(self, reading: Reading, source: Any, stratum: str | None, domain: str | None) -> None:
        """As in a simulation, the strata are `stratum`, or a column of that name, or else the domains."""
        sheet = reading.open(source, "frame", (stratum or "stratum", domain or "domain"))
        self._source, self._table = source, sheet.table
        header = sheet.named(stratum) if stratum else sheet.find("stratum")
        header = (
            header or (sheet.named(domain) if domain else sheet.find("domain")) or sheet.require("stratum")
        )
        labels, codes = sheet.table.coded(sheet.bind("frame.stratum", header))
        self.strata = Categories(labels=labels, codes=codes)

    def selected(self, selection: Selection) -> Any:
        """A DataFrame. A text file's cells stay text, unless a whole column is plainly whole numbers."""
        import pandas as pd

        if isinstance(self._source, pd.DataFrame):
            sample = self._source.iloc[self._table.positions(selection.row)].copy()
        else:
            sample = pd.DataFrame(index=range(len(selection.row)))
            stored = zip(self._table.headers, self._table.as_stored(selection.row), strict=True)
            for place, (header, cells) in enumerate(stored, 1):
                if header or any(cell not in (None, "") for cell in cells):
                    name = header if header and header not in sample else f"{header or 'column'}_{place}"
                    sample[name] = _typed(cells)
        for name in ADDED:
            # The frame's own column of that name is kept.
            if (header := name if name not in sample else f"design_{name}") in sample:
                raise invalid(self._table.locate(header), "would be overwritten; rename it")
            sample[header] = getattr(selection, name)
        sample.attrs["seed"] = selection.seed
        return sample


def _typed(cells: list[Any]) -> Any:
    if all(isinstance(cell, str) and _PLAIN_INTEGER.fullmatch(cell) for cell in cells):
        return np.array(cells, dtype=np.int64)
    # Left to itself, pandas would turn whole numbers with a gap into rounded floats.
    return cells if len(set(map(type, cells))) == 1 else np.fromiter(cells, object, len(cells))
