"""The columns of a table of quotes or contracts."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from procure.errors import InputError, some_of
from procure.files import currencies
from procure.files.headings import UNIT_HEADINGS, Heading, matching, without_brackets
from procure.files.listing_columns import COLUMNS, SPARE_NAMES, aliases, grave_terms_in, source_key
from procure.files.numbers import read_number
from procure.files.price_basis import SCALE, basis_in, stated_units
from procure.files.sheet import Sheet, plain

_CURRENCY_OWNERS = ("quote", "quoted", "price", "offer", "order", "bid", "contract")
# These say how the amounts are to be taken, and are no terms themselves.
_QUALIFIERS = {
    "per": "price_per price_unit price_units pricing_unit price_basis basis per_qty per_quantity per_units price_qty "
    "price_quantity price_base base_quantity preiseinheit peinh pe quoted_per priced_per cost_per rate_per "
    "units_per_price qty_per_price price_for price_per_qty unit_of_price",
    "currency": " ".join([*currencies.HEADINGS, *(f"{owner}_currency" for owner in _CURRENCY_OWNERS)]),
    "unit": " ".join([*UNIT_HEADINGS, "order_unit", "order_uom", "price_uom", "purchase_unit"]),
}
QUALIFIERS = (*_QUALIFIERS, "lead_time_unit")
PRICES = ("unit_cost", "reservation_price", "execution_price", "effective_price", "premium", "price_floor", "price_cap")
MONEY = (*PRICES, "fixed_cost", "signing_fee", "truck_cost", "total_cost")
# The trades write C for a hundred, and M or K for a thousand.
_SCALE_LETTER = re.compile(r"(?:\b[Pp]er |/ ?)[CMKk]\b")
_MOST_TITLE_ROWS = 50


@dataclass(frozen=True)
class ListingHeader:
    sheet: Sheet
    position: int
    """Among the sheet's rows."""
    columns: dict[str, int]

    def heading(self, key: str) -> str:
        return self.sheet.cells[self.position, self.columns[key]]

    @cached_property
    def rows_without_figures(self) -> list[int]:
        """Their positions, under the header."""
        sheet, under = self.sheet, range(self.position + 1, len(self.sheet.rows))

        def find() -> list[int]:
            return [position for position in under if not any(map(read_number, sheet.line(position)))]

        return sheet.once(("remarks", self.position), sheet.cells, find)

    def error(self, message: str, row: int, key: str) -> InputError:
        return self.sheet.error(message, row, self.columns.get(key))


def _key(heading: str, kind: str) -> str:
    """Without what it says of the currency, or of how many units a price is for."""
    bare = basis_in(without_brackets(heading)).rest
    parts = [part for part in re.split(r"[\s_]+", bare) if not currencies.currency_in(part)]
    key = plain(" ".join(parts)).removesuffix("_in")
    return source_key(key) if kind == "sources" else key


def check_plain_amounts(sheet: Sheet, row: int, column: int, heading: str, key: str) -> None:
    rest = basis_in(heading).rest
    if key in PRICES and _SCALE_LETTER.search(rest):
        message = f"'{heading}' could be a price for 100 or 1,000 units. Write the number, as in 'price per 1000'"
        raise sheet.error(message, row, column)
    if SCALE.search(rest) or (rest != heading and key not in PRICES):
        raise sheet.error(f"the column '{heading}' is scaled. Give plain amounts, in the demand's unit", row, column)


def find_listing_header(sheet: Sheet, kind: str) -> ListingHeader:
    position, columns = sheet.once(("header", kind), sheet.cells, lambda: _header(sheet, kind))
    return ListingHeader(sheet, position, dict(columns))


def _header(sheet: Sheet, kind: str) -> tuple[int, dict[str, int]]:
    known = aliases(COLUMNS[kind])
    top = range(min(len(sheet.rows), _MOST_TITLE_ROWS))
    position = max(top, key=lambda at: len({_key(cell, kind) for cell in sheet.line(at)} & known.keys()))
    row, line = sheet.rows[position], sheet.line(position)
    keys = [_key(heading, kind) for heading in line]
    if kind == "sources" and "name" not in map(known.get, keys):
        known |= dict.fromkeys([key for key in SPARE_NAMES if key in keys][:1], "name")
    if "unit_cost" in map(known.get, keys):
        # Beside a unit cost, a total is only a spreadsheet's product.
        del known["total_cost"]
        if "quantity" in keys:
            raise sheet.error(
                "the column 'quantity' is ambiguous. Call it capacity, or from_quantity for a price break", row
            )
    taken = set(map(known.get, keys))
    unused = [alias for alias, key in known.items() if key not in taken]
    known |= aliases(_QUALIFIERS)
    headings = [Heading(heading, (heading,)) for heading in line]
    selecting = [column for name in sheet.options.where or () for column in matching(name, headings)]
    columns: dict[str, int] = {}
    ignored = []
    for column, (heading, key) in enumerate(zip(line, keys, strict=True)):
        # A price's basis can also be its terms of delivery.
        is_other_basis = key.endswith("basis") and not any(map(stated_units, sheet.cells[position + 1 :, column]))
        if key in known and not is_other_basis:
            if columns.setdefault(known[key], column) != column:
                raise sheet.error(f"two columns give the {known[key]}. Remove one", row, column)
            if known[key] not in QUALIFIERS:
                check_plain_amounts(sheet, row, column, heading, known[key])
        elif column in selecting or not heading:
            continue
        elif near := get_close_matches(key, unused, 1, 0.8) or [term for term in grave_terms_in(key) if term in unused]:
            raise sheet.error(f"unknown column '{heading}'. Did you mean '{near[0]}'?", row, column)
        else:
            ignored.append(f"'{heading}'" if "," not in heading else heading)
    if "name" not in columns or len(columns.keys() - set(QUALIFIERS)) < 2:
        first, *others = COLUMNS[kind]
        expected = ", ".join([COLUMNS[kind][first].split()[0], *others])
        raise sheet.error(f"no header found. It needs the first of these columns, and a price: {expected}")
    if ignored:
        sheet.note(
            f"column {ignored[0]} is not used" if len(ignored) == 1 else f"columns {some_of(ignored)} are not used"
        )
    return position, columns
