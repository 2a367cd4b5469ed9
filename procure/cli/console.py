"""Printing: results to standard output, everything else to standard error. No text is read as markup."""

import json
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from procure.errors import InputError, printable

if TYPE_CHECKING:
    from procure.reporting.tables import Table

_PLAIN_PROGRESS_SECONDS = 2


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        tell(f"warning: {message}")


def say(text: str) -> None:
    width = min(shutil.get_terminal_size().columns, 100)
    print(textwrap.fill(printable(text), width, break_long_words=False, break_on_hyphens=False))


def print_json(content: Any) -> None:
    from procure.results import without_infinities

    print(json.dumps(without_infinities(content), indent=1))


def show(table: "Table") -> None:
    """Text wraps to fit the terminal; numbers are never cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid

    from procure.reporting.formats import lay_out

    layout = lay_out(table)
    if len(layout.body) == 1 and sum(map(len, layout.header)) + 2 * len(layout.header) > 80:
        layout = layout.transposed()
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1), header_style="bold")
    least_width = 0
    for number, (heading, numeric) in enumerate(zip(layout.header, layout.numeric, strict=True)):
        words = [heading, *(word for row in layout.body for word in row[number].split())]
        width = max(map(len, words))
        grid.add_column(heading, justify="right" if numeric else "left", min_width=width, overflow="fold")
        least_width += width + 2
    for row in layout.body:
        grid.add_row(*row)
    print()
    if table.title:
        say(table.title)
    width = max(shutil.get_terminal_size().columns, least_width)
    Console(width=width, markup=False, emoji=False, highlight=False).print(grid)


def write_file(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}). Choose another place") from None


@contextmanager
def progress(name: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a plain line now and then elsewhere."""
    if not sys.stderr.isatty():
        started = last = time.monotonic()

        def line(done: int, total: int) -> None:
            nonlocal last
            if (now := time.monotonic()) - last >= _PLAIN_PROGRESS_SECONDS and 0 < done < total:
                tell(f"{name}: {done:,} of {total:,} rows, about {(now - started) * (total - done) / done:.0f} s left")
                last = now

        yield line
        return
    from rich import progress as bars
    from rich.console import Console

    label = bars.TextColumn("{task.description}", markup=False)
    columns = (label, bars.BarColumn(), bars.MofNCompleteColumn(), "rows", bars.TimeRemainingColumn(), "left")
    # No refresh thread: workers are forked only from a process that has none.
    with bars.Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True) as bar:
        task = bar.add_task(name, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)
