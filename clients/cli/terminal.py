"""Tables and progress for people."""

import re
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

from rich.cells import cell_len

from ...simulator import Progress
from ..tables import printable
from ..views.view import Panel, View
from .declaring import flag_of

MOST_ROWS = 120


def render(view: View, only: str | None = None) -> str:
    """The tables, and last, where the eye lands, the verdict and the settings."""
    if only is not None:
        tables = [_table(view.panels[only], len(view.panels[only]), only)]
    else:
        tables = [_table(panel, MOST_ROWS, name) for name, panel in view.panels.items() if panel.prominent]
    return "\n".join([*tables, verdict(view)]).rstrip("\n") + "\n"


def verdict(view: View) -> str:
    settings = [f"Settings: {view.settings_line}"] if view.settings else []
    return "".join(printable(line) + "\n" for line in (*view.facts, *settings))


def _table(panel: Panel, most_rows: int, name: str) -> str:
    """Never wrapped or cut to the terminal's width: half a number is a wrong number."""
    columns = []
    for header, (texts, numeric) in panel.texts(most_rows).items():
        cells = [printable(text) for text in (header, *texts)]
        width = max(map(cell_len, cells))
        cells.insert(1, "-" * width)
        gaps = [" " * (width - cell_len(cell)) for cell in cells]
        columns.append([gap + cell if numeric else cell + gap for cell, gap in zip(cells, gaps, strict=True)])
    lines = [panel.title, *("  ".join(row).rstrip() for row in zip(*columns, strict=True))]
    if len(panel) > most_rows:
        lines.append(f"and {len(panel) - most_rows:,} more rows; --table {name} shows all")
    return "\n".join(lines) + "\n"


def with_flags(text: str, names: Collection[str] = ()) -> str:
    """A message in the command line's words: options such as `max_weight` become flags.

    So does a field at the start of the text, if it is among `names`.
    """
    text = re.sub(r"^(\w+):", lambda found: flag_of(found[1]) + ":" if found[1] in names else found[0], text)
    return printable(re.sub(r"`(\w+)`", lambda found: flag_of(found[1]), text))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[Progress], None]]:
    """On standard error, and only where that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import console, progress

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda update: bar.update(task, completed=update.done, total=update.total)
