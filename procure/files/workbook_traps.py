"""What a workbook of quotes or contracts can hide from its reader: rows, formulas without values, merged cells."""

import numpy as np

from procure.errors import some_of
from procure.files.listing_header import ListingHeader
from procure.files.sheet import UNCOMPUTED, Stored, Uncomputed
from procure.files.terms import Entry


def check_hidden(header: ListingHeader, entries: list[Entry]) -> None:
    """A hidden row may be an expired offer, or one that a filter happens to hide."""
    sheet, spell = header.sheet, header.sheet.options.spell
    hidden = [(number, row) for number, row in entries if number in sheet.hidden_rows]
    if hidden and not sheet.options.hidden_rows:
        number, row = hidden[0]
        name = f" ({row['name'][:40]})" if "name" in row else ""
        others = f", like {len(hidden) - 1:,} more" if len(hidden) > 1 else ""
        raise sheet.error(f"this row{name} is hidden{others}. Use {spell('hidden_rows', 'drop')} (or keep)", number)
    if unseen := [header.heading(key) for key, column in header.columns.items() if column in sheet.hidden_columns]:
        sheet.note(f"hidden columns are used: {some_of(unseen)}")


def _check_formulas(header: ListingHeader, entries: list[Entry]) -> None:
    sheet = header.sheet
    for number, _ in entries:
        cells = sheet.cells[np.searchsorted(sheet.rows, number)]
        for key, column in header.columns.items():
            cell = cells[column]
            # Nothing is free, whatever program has saved the 0 of another.
            is_free = key == "unit_cost" and isinstance(cell, Stored) and cell.is_formula and float(cell) == 0
            is_free = is_free and not ("index" in header.columns and cells[header.columns["index"]])
            if is_free or isinstance(cell, Uncomputed):
                raise header.error(UNCOMPUTED, number, key)


def check_cells(header: ListingHeader, entries: list[Entry]) -> None:
    if not header.sheet.is_workbook:
        return
    _check_formulas(header, entries)
    sheet, numbers = header.sheet, {number for number, _ in entries}
    for merge in sheet.merges:
        keys = [key for key, column in header.columns.items() if column in merge.columns]
        covered = [key for key in keys if header.columns[key] != merge.columns.start]
        top = int(np.searchsorted(sheet.rows, merge.rows.start))
        if not covered or merge.rows.start not in numbers or not sheet.cells[top, merge.columns.start]:
            continue
        raise sheet.error(
            f"the cells {merge} are merged across columns, so the {covered[0]} is unclear. Give each its own value",
            merge.rows.start,
            merge.columns.start,
        )


def note_shared_terms(header: ListingHeader, entries: list[Entry]) -> None:
    """A merged cell holds for each of its rows, although a capacity or a fee could be meant for them together."""
    for merge in header.sheet.merges:
        for key in ("capacity", "fixed_cost", "reservation", "signing_fee"):
            if header.columns.get(key) != merge.columns.start:
                continue
            names = {row["name"]: None for number, row in entries if number in merge.rows and key in row}
            if len(names) > 1:
                header.sheet.note(f"the merged {key} in {merge} is taken for each of {some_of(names)}, not shared")
