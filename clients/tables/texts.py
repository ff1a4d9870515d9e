"""Labels as text: how any cell is spelled, and how a label is kept from running as a formula."""

import datetime
import re
import unicodedata
from decimal import Decimal
from typing import Any

import numpy as np

# Blanks, and the invisible padding that exports and web pages leave.
PADDING = (
    " \t\n\r\v\f\0\x1a\x85\xa0\u2002\u2003\u2007\u2008\u2009\u200a\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
)
_MAY_BE_NAN = (float, np.generic, Decimal, datetime.datetime)
_FORMULA = re.compile(f"['{PADDING}]*[-=+@]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")


def tidy(text: str) -> str:
    """The one spelling of texts that look the same."""
    text = text.strip(PADDING)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u202f", " ")
    return text.replace("\r\n", "\n")


def is_missing(value: Any) -> bool:
    # pandas' NA has no truth value, and naming it here would import pandas.
    if value is None or type(value).__name__ == "NAType":
        return True
    return isinstance(value, _MAY_BE_NAN) and bool(value != value)


def spell(value: Any) -> str:
    """A cell as text: 1.0 is '1', and a missing value is empty."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return "" if value != value else repr(float(value) + 0.0).removesuffix(".0")
    if is_missing(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value)


def guard(label: str) -> str:
    """Put an apostrophe before what a spreadsheet would run. `unguard` undoes it."""
    return "'" + label if _FORMULA.match(label) and not _NEGATIVE_NUMBER.fullmatch(label) else label


def unguard(label: str) -> str:
    return tidy(label[1:]) if label.startswith("'") and _FORMULA.match(label) else label
