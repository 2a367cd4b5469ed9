"""Finding the rows that have a label, however it is spelled."""

import unicodedata
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from procure.errors import near_matches, some_of
from procure.files.sheet import Cells, Column, distinct, plain


def _as_code(cell: str) -> str:
    """A spec reads the code 007 as 7, and some exports write it as 7.0."""
    code = cell.removesuffix(".0")
    return f"{int(code)}" if code.isdecimal() and len(code) < 100 else cell


def _as_name(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).rstrip(".")


class Labels:
    """A column's different cells, indexed for many look-ups."""

    def __init__(self, cells: Cells) -> None:
        self._texts, self._codes = distinct(cells)
        self._indexes: dict[Callable[[str], str], dict[str, list[int]]] = {}

    def _alike(self, value: str, form: Callable[[str], str]) -> list[int]:
        if form not in self._indexes:
            index = self._indexes[form] = {}
            for code, text in enumerate(self._texts):
                index.setdefault(form(text), []).append(code)
        return self._indexes[form].get(form(value), [])

    def _spellings(self, value: str) -> list[int]:
        """Which of the different cells mean this value."""
        if found := self._alike(value, _as_name) or self._alike(value, _as_code):
            return found
        # Punctuation alone may tell two things apart, as in A+ and A-.
        found = self._alike(value, plain) if plain(value) else []
        return found if len(found) == 1 else []

    def rows_with(self, values: list[str], column: Column) -> NDArray[np.bool_]:
        chosen = []
        for value in values:
            if not (found := self._spellings(value)):
                hint = near_matches(value, self._texts)
                raise column.sheet.error(f"no row has '{value}' in column '{column.name}'. {hint}")
            if len(found) > 1:
                column.sheet.note(f"'{value}' is taken to include {some_of(self._texts[code] for code in found)}")
            chosen += found
        return np.isin(self._codes, chosen)
