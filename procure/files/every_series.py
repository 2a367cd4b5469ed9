"""All the histories that a table holds: side by side, one under another, or with their dates running across."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from procure.errors import InputError
from procure.files.layout import table_in
from procure.files.series import Series, series_in
from procure.files.sheet import Sheet, distinct
from procure.files.table import Table
from procure.files.timeline import find_timeline, timing_columns


def _items(table: Table, dates: list[int]) -> Iterator[tuple[str, Table]]:
    """Where dates repeat, the rows of each item or market, with its labels for a name."""
    moments = ["\n".join(cells) for cells in table.cells[:, dates].tolist()]
    labels = [at for at in table.holding("text") if at not in dates and len(set(table.filled(at))) > 1]
    if not dates or not labels or len(set(moments)) == len(moments):
        yield "", table
        return
    table = table.filled_down(labels[0])
    names, codes = distinct([" ".join(filter(None, cells)) for cells in table.cells[:, labels].tolist()])
    for code, name in enumerate(names):
        yield name, table.take(np.flatnonzero(codes == code))


def every_series(sheet: Sheet) -> tuple[list[Series], list[str]]:
    """The series, and notes on the file and on those that cannot be read."""
    options = sheet.options
    # With `repeated`, a wide table keeps all its rows and does not ask for one.
    table = table_in(replace(sheet, options=options.model_copy(update={"repeated": "first"}))).selected()
    timeline = find_timeline(table)
    dates = timeline.positions if timeline else []
    taken = [*dates, *timing_columns(table), *table.selecting, *table.measures]
    columns = [len(table.names) - 1] if table.is_stacked else [at for at in table.holding("number") if at not in taken]
    found, faults = [], []
    for item, rows in _items(table, dates):
        for heading in (table.names[at] for at in columns):
            name = item if item and len(columns) == 1 else f"{item} {heading}".strip()
            own = replace(sheet, options=options.model_copy(update={"column": heading, "where": None}), notes=[])
            try:
                found.append(replace(series_in(replace(rows, sheet=own), "prices"), column=name))
            except InputError as fault:
                faults.append((name, fault))
    if not found:
        raise faults[0][1] if faults else sheet.error("none of its columns holds values. Add a column of numbers")
    return found, [*dict.fromkeys(sheet.notes), *(f"'{name}' is left out: {fault}" for name, fault in faults)]
