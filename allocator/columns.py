"""The base of every table in a result."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False)
class Columns:
    """A table whose fields are its columns. A column that does not apply is None."""

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return pd.DataFrame({name: values for name, values in columns.items() if values is not None})
