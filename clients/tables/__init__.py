"""Tables in and out: one reader for every format, and writers whose output reads back unchanged.

Nothing here is part of the Python interface.
"""

from .options import ReadOptions as ReadOptions
from .reader import read_table as read_table
from .saving import check_writable as check_writable
from .saving import save as save
from .table import Table as Table
from .writers import printable as printable
from .writers import write_csv as write_csv
from .writers import write_json as write_json
from .writers import write_xlsx as write_xlsx
