"""From a CSV or xlsx file to rows of cells."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from procure.errors import InputError, suggest
from procure.files.options import ReadOptions
from procure.files.text import decode, read_bytes

MOST_MEGABYTES = 100
MOST_ROWS = 2_000_000
_DECIMAL_COMMA = re.compile(r'[^,"]*\d(,\d+)+(\.\d+)?[^,"]*')

Row = tuple[int, list[str]]
"""A row's number in the file, and its cells."""


class Stored(str):
    """A number that a workbook stores as one, so its decimal mark is not in doubt."""


@dataclass
class Sheet:
    path: Path
    options: ReadOptions
    rows: list[Row] = field(default_factory=list)
    delimiter: str | None = None
    guessed_encoding: bool = False
    notes: list[str] = field(default_factory=list)

    def error(self, message: str, row: int | None = None) -> InputError:
        return InputError(f"{self.path}{f', row {row}' if row else ''}: {message}")

    def note(self, message: str) -> None:
        self.notes.append(f"{self.path.name}: {message}")

    def check_width(self, header: Row, rows: list[Row]) -> None:
        """A cell with no heading is most often half of a number with a decimal comma."""
        width = len(header[1])
        for number, cells in rows:
            if self.delimiter and len(cells) > width:
                raise self.error(
                    f"it has {len(cells)} cells, but the header in row {header[0]} has {width}: "
                    f"{self.delimiter.join(cells)[:60]!r}. Put quotes around a value that contains "
                    f"{self.delimiter!r}, or give the extra column a heading",
                    number,
                )


def plain(heading: str) -> str:
    """A heading without its case, spacing and punctuation."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold()))


def _delimiter(lines: list[str]) -> str | None:
    sample = [line for line in lines[:400] if line.strip() and not line.startswith(("#", "```"))]
    # A lone column of decimal commas has none in its heading.
    only_in_numbers = all(_DECIMAL_COMMA.fullmatch(line) for line in sample if "," in line)
    if sample and "," not in sample[0] and only_in_numbers and not re.search(r"[;\t|]|\d[-/]\d", "\n".join(sample)):
        return None
    shares = {}
    for candidate in "\t;|,":
        widths = Counter(len(cells) > 1 for cells in csv.reader(sample, delimiter=candidate, skipinitialspace=True))
        shares[candidate] = widths[True] / max(widths.total(), 1)
    # Commas come last, since they also occur inside numbers.
    return next((mark for mark in "\t;|" if shares[mark] >= 0.5), "," if shares[","] >= 0.3 else None)


def _text_rows(sheet: Sheet, data: bytes) -> list[Row]:
    text, sheet.guessed_encoding = decode(data, sheet.path, sheet.options.encoding)
    lines = ["" if line.startswith("```") else line for line in text.split("\n")]
    try:
        if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
            sheet.delimiter, lines[0] = declared[1], ""
        else:
            sheet.delimiter = _delimiter(lines)
        reader = csv.reader((f"{line}\n" for line in lines), delimiter=sheet.delimiter or "\x1f", skipinitialspace=True)
        rows, start = [], 1
        for cells in reader:
            if reader.line_num - start > 20 or (reader.line_num == len(lines) > start and cells[-1].endswith("\n\n")):
                raise sheet.error("a quotation mark opens here and is not closed. Close or remove it", start)
            rows.append((start, [cell.strip() for cell in cells]))
            start = reader.line_num + 1
        return rows
    except (csv.Error, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise sheet.error(f"it is not a readable table ({error}). Check for an unclosed quotation mark") from None


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value))
    return "" if value is None else str(value).strip()


def _workbook_rows(sheet: Sheet, data: bytes) -> list[Row]:
    from itertools import islice

    import openpyxl

    tables = {}
    try:
        with warnings.catch_warnings(action="ignore"):
            for page in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                if page.sheet_state == "visible" or page.title == sheet.options.sheet:
                    page.reset_dimensions()
                    values = islice(page.iter_rows(values_only=True), MOST_ROWS + 1)
                    tables[page.title] = [(n, [_cell_text(value) for value in row]) for n, row in enumerate(values, 1)]
    except Exception as error:  # openpyxl raises whatever its zip and XML layers do.
        raise sheet.error(f"it is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV") from None
    if wanted := sheet.options.sheet:
        if wanted not in tables:
            raise sheet.error(f"there is no sheet '{wanted}'. {suggest(wanted, tables)}")
        return tables[wanted]
    numeric = [
        name for name, rows in tables.items() if sum(any(re.match(r"\W*\d", c) for c in cells) for _, cells in rows) > 1
    ]
    if len(numeric) > 1:
        raise sheet.error(
            f"several sheets hold numbers: {', '.join(numeric)}. Choose one with {sheet.options.spell('sheet', 'NAME')}"
        )
    return tables[numeric[0]] if numeric else max(tables.values(), key=len, default=[])


def read_sheet(path: Path, options: ReadOptions) -> Sheet:
    """Blank rows, and blank cells at the end of a row, are dropped."""
    sheet, data = Sheet(path, options), read_bytes(path, MOST_MEGABYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise sheet.error("this is an old or password-protected Excel file. Save it as plain xlsx or CSV")
    for number, cells in (_workbook_rows if data.startswith(b"PK\x03\x04") else _text_rows)(sheet, data):
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            sheet.rows.append((number, cells))
    if not sheet.rows:
        raise sheet.error("the file is empty. It needs a header and rows of data")
    if len(sheet.rows) > MOST_ROWS:
        raise sheet.error(f"it has more than the limit of {MOST_ROWS:,} rows")
    return sheet
