"""The frame that a real sample is drawn from. Its rows stay with the caller."""

import re
from typing import Any

import numpy as np

from ...allocator.checks import Labels
from ...allocator.errors import invalid
from ...simulator import Categories, Selection
from .reading import Reading

ADDED = ("inclusion_probability", "weight")
_PLAIN_INTEGER = re.compile(r"0|-?[1-9]\d{0,14}")


class Units:
    def __init__(self, reading: Reading, source: Any, stratum: str) -> None:
        sheet = reading.open(source, "frame", (stratum,))
        self._source, self._table = source, sheet.table
        header = sheet.require("stratum") if stratum == "stratum" else sheet.named(stratum)
        labels, codes = sheet.table.coded(sheet.bind("frame.stratum", header))
        self.strata = Categories(labels=labels, codes=codes)

    def selected(self, selection: Selection) -> Any:
        """A DataFrame. Cells from a file are as written there, and text unless plainly whole numbers."""
        import pandas as pd

        if isinstance(self._source, pd.DataFrame):
            sample = self._source.iloc[self._table.positions(selection.row)].copy()
        else:
            rows = self._table.rows(selection.row)
            sample = pd.DataFrame({header: _typed(rows.labels(header)) for header in rows.headers if header})
        for name in ADDED:
            # The frame's own column of that name is kept.
            if (header := name if name not in sample else f"design_{name}") in sample:
                raise invalid(self._table.locate(header), "would be overwritten; rename it")
            sample[header] = getattr(selection, name)
        sample.attrs["seed"] = selection.seed
        return sample


def _typed(texts: Labels) -> Any:
    return np.array(texts, dtype=np.int64) if all(map(_PLAIN_INTEGER.fullmatch, texts)) else texts
