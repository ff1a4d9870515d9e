"""Tables in and out: one reader for every format, and writers whose output reads back unchanged."""

from .options import ReadOptions
from .reader import read_table
from .saving import check_writable, save
from .table import Table
from .writers import printable, write_csv, write_json, write_xlsx

__all__ = [
    "ReadOptions",
    "Table",
    "check_writable",
    "printable",
    "read_table",
    "save",
    "write_csv",
    "write_json",
    "write_xlsx",
]
