"""Finding the header and the rows of data in a sheet of values."""

import re
from collections import Counter
from dataclasses import dataclass

from procure.errors import suggest
from procure.files.dates import date_fields
from procure.files.numbers import is_missing, read_number
from procure.files.sheet import Row, Sheet, plain

DATE_WORDS = frozenset(
    re.findall(
        r"\w+", "date dates day week month quarter year period time timestamp datetime datum monat jahr fecha mes mois"
    )
)
_VALUE_WORDS = frozenset(["price", "prices", "demand", "value", "close", "spot", "quantity", "preis", "prix", "precio"])
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|average|mean|min|max)\b.*", re.IGNORECASE)
SAMPLE = 300


def cell_at(row: Row, column: int) -> str:
    return row[1][column] if column < len(row[1]) else ""


def words(heading: str) -> set[str]:
    return set(plain(heading).split("_"))


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    names: list[str]
    kinds: list[str | None]
    """What each column mostly holds: date, number or text."""
    rows: list[Row]

    def cells(self, column: int) -> list[tuple[int, str]]:
        return [(row[0], cell_at(row, column)) for row in self.rows]

    def named(self, wanted: str) -> int:
        exact = [n for n, name in enumerate(self.names) if name == wanted]
        matches = exact or [n for n, name in enumerate(self.names) if plain(name) == plain(wanted)]
        if len(matches) > 1:
            raise self.sheet.error(f"two columns are called '{wanted}'. Rename one")
        if not matches:
            raise self.sheet.error(f"there is no column '{wanted}'. {suggest(wanted, self.names)}")
        return matches[0]

    def only(self, columns: list[int], content: str, option: str) -> int:
        if len(columns) > 1:
            raise self.sheet.error(
                f"several columns hold {content}: {', '.join(self.names[n] for n in columns)}. "
                f"Choose one with {self.sheet.options.spell(option, 'NAME')}"
            )
        return columns[0]


def _kind(cell: str) -> str | None:
    if is_missing(cell):
        return None
    return "date" if date_fields(cell) else "number" if read_number(cell) else "text"


def _column_kinds(rows: list[Row]) -> list[str | None]:
    sample = rows[:: len(rows) // SAMPLE + 1]
    kinds: list[str | None] = []
    for column in range(max((len(cells) for _, cells in sample), default=0)):
        counts = Counter(_kind(cell_at(row, column)) for row in sample)
        del counts[None]
        # A few words do not make a column text: they are reported by row.
        best = max(("date", "number"), key=counts.__getitem__)
        kinds.append(best if 3 * counts[best] >= counts.total() > 0 else "text" if counts else None)
    return kinds


def _is_wordy(row: Row) -> bool:
    return {_kind(cell) for cell in row[1]} - {None} == {"text"}


def _familiar_headings(row: Row) -> int:
    return len({plain(cell) for cell in row[1] if words(cell) & (DATE_WORDS | _VALUE_WORDS)})


def _split_at_header(sheet: Sheet) -> tuple[Row, list[Row]]:
    rows, kinds = sheet.rows, _column_kinds(sheet.rows)
    anchor = next((kinds.index(kind) for kind in ("date", "number") if kind in kinds), None)
    if anchor is None:
        raise sheet.error("no column holds numbers. It needs a header and rows of data")
    wanted, width = plain(sheet.options.column or ""), sum(kind is not None for kind in kinds)

    def could_head(row: Row) -> bool:
        # Beside "Date", a heading may look like a number: "304 Stainless".
        return _is_wordy(row) or bool(words(cell_at(row, anchor)) & DATE_WORDS)

    def starts_data(position: int) -> bool:
        header_follows = any(could_head(row) and _familiar_headings(row) for row in rows[position + 1 : position + 2])
        return _kind(cell_at(rows[position], anchor)) == kinds[anchor] and not header_follows

    def merit(position: int) -> tuple[bool, int, int, int]:
        cells = [cell for cell in rows[position][1] if cell]
        has_wanted = bool(wanted) and wanted in map(plain, cells)
        return has_wanted, min(len(cells), width), _familiar_headings(rows[position]), position

    start = next((position for position in range(min(len(rows), 100)) if starts_data(position)), 0)
    best = max((position for position in range(start) if could_head(rows[position])), key=merit, default=None)
    no_header = (0, [""] * len(kinds))
    if best is None:
        return no_header, rows
    if len(rows[best][1]) == 1 < width and not _familiar_headings(rows[best]):
        return no_header, rows[start:]
    data = []
    for row in rows[best + 1 : start]:
        if re.search(r"(?<![mM])\d|\binf\b", " ".join(row[1])) or is_missing(row[1][-1]):
            data.append(row)
        else:
            sheet.note(f"left out row {row[0]} ({', '.join(row[1])[:40]}), which holds no number")
    return rows[best], data + rows[start:]


def _drop_footer(sheet: Sheet, rows: list[Row]) -> list[Row]:
    end = len(rows)
    while end > 1 and len(rows) - end < 20:
        row = rows[end - 1]
        is_summary = any(map(_SUMMARY.fullmatch, row[1])) and "date" not in map(_kind, row[1])
        if not (is_summary or (_is_wordy(row) and len(rows[0][1]) > 1)):
            break
        end -= 1
    if end < len(rows):
        sheet.note(f"left out the {len(rows) - end} row(s) of totals or notes from row {rows[end][0]} on")
    return rows[:end]


def find_layout(sheet: Sheet) -> Layout:
    header, rows = _split_at_header(sheet)
    rows = _drop_footer(sheet, [row for row in rows if not row[1][0].startswith("# ")])
    if not rows:
        raise sheet.error("there are no rows of data under its header")
    sheet.check_width(header, rows)
    kinds = _column_kinds(rows)
    kinds += [None] * (len(header[1]) - len(kinds))
    return Layout(sheet, [cell_at(header, n) or f"column {n + 1}" for n in range(len(kinds))], kinds, rows)
