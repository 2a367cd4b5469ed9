"""The header of a table of cases: which column names them, and which parameter each of the others sets."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

import numpy as np

from procure.errors import some_of
from procure.files.headings import ITEM_WORDS, Heading, matching, only_says
from procure.files.listing_header import ListingHeader, check_plain_amounts
from procure.files.numbers import read_number
from procure.files.sheet import Sheet, plain, words

NAME = "name"
"""The key of the column that names the cases."""
_MOST_TITLE_ROWS = 50
_OTHER_NAMES = ITEM_WORDS | {"name", "scenario", "cases"}
_REMARK = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_SET_ASIDE = ("_", "#", "x-")
_PERIODS = {
    "day": "days?|daily",
    "week": "weeks?|weekly|wks?",
    "month": "months?|monthly|mo",
    "quarter": "quarters?|quarterly",
    "year": "years?|yearly|yrs?|annual|annum|p_a",
}


def remark_in(heading: str) -> str:
    """What stands in brackets at its end, such as a unit."""
    remark = _REMARK.search(heading)
    return remark[0] if remark else ""


def _bare(heading: str) -> str:
    return " ".join(_REMARK.sub("", heading).split()).removeprefix("parameters.")


class _Paths:
    """The paths of a model's parameters, as headings spell them."""

    def __init__(self, known: Sequence[str]) -> None:
        self.known = known
        self._by_words = {frozenset(words(path)): path for path in known}
        self._by_plain = {plain(path): path for path in known}

    def meant_by(self, heading: str) -> str | None:
        """Case, spacing and the order of words do not matter, so "Mean demand" is demand.mean."""
        bare = _bare(heading)
        if bare in self.known:
            return bare
        first, _, rest = bare.partition(".")
        # The names that follow may be the user's own, such as those of suppliers.
        as_written = f"{plain(first)}.{rest}" if rest and plain(first) in self.known else None
        if "*" in bare:
            return as_written
        return self._by_plain.get(plain(bare)) or self._by_words.get(frozenset(words(bare))) or as_written

    def near(self, heading: str, taken: Sequence[str]) -> str | None:
        """The parameter that an unknown heading may have been meant for."""
        key = plain(_bare(heading))
        free = {plain(path): path for path in self.known if not any(f"{one}.".startswith(f"{path}.") for one in taken)}
        close = get_close_matches(key, free, 1, 0.8)
        # As in "holding" or "Holding cost per unit".
        close += [name for name in free if "_" in name and f"_{name}_" in f"_{key}_"]
        close += [name for name, path in free.items() if path == f"{key}_cost"]
        return free[close[0]] if close else None


def _name_column(line: list[str], taken: Sequence[int]) -> int | None:
    free = [(column, heading) for column, heading in enumerate(line) if column not in taken]
    called_case = [column for column, heading in free if only_says(heading, frozenset({"case"}))]
    others = [column for column, heading in free if only_says(heading, _OTHER_NAMES) or plain(heading) == "id"]
    return next(iter(called_case + others), None)


def _take_up_units(header: ListingHeader) -> None:
    """Moves a row of units under the header into the headings, in brackets."""
    sheet, below = header.sheet, header.position + 1
    if below == len(sheet.rows):
        return
    cells = sheet.cells[below]
    if cells[header.columns[NAME]] or any(read_number(cells[column]) for column in header.columns.values()):
        return
    for column in header.columns.values():
        if cells[column]:
            heading = sheet.cells[header.position, column]
            units = " ".join([remark_in(heading).strip(" ()[]"), cells[column].strip("()[]")]).strip()
            sheet.cells[header.position, column] = f"{_bare(heading)} ({units})"
    sheet.cells, sheet.rows = np.delete(sheet.cells, below, axis=0), np.delete(sheet.rows, below)


def check_units(header: ListingHeader, units: Iterable[tuple[int, str, str]], period: str | None) -> None:
    """Nothing is converted, so a yearly holding cost beside a monthly demand would give a wrong order.

    `units` are those beside numbers, each with its row and path.
    """
    top = header.sheet.rows[header.position]
    in_headings = [(top, path, remark_in(header.heading(path))) for path in header.columns if path != NAME]
    stated_by = "the spec's period"
    for row, path, unit in [*in_headings, *units]:
        stated = header.heading(path) if row == top else f"{_bare(header.heading(path))} ({unit})"
        if unit:
            check_plain_amounts(header.sheet, row, header.columns[path], stated, path)
        for named in [name for name, ways in _PERIODS.items() if re.search(rf"(^|_)({ways})(_|$)", plain(unit))]:
            if period is None:
                period, stated_by = named, f"that of '{stated}'"
            elif named != period:
                raise header.error(
                    f"'{stated}' is by the {named}, but {stated_by} is a {period}. Convert it", row, path
                )


def _check_unused(header: ListingHeader, paths: _Paths) -> None:
    sheet, line = header.sheet, header.sheet.line(header.position)
    headings = [Heading(heading, (heading,)) for heading in line]
    selecting = [column for name in sheet.options.where or () for column in matching(name, headings)]
    unused = []
    for column in range(sheet.cells.shape[1]):
        heading = sheet.cells[header.position, column]
        is_filled = any(sheet.cells[header.position + 1 :, column])
        if column in (*header.columns.values(), *selecting) or heading.startswith(_SET_ASIDE) or not is_filled:
            continue
        if near := paths.near(heading, list(header.columns)):
            message = f"unknown column '{heading}'. Did you mean '{near}'? To leave it out, start its heading with _"
            raise sheet.error(message, sheet.rows[header.position], column)
        unused.append(heading or f"column {column + 1}")
    if unused:
        sheet.note(f"not used, as the model has no such parameter: {some_of(unused, 12)}")


def find_case_header(sheet: Sheet, known: Sequence[str]) -> ListingHeader:
    """Its columns are by dotted path. A whole mapping comes before its keys, which is the order to set them in."""
    paths = _Paths(known)

    def paths_in(position: int) -> dict[int, str]:
        line = enumerate(sheet.line(position))
        meant = {column: paths.meant_by(heading) for column, heading in line if not heading.startswith(_SET_ASIDE)}
        return {column: path for column, path in meant.items() if path}

    def fit(position: int) -> tuple[bool, int]:
        return _name_column(sheet.line(position), []) is not None, len(paths_in(position))

    position = max(range(min(len(sheet.rows), _MOST_TITLE_ROWS)), key=lambda at: (all(fit(at)), sum(fit(at))))
    row, line, found = sheet.rows[position], sheet.line(position), paths_in(position)
    name = _name_column(line, list(found))
    if name is None:
        raise sheet.error("no column names the cases. Head that column `case`, and the others with dotted paths", row)
    columns = {NAME: name}
    for column, path in sorted(found.items(), key=lambda entry: entry[1].count(".")):
        if columns.setdefault(path, column) != column:
            raise sheet.error(f"two columns give {path}. Remove one", row, column)
    header = ListingHeader(sheet, position, columns)
    _check_unused(header, paths)
    if not found:
        choices = some_of((path for path in known if "." not in path), 12)
        raise sheet.error(f"no column is headed by a parameter's dotted path. The model has {choices}", row)
    _take_up_units(header)
    return header
