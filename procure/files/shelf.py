"""Keeping a file's cells while many items each take their rows or their column from it."""

from dataclasses import replace
from pathlib import Path

from procure.files.cells import read_sheet
from procure.files.options import ReadOptions
from procure.files.sheet import Sheet

# Enough for all the files of one item. If each item has files of its own, keeping more would only fill the memory.
_MOST_KEPT = 6


class Shelf:
    def __init__(self) -> None:
        self._sheets: dict[tuple[Path, str | None, str], Sheet] = {}

    def sheet(self, path: Path, options: ReadOptions, usual_sheet: str | None = None) -> Sheet:
        """As `read_sheet` gives it, with its own options and notes. The cells are shared, and must not be changed."""
        if not (options.where or options.column):
            return read_sheet(path, options, usual_sheet)
        key = (path, usual_sheet, options.model_dump_json(exclude={"where", "column"}))
        kept = self._sheets.pop(key, None)
        if not kept or (kept.depends_on_column and kept.options.column != options.column):
            kept = read_sheet(path, options, usual_sheet)
        self._sheets[key] = kept
        if len(self._sheets) > _MOST_KEPT:
            del self._sheets[next(iter(self._sheets))]
        return replace(kept, options=options, notes=list(kept.notes))
